//! What crosses crates, in one binary so that it links once.

mod amg;
mod contract;
mod matrix_market;
