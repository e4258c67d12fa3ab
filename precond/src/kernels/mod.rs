//! The threaded sweep that the triangular solves and Gauss-Seidel share.

mod layout;
mod triangles;
mod wavefront;

pub use layout::Layout;
pub use triangles::{Triangles, Weights};

/// The way that a sweep runs through the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub fn reversed(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}
