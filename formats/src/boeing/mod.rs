//! Harwell-Boeing and Rutherford-Boeing files: compressed columns, in Fortran's fixed-width fields.

mod cards;
mod descriptor;
mod read;
mod write;

pub use read::{is_boeing, read};
pub use write::write;
