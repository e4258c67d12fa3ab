//! Which rank holds which entries.

use std::ops::Range;
use std::rc::Rc;

use crate::World;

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

    /// The layout in which each rank holds the `own_len` indices that it asks for.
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
}

impl PartialEq for Layout {
    fn eq(&self, other: &Self) -> bool {
        let is_shared = Rc::ptr_eq(&self.starts, &other.starts);
        is_shared || Rc::ptr_eq(&self.world.0, &other.world.0) && self.starts == other.starts
    }
}
