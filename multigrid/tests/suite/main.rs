//! The tests of the multigrid crate that need only its public interface.

mod algebraic;
mod cycle;
mod geometric;
mod stencil;
mod support;
