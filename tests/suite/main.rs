//! What crosses crates, in one binary so that it links once.

mod contract;
mod matrix_market;
