//! Algebraic multigrid on a matrix whose rows are divided among processes, or *ranks*.
//!
//! This is what `zakros-distributed` runs on MPI. Use that crate, unless you have another way to send
//! messages: then implement [`Ranks`], and call [`Amg::build_on_ranks`](crate::Amg::build_on_ranks).
//!
//! Each rank holds a *piece* of every level: its own rows, and copies of the rows that those refer
//! to. The serial set-up runs on that piece, and asks the other ranks for what it lacks. The cycle and
//! the smoothers are the serial ones too, with an exchange wherever threads would wait for each other.

mod cycle;
mod exchange;
mod galerkin;
mod level;
mod messages;
mod piece;
mod set_up;
mod smoother;

pub use cycle::CycleOnRanks;
pub use messages::{Part, Ranks};
pub use set_up::OwnRows;

pub use super::trial::try_cycle;
