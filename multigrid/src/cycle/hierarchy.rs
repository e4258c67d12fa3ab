//! A list of levels that owns them and its work vectors.

use std::fmt;

use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Preconditioner, Scalar, Vector};

use super::walk::run_cycle;
use super::{CycleOptions, Level, LevelSummary, Summary, cycle_setters};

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
        let levels = (&mut self.levels[..], self.coarse.as_mut() as _);
        run_cycle(levels, (self.options, adjoint), &self.work, b, x)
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
