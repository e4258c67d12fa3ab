//! What `auto` would try on a matrix that is divided among processes.

use super::balance::is_balanced;
use super::candidates::ladder;
use super::profile::Profile;
use super::{MethodName, PreconditionerName, Settings};
use crate::{Csr, Scalar};

/// The first steps of `auto`, for a backend that holds a matrix in parts and runs the solvers itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suggestion {
    /// The pairs to try in turn, before threshold ILU and a direct solve. There may be none.
    pub pairs: Vec<(MethodName, PreconditionerName)>,
    /// What in the matrix suggests them.
    pub why: String,
    /// Whether the matrix is Hermitian, with a diagonal of one sign.
    pub may_be_definite: bool,
    /// Whether mirrored entries are of like size. If not, multigrid does better on a scaled matrix.
    pub is_balanced: bool,
}

impl Suggestion {
    /// For a square matrix, of which this process holds the `rows` from row `first` on, with all the
    /// columns. The flags say whether it is Hermitian, and whether its near-null space is known. `sum`
    /// must replace each number by its sum over all processes.
    pub fn for_rows<T: Scalar>(
        rows: &Csr<T>,
        first: usize,
        [is_hermitian, has_modes]: [bool; 2],
        sum: &dyn Fn(&mut [f64]),
    ) -> Self {
        let profile = Profile::of_rows((rows, first), [is_hermitian, has_modes], sum);
        let all = ladder(&profile, Settings::default()).into_iter();
        let early = all.take_while(|pair| pair.preconditioner != PreconditionerName::Ilut);
        Self {
            pairs: early.map(|pair| (pair.method, pair.preconditioner)).collect(),
            why: profile.to_string(),
            may_be_definite: profile.may_be_definite,
            is_balanced: is_hermitian || is_balanced(rows, first, sum),
        }
    }
}
