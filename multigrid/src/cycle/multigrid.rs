//! A hierarchy on slices, whatever precision and layout it keeps inside.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{CgStep, Error, Preconditioner, Scalar, Stepped};

use super::engine::{Engine, Request};
use super::single::Single;
use super::{CycleOptions, Hierarchy, Summary, cycle_setters};

/// One multigrid cycle as a preconditioner on slices: what the set-ups build.
///
/// To use it as a solver, precondition Richardson's iteration with it. It prints as a table of its
/// levels and complexities.
///
/// A clone shares the levels. If [`Geometric`](crate::Geometric) built them, it has scratch space of
/// its own, and clones can run at the same time. A [`Hierarchy`] of other levels cannot be copied,
/// so its clones share one, and a clone that is applied while another is running fails with
/// [`Error::Unsupported`].
pub struct Multigrid<T> {
    engine: Locked<T>,
    /// Makes another engine on the same levels, if they allow that.
    maker: Option<Maker<T>>,
    summary: Arc<Summary>,
    size: Option<usize>,
    options: CycleOptions,
}

type Locked<T> = Arc<Mutex<dyn Engine<T>>>;
type Maker<T> = Arc<dyn Fn() -> Result<Locked<T>, Error> + Send + Sync>;

impl<T> Clone for Multigrid<T> {
    fn clone(&self) -> Self {
        // Without the memory for scratch space of its own, a clone shares this one's.
        let own = self.maker.as_ref().and_then(|make| make().ok());
        let engine = own.unwrap_or_else(|| self.engine.clone());
        Self { engine, maker: self.maker.clone(), summary: self.summary.clone(), ..*self }
    }
}

impl<T: Scalar> Multigrid<T> {
    /// Cycles in single precision, under an outer iteration in the precision of `T`.
    ///
    /// `hierarchy` must be built on `factor * A`, where `factor` brings the entries near 1 and is
    /// ideally a power of two. Residuals are scaled as they enter, so they may have any magnitude
    /// that `T` can hold.
    #[inline(never)]
    pub fn from_single(hierarchy: Hierarchy<[T::Single]>, factor: f64) -> Result<Self, Error> {
        if factor == 0.0 || !factor.is_finite() {
            return Err(Error::Invalid(format!("a matrix cannot be scaled by {factor}")));
        }
        let (size, options) = (hierarchy.size(), hierarchy.options);
        Ok(Self::from_engine(Single::<T>::new(hierarchy, factor), size, options))
    }

    fn from_engine(
        engine: impl Engine<T> + 'static,
        size: Option<usize>,
        options: CycleOptions,
    ) -> Self {
        let summary = Arc::new(engine.summary());
        Self { engine: Arc::new(Mutex::new(engine)), maker: None, summary, size, options }
    }

    /// A cycle whose clones each get an engine of their own from `make`.
    pub(crate) fn from_maker<E: Engine<T> + 'static>(
        make: impl Fn() -> Result<E, Error> + Send + Sync + 'static,
        size: usize,
        options: CycleOptions,
    ) -> Result<Self, Error> {
        let first = Self::from_engine(make()?, Some(size), options);
        let maker: Maker<T> = Arc::new(move || Ok(Arc::new(Mutex::new(make()?))));
        Ok(Self { maker: Some(maker), ..first })
    }

    cycle_setters!(options);

    /// Its levels and complexities.
    pub fn summary(&self) -> Summary {
        Summary { options: self.options, ..Summary::clone(&self.summary) }
    }

    fn run(&mut self, adjoint: bool, dot: bool, r: &[T], z: &mut [T]) -> Result<T, Error> {
        self.engine_for(r, z)?.run(Request { options: self.options, adjoint, dot }, r, z)
    }

    /// The engine, once the options and the lengths of these vectors are checked.
    fn engine_for(
        &self,
        r: &[T],
        z: &[T],
    ) -> Result<MutexGuard<'_, dyn Engine<T> + 'static>, Error> {
        let size = self.size.unwrap_or(r.len());
        check_product(size, size, r, z)?;
        self.options.validate()?;
        // Waiting could deadlock: a thread that holds the lock may take up a task that wants it.
        match self.engine.try_lock() {
            Ok(engine) => Ok(engine),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => Err(Error::Unsupported(
                "clones of a cycle on boxed levels cannot run at the same time",
            )),
        }
    }
}

impl<T: Scalar> From<Hierarchy<[T]>> for Multigrid<T> {
    fn from(hierarchy: Hierarchy<[T]>) -> Self {
        let (size, options) = (hierarchy.size(), hierarchy.options);
        Self::from_engine(hierarchy, size, options)
    }
}

impl<T: Scalar> Preconditioner<[T]> for Multigrid<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.run(false, false, r, z).map(drop)
    }

    fn size(&self) -> Option<usize> {
        self.size
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.run(true, false, r, z).map(drop)
    }

    fn apply_dot(&mut self, r: &[T], z: &mut [T]) -> Result<T, Error> {
        self.run(false, true, r, z)
    }

    fn cg_step(&mut self, step: CgStep<'_, [T]>) -> Result<Stepped<T>, Error> {
        self.engine_for(step.r, step.p)?.cg_step(self.options, step)
    }

    fn stored_entries(&self) -> Option<usize> {
        self.summary().entries()
    }
}

impl<T: Scalar> fmt::Display for Multigrid<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.summary().fmt(f)
    }
}

impl<T: Scalar> fmt::Debug for Multigrid<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Multigrid").field(&self.summary()).finish()
    }
}

zakros_linalg_core::precompile!(T: Multigrid::<T>::from_single);
