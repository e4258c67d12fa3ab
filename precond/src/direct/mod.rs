//! Exact solvers for matrices with a narrow band.

/// Implements the `apply` methods for a factorisation whose `solve(halves, r, z)` solves with each
/// of the listed factors in turn.
macro_rules! from_halves {
    () => {
        fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
            self.solve(&[Half::Left, Half::Right], r, z)
        }
        fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
            self.solve(&[Half::RightAdjoint, Half::LeftAdjoint], r, z)
        }
        fn apply_half(&mut self, half: Half, r: &[T], z: &mut [T]) -> Result<(), Error> {
            self.solve(&[half], r, z)
        }
    };
}

mod banded;
mod cyclic;

pub use banded::BandedLu;
pub use cyclic::CyclicReduction;
