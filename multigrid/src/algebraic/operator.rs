//! The matrix of one level, with what set-up needs to know of its diagonal.

use num_traits::{Float, One, Zero};
use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::{Csr, Error, Real, Scalar};

use zakros_linalg_core::kernels::memory::tabulate;

use super::nodes::Nodes;

/// A quantity counts as non-zero only if it exceeds this many rounding errors, each the machine
/// precision times `LevelMatrix::bulk`.
pub(super) const NOISE: f64 = 4.0;
/// A row whose other entries sum to less than this share of its diagonal needs no coarse level.
const DOMINATED: f64 = 0.1;

#[derive(Clone)]
pub(crate) struct LevelMatrix<T> {
    pub a: Csr<T>,
    /// How many of the points are this process's own. The rest are ghosts, as `neighbours.rs` says.
    pub own: usize,
    /// The diagonal, with zeros where it is only rounding noise, as for a floating Neumann region.
    pub diagonal: Vec<T>,
    /// The size that each diagonal entry would have if nothing had cancelled in `R A P`.
    ///
    /// The entry's rounding errors are proportional to this size. The ratio of this size to the
    /// entry is a lower bound on the condition number of the diagonally scaled matrix.
    pub bulk: Vec<f64>,
    /// Whether the finest matrix is Hermitian, and so this one up to rounding.
    pub is_hermitian: bool,
}

/// The prolongation `p` and the restriction `r` between a level and the next coarser one.
///
/// The rows of `p` at ghosts are empty, and so are those columns of `r`.
#[derive(Clone)]
pub(super) struct Link<T> {
    pub p: Csr<T>,
    pub r: Csr<T>,
    /// Marks the points that a sweep relaxes first. With `None`, it takes all points in order.
    pub goes_first: Option<Vec<bool>>,
    /// Whether `p` solves the equations of the points that do not go first, for the matrix that it
    /// was made from. `levels/eliminated.rs` then needs no smoother.
    pub is_exact: bool,
    /// The nodes of the fine level and of the coarse one, if the levels are worked on a node at a
    /// time. The numbers are then real, `r` is the transpose of `p`, and each node fits a strip.
    pub nodes: Option<[Nodes; 2]>,
}

#[inline(always)]
pub(super) fn size<T: Scalar>(value: T) -> f64 {
    value.modulus().as_f64()
}

/// `value / |value|`, or zero if `value` is zero.
#[inline(always)]
pub(super) fn direction<T: Scalar>(value: T) -> T {
    match value.is_zero() {
        true => value,
        false if T::IS_COMPLEX => value.over(T::from_real(value.modulus())),
        false => T::from_real(T::Real::one().copysign(value.re())),
    }
}

/// How strongly `entry` opposes ("pulls against") a diagonal entry with the given `direction`.
///
/// This generalises the `-a_ij` of an M-matrix to diagonals of any sign or complex phase. It is not
/// positive for an entry with the same sign or phase as the diagonal.
#[inline(always)]
pub(super) fn pull<T: Scalar>(entry: T, diagonal_direction: T) -> T::Real {
    let turned = entry * diagonal_direction.conj();
    match T::IS_COMPLEX {
        true if turned.re() < T::Real::zero() => turned.modulus(),
        true => turned.im().abs(),
        false => -turned.re(),
    }
}

impl<T: Scalar> LevelMatrix<T> {
    pub fn finest(a: Csr<T>) -> Result<Self, Error> {
        let diagonal = tabulate(a.nrows(), 4, |i| diagonal_entry(&a, i))?;
        let bulk = tabulate(a.nrows(), 1, |i| size(diagonal[i]))?;
        Ok(Self { is_hermitian: a.is_hermitian(), own: a.nrows(), a, diagonal, bulk })
    }

    /// The next level, whose matrix `a` is `R A P`.
    pub fn coarser(&self, link: &Link<T>, a: Csr<T>) -> Result<Self, Error> {
        Self::with_bulk(a, link.r.nrows(), self.coarse_bulk(link)?, self.is_hermitian)?.checked()
    }

    /// What this level's own points add to the `bulk` of each coarse point.
    #[inline(never)]
    pub fn coarse_bulk(&self, link: &Link<T>) -> Result<Vec<f64>, Error> {
        let spread = |i: usize| link.p.row(i).1.iter().map(|&weight| size(weight)).sum::<f64>();
        let fine = tabulate(self.len(), 4, |i| self.bulk[i] * spread(i))?;
        let gather = |i: usize| link.r.row_entries(i).map(|(k, r)| size(r) * fine[k]).sum::<f64>();
        tabulate(link.r.nrows(), 8, |i| gather(i).min(f64::MAX))
    }

