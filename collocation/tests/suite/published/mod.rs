//! The published solvers, against their published figures and on problems beyond them.

mod lines;
mod multigrid;
mod named;
mod planes;
