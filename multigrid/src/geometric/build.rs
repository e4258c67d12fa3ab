//! The set-up: from a stencil to its levels.

use std::sync::Arc;

use zakros_linalg_core::kernels::parallel::THREAD_THRESHOLD;
use zakros_linalg_core::{Error, Scalar};

use super::coarsen::coarsen;
use super::coarsest::Coarsest;
use super::engine::GridEngine;
use super::interpolation::Interpolation;
use super::kernels::{GridTransfer, Layout, Packed};
use super::level::{GridLevel, Grids, Plane};
use super::scaling::Scaling;
use super::strategy::{Plan, Planner, Relaxation};
use super::survey::Survey;
use super::upwind::upwind;
use super::{CoarseOperator, Geometric, GridSmoother, Restriction};
use crate::stencil::{Coefficients, Field};
use crate::{Cycle, CycleOptions, Multigrid, Stencil};

/// The condition number up to which single precision leaves a cycle two digits in the energy norm.
const SINGLE_CONDITION: f64 = 1e11;
/// The spread of diagonal entries that fits in the range of single precision.
const SINGLE_CONTRAST: f64 = 1e18;
/// The value of `k h` above which a grid resolves waves of wavenumber `k` too poorly to give a
/// useful correction.
const RESOLVED_WAVES: f64 = 0.75;
/// For 1, 2 and 3 dimensions, the largest level that is factorised when coarsening it would exceed
/// `RESOLVED_WAVES`.
const LARGEST_DIRECT: [usize; 3] = [1 << 20, 1 << 17, 1 << 14];
/// If the finest level is worth threads, they share every level with at least this many entries.
/// The limit is lower than for a vector update, since a pass does more and the threads are awake.
const LEAST_SHARED: usize = THREAD_THRESHOLD / 2;

impl Geometric {
    /// Builds the levels for `a`, which it does not keep.
    ///
    /// Fails on an option out of range, a zero on the diagonal, or a singular coarsest level. An
    /// operator that [annihilates constants](Stencil::annihilates_constants) is accepted: a
    /// compatible system is then solved up to a constant.
    #[inline(never)]
    pub fn build<T: Scalar>(&self, a: &Stencil<T>) -> Result<Multigrid<T>, Error> {
        if let Some(omega) = self.omega.filter(|&omega| !(omega > 0.0 && omega < 2.0)) {
            return Err(Error::Invalid(format!("omega must lie between 0 and 2, not {omega}")));
        }
        if self.smoother == GridSmoother::Line && self.restriction != Restriction::FullWeighting {
            return Err(Error::Invalid("line smoothing needs full weighting".into()));
        }
        let symmetric = self.symmetric.unwrap_or(a.is_hermitian());
        let (cycle, sweeps) = (self.cycle, self.sweeps.unwrap_or((2, 2)));
        let options =
            CycleOptions { cycle, sweeps, symmetric, cycles_per_level: self.cycles_per_level };
        options.validate()?;
        let scaling = Scaling::of(a)?;
        let longest = a.coefficients().extent().into_iter().max().unwrap_or(1) as f64;
        let is_tame = scaling.contrast * longest * longest < SINGLE_CONDITION;
        let suits_single = is_tame && a.is_hermitian() && self.cycle != Cycle::Full;
        if !self.single_precision.unwrap_or(suits_single) {
            self.build_in::<T, T>(a, scaling, options)
        } else if scaling.contrast < SINGLE_CONTRAST {
            self.build_in::<T, T::Single>(a, scaling, options)
        } else {
            Err(Error::Invalid(format!(
                "the diagonal entries differ by a factor of {:.0e}, too much for single precision",
                scaling.contrast
            )))
        }
    }

    /// Whether sweeps along the flow are stable on `a` as it is, even if it is not monotone.
    fn can_smooth<S: Scalar>(&self, a: &Coefficients<S>) -> Result<bool, Error> {
        Ok(self.has_free_choice() && Survey::new(a)?.convection() < 1.0)
    }

    fn build_in<T: Scalar, S: Scalar>(
        &self,
        a: &Stencil<T>,
        scaling: Scaling<T>,
        mut options: CycleOptions,
    ) -> Result<Multigrid<T>, Error> {
        let Scaling { factor, weights, widths, .. } = scaling;
        let is_singular = a.annihilates_constants();
        let is_hermitian = a.is_hermitian();
        let layout = Layout::new(a.coefficients().extent());
        let is_large = layout.len() >= THREAD_THRESHOLD;
        let builder = Builder { options: self, is_hermitian, is_singular, is_large };
        // With room for the padding, each field's memory can hold the next one when that is packed.
        let scaled =
            |field: &Field<T>| field.scaled_with_room(factor, weights.as_ref(), layout.room());
        // Weights differ from point to point, so they make the two links of an edge differ.
        let mut finest: Coefficients<S> = match weights {
            None => a.coefficients().map_arrays(scaled)?,
            Some(_) => a.coefficients().map(scaled)?,
        };
        if !is_hermitian && finest.size() > self.coarse_size && !self.can_smooth(&finest)? {
            upwind(&mut finest)?;
        }
        let grids = builder.levels(Problem { a: finest, widths }, None)?;
        if self.sweeps.is_none() && grids.levels.first().is_some_and(GridLevel::uses_lines) {
            options.sweeps = (1, 1);
        }
        let weights = weights.map(|weights| weights.scaled::<S>(T::one(), None)).transpose()?;
        let weights = weights
            .map(|weights| layout.pack(weights, &mut Vec::new()).map(Arc::new))
            .transpose()?;
        let make = move || GridEngine::new(grids.hierarchy()?, layout, factor, weights.clone());
        Multigrid::from_maker(make, a.coefficients().size(), options)
    }
}