    #[inline(never)]
    pub fn with_bulk(
        a: Csr<T>,
        own: usize,
        bulk: Vec<f64>,
        is_hermitian: bool,
    ) -> Result<Self, Error> {
        let diagonal = tabulate(a.nrows(), 8, |i| {
            let entry = diagonal_entry(&a, i);
            if size(entry) > NOISE * T::precision() * bulk[i] { entry } else { T::zero() }
        })?;
        Ok(Self { a, own, diagonal, bulk, is_hermitian })
    }

    /// Fails if the product that made this level has overflowed.
    pub fn checked(self) -> Result<Self, Error> {
        let what = "a coarse matrix of the multigrid set-up";
        self.a.check_finite().map_err(|_| Error::NonFinite { what, row: None }).map(|()| self)
    }

    /// The entries in the own rows.
    pub fn own_entries(&self) -> usize {
        self.a.offsets()[self.own] as usize
    }

    pub fn len(&self) -> usize {
        self.a.nrows()
    }

    /// The off-diagonal entries of row `i`.
    #[inline(always)]
    pub fn neighbours(&self, i: usize) -> impl Iterator<Item = (usize, T)> + Clone {
        self.a.row_entries(i).filter(move |entry| entry.0 != i)
    }

    /// Whether row `i` is left to the smoother, because its diagonal entry is zero or dominates.
    /// `others` is the sum of `|a_ij|` over its off-diagonal entries.
    #[inline(always)]
    pub fn stands_alone(&self, i: usize, others: f64) -> bool {
        self.diagonal[i].is_zero() || others < DOMINATED * size(self.diagonal[i])
    }

    /// How much `entry`, which is `a_ij`, counts against `a_ii` when a smoother's divisor is chosen.
    ///
    /// For a Hermitian matrix that is `|a_ij| sqrt(a_ii / a_jj)`, so the units of the unknowns do not
    /// matter. With `|a_ij|` alone, a row in a much smaller unit than its neighbour would be damped
    /// until it was not relaxed at all.
    #[inline(always)]
    pub fn coupling(&self, i: usize, j: usize, entry: T) -> f64 {
        match self.is_hermitian && !self.diagonal[j].is_zero() {
            true => size(entry) / size(self.diagonal[j]).sqrt() * size(self.diagonal[i]).sqrt(),
            false => size(entry),
        }
    }

    /// Fails if the smoother could not divide by a diagonal entry. The error names the first such
    /// row in the caller's numbering, which `outer` gives.
    pub fn check_diagonal(&self, outer: impl Fn(usize) -> usize + Sync) -> Result<(), Error> {
        let is_bad = |&i: &usize| !T::one().over(self.diagonal[i]).finite();
        let first = |a: Option<usize>, b| a.into_iter().chain(b).min();
        let row = parallel::sum(self.own, 1, |rows| rows.filter(is_bad).map(&outer).min(), first);
        row.map_or(Ok(()), |row| Err(Error::ZeroPivot { needed_by: super::NAME, row }))
    }

    /// Whether every diagonal entry is zero or has this sign. A complex one may be up to 90° from
    /// it.
    pub fn has_diagonal_of(&self, sign: T) -> bool {
        let agrees = |&entry: &T| (entry * sign.conj()).re() >= T::Real::zero();
        parallel::sum(self.len(), 1, |rows| self.diagonal[rows].iter().all(agrees), |a, b| a && b)
    }

    /// The least and the greatest `|a_ii|`, and the greatest `bulk[i] / |a_ii|`, over the non-zero
    /// diagonal entries.
    pub fn extremes(&self) -> [f64; 3] {
        let none = [f64::INFINITY, 0.0, 1.0];
        let wider = |a: [f64; 3], b: [f64; 3]| [a[0].min(b[0]), a[1].max(b[1]), a[2].max(b[2])];
        let of = |i: usize| match size(self.diagonal[i]) {
            0.0 => none,
            entry => [entry, entry, self.bulk[i] / entry],
        };
        parallel::sum(self.len(), 2, |rows| rows.map(of).fold(none, wider), wider)
    }
}

#[inline(always)]
fn diagonal_entry<T: Scalar>(a: &Csr<T>, i: usize) -> T {
    let (columns, values) = a.row(i);
    let k = columns.iter().filter(|&&j| (j as usize) < i).count();
    if columns.get(k) == Some(&(i as u32)) { values[k] } else { T::zero() }
}
