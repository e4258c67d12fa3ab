//! Plane systems of one colour that share a matrix, solved together.
//!
//! A batch interleaves its systems: entry `p` of the system in *lane* `l` is stored at
//! `p * lanes + l`, where `p` follows the plane's `Layout`.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Error, Multiply, Preconditioner, Real};
use zakros_multigrid::{CycleOptions, Hierarchy, Level, Stage, Transfers};
use zakros_precond::Correction;

use super::lanes::{Repeated, Zebra};
use super::matrices::{Layout, LevelMatrices, Matrices};
use super::system::PlaneSystem;

/// The systems in a full batch.
const LANES: usize = 8;
/// Fewer systems than this are quicker one by one than in a batch with idle lanes.
const WORTH_LANES: usize = 3;
/// The number of unknowns that are copied for one lane before moving to the next, so that the
/// interleaved entries stay in the cache.
const RUN: usize = 128;

/// The shape of a cycle, and how many are run.
type Schedule = (CycleOptions, usize);

pub(super) struct Batch<T> {
    systems: Vec<PlaneSystem>,
    lanes: usize,
    solver: Box<dyn Preconditioner<[T]> + Send>,
    b: Vec<T>,
    x: Vec<T>,
}

impl<T: Real> Batch<T> {
    /// Batches for all of `systems`, which share `matrices`.
    pub fn cover(
        systems: &[PlaneSystem],
        matrices: &Matrices<T>,
        schedule: Schedule,
    ) -> Result<Vec<Self>, Error> {
        let (red, black): (Vec<_>, Vec<_>) = systems.iter().cloned().partition(|s| s.colour() == 0);
        let mut batches = Vec::new();
        for systems in red.chunks(LANES).chain(black.chunks(LANES)) {
            if systems.len() >= WORTH_LANES {
                batches.push(Self::new::<LANES>(systems, matrices, schedule)?);
                continue;
            }
            for single in systems.chunks(1) {
                batches.push(Self::new::<1>(single, matrices, schedule)?);
            }
        }
        Ok(batches)
    }

    fn new<const L: usize>(
        systems: &[PlaneSystem],
        Matrices { levels, coarsest_inverse }: &Matrices<T>,
        (options, cycles): Schedule,
    ) -> Result<Self, Error> {
        let stage = |LevelMatrices { matrix, lines, transfers }: &LevelMatrices<T>| {
            let [restriction, prolongation] = transfers.clone().map(Repeated::<T, L>);
            let (a, zebra) = (Repeated::<T, L>(matrix.clone()), Zebra::<T, L>::new(lines.clone()));
            let stage = Stage::new(a, zebra, Transfers::new(restriction, prolongation)?);
            Ok(Box::new(stage) as Box<dyn Level<[T]> + Send>)
        };
        let stages = levels.iter().map(stage).collect::<Result<_, Error>>()?;
        let coarse = Multiply(Repeated::<T, L>(coarsest_inverse.clone()));
        let cycle = Hierarchy::new(stages, coarse)?.options(options);
        let solver: Box<dyn Preconditioner<[T]> + Send> = match levels.first() {
            Some(finest) => {
                let a = Repeated::<T, L>(finest.matrix.clone());
                Box::new(Correction::new(a, cycle).steps(cycles))
            }
            None => Box::new(cycle),
        };
        let len = solver.size().unwrap_or_default();
        let (b, x) = (memory::zeros(len)?, memory::zeros(len)?);
        Ok(Self { systems: systems.to_vec(), lanes: L, solver, b, x })
    }

    pub fn colour(&self) -> usize {
        self.systems[0].colour()
    }

    /// The position of each system's unknowns in a 3-D vector, counted in planes. The boundary
    /// condition fixes index 0 along x, so the vector starts at index 1.
    pub fn planes(&self) -> impl Iterator<Item = usize> {
        self.systems.iter().map(|system| system.index - 1)
    }

    /// Solves the systems. Their right sides are taken from the 3-D `residual`, which has had its
    /// row scales removed, and are multiplied by `unit`.
    pub fn solve(&mut self, layout: &Layout, unit: f64, residual: &[T]) -> Result<(), Error> {
        for (run, places) in layout.places.chunks(RUN).enumerate() {
            for (lane, system) in self.systems.iter().enumerate() {
                for (term, &(row, weight)) in system.rows.iter().enumerate() {
                    let residual = &residual[(row - 1) * layout.places.len() + run * RUN..];
                    let weight = T::of(weight * unit);
                    for (place, &r) in places.iter().zip(residual) {
                        let b = &mut self.b[place * self.lanes + lane];
                        *b = if term == 0 { weight * r } else { *b + weight * r };
                    }
                }
            }
        }
        self.solver.apply(&self.b, &mut self.x)
    }

    /// The solutions, with `lanes` numbers at each place.
    pub fn solutions(&self) -> (&[T], usize) {
        (&self.x, self.lanes)
    }
}

/// Writes the lanes of [`Batch::solutions`] to their planes.
pub(super) fn store<T: Real>(layout: &Layout, (x, lanes): (&[T], usize), planes: &mut [&mut [T]]) {
    for (run, places) in layout.places.chunks(RUN).enumerate() {
        for (lane, plane) in planes.iter_mut().enumerate() {
            let pairs = plane[run * RUN..].iter_mut().zip(places);
            pairs.for_each(|(entry, place)| *entry = x[place * lanes + lane]);
        }
    }
}
