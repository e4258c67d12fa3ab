//! The cycle that every hierarchy uses: V, W, F and full multigrid (Trottenberg, Oosterlee and
//! Schüller, 2001).

use std::fmt;

use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Preconditioner, Scalar, Vector};

use super::{Cycle, CycleOptions, Level, LevelSummary, Summary, Sweeps, cycle_setters};

type Levels<V> = [Box<dyn Level<V> + Send>];

/// A list of levels and a coarse solver, on any kind of vector. One cycle is its preconditioner.
///
/// Its work vectors are made in the first cycle, and kept.
pub struct Hierarchy<V: Vector + ?Sized> {
    levels: Vec<Box<dyn Level<V> + Send>>,
    coarse: Box<dyn Preconditioner<V> + Send>,
    coarse_summary: Option<LevelSummary>,
    pub(crate) options: CycleOptions,
    work: Workspace<V>,
}

impl<V: Vector + ?Sized> Hierarchy<V> {
    /// The most levels, the coarsest included.
    pub const MAX_LEVELS: usize = 100;

    /// `levels` run from the finest down, and `coarse` solves on the one below the last.
    ///
    /// Fails unless each level's coarse size equals the size of the next.
    pub fn new(
        levels: Vec<Box<dyn Level<V> + Send>>,
        coarse: impl Preconditioner<V> + Send + 'static,
    ) -> Result<Self, Error> {
        if levels.len() >= Self::MAX_LEVELS {
            let most = Self::MAX_LEVELS;
            return Err(Error::Invalid(format!("a hierarchy has at most {most} levels")));
        }
        for pair in levels.windows(2) {
            Error::check_size("the next coarser level", pair[0].coarse_size(), pair[1].size())?;
        }
        if let (Some(last), Some(size)) = (levels.last(), coarse.size()) {
            Error::check_size("the coarse solver", last.coarse_size(), size)?;
        }
        let size = levels.last().map(|level| level.coarse_size()).or(coarse.size());
        let (coarse, coarse_summary) = (Box::new(coarse), size.map(LevelSummary::new));
        let (options, work) = Default::default();
        Ok(Self { levels, coarse, coarse_summary, options, work })
    }

    cycle_setters!(options);

    /// Replaces all the options of the cycle.
    pub fn options(self, options: CycleOptions) -> Self {
        Self { options, ..self }
    }

    /// Sets the coarsest level's row in the printed hierarchy.
    pub fn coarse_summary(self, summary: LevelSummary) -> Self {
        Self { coarse_summary: Some(summary), ..self }
    }

    /// Its levels and complexities.
    pub fn summary(&self) -> Summary {
        let levels = self.levels.iter().map(|level| level.summary());
        Summary {
            levels: levels.chain(self.coarse_summary.clone()).collect(),
            options: self.options,
            single_precision: V::Scalar::precision() > f64::EPSILON,
        }
    }

    /// One cycle, or its adjoint, from zero.
    #[inline(never)]
    pub(crate) fn run(&mut self, adjoint: bool, b: &V, x: &mut V) -> Result<(), Error> {
        self.options.validate()?;
        let size = self.size().unwrap_or(b.len());
        check_product(size, size, b, x)?;
        let (down, up) = self.options.passes(adjoint);
        let coarse = self.coarse.as_mut();
        let cycles_per_level = self.options.cycles_per_level;
        let mut walk = Walk { coarse, work: &self.work, down, up, cycles_per_level, adjoint };
        let shape = match self.options.cycle {
            Cycle::V => Shape::V,
            Cycle::W => Shape::W,
            Cycle::F if self.options.symmetric => Shape::SymmetricF,
            Cycle::F if adjoint => Shape::MirroredF,
            Cycle::F => Shape::F,
            Cycle::Full if adjoint => return walk.full_adjoint(&mut self.levels, b, x),
            Cycle::Full => return walk.full(&mut self.levels, b, x),
        };
        walk.cycle(&mut self.levels, shape, true, b, x)
    }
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
    coarse: &'a mut (dyn Preconditioner<V> + Send),
    work: &'a Workspace<V>,
    down: Sweeps,
    up: Sweeps,
    cycles_per_level: usize,
    adjoint: bool,
}

impl<V: Vector + ?Sized> Walk<'_, V> {
    fn cycle(
        &mut self,
        levels: &mut Levels<V>,
        shape: Shape,
        from_zero: bool,
        b: &V,
        x: &mut V,
    ) -> Result<(), Error> {
        let Some((level, coarser)) = levels.split_first_mut() else {
            return self.solve_coarsest(b, x);
        };
        let level = if self.adjoint { level.adjoint()? } else { level.as_mut() };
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
    fn full(&mut self, levels: &mut Levels<V>, b: &V, x: &mut V) -> Result<(), Error> {
        let Some((level, coarser)) = levels.split_first_mut() else {
            return self.solve_coarsest(b, x);
        };
        {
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
    fn full_adjoint(&mut self, levels: &mut Levels<V>, b: &V, x: &mut V) -> Result<(), Error> {
        (0..self.cycles_per_level).try_for_each(|n| self.cycle(levels, Shape::V, n == 0, b, x))?;
        let Some((level, coarser)) = levels.split_first_mut() else { return Ok(()) };
        let mut r = self.work.scratch(b)?;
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

impl<V: Vector + ?Sized> Preconditioner<V> for Hierarchy<V> {
    fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        self.run(false, r, z)
    }

    fn size(&self) -> Option<usize> {
        self.levels.first().map(|level| level.size()).or(self.coarse.size())
    }

    fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        self.run(true, r, z)
    }

    fn stored_entries(&self) -> Option<usize> {
        self.summary().entries()
    }
}

impl<V: Vector + ?Sized> fmt::Display for Hierarchy<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.summary().fmt(f)
    }
}
