//! Red-black Gauss-Seidel over the mesh planes `x = x_i`, with multigrid in the planes and block
//! cyclic reduction on their lines.
//!
//! Each plane has two 2-D systems, one for its values and one for its slopes along x. In a 3-D
//! vector the unknowns of each are contiguous. For the solve they are reordered node by node (see
//! `matrices`), and up to eight systems that share a matrix are interleaved for SIMD (see `batch`).

mod batch;
mod lanes;
mod matrices;
mod reduction;
mod system;

use std::collections::BTreeMap;
use std::fmt;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{self as core, Operator, Preconditioner, Real, Vector};
use zakros_multigrid::{Cycle, CycleOptions};

use self::batch::Batch;
use self::matrices::{Layout, Meshes};
use self::system::PlaneSystem;
use super::levels::{cycle_options, rediscretise, regular_operator};
use super::{Interpolation, check_dimension};
use crate::discrete::require_bytes;
use crate::{CollocationOperator, Error, Face, Problem, SolverKind};

const SOLVER: SolverKind = SolverKind::PlaneBicgstab;
/// An axis of a plane with no more elements than this is not coarsened.
const COARSEST: usize = 4;
/// The memory of one matrix on all levels, in scalars per unknown. An index counts as half a
/// scalar.
const MATRIX_NUMBERS: f64 = 80.0;
/// The memory, in vectors, of the cycles and of a method such as BiCGSTAB around them.
const VECTORS: f64 = 16.0;

/// One red-black block Gauss-Seidel sweep over the mesh planes of a 3-D problem.
///
/// The sum and the difference of the equations on either side of a plane give one 2-D system for
/// its values and one for its slopes. They decouple exactly on a uniform mesh with an equation that
/// is symmetric in x, and elsewhere the coupling is left to the outer method. Each system gets a
/// fixed number of multigrid cycles, with full weighting and red-black line smoothing.
#[derive(Clone, Copy, Debug)]
pub struct PlaneRelaxation {
    cycle: Cycle,
    cycles: usize,
    sweeps: (usize, usize),
    interpolation: Interpolation,
}

impl Default for PlaneRelaxation {
    fn default() -> Self {
        Self { cycle: Cycle::V, cycles: 1, sweeps: (1, 1), interpolation: Interpolation::Bilinear }
    }
}

impl PlaneRelaxation {
    /// One V(1,1) cycle for each system, with bilinear interpolation.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the shape of the multigrid cycle in a plane.
    pub fn cycle(self, cycle: Cycle) -> Self {
        Self { cycle, ..self }
    }

    /// Sets the number of cycles for each system, from 1 to 100.
    pub fn cycles(self, cycles: usize) -> Self {
        Self { cycles, ..self }
    }

    /// Sets the line sweeps before and after the coarse correction.
    pub fn sweeps(self, before: usize, after: usize) -> Self {
        Self { sweeps: (before, after), ..self }
    }

    /// Sets the interpolation in a plane.
    pub fn interpolation(self, interpolation: Interpolation) -> Self {
        Self { interpolation, ..self }
    }

    /// The sweep, as a preconditioner of the problem's [`CollocationOperator`].
    pub fn build<T: Real>(&self, problem: &Problem) -> Result<PlaneSweep<T>, Error> {
        self.build_on(&regular_operator(SOLVER, problem)?, problem)
    }

    #[inline(never)]
    pub(super) fn build_on<T: Real>(
        &self,
        a: &CollocationOperator<T>,
        problem: &Problem,
    ) -> Result<PlaneSweep<T>, Error> {
        self.check(a)?;
        let options = cycle_options(self.cycle, self.sweeps)?;
        let (groups, layout) = (alike(a), Layout::of(a));
        let numbers = MATRIX_NUMBERS * (groups.len() * layout.len()) as f64;
        require_bytes((numbers + VECTORS * a.nrows() as f64) * size_of::<T>() as f64)?;
        let meshes = Meshes::new(rediscretise(a, problem, COARSEST)?, self.interpolation)?;
        let batches = |group: &Vec<PlaneSystem>| {
            Batch::cover(group, &meshes.matrices(&group[0])?, (options, self.cycles))
        };
        // All results are collected before any is checked, so that the error reported is the same
        // for any number of threads.
        let built: Vec<Result<_, core::Error>> = tasks::map(&groups, batches);
        let mut colours = [Vec::new(), Vec::new()];
        for batch in built.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten() {
            colours[batch.colour()].push(batch);
        }
        let (unit, residual) = (meshes.unit, memory::zeros(a.nrows())?);
        Ok(PlaneSweep { a: a.clone(), layout, unit, colours, residual })
    }

