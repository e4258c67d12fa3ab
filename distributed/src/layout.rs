//! Which rank holds which entries.

use std::ops::Range;
use std::rc::Rc;

use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::memory;

use crate::{DistributedVector, Transferable, World};

/// The indices `0..len` in consecutive ranges, one for each rank. A range may be empty.
#[derive(Clone, Debug)]
pub struct Layout {
    world: World,
    starts: Rc<[usize]>,
}

impl Layout {
    /// Ranges whose lengths differ by at most one.
    pub fn even(world: &World, len: usize) -> Self {
        let start = |rank: usize| (len as u128 * rank as u128 / world.size() as u128) as usize;
        Self { world: world.clone(), starts: (0..=world.size()).map(start).collect() }
    }

    /// The ranges in which each rank holds as many indices as it says here.
    pub fn from_own_len(world: &World, own_len: usize) -> Self {
        let ends = world.gather(&[own_len]).into_iter().scan(0, |end, len| {
            *end += len;
            Some(*end)
        });
        Self { world: world.clone(), starts: [0].into_iter().chain(ends).collect() }
    }

    /// Its ranks.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The number of indices over all ranks.
    pub fn total(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// This rank's indices.
    pub fn own(&self) -> Range<usize> {
        self.starts[self.world.rank()]..self.starts[self.world.rank() + 1]
    }

    /// Each rank's indices.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.starts.windows(2).map(|pair| pair[0]..pair[1])
    }

    pub(crate) fn owner(&self, index: usize) -> usize {
        self.starts.partition_point(|&start| start <= index) - 1
    }

    /// The vector whose entries on this rank are `own`.
    pub fn vector<T: Transferable>(&self, own: Vec<T>) -> Result<DistributedVector<T>, Error> {
        self.world.agree(Error::check_size(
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
            own: self.world.agree(memory::zeros(self.own().len()))?,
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

impl PartialEq for Layout {
    fn eq(&self, other: &Self) -> bool {
        let is_shared = Rc::ptr_eq(&self.starts, &other.starts);
        is_shared || Rc::ptr_eq(&self.world.0, &other.world.0) && self.starts == other.starts
    }
}
