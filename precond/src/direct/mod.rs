//! Exact solvers for matrices with a narrow band.

mod banded;

pub use banded::BandedLu;
