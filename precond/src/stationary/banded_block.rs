//! The exact solver of one block of a relaxation.

use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar};

use crate::{BandedLu, Order, Preprocess, Preprocessed};

/// A block whose entries all lie within this distance of the diagonal is factored without
/// reordering, since permuting the vectors would cost as much as the solve.
const NARROW_BAND: usize = 8;

#[derive(Clone)]
pub(super) enum BandedBlock<T: Scalar> {
    Narrow(BandedLu<T>),
    Reordered(Box<Preprocessed<T, BandedLu<T>>>),
}

impl<T: Scalar> BandedBlock<T> {
    pub fn new(block: &Csr<T>) -> Result<Self, Error> {
        if block.triplets().all(|(i, j, _)| i.abs_diff(j) <= NARROW_BAND) {
            return BandedLu::new(block).map(Self::Narrow);
        }
        let reordered = Preprocess::new().order(Order::Bandwidth).build(block, BandedLu::new)?;
        Ok(Self::Reordered(Box::new(reordered)))
    }
}

impl<T: Scalar> Preconditioner<[T]> for BandedBlock<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        match self {
            Self::Narrow(lu) => lu.apply(r, z),
            Self::Reordered(lu) => lu.apply(r, z),
        }
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        match self {
            Self::Narrow(lu) => lu.apply_adjoint(r, z),
            Self::Reordered(lu) => lu.apply_adjoint(r, z),
        }
    }

    fn stored_entries(&self) -> Option<usize> {
        match self {
            Self::Narrow(lu) => lu.stored_entries(),
            Self::Reordered(lu) => lu.stored_entries(),
        }
    }
}
