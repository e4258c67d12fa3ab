//! Multigrid directly on the 2-D collocation system: Athanasakis (2012).

use zakros_linalg_core::operator::{Kronecker, Product};
use zakros_linalg_core::{self as core, Csr, Real, Smoother};
use zakros_multigrid::{Cycle, Hierarchy, Level, Multigrid, Stage, Transfers};
use zakros_precond::{BandedLu, Correction, Ilu};

use super::levels::{cycle_options, rediscretise, regular_operator};
use super::transfer::AxisPair;
use super::{Interpolation, LineRelaxation, LineSystem, check_dimension};
use crate::{CollocationOperator, Error, Problem, SolverKind};

/// An axis with no more elements than this is not coarsened.
const COARSEST: usize = 8;

/// A cycle over rediscretised meshes, with line Gauss-Seidel and full weighting.
///
/// The default is the published V(2,2) with bilinear interpolation. Each axis is halved until it
/// has at most 8 elements. What it builds has no adjoint.
#[derive(Clone, Copy, Debug)]
pub struct LineMultigrid {
    cycle: Cycle,
    sweeps: (usize, usize),
    interpolation: Interpolation,
    incomplete: Option<Ilu>,
}

impl Default for LineMultigrid {
    fn default() -> Self {
        let interpolation = Interpolation::Bilinear;
        Self { cycle: Cycle::V, sweeps: (2, 2), interpolation, incomplete: None }
    }
}

impl LineMultigrid {
    /// The published cycle.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the shape of the cycle, which is the order in which it visits the levels.
    pub fn cycle(self, cycle: Cycle) -> Self {
        Self { cycle, ..self }
    }

    /// Sets the smoothing sweeps before and after the coarse correction.
    pub fn sweeps(self, before: usize, after: usize) -> Self {
        Self { sweeps: (before, after), ..self }
    }

    /// Sets the interpolation.
    pub fn interpolation(self, interpolation: Interpolation) -> Self {
        Self { interpolation, ..self }
    }

    /// Smooths by `x += ILU(D + L)^-1 (b - A x)`. With `n` elements a side, a fill level of
    /// `log2(n) - 2` does as well as the default, which solves the lines exactly.
    pub fn incomplete(self, ilu: Ilu) -> Self {
        Self { incomplete: Some(ilu), ..self }
    }

    /// One cycle, as a preconditioner of the problem's [`CollocationOperator`].
    pub fn build<T: Real>(&self, problem: &Problem) -> Result<Multigrid<T>, Error> {
        self.build_on(&regular_operator(SolverKind::LineMultigrid, problem)?, problem)
    }

    #[inline(never)]
    pub(super) fn build_on<T: Real>(
        &self,
        a: &CollocationOperator<T>,
        problem: &Problem,
    ) -> Result<Multigrid<T>, Error> {
        check_dimension(SolverKind::LineMultigrid, a)?;
        let options = cycle_options(self.cycle, self.sweeps)?;
        let operators = rediscretise(a, problem, COARSEST)?;
        let levels = operators.windows(2).map(|pair| self.level(&pair[0], &pair[1]));
        let levels = levels.collect::<Result<_, Error>>()?;
        let coarse = BandedLu::new(&operators[operators.len() - 1])?;
        Ok(Hierarchy::new(levels, coarse)?.options(options).into())
    }

    fn level<T: Real>(
        &self,
        fine: &CollocationOperator<T>,
        coarse: &CollocationOperator<T>,
    ) -> Result<Box<dyn Level<[T]> + Send>, Error> {
        let (lines, sweep) = (LineSystem::with_zeros(fine)?, LineRelaxation::gauss_seidel());
        let smoother: Box<dyn Smoother<[T]> + Send> = match self.incomplete {
            None => Box::new(sweep.exact(&lines)?),
            Some(ilu) => {
                Box::new(Correction::new(fine.clone(), sweep.incomplete(ilu).build(&lines)?))
            }
        };
        let [x, y] = [0, 1].map(|axis| AxisPair::of(fine, coarse, axis));
        let kind = self.interpolation;
        let prolongation = Kronecker::new(x.prolongation(kind)?, y.prolongation(kind)?)?;
        // Restriction removes the fine row scales, averages, and applies the coarse row scales. On
        // a uniform mesh, that change of scale supplies the usual factor of 4.
        let unit = fine.row_scales().values()[0];
        let mean = Kronecker::new(x.restriction()?, y.restriction()?)?;
        let unscaled = Product::new(mean, diagonal(fine, |scale| unit / scale)?)?;
        let restriction = Product::new(diagonal(coarse, |scale| scale / unit)?, unscaled)?;
        let stage = Stage::new(fine.clone(), smoother, Transfers::new(restriction, prolongation)?);
        Ok(Box::new(stage.entries(lines.matrix().nnz())))
    }
}

/// The diagonal matrix of a function of the row scales.
fn diagonal<T: Real>(
    a: &CollocationOperator<T>,
    entry: impl Fn(T) -> T,
) -> Result<Csr<T>, core::Error> {
    let entries = a.space().active().indices().map(|index| entry(a.row_scales().at(index)));
    Csr::from_diagonal(&Vec::from_iter(entries))
}
