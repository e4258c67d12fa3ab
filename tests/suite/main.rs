//! What crosses crates, in one binary so that it links once.
mod matrix_market;