    fn check<T: Real>(&self, a: &CollocationOperator<T>) -> Result<(), Error> {
        check_dimension(SOLVER, a)?;
        if !(1..=CycleOptions::MAX_SWEEPS).contains(&self.cycles) {
            let (most, cycles) = (CycleOptions::MAX_SWEEPS, self.cycles);
            let reason = format!("the cycles in a plane must number 1 to {most}, not {cycles}");
            return Err(core::Error::Invalid(reason).into());
        }
        let mut ends = Face::ALL.into_iter().zip(a.space().axes[0].ends);
        let Some((face, _)) = ends.find(|(_, end)| end.divisor.is_none()) else {
            return Ok(());
        };
        let reason = format!(
            "the condition on {face} changes its kind along the face, so that the values and \
             slopes of that plane do not separate; use multigrid"
        );
        Err(Error::Unsuited { solver: SOLVER, reason })
    }
}

/// The 2-D systems, in groups that share a matrix.
fn alike<T: Real>(a: &CollocationOperator<T>) -> Vec<Vec<PlaneSystem>> {
    let x = &a.space().axes[0];
    let repeats = x.is_uniform() && a.terms().iter().all(|term| !term.coefficient.varies()[0]);
    let mut groups = BTreeMap::<usize, Vec<PlaneSystem>>::new();
    for index in x.active() {
        let is_inner = (2..2 * x.elements()).contains(&index);
        let first_alike = if repeats && is_inner { 2 + index % 2 } else { index };
        groups.entry(first_alike).or_default().push(PlaneSystem::new(x, index));
    }
    groups.into_values().collect()
}

/// A [`PlaneRelaxation`] built on a problem: a fixed linear map, without an adjoint.
///
/// The systems of one colour run on all threads, and those that share a matrix in SIMD lanes.
pub struct PlaneSweep<T: Real = f64> {
    a: CollocationOperator<T>,
    layout: Layout,
    /// The one row scale of all the 2-D systems.
    unit: f64,
    colours: [Vec<Batch<T>>; 2],
    residual: Vec<T>,
}

impl<T: Real> PlaneSweep<T> {
    /// Solves on the planes of one colour for the unscaled `residual`, and writes them to `z`.
    #[inline(never)]
    fn relax(&mut self, colour: usize, z: &mut [T]) -> Result<(), core::Error> {
        let Self { layout, unit, residual, .. } = self;
        let batches = &mut self.colours[colour];
        let solve = |batch: &mut Batch<T>| batch.solve(layout, *unit, residual);
        tasks::map(batches.iter_mut(), solve).into_iter().collect::<Result<(), _>>()?;
        let mut planes = Vec::from_iter(z.chunks_mut(layout.places.len()).map(Some));
        let shares = batches.iter().map(|batch| {
            let own = batch.planes().filter_map(|plane| planes[plane].take());
            (batch.solutions(), Vec::from_iter(own))
        });
        tasks::map(shares, |(solutions, mut planes)| batch::store(layout, solutions, &mut planes));
        Ok(())
    }
}

impl<T: Real> Preconditioner<[T]> for PlaneSweep<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), core::Error> {
        check_product(self.residual.len(), self.residual.len(), r, z)?;
        z.set_zero();
        self.a.unscale(Some(r), &mut self.residual);
        self.relax(0, z)?;
        self.a.residual(r, z, &mut self.residual)?;
        self.a.unscale(None, &mut self.residual);
        self.relax(1, z)
    }

    fn size(&self) -> Option<usize> {
        Some(self.residual.len())
    }
}

impl<T: Real> fmt::Debug for PlaneSweep<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PlaneSweep").field("size", &self.residual.len()).finish_non_exhaustive()
    }
}
