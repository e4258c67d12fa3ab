//! The one loop that runs every method, with its options, stopping tests and reports.
//!
//! A [`Method`] only improves a correction from a residual, through a [`Run`]. The loop around it
//! scales the residual, applies the correction, recomputes `b - A x`, and then either ends or
//! restarts the method. So no method can claim a convergence of its own.

mod componentwise;
mod driver;
mod inner;
mod method;
mod report;
mod reusable;
mod run;
mod solve;
mod stopping;
mod system;
mod workspace;

pub use componentwise::Componentwise;
pub use inner::InnerSolver;
pub use method::{Method, Properties};
pub use report::{Breakdown, Failure, Progress, Reason, Report, Solution};
pub use reusable::Reusable;
pub use run::Run;
pub use solve::{Options, Side, Solve, Solver};
pub use stopping::{Criterion, StoppingTest};
pub use workspace::{Lease, Workspace};
