//! The cycle, which knows its levels only through traits.

mod engine;
mod hierarchy;
mod level;
mod multigrid;
mod options;
mod single;
mod stage;
mod summary;
mod transfer;
mod walk;

pub(crate) use engine::{Engine, Request};
pub use hierarchy::Hierarchy;
pub(crate) use level::NO_ADJOINT;
pub use level::{Level, Sweeps};
pub use multigrid::Multigrid;
pub(crate) use options::cycle_setters;
pub use options::{Cycle, CycleOptions};
pub(crate) use single::{FITS_SINGLE, load_scaled, narrow, widen};
pub use stage::Stage;
pub use summary::{LevelSummary, Summary};
pub use transfer::{Transfer, Transfers};
pub(crate) use walk::{AsLevel, run_cycle};
