//! The choices in a geometric set-up.

use crate::Cycle;

/// How a grid level is smoothed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GridSmoother {
    /// On each level, the cheapest that suits its anisotropy: red-black, lines along one or more
    /// axes, or in 3-D lines with multigrid in the planes. Strong convection adds sweeps that follow
    /// the flow, which run on one thread.
    #[default]
    Auto,
    /// Gauss-Seidel in red-black order, or in 4 or 8 colours for a 9- or 27-point stencil.
    RedBlack,
    /// Gauss-Seidel on whole lines in zebra order, along the axes that need it. It needs full weighting.
    Line,
    /// A Chebyshev polynomial of degree 2 in the Jacobi iteration, for a real spectrum.
    Chebyshev,
}

/// How a residual moves to the coarse grid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Restriction {
    /// The transpose of interpolation. Only this one gives a symmetric cycle, or an adjoint.
    #[default]
    FullWeighting,
    /// The mean over the axes of full weighting along that axis alone.
    HalfWeighting,
    /// The value at the coarse point. After red-black or zebra sweeps it is halved, since they
    /// leave no residual between the coarse points.
    Injection,
}

/// How the operator of a coarse level is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoarseOperator {
    /// The same 3-, 5- or 7-point differences on the coarse grid, with averaged coefficients.
    /// A stencil with diagonal neighbours, or a Hermitian one with complex entries, is coarsened by
    /// [`Galerkin`](Self::Galerkin) all the same.
    #[default]
    Rediscretised,
    /// `P^T A P`, which has 9 or 27 points.
    Galerkin,
}

/// Geometric multigrid for a [`Stencil`](crate::Stencil): `Geometric::new().build(&a)?`.
///
/// The defaults suit any grid size, anisotropy, grading, convection and boundary condition, and
/// give a symmetric cycle for a symmetric operator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geometric {
    pub(super) cycle: Cycle,
    pub(super) sweeps: Option<(usize, usize)>,
    pub(super) cycles_per_level: usize,
    pub(super) symmetric: Option<bool>,
    pub(super) smoother: GridSmoother,
    pub(super) omega: Option<f64>,
    pub(super) restriction: Restriction,
    pub(super) coarse_operator: CoarseOperator,
    pub(super) semi_coarsening: bool,
    pub(super) coarse_size: usize,
    pub(super) single_precision: Option<bool>,
}

impl Default for Geometric {
    fn default() -> Self {
        Self::new()
    }
}

impl Geometric {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            cycle: Cycle::V,
            sweeps: None,
            cycles_per_level: 2,
            symmetric: None,
            smoother: GridSmoother::Auto,
            omega: None,
            restriction: Restriction::FullWeighting,
            coarse_operator: CoarseOperator::Rediscretised,
            semi_coarsening: true,
            coarse_size: 300,
            single_precision: None,
        }
    }

    /// Sets the order of visits. Default [`Cycle::V`].
    pub fn cycle(self, cycle: Cycle) -> Self {
        Self { cycle, ..self }
    }

    /// Sets the sweeps before and after the coarse correction. Default (2, 2), since red-black
    /// sweeps share one pass over memory, or (1, 1) if the finest level is smoothed by lines.
    pub fn sweeps(self, before: usize, after: usize) -> Self {
        Self { sweeps: Some((before, after)), ..self }
    }

    /// Sets the V-cycles that full multigrid runs on each level. Default 2.
    pub fn cycles_per_level(self, cycles_per_level: usize) -> Self {
        Self { cycles_per_level, ..self }
    }

    /// Sets [`CycleOptions::symmetric`](crate::CycleOptions::symmetric). By default it is on for a
    /// Hermitian operator. Turn it off for a faster stationary iteration.
    pub fn symmetric(self, symmetric: bool) -> Self {
        Self { symmetric: Some(symmetric), ..self }
    }

    /// Sets the smoother. Default [`GridSmoother::Auto`].
    pub fn smoother(self, smoother: GridSmoother) -> Self {
        Self { smoother, ..self }
    }

    /// Sets the over-relaxation of red-black sweeps, between 0 and 2. By default each level chooses
    /// its own value between 1 and 1.16, and takes 1 where convection dominates.
    pub fn omega(self, omega: f64) -> Self {
        Self { omega: Some(omega), ..self }
    }

    /// Sets the restriction. Default [`Restriction::FullWeighting`].
    pub fn restriction(self, restriction: Restriction) -> Self {
        Self { restriction, ..self }
    }

    /// Sets the kind of coarse operator. Default [`CoarseOperator::Rediscretised`].
    pub fn coarse_operator(self, coarse_operator: CoarseOperator) -> Self {
        Self { coarse_operator, ..self }
    }

    /// Sets whether a level may leave its weakly coupled axes uncoarsened. Default true.
    pub fn semi_coarsening(self, semi_coarsening: bool) -> Self {
        Self { semi_coarsening, ..self }
    }

    /// Sets the number of unknowns at or under which a level is solved by LU. Default 300.
    pub fn coarse_size(self, coarse_size: usize) -> Self {
        Self { coarse_size, ..self }
    }

    /// Sets whether the levels are kept in single precision, which halves their memory and time.
    ///
    /// The cycle is then linear only to seven digits. That does not affect CG, BiCGSTAB, FGMRES or
    /// Richardson, but plain GMRES needs restarts to gain more digits than that. By default it is
    /// on for a Hermitian operator that is well enough conditioned, unless the cycle is full
    /// multigrid.
    pub fn single_precision(self, single_precision: bool) -> Self {
        Self { single_precision: Some(single_precision), ..self }
    }

    /// Whether lines, planes and downstream sweeps may be chosen.
    pub(super) fn has_free_choice(&self) -> bool {
        self.smoother == GridSmoother::Auto && self.restriction == Restriction::FullWeighting
    }
}
