//! Text tables: triplets or dense rows, between spaces, tabs, commas or semicolons.

mod dialect;
mod grid;
mod lines;
mod read;
mod triplets;
mod write;

pub use read::read;
pub use write::write;
