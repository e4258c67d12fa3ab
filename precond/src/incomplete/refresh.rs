//! New values in the pattern of factors that are already built.

use zakros_linalg_core::kernels::{parallel, random};
use zakros_linalg_core::{Csr, Error, Scalar, ToCsr};

use super::{IncompleteFactors, cholesky, level, threshold};
use crate::Preprocessed;
use crate::checks::{in_rows, square_matrix};

const NAME: &str = "refreshing incomplete factors";

/// How factors were made, which is all that a refresh needs beside their own pattern.
#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub kind: Kind,
    pub single_precision: Option<bool>,
    /// The [`fingerprint`] of the matrix.
    pub pattern: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Level,
    Cholesky { shift: f64 },
    Threshold { drop: f64 },
}

/// A hash of the pattern of `a`, whose column `j` counts as column `places[j]` if they are given.
///
/// Factors keep this in place of the pattern, which would take a third as much memory again.
#[inline(never)]
pub(super) fn fingerprint(offsets: &[u32], indices: &[u32], places: Option<&[u32]>) -> u64 {
    let of_row = |i: usize| {
        let columns = indices[offsets[i] as usize..offsets[i + 1] as usize].iter();
        let columns = columns.map(|&j| places.map_or(j, |places| places[j as usize]));
        columns.map(|j| random::bits(0, (i as u64) << 32 | u64::from(j))).fold(0, u64::wrapping_add)
    };
    let of_rows = |rows: std::ops::Range<usize>| rows.map(of_row).fold(0, u64::wrapping_add);
    parallel::sum(offsets.len() - 1, 8, of_rows, u64::wrapping_add)
}

impl<T: Scalar> IncompleteFactors<T> {
    /// Factors new values on the same pattern, without finding the fill or planning the threads
    /// again. The result is that of a new build with the same options.
    ///
    /// Another pattern is an error. After any error the old factors are left as they were, and
    /// clones keep the old factors in any case.
    pub fn refresh(&mut self, a: &impl ToCsr<Vector = [T]>) -> Result<(), Error> {
        self.refactorise(&square_matrix(NAME, a)?)
    }

    #[inline(never)]
    pub(crate) fn refactorise(&mut self, a: &Csr<T>) -> Result<(), Error> {
        let (recipe, layout) = (self.recipe(), self.layout());
        Error::check_size("the new matrix", layout.order(), a.nrows())?;
        if fingerprint(a.offsets(), a.indices(), None) != recipe.pattern {
            let reason = "the matrix has another pattern than the one that was factored";
            return Err(Error::Invalid(reason.into()));
        }
        let filled = layout.fill(a)?;
        let ldu = match recipe.kind {
            Kind::Level => level::factors_within(&filled),
            Kind::Cholesky { shift } => {
                cholesky::factors_within(&filled, cholesky::sign_of(a)?, shift)
            }
            Kind::Threshold { drop } => threshold::factors_within(&filled, a, drop),
        }?;
        *self = Self::new(&ldu, recipe, Some(layout))?;
        Ok(())
    }
}

impl<T: Scalar> Preprocessed<T, IncompleteFactors<T>> {
    /// As [`IncompleteFactors::refresh`], keeping the scaling, the matching and the order too.
    ///
    /// Factors from [`Ilut`](crate::Ilut) also keep their column swaps and their pattern, and do
    /// without second-order entries. Those choices suited the old values, so build anew when the
    /// iterations grow.
    pub fn refresh(&mut self, a: &impl ToCsr<Vector = [T]>) -> Result<(), Error> {
        self.refactorise(&square_matrix(NAME, a)?)
    }

    #[inline(never)]
    pub(crate) fn refactorise(&mut self, a: &Csr<T>) -> Result<(), Error> {
        let b = self.transformed(a)?;
        let (factors, rows) = self.inner_and_rows();
        factors.refresh(&b).map_err(|error| in_rows(error, rows))
    }
}
