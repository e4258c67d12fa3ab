//! The levels as they are kept, from which any number of cycles can be made that share them.

use zakros_linalg_core::{Error, Scalar};

use super::batch::{Batch, Interleaved, WIDTH, batch};
use super::coarsest::{Boxed, Coarsest};
use super::eliminated::EliminatedLevel;
use super::level::FusedLevel;
use super::node_level::NodeLevel;
use crate::{CycleOptions, Hierarchy, Multigrid};

/// Levels for vectors of `T`, in whichever precision they are kept.
pub trait Stored<T>: Send + Sync {
    /// A cycle with scratch space of its own.
    fn cycle(&self) -> Result<Multigrid<T>, Error>;
    /// A cycle on several vectors at once. There is none for complex numbers.
    fn batch(&self) -> Result<Option<Batch<T>>, Error>;
}

/// A level that relaxes one unknown at a time, or one node, or needs no relaxing.
pub enum AnyLevel<S> {
    Points(FusedLevel<S>),
    Nodes(NodeLevel<S>),
    Eliminated(EliminatedLevel<S>),
}

/// The levels of the scaled matrix `factor * A`.
pub struct Levels<S: Scalar> {
    pub levels: Vec<AnyLevel<S>>,
    pub coarsest: Coarsest<S>,
    pub options: CycleOptions,
    pub factor: f64,
}

/// Levels in single precision under an iteration in double.
pub struct InSingle<T: Scalar>(pub Levels<T::Single>);

impl<S: Scalar> Levels<S> {
    fn shared<const W: usize>(&self) -> Vec<Boxed<S>> {
        let share = |level: &AnyLevel<S>| -> Boxed<S> {
            match level {
                AnyLevel::Points(level) => Box::new(level.share::<W>()),
                AnyLevel::Eliminated(level) => Box::new(level.share::<W>()),
                // The test of a constant keeps this code out of the build for complex numbers.
                AnyLevel::Nodes(_) if S::IS_COMPLEX => unreachable!("node levels are real"),
                AnyLevel::Nodes(level) => Box::new(level.share::<W>()),
            }
        };
        self.levels.iter().map(share).collect()
    }

    fn hierarchy(&self) -> Result<Hierarchy<[S]>, Error> {
        Ok(self.coarsest.share().under(self.shared::<1>())?.options(self.options))
    }

    fn batch_of<T: Scalar>(&self) -> Result<Option<Batch<T>>, Error> {
        if S::IS_COMPLEX {
            return Ok(None);
        }
        let coarsest = Interleaved::new(self.coarsest.share());
        let hierarchy = Hierarchy::new(self.shared::<WIDTH>(), coarsest)?.options(self.options);
        Ok(Some(batch(hierarchy, self.factor)))
    }
}

impl<T: Scalar> Stored<T> for Levels<T> {
    fn cycle(&self) -> Result<Multigrid<T>, Error> {
        Ok(self.hierarchy()?.into())
    }

    fn batch(&self) -> Result<Option<Batch<T>>, Error> {
        self.batch_of()
    }
}

impl<T: Scalar> Stored<T> for InSingle<T> {
    fn cycle(&self) -> Result<Multigrid<T>, Error> {
        Multigrid::from_single(self.0.hierarchy()?, self.0.factor)
    }

    fn batch(&self) -> Result<Option<Batch<T>>, Error> {
        self.0.batch_of()
    }
}