/// The operator of a level, and the widths of its cells along each axis.
struct Problem<S> {
    a: Coefficients<S>,
    widths: [Vec<f64>; 3],
}

struct Builder<'a> {
    options: &'a Geometric,
    is_hermitian: bool,
    is_singular: bool,
    /// Whether the finest level is worth threads.
    is_large: bool,
}

impl Builder<'_> {
    /// Builds every level from `problem` down. For a plane solver, `across` is the axis normal to
    /// the planes, which is never coarsened.
    fn levels<S: Scalar>(
        &self,
        mut problem: Problem<S>,
        across: Option<usize>,
    ) -> Result<Grids<S>, Error> {
        let mut levels = Vec::new();
        while let Some(plan) = self.plan(&mut problem.a, across)? {
            let is_coloured = !matches!(plan.relaxation, Relaxation::Jacobi(_));
            let (coarse, transfer) = self.coarser(&problem, &plan.coarsened, is_coloured)?;
            let planes = plan.planes.iter().map(|&axis| self.plane(&problem, axis));
            let planes = planes.collect::<Result<_, _>>()?;
            let fine = std::mem::replace(&mut problem, coarse).a;
            let is_shared = self.is_large && Layout::new(fine.extent()).len() >= LEAST_SHARED;
            let operator = Packed::new(fine, is_shared)?;
            levels.push(GridLevel::new(
                operator,
                plan.relaxation,
                transfer,
                planes,
                self.is_hermitian,
            ));
        }
        Ok(Grids { levels, coarsest: Coarsest::new(&problem.a, self.is_singular)? })
    }

    /// What to do with a level, or nothing if it is the coarsest.
    fn plan<S: Scalar>(
        &self,
        a: &mut Coefficients<S>,
        across: Option<usize>,
    ) -> Result<Option<Plan>, Error> {
        let coarsened = free_axes(a, across);
        if a.size() <= self.options.coarse_size || coarsened.is_empty() {
            return Ok(None);
        }
        let survey = Survey::new(a)?;
        let loses_waves = 2.0 * survey.wave_number() > RESOLVED_WAVES;
        if loses_waves && across.is_none() && a.size() <= LARGEST_DIRECT[a.dimension - 1] {
            return Ok(None);
        }
        let plan = match across {
            None => Planner { a, survey: &survey, options: self.options }.plan(&coarsened),
            Some(_) => Plan::alternating_lines(coarsened),
        };
        if loses_waves {
            // The coarser grids cannot resolve the waves. Making the reaction positive damps them
            // instead, and leaves them to the Krylov method.
            let turned = |sum: S| S::from_parts(sum.re().modulus(), sum.im());
            a.sums = Field::from_fn(a.extent(), |p| turned(a.sums.at(p)))?.compressed();
        }
        Ok(Some(plan))
    }

    fn coarser<S: Scalar>(
        &self,
        fine: &Problem<S>,
        axes: &[usize],
        is_coloured: bool,
    ) -> Result<(Problem<S>, GridTransfer<S>), Error> {
        // Rediscretising keeps a stencil symmetric, but keeps it Hermitian only if its links are real.
        let is_complex = |link: &Field<S>| link.any(|value| value != value.conj());
        let is_galerkin = self.options.coarse_operator == CoarseOperator::Galerkin
            || !fine.a.is_star()
            || S::IS_COMPLEX && self.is_hermitian && fine.a.links.iter().any(is_complex);
        let (mut maps, mut coarse) = (fine.a.extent().map(Interpolation::identity), None);
        for &axis in axes {
            let a = coarse.as_ref().unwrap_or(&fine.a);
            maps[axis] = Interpolation::along(a, axis);
            coarse = Some(coarsen(a, axis, &maps[axis], is_galerkin)?);
        }
        let mut a = coarse.unwrap_or_else(|| fine.a.clone());
        if !self.is_hermitian {
            upwind(&mut a)?;
        }
        let restriction = self.options.restriction;
        let is_halved = restriction == Restriction::Injection && is_coloured;
        let transfer =
            GridTransfer::new(&maps, &fine.widths, restriction, if is_halved { 0.5 } else { 1.0 });
        let widths = [0, 1, 2].map(|axis| maps[axis].restrict(&fine.widths[axis]));
        Ok((Problem { a, widths }, transfer))
    }

    /// Builds the coarser levels of a multigrid solver for all the planes normal to `axis` at once.
    fn plane<S: Scalar>(&self, problem: &Problem<S>, axis: usize) -> Result<Plane<S>, Error> {
        let (coarse, transfer) = self.coarser(problem, &free_axes(&problem.a, Some(axis)), true)?;
        Plane::new(transfer, Arc::new(self.levels(coarse, Some(axis))?))
    }
}

/// The axes that can still be coarsened.
fn free_axes<S: Scalar>(a: &Coefficients<S>, across: Option<usize>) -> Vec<usize> {
    (0..3).filter(|&axis| a.extent()[axis] > 1 && Some(axis) != across).collect()
}

zakros_linalg_core::precompile!(T: Geometric::build::<T>);
