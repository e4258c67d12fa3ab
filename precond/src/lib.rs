//! Stationary iterations and one-level preconditioners for Zakros.
