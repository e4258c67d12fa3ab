//! Text tables: triplets or dense rows, between spaces, tabs, commas or semicolons.

mod dialect;
mod grid;
mod header;
mod lines;
mod read;
mod triplets;
mod write;

pub use read::read;
pub use write::write;
