//! The crate as its users see it.

mod backend;
mod bad_input;
mod multigrid;
mod order;
mod properties;
mod published;
mod support;
mod tables;
mod transform;
mod usage;
