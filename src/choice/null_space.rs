//! Finding the null space of a matrix, or the side of it that was not given.

use super::{Choice, Matrix};
use crate::kernels::memory;
use crate::singular::{self, NullSpace, Singular};
use crate::sparse::NONE;
use crate::{Csr, Error, Operator, Scalar, ToCsr};

/// A row's sum counts as zero unasked if it is within the rounding of a file with 15 digits.
const FIFTEEN_DIGITS: f64 = 1e-14;
/// The most vectors whose other side is found by a solve for each.
const MOST_SOLVES: usize = 100;

impl<T: Scalar> Matrix<T> {
    /// Gives the matrix a null space. Solves then remove from `b` what lies outside the range and
    /// report it, and `x` has no part in the null space.
    ///
    /// Fails unless the matrix maps it to zero. If the adjoint has another null space, as in a
    /// nonsymmetric Neumann problem, that one is found here at the cost of a solve.
    #[inline(never)]
    pub fn with_null_space(self, null_space: NullSpace<T>) -> Result<Self, Error> {
        let fits = |null_space: &NullSpace<T>| Singular::new(&self, null_space.clone()).map(drop);
        if fits(&null_space).is_ok() {
            return Ok(self.trusting(Some(null_space)));
        }
        // An operator with no adjoint is checked on the given side alone.
        let one_way = crate::operator::from_fn(self.ncols(), |x: &[T], y: &mut [T]| {
            self.apply(x, y).unwrap_or_else(|_| y.fill(T::of(f64::NAN)));
        });
        Error::check_square("a null space", self.nrows(), self.ncols())?;
        Singular::new(one_way, null_space.clone())?;
        let both = with_other_side(&self.to_csr()?, null_space)?;
        fits(&both).map(|()| self.trusting(Some(both)))
    }

    /// [`with_null_space`](Self::with_null_space) for the [constants](NullSpace::constants) on each
    /// connected piece. If the columns sum to zero and the rows do not, as in a Markov chain or a
    /// conservative scheme, the constants are the adjoint's null space, and the matrix's own is found.
    #[inline(never)]
    pub fn with_constant_null_space(self) -> Result<Self, Error> {
        let a = self.to_csr()?;
        match constants(&a, self.is_hermitian(), &|a| Ok(NullSpace::constants(a).ok()))? {
            Some(null_space) => Ok(self.trusting(Some(null_space))),
            None => NullSpace::constants(&a).and_then(|found| self.with_null_space(found)),
        }
    }

    /// The constants, if they are a null space of a square matrix up to rounding.
    pub(super) fn find_null_space(&self) -> Result<Option<NullSpace<T>>, Error> {
        let a = match (self.stored(), self.stencil()) {
            (Some(a), _) if a.nrows() == a.ncols() => a.clone(),
            (_, Some(a)) if a.annihilates_constants() && a.is_hermitian() => {
                return NullSpace::spanned_by(&[memory::filled(a.nrows(), T::one())?]).map(Some);
            }
            (_, Some(a)) if a.annihilates_constants() => a.to_csr()?,
            _ => return Ok(None),
        };
        let tolerance = FIFTEEN_DIGITS + 4.0 * T::precision();
        match constants(&a, self.is_hermitian(), &|a| NullSpace::constants_within(a, tolerance)) {
            // The null space is larger than the constants, so the solvers must do without it.
            Err(Error::Invalid(_)) => Ok(None),
            found => found,
        }
    }
}

type Finder<'f, T> = &'f dyn Fn(&Csr<T>) -> Result<Option<NullSpace<T>>, Error>;

/// Both sides of the null space, if `find` finds the constants to be one of them.
fn constants<T: Scalar>(
    a: &Csr<T>,
    is_hermitian: bool,
    find: Finder<'_, T>,
) -> Result<Option<NullSpace<T>>, Error> {
    let right = find(a)?;
    if is_hermitian {
        return Ok(right);
    }
    let adjoint = a.adjoint()?;
    let left = find(&adjoint)?;
    let extent = |side: &Option<NullSpace<T>>| side.as_ref().map_or(0, |side| side.basis().nnz());
    match (extent(&right) >= extent(&left), right, left) {
        (_, right, left) if right == left => Ok(right),
        (true, right, _) => right.map(|right| with_other_side(a, right)).transpose(),
        (false, _, left) => {
            left.map(|left| Ok(with_other_side(&adjoint, left)?.adjoint())).transpose()
        }
    }
}

/// Adds the left null space of `a` to its right one.
///
/// The pinned matrix is `B = A + sum of c e e^T` over the anchors' unit vectors `e`. So `B^H` maps a
/// left null vector to a combination of those `e`, and the solutions of `B^H y = e` span them all.
fn with_other_side<T: Scalar>(a: &Csr<T>, right: NullSpace<T>) -> Result<NullSpace<T>, Error> {
    let (n, anchors) = (a.nrows(), right.anchors(a)?);
    let adjoint =
        singular::pinned(&Matrix::from(a.clone()).trusting(Some(right.clone())))?.adjoint()?;
    let adjoint = Matrix::from(adjoint);
    let solve = |anchors: &[usize]| {
        let mut e = memory::zeros(n)?;
        anchors.iter().for_each(|&i| e[i] = T::one());
        let mut tight = Choice::auto().rtol(T::precision().powf(0.75)).taking_it_as_regular();
        let (y, report) = match tight.solve(&adjoint, &e) {
            Ok(solution) => (Some(solution.x), Some(solution.report)),
            Err(failure) => (failure.x, failure.error.report().cloned()),
        };
        let error = report.and_then(|report| report.estimated_error);
        y.filter(|_| error.is_some_and(|error| error <= T::precision().powf(0.4))).ok_or_else(
            || {
                let cause = "the matrix may have a larger null space than the one given";
                Error::Invalid(format!("the null space of the adjoint could not be found: {cause}"))
            },
        )
    };
    let left = match own_pieces(a, right.basis())? {
        Some(owners) => {
            let y = solve(&anchors)?;
            let own = (0..n).filter(|&j| owners[j] != NONE).map(|j| (owners[j] as usize, j, y[j]));
            NullSpace::of_rows(&Csr::from_triplets(anchors.len(), n, own)?)
        }
        None if anchors.len() <= MOST_SOLVES => {
            NullSpace::spanned_by(&anchors.chunks(1).map(solve).collect::<Result<Vec<_>, _>>()?)
        }
        None => Err(Error::Invalid(format!(
            "the null space of the adjoint must be given, since it has over {MOST_SOLVES} vectors"
        ))),
    };
    right.with_left(left?)
}

/// The vector that each unknown belongs to, if no entry of `a` joins one vector's unknowns to any
/// others. One solve then serves for all the vectors.
fn own_pieces<T: Scalar>(a: &Csr<T>, basis: &Csr<T>) -> Result<Option<Vec<u32>>, Error> {
    let mut owners = memory::filled(a.nrows(), NONE)?;
    let are_disjoint =
        basis.triplets().all(|(k, j, _)| std::mem::replace(&mut owners[j], k as u32) == NONE);
    let are_apart = || a.triplets().all(|(i, j, value)| value.is_zero() || owners[i] == owners[j]);
    Ok((are_disjoint && are_apart()).then_some(owners))
}

crate::precompile!(T: Matrix::<T>::with_null_space, Matrix::<T>::with_constant_null_space);
