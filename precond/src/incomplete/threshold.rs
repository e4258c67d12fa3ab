//! Incomplete LU by threshold: Saad (1994), and Kaporin (1998) for the second-order form.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::sparse::inverse_permutation;
use zakros_linalg_core::{Csr, Error, Operator, Preconditioner, Scalar, ToCsr, Vector};

use super::IncompleteFactors;
use super::elimination::{Elimination, Rules, least_pivot};
use super::level::eliminate;
use super::refresh::{Kind, Recipe, fingerprint};
use crate::checks::{abs, not_negative, require, square_matrix};
use crate::{Order, Preprocess, Preprocessed};

/// The drop tolerances and bounds on the fill that are tried in turn until the factors are stable.
const LADDER: [(f64, f64); 4] = [(1e-3, 10.0), (1e-5, 20.0), (1e-8, 40.0), (0.0, 40.0)];
/// Factors count as stable if one correction with them multiplies the norm of a random residual by
/// at most this.
const STABLE: f64 = 1.0;

/// ILUT with pivoting: incomplete LU that drops small entries, for general matrices.
///
/// It equilibrates the matrix, moves large entries onto the diagonal and orders it for little fill,
/// so zero diagonals and badly scaled rows need no care.
#[derive(Clone, Copy, Debug)]
pub struct Ilut {
    drop: Option<f64>,
    second_order: bool,
    fill: Option<f64>,
    pivot_tolerance: f64,
    preprocess: Preprocess,
    single_precision: bool,
}

impl Ilut {
    /// The factorisation with one threshold.
    pub fn new() -> Self {
        Self {
            drop: None,
            second_order: false,
            fill: None,
            pivot_tolerance: 0.01,
            preprocess: Preprocess::new()
                .equilibrate(true)
                .matching(true)
                .order(Order::MinimumDegree),
            single_precision: false,
        }
    }

    /// Second-order ILU (ILU2). Entries between `drop^2` and `drop` take part in the elimination
    /// and are then discarded. Products of two such entries are left out. The set-up is slower, but
    /// the factors are better for their size.
    pub fn second_order() -> Self {
        Self { second_order: true, ..Self::new() }
    }

    /// Drops the entries of the equilibrated factors up to this size. By default it starts at 1e-3
    /// and is lowered for as long as the factors are unstable.
    pub fn drop(self, drop: f64) -> Self {
        Self { drop: Some(drop), ..self }
    }

    /// Limits the factors to this many times as many entries as the matrix has. It must be at least
    /// 1, and may be infinite. By default it is 10, and rises up to 40 while the factors are
    /// unstable.
    pub fn fill(self, fill: f64) -> Self {
        Self { fill: Some(fill), ..self }
    }

    /// Swaps columns when a pivot is below this fraction of the largest entry in its row: 0 for
    /// never, up to 1. Default 0.01.
    pub fn pivot_tolerance(self, pivot_tolerance: f64) -> Self {
        Self { pivot_tolerance, ..self }
    }

    /// As [`Preprocess::matching`]. On by default.
    pub fn matching(self, matching: bool) -> Self {
        Self { preprocess: self.preprocess.matching(matching), ..self }
    }

    /// As [`Preprocess::order`]. Default [`Order::MinimumDegree`].
    pub fn order(self, order: Order) -> Self {
        Self { preprocess: self.preprocess.order(order), ..self }
    }

    /// Stores the triangles in single precision, if they fit its range. Default false.
    pub fn single_precision(self, single_precision: bool) -> Self {
        Self { single_precision, ..self }
    }

