//! The one loop that runs every method, with its options, stopping tests and reports.
//!
//! A [`Method`] only improves a correction from a residual, through a [`Run`]. The loop around it
//! scales the residual, applies the correction, recomputes `b - A x`, and then either ends or
//! restarts the method. So no method can claim a convergence of its own.

mod componentwise;
mod configured;
mod driver;
mod inner;
mod method;
pub mod method_options;
mod options;
mod reusable;
mod run;
mod solution;
mod solve;
mod start;
mod stopping;
mod stopping_test;
mod system;
mod workspace;

pub use componentwise::Componentwise;
pub use configured::Solver;
pub use inner::InnerSolver;
pub use method::{Method, Properties};
pub use options::{Criterion, Options, Side};
pub use reusable::Reusable;
pub use run::Run;
pub use solution::{Failure, Progress, Solution};
pub use solve::Solve;
pub use stopping_test::StoppingTest;
pub use workspace::{Lease, Workspace};

pub use crate::outcome::{Breakdown, Reason, Removed, Report};
