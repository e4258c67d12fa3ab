//! What crosses crates, in one binary so that it links once.
