//! Makes vectors with a layout, and checks that they have it.

use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::memory;

use crate::{DistributedVector, Layout, Transferable};

impl Layout {
    /// The vector whose entries on this rank are `own`.
    pub fn vector<T: Transferable>(&self, own: Vec<T>) -> Result<DistributedVector<T>, Error> {
        self.world().agree(Error::check_size(
            "a rank's part of a vector",
            self.own().len(),
            own.len(),
        ))?;
        Ok(DistributedVector { layout: self.clone(), own })
    }

    /// The vector with `entry(i)` at each global index `i`.
    pub fn vector_from_fn<T: Transferable>(
        &self,
        entry: impl FnMut(usize) -> T,
    ) -> Result<DistributedVector<T>, Error> {
        let mut vector = self.zeros()?;
        vector.own.iter_mut().zip(self.own().map(entry)).for_each(|(place, entry)| *place = entry);
        Ok(vector)
    }

    /// A vector of zeros.
    pub fn zeros<T: Transferable>(&self) -> Result<DistributedVector<T>, Error> {
        Ok(DistributedVector {
            layout: self.clone(),
            own: self.world().agree(memory::zeros(self.own().len()))?,
        })
    }

    /// Fails, on all ranks alike, unless the vector has this layout.
    pub(crate) fn check<T>(
        &self,
        what: &'static str,
        vector: &DistributedVector<T>,
    ) -> Result<(), Error> {
        Error::check_size(what, self.total(), vector.layout.total())?;
        match *self == vector.layout {
            true => Ok(()),
            false => {
                Err(Error::Invalid(format!("{what} is divided between the ranks in another way")))
            }
        }
    }
}
