//! Algebraic multigrid on ranks.

use std::fmt;
use std::rc::Rc;

use zakros_linalg_core::{Error, Operator, Preconditioner};
use zakros_multigrid::ranks::{CycleOnRanks, OwnRows, Part, Ranks, try_cycle};
use zakros_multigrid::{Amg, SmoothedAggregation, Summary};

use crate::{DistributedCsr, DistributedVector, Layout, Repartition, Transferable, World};

/// One cycle of algebraic multigrid, whose levels are divided among the ranks.
///
/// It takes the options of the serial set-ups, and prints as a table of its levels. A level with under
/// 32,768 entries a rank moves on to fewer ranks, and the last on to one. It has an adjoint, for BiCG
/// and QMR, only if the matrix is Hermitian.
///
/// A matrix that calls for a [`Repartition`] gets one inside, which costs two more exchanges among all
/// ranks in each cycle. Repartition the system yourself to save those.
pub struct DistributedMultigrid<T> {
    layout: Layout,
    repartition: Repartition,
    cycle: CycleOnRanks<T>,
}

type SetUp<'a, T> = &'a dyn Fn(Rc<dyn Ranks>, OwnRows<T>) -> Result<CycleOnRanks<T>, Error>;

impl<T: Transferable> DistributedMultigrid<T> {
    /// Classical multigrid. It fails for the same reasons as [`Amg::build`].
    #[inline(never)]
    pub fn classical(options: &Amg, a: &DistributedCsr<T>) -> Result<Self, Error> {
        let (repartition, inner) = prepared(a, 1)?;
        Self::new(a, (repartition, inner), &|ranks, rows| options.build_on_ranks(ranks, rows))
    }

    /// Smoothed aggregation on these near-null-space vectors, such as the
    /// [rigid-body modes](Layout::rigid_body_modes), or on constants if there are none.
    #[inline(never)]
    pub fn aggregation(
        options: &SmoothedAggregation,
        a: &DistributedCsr<T>,
        near_null_space: &[DistributedVector<T>],
    ) -> Result<Self, Error> {
        let size = options.stated_block_size().map_or_else(|| a.block_size(), Ok)?;
        let (repartition, inner) = prepared(a, size)?;
        let moved = |vector| {
            a.row_layout().check("a near-null-space vector", vector)?;
            repartition.bring_in(vector)
        };
        let vectors = near_null_space.iter().map(moved).collect::<Result<Vec<_>, _>>()?;
        let own: Vec<&[T]> = vectors.iter().map(DistributedVector::own).collect();
        Self::new(a, (repartition, inner), &|ranks, rows| {
            options.block_size(size).build_on_ranks(ranks, rows, &own)
        })
    }

    fn new(
        a: &DistributedCsr<T>,
        (repartition, inner): (Repartition, DistributedCsr<T>),
        set_up: SetUp<'_, T>,
    ) -> Result<Self, Error> {
        let (layout, world) = (a.row_layout().clone(), a.row_layout().world());
        let rows = OwnRows::new(inner.block().clone(), inner.border(), inner.is_hermitian()?);
        let cycle = world.together(|| set_up(Rc::new(Messenger(world.clone())), rows));
        let cycle = cycle.map_err(|error| repartition.restate(error))?;
        let mut new = Self { layout: layout.clone(), repartition, cycle };
        if new.cycle.needs_trial() {
            try_cycle(&a.regular()?, &mut new, &layout.zeros()?)?;
        }
        Ok(new)
    }

    /// Its levels and complexities, over all ranks.
    pub fn summary(&self) -> Summary {
        self.cycle.summary()
    }

    fn run<R>(
        &mut self,
        (r, z): (&DistributedVector<T>, &mut DistributedVector<T>),
        apply: impl FnOnce(&mut CycleOnRanks<T>, &[T], &mut [T]) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.layout.check("the input vector", r)?;
        self.layout.check("the output vector", z)?;
        if self.repartition.is_empty() {
            return apply(&mut self.cycle, &r.own, &mut z.own);
        }
        let r = self.repartition.bring_in(r)?;
        let mut inner = r.clone();
        let result = apply(&mut self.cycle, &r.own, &mut inner.own)?;
        *z = self.repartition.take_out(&inner)?;
        Ok(result)
    }
}

/// The matrix that the set-up works on, and how its unknowns were moved.
fn prepared<T: Transferable>(
    a: &DistributedCsr<T>,
    block_size: usize,
) -> Result<(Repartition, DistributedCsr<T>), Error> {
    Error::check_square("algebraic multigrid", a.nrows(), a.ncols())?;
    a.check_finite()?;
    Repartition::new(&a.regular()?.carrying(None), block_size)
}

impl<T: Transferable> Preconditioner<DistributedVector<T>> for DistributedMultigrid<T> {
    fn apply(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.run((r, z), Preconditioner::apply)
    }

    fn size(&self) -> Option<usize> {
        Some(self.layout.total())
    }

    fn apply_adjoint(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.run((r, z), Preconditioner::apply_adjoint)
    }

    fn apply_dot(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<T, Error> {
        let own = self.run((r, z), Preconditioner::apply_dot)?;
        Ok(self.layout.world().total(own))
    }

    fn stored_entries(&self) -> Option<usize> {
        self.summary().levels.iter().map(|level| level.entries).sum()
    }
}

impl<T> fmt::Display for DistributedMultigrid<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cycle.summary().fmt(f)
    }
}

impl<T> fmt::Debug for DistributedMultigrid<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DistributedMultigrid").field(&self.cycle.summary()).finish()
    }
}

struct Messenger(World);

impl Ranks for Messenger {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn size(&self) -> usize {
        self.0.size()
    }

    fn deal(&self, lists: &[Vec<u32>]) -> Result<Vec<Vec<u32>>, Error> {
        // A rank that has failed waits in the agreement at the end of `World::together`, and meets this one.
        self.0.agree(Ok(())).map(|()| self.0.deal(lists))
    }

    fn exchange(&self, sent: (&[u32], &[Part]), received: (&mut [u32], &[Part])) {
        crate::halo::exchange(&self.0, sent, received, || ());
    }

    fn largest(&self, number: f64) -> f64 {
        self.0.max(number)
    }
}

zakros_linalg_core::precompile!(T in [f64]:
    DistributedMultigrid::<T>::classical, DistributedMultigrid::<T>::aggregation,
);
