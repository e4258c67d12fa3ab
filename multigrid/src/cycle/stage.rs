//! A level put together from an operator, a smoother and a transfer.

use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Operator, Smoother, Vector};

use super::level::NO_ADJOINT;
use super::{Level, LevelSummary, Sweeps, Transfer};

type Boxed<V> = Box<dyn Level<V> + Send>;

/// A [`Level`] from its three parts.
pub struct Stage<A: Operator, S, X> {
    a: A,
    smoother: S,
    transfer: X,
    summary: LevelSummary,
    adjoint: Adjoint<A::Vector>,
}

enum Adjoint<V: Vector + ?Sized> {
    Unknown,
    Itself,
    Unbuilt(Box<dyn FnMut() -> Result<Boxed<V>, Error> + Send>),
    Built(Boxed<V>),
}

impl<A: Operator, S: Smoother<A::Vector>, X: Transfer<A::Vector>> Stage<A, S, X> {
    /// `smoother` is built on `a`, and `transfer` leads to the next coarser level.
    pub fn new(a: A, smoother: S, transfer: X) -> Self {
        let summary = LevelSummary::new(a.nrows());
        Self { a, smoother, transfer, summary, adjoint: Adjoint::Unknown }
    }

    /// States the operator's number of entries, for the printed hierarchy and its complexity.
    pub fn entries(self, entries: usize) -> Self {
        Self { summary: self.summary.entries(entries), ..self }
    }

    /// Adds a few words to its row in the printed hierarchy.
    pub fn note(self, note: impl Into<String>) -> Self {
        Self { summary: self.summary.note(note), ..self }
    }

    /// States that `A = A^H` and `R = P^H`, which makes the level its own adjoint.
    pub fn hermitian(self) -> Self {
        Self { adjoint: Adjoint::Itself, ..self }
    }

    /// Supplies a function that builds [the adjoint level](Level::adjoint). It is called on first
    /// use.
    pub fn with_adjoint<L: Level<A::Vector> + Send + 'static>(
        self,
        mut build: impl FnMut() -> Result<L, Error> + Send + 'static,
    ) -> Self {
        let boxed = move || Ok(Box::new(build()?) as Boxed<A::Vector>);
        Self { adjoint: Adjoint::Unbuilt(Box::new(boxed)), ..self }
    }
}

impl<V, A, S, X> Level<V> for Stage<A, S, X>
where
    V: Vector + ?Sized,
    A: Operator<Vector = V>,
    S: Smoother<V>,
    X: Transfer<V>,
{
    fn size(&self) -> usize {
        self.a.nrows()
    }

    fn coarse_size(&self) -> usize {
        self.transfer.coarse_size()
    }

    fn smooth(&mut self, sweeps: Sweeps, b: &V, x: &mut V) -> Result<(), Error> {
        sweeps.run(&mut self.smoother, b, x)
    }

    fn residual(&mut self, b: &V, x: &V, r: &mut V) -> Result<(), Error> {
        self.a.residual(b, x, r)
    }

    fn restrict(&mut self, fine: &V, coarse: &mut V) -> Result<(), Error> {
        self.transfer.restrict(fine, coarse)
    }

    fn correct(&mut self, coarse: &V, fine: &mut V, work: &Workspace<V>) -> Result<(), Error> {
        self.transfer.correct(coarse, fine, work)
    }

    fn adjoint(&mut self) -> Result<&mut dyn Level<V>, Error> {
        if let Adjoint::Unbuilt(build) = &mut self.adjoint {
            self.adjoint = Adjoint::Built(build()?);
        }
        if matches!(self.adjoint, Adjoint::Itself) {
            return Ok(self);
        }
        match &mut self.adjoint {
            Adjoint::Built(level) => Ok(level.as_mut()),
            _ => Err(NO_ADJOINT),
        }
    }

    fn summary(&self) -> LevelSummary {
        self.summary.clone()
    }
}
