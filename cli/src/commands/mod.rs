//! One command a file: its arguments, then its work.

pub mod compare;
pub mod convert;
pub mod gallery;
pub mod pde;
pub mod solve;
pub mod spectrum;
