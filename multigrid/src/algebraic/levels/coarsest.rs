//! The solver of the last level.

use std::sync::Arc;

use zakros_linalg_core::{Complex, Error, Preconditioner, Scalar, SparseLu, Vector, dense};

use super::gauss_seidel::{GaussSeidel, Source};
use super::layout::Rule;
use crate::algebraic::operator::{LevelMatrix, NOISE, size};
use crate::{Hierarchy, Level, LevelSummary};

/// The most unknowns for which a dense pseudo-inverse is used. Unlike the sparse LU that larger
/// levels get, it copes with a singular matrix.
const MOST_DENSE: usize = 500;

pub type Boxed<S> = Box<dyn Level<[S]> + Send>;

type Wide = Complex<f64>;

/// The pseudo-inverse of a small last level. It is made before the precision of the levels is chosen.
pub struct DenseInverse {
    /// That of the level with its rows and columns multiplied by `scales`.
    entries: Vec<Wide>,
    scales: Vec<f64>,
    /// An estimate of the condition number of the diagonally scaled finest matrix, without its null
    /// space. A mode that is nearly null shows here alone, since it spans all of the last level.
    pub condition: f64,
}

pub struct Coarsest<S: Scalar> {
    solver: Solver<S>,
    summary: LevelSummary,
}

enum Solver<S: Scalar> {
    /// The pseudo-inverse, row by row. It stays in double precision, since rounding it would spoil
    /// all but its largest modes.
    Dense(Arc<[Wide]>),
    Sparse(Box<SparseLu<S>>),
    /// One symmetric Gauss-Seidel sweep in place of a solve. The second field is the smoother for
    /// the adjoint, which is built on first use.
    Smoothed(GaussSeidel<S>, Option<Box<GaussSeidel<S>>>),
}

impl<S: Scalar> Coarsest<S> {
    /// `inverse` is what [`DenseInverse::of`] gives for the same level.
    #[inline(never)]
    pub fn new<T: Scalar>(
        source: &Source<'_, T>,
        stalled: bool,
        inverse: Option<DenseInverse>,
    ) -> Result<Self, Error> {
        let a = &source.level.a;
        let (solver, note) = if stalled {
            (Solver::Smoothed(GaussSeidel::new(source, None)?, None), "smoothed only")
        } else if let Some(inverse) = inverse {
            (Solver::Dense(inverse.of_multiple(source.factor)), "dense solve")
        } else {
            let factors = SparseLu::new(&a.map(|value| -> S { source.stored(value) })?)?;
            (Solver::Sparse(Box::new(factors)), "sparse LU")
        };
        Ok(Self { solver, summary: LevelSummary::new(a.nrows()).entries(a.nnz()).note(note) })
    }

    /// The same solver, with scratch space of its own.
    pub fn share(&self) -> Self {
        let solver = match &self.solver {
            Solver::Dense(inverse) => Solver::Dense(inverse.clone()),
            Solver::Sparse(factors) => Solver::Sparse(factors.clone()),
            Solver::Smoothed(smoother, _) => Solver::Smoothed(smoother.share(), None),
        };
        Self { solver, summary: self.summary.clone() }
    }

    /// The hierarchy that ends in this level.
    pub fn under(self, levels: Vec<Boxed<S>>) -> Result<Hierarchy<[S]>, Error> {
        let summary = self.summary.clone();
        Ok(Hierarchy::new(levels, self)?.coarse_summary(summary))
    }

    fn solve(&mut self, adjoint: bool, b: &[S], x: &mut [S]) -> Result<(), Error> {
        let smoother = match &mut self.solver {
            Solver::Sparse(factors) if adjoint => return factors.apply_adjoint(b, x),
            Solver::Sparse(factors) => return factors.apply(b, x),
            Solver::Dense(inverse) => {
                let n = b.len();
                let entry = |i: usize, j: usize| {
                    if adjoint { inverse[j * n + i].conj() } else { inverse[i * n + j] }
                };
                for (i, x) in x.iter_mut().enumerate() {
                    *x = (0..n).map(|j| entry(i, j) * b[j].cast::<Wide>()).sum::<Wide>().cast();
                }
                return Ok(());
            }
            Solver::Smoothed(smoother, _) if !adjoint => smoother,
            Solver::Smoothed(_, Some(flipped)) => flipped.as_mut(),
            Solver::Smoothed(smoother, flipped) => {
                flipped.insert(Box::new(smoother.adjoint()?)).as_mut()
            }
        };
        smoother.forward(true, b, x, None);
        smoother.backward(b, x);
        Ok(())
    }
}

impl DenseInverse {
    /// That of the last `level`, unless it is too large, or has `stalled` and so is only smoothed.
    #[inline(never)]
    pub fn of<T: Scalar>(level: &LevelMatrix<T>, stalled: bool) -> Result<Option<Self>, Error> {
        (!stalled && level.len() <= MOST_DENSE).then(|| pseudo_inverse(level)).transpose()
    }

    /// The pseudo-inverse of `factor` times the level. That of the level itself could overflow.
    fn of_multiple(&self, factor: f64) -> Arc<[Wide]> {
        let (scales, n) = (&self.scales, self.scales.len());
        let entry = |(k, &entry): (usize, &Wide)| entry * scales[k / n] / factor * scales[k % n];
        self.entries.iter().enumerate().map(entry).collect()
    }
}

/// The pseudo-inverse, in which singular values as small as the matrix's rounding errors count as
/// zero.
fn pseudo_inverse<T: Scalar>(level: &LevelMatrix<T>) -> Result<DenseInverse, Error> {
    let n = level.len();
    // Rows and columns are scaled so that every entry has an error of about one rounding. A single
    // cutoff then suits the whole matrix.
    let scale = |i: usize| {
        let largest = level.a.row(i).1.iter().map(|&value| size(value)).fold(0.0, f64::max);
        let trusts_bulk = level.is_hermitian && level.bulk[i] > T::precision() * largest;
        let bulk = if trusts_bulk { level.bulk[i] } else { level.bulk[i].max(largest) };
        if bulk > 0.0 { bulk.sqrt().recip() } else { 0.0 }
    };
    let scales: Vec<f64> = (0..n).map(scale).collect();
    let mut scaled = vec![Wide::ZERO; n * n];
    for (i, j, value) in level.a.triplets() {
        scaled[i * n + j] = value.cast::<Wide>() * scales[i] * scales[j];
    }
    let cutoff = NOISE * T::precision() / scaled.max_norm() + n as f64 * f64::EPSILON;
    let entries = dense::pseudo_inverse(n, &scaled, cutoff)?;
    Ok(DenseInverse { condition: entries.norm(), entries, scales })
}

impl<S: Scalar> Preconditioner<[S]> for Coarsest<S> {
    fn apply(&mut self, r: &[S], z: &mut [S]) -> Result<(), Error> {
        self.solve(false, r, z)
    }

    fn apply_many(&mut self, r: &[&[S]], z: &mut [&mut [S]]) -> Result<(), Error> {
        match &mut self.solver {
            Solver::Sparse(factors) => factors.apply_many(r, z),
            _ => r.iter().zip(z).try_for_each(|(r, z)| self.solve(false, r, z)),
        }
    }

    fn size(&self) -> Option<usize> {
        Some(self.summary.unknowns)
    }

    fn apply_adjoint(&mut self, r: &[S], z: &mut [S]) -> Result<(), Error> {
        self.solve(true, r, z)
    }
}