    /// Factors `a`. If no order of the rows gives a nonzero diagonal, the error is an
    /// [`Error::Singular`] that names a row.
    pub fn build<T: Scalar>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
    ) -> Result<Preprocessed<T, IncompleteFactors<T>>, Error> {
        not_negative("the drop tolerance", self.drop.unwrap_or(0.0))?;
        let fill = self.fill.unwrap_or(1.0);
        require(fill >= 1.0, "the fill", "at least 1", fill)?;
        let tolerance = self.pivot_tolerance;
        require((0.0..=1.0).contains(&tolerance), "the pivot tolerance", "from 0 to 1", tolerance)?;
        self.factorise(&square_matrix("threshold ILU", a)?)
    }

    #[inline(never)]
    pub(crate) fn factorise<T: Scalar>(
        &self,
        a: &Csr<T>,
    ) -> Result<Preprocessed<T, IncompleteFactors<T>>, Error> {
        self.preprocess
            .build_pivoting(a, |b| self.search(b).map(|best| (best.factors, Some(best.columns))))
    }

    /// The first stable factors, or else the least unstable.
    fn search<T: Scalar>(&self, b: &Csr<T>) -> Result<Attempt<T>, Error> {
        let left = |attempt: &Result<Attempt<T>, Error>| {
            attempt.as_ref().map_or(f64::INFINITY, |a| a.left)
        };
        let chosen = |(drop, fill)| (self.drop.unwrap_or(drop), self.fill.unwrap_or(fill));
        let mut rung = chosen(LADDER[0]);
        let mut best = self.attempt(b, rung);
        for next_rung in LADDER.map(chosen) {
            if left(&best) > STABLE && std::mem::replace(&mut rung, next_rung) != next_rung {
                let next = self.attempt(b, rung);
                if left(&next) < left(&best) {
                    best = next;
                }
            }
        }
        best
    }

    fn attempt<T: Scalar>(
        &self,
        b: &Csr<T>,
        (drop, fill): (f64, f64),
    ) -> Result<Attempt<T>, Error> {
        let second_drop = if self.second_order { drop * drop.min(1.0) } else { drop };
        let rules = Rules { drop, second_drop, fill, pivot_tolerance: self.pivot_tolerance };
        let (ldu, columns) = Elimination::run(b, rules)?;
        let pattern = fingerprint(b.offsets(), b.indices(), Some(&inverse_permutation(&columns)?));
        let (kind, single_precision) = (Kind::Threshold { drop }, Some(self.single_precision));
        let mut factors =
            IncompleteFactors::new(&ldu, Recipe { kind, single_precision, pattern }, None)?;
        let left = residual_left(b, &mut factors, &columns)?;
        Ok(Attempt { factors, columns, left })
    }
}

impl Default for Ilut {
    fn default() -> Self {
        Self::new()
    }
}

/// The factors that have the pattern of `kept`, which is `b` with fill and without its dropped
/// entries. A pivot that vanishes beside its row of `b` is replaced, as it is in a first build.
pub(super) fn factors_within<T: Scalar>(
    kept: &Csr<T>,
    b: &Csr<T>,
    drop: f64,
) -> Result<Csr<T>, Error> {
    eliminate("threshold ILU", kept, 0.0, |i, pivot, _| {
        let largest = b.row(i).1.iter().map(|&value| abs(value)).fold(0.0, f64::max);
        let has_vanished = abs(pivot) <= T::precision() * largest;
        Some(if has_vanished { T::of(largest * least_pivot::<T>(drop)) } else { pivot })
    })
}

struct Attempt<T: Scalar> {
    factors: IncompleteFactors<T>,
    columns: Vec<u32>,
    left: f64,
}

/// `|r - B M^-1 r| / |r|` for a random `r`, with infinity in place of NaN.
fn residual_left<T: Scalar>(
    b: &Csr<T>,
    factors: &mut IncompleteFactors<T>,
    columns: &[u32],
) -> Result<f64, Error> {
    let n = b.nrows();
    let (mut r, mut y, mut z) = (memory::zeros(n)?, memory::zeros(n)?, memory::zeros(n)?);
    r.set_random(0);
    factors.apply(&r, &mut y)?;
    columns.iter().zip(&y).for_each(|(&column, &y)| z[column as usize] = y);
    b.residual(&r, &z, &mut y)?;
    Ok(if y.norm().is_nan() { f64::INFINITY } else { y.norm() / r.norm().max(f64::MIN_POSITIVE) })
}
