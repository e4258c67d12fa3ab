//! The cycle that every hierarchy uses: V, W, F and full multigrid (Trottenberg, Oosterlee and
//! Schüller, 2001).

use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Preconditioner, Vector};

use super::{Cycle, CycleOptions, Level, Sweeps};

/// An item of a list of levels. Those on MPI ranks cannot go to another thread, and the others must.
pub(crate) trait AsLevel<V: Vector + ?Sized> {
    fn as_level(&mut self) -> &mut dyn Level<V>;
}

impl<V: Vector + ?Sized> AsLevel<V> for Box<dyn Level<V> + Send> {
    fn as_level(&mut self) -> &mut dyn Level<V> {
        self.as_mut()
    }
}

/// One cycle from zero, or its adjoint, over `levels` and the `coarse` solver below them.
pub(crate) fn run_cycle<V: Vector + ?Sized>(
    (levels, coarse): (&mut [impl AsLevel<V>], &mut dyn Preconditioner<V>),
    (options, adjoint): (CycleOptions, bool),
    work: &Workspace<V>,
    b: &V,
    x: &mut V,
) -> Result<(), Error> {
    let (down, up) = options.passes(adjoint);
    let cycles_per_level = options.cycles_per_level;
    let mut walk = Walk { coarse, work, down, up, cycles_per_level, adjoint };
    let shape = match options.cycle {
        Cycle::V => Shape::V,
        Cycle::W => Shape::W,
        Cycle::F if options.symmetric => Shape::SymmetricF,
        Cycle::F if adjoint => Shape::MirroredF,
        Cycle::F => Shape::F,
        Cycle::Full if adjoint => return walk.full_adjoint(levels, b, x),
        Cycle::Full => return walk.full(levels, b, x),
    };
    walk.cycle(levels, shape, true, b, x)
}

#[derive(Clone, Copy)]
enum Shape {
    V,
    W,
    F,
    MirroredF,
    SymmetricF,
}

impl Shape {
    /// The cycles that it runs on the next level.
    fn visits(self) -> &'static [Self] {
        match self {
            Self::V => &[Self::V],
            Self::W => &[Self::W, Self::W],
            Self::F => &[Self::F, Self::V],
            Self::MirroredF => &[Self::V, Self::MirroredF],
            Self::SymmetricF => &[Self::F, Self::MirroredF],
        }
    }
}

/// What stays the same throughout one cycle.
struct Walk<'a, V: Vector + ?Sized> {
    coarse: &'a mut dyn Preconditioner<V>,
    work: &'a Workspace<V>,
    down: Sweeps,
    up: Sweeps,
    cycles_per_level: usize,
    adjoint: bool,
}

impl<V: Vector + ?Sized> Walk<'_, V> {
    fn cycle(
        &mut self,
        levels: &mut [impl AsLevel<V>],
        shape: Shape,
        from_zero: bool,
        b: &V,
        x: &mut V,
    ) -> Result<(), Error> {
        let Some((level, coarser)) = levels.split_first_mut() else {
            return self.solve_coarsest(b, x);
        };
        let level = if self.adjoint { level.as_level().adjoint()? } else { level.as_level() };
        let mut coarse_b = self.work.scratch_of_len(b, level.coarse_size())?;
        let mut coarse_x = self.work.scratch(&coarse_b)?;
        level.descend(Sweeps { from_zero, ..self.down }, b, x, &mut coarse_b, self.work)?;
        // The coarse solver takes no guess, so a second visit would repeat the first.
        let visits = if coarser.is_empty() { &[Shape::V] } else { shape.visits() };
        for (visit, &shape) in visits.iter().enumerate() {
            self.cycle(coarser, shape, visit == 0, &coarse_b, &mut coarse_x)?;
        }
        level.ascend(self.up, b, x, &coarse_x, self.work)
    }

    /// `x = P FMG(R b)`, then V-cycles.
    fn full(&mut self, levels: &mut [impl AsLevel<V>], b: &V, x: &mut V) -> Result<(), Error> {
        let Some((level, coarser)) = levels.split_first_mut() else {
            return self.solve_coarsest(b, x);
        };
        {
            let level = level.as_level();
            let mut coarse_b = self.work.scratch_of_len(b, level.coarse_size())?;
            let mut coarse_x = self.work.scratch(&coarse_b)?;
            level.restrict(b, &mut coarse_b)?;
            self.full(coarser, &coarse_b, &mut coarse_x)?;
            x.set_zero();
            level.correct(&coarse_x, x, self.work)?;
            level.mend_guess(b, x)?;
        }
        (0..self.cycles_per_level).try_for_each(|_| self.cycle(levels, Shape::V, false, b, x))
    }

    /// V-cycles, then `x += P FMG^H(R (b - A x))`, on the adjoint levels.
    fn full_adjoint(
        &mut self,
        levels: &mut [impl AsLevel<V>],
        b: &V,
        x: &mut V,
    ) -> Result<(), Error> {
        (0..self.cycles_per_level).try_for_each(|n| self.cycle(levels, Shape::V, n == 0, b, x))?;
        let Some((level, coarser)) = levels.split_first_mut() else { return Ok(()) };
        let (level, mut r) = (level.as_level(), self.work.scratch(b)?);
        level.adjoint()?.residual(b, x, &mut r)?;
        level.mend_guess_adjoint(&mut r, x)?;
        let level = level.adjoint()?;
        let mut coarse_b = self.work.scratch_of_len(b, level.coarse_size())?;
        let mut coarse_x = self.work.scratch(&coarse_b)?;
        level.restrict(&r, &mut coarse_b)?;
        self.full_adjoint(coarser, &coarse_b, &mut coarse_x)?;
        level.correct(&coarse_x, x, self.work)
    }

    fn solve_coarsest(&mut self, b: &V, x: &mut V) -> Result<(), Error> {
        if self.adjoint { self.coarse.apply_adjoint(b, x) } else { self.coarse.apply(b, x) }
    }
}
