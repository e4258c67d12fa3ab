//! The crate as its users see it.

mod accuracy;
mod backend;
mod bad_input;
mod multigrid;
mod order;
mod periodic;
mod properties;
mod published;
mod support;
mod tables;
mod transform;
mod usage;
