//! The unknowns, divided into blocks.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Error};

use crate::checks::at_least_one;
use zakros_linalg_core::sparse::{Lists, NONE};

/// The unknowns `0..n` divided into blocks, listed in the order in which a sweep visits them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition(Lists);

impl Partition {
    /// Consecutive blocks of `size` unknowns. The last may be shorter.
    pub fn uniform(n: usize, size: usize) -> Result<Self, Error> {
        at_least_one("the block size", size)?;
        check_length(n)?;
        Self::from_sizes((0..n).step_by(size).map(|first| size.min(n - first)))
    }

    /// Consecutive blocks of these sizes.
    pub fn from_sizes(sizes: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        let (mut ends, mut n) = (vec![0], 0usize);
        for size in sizes {
            n = n.saturating_add(size);
            ends.push(n);
        }
        check_length(n)?;
        Lists::new(ends.windows(2).map(|ends| ends[0] as u32..ends[1] as u32)).map(Self)
    }

    /// Blocks with these lists of unknowns, in which each of `0..n` must appear exactly once. A
    /// block's matrix is numbered in the order of its list.
    pub fn from_blocks<B: IntoIterator<Item = usize>>(
        blocks: impl IntoIterator<Item = B>,
    ) -> Result<Self, Error> {
        let blocks = blocks.into_iter().map(|block| block.into_iter().map(narrow));
        let lists = Lists::new(blocks)?;
        check_permutation("unknown", lists.indices()).map(|()| Self(lists))
    }

    /// As [`from_blocks`](Self::from_blocks) for a known number of unknowns, which lets an error
    /// tell an overlap from a gap or an index out of range.
    pub(crate) fn covering(
        n: usize,
        sets: impl IntoIterator<Item: IntoIterator<Item = usize>>,
    ) -> Result<Self, Error> {
        check_length(n)?;
        let fault = |i: usize, fault: String| {
            Err(Error::Invalid(format!("unknown {i}, counting from 0, {fault}")))
        };
        let (mut owners, mut lists) = (memory::filled(n, NONE)?, Vec::new());
        for (k, set) in sets.into_iter().enumerate() {
            let mut list = Vec::new();
            for i in set {
                match owners.get_mut(i).map(|owner| std::mem::replace(owner, k as u32)) {
                    Some(NONE) => list.push(i as u32),
                    Some(other) => {
                        return fault(i, format!("is in set {other} and again in set {k}"));
                    }
                    None => return fault(i, format!("is in set {k}, but there are only {n}")),
                }
            }
            lists.push(list);
        }
        match owners.iter().position(|&owner| owner == NONE) {
            Some(i) => fault(i, "is in no set".into()),
            None => Lists::new(lists).map(Self),
        }
    }

    pub(crate) fn into_lists(self) -> Lists {
        self.0
    }

    /// The same blocks, to be visited in this order. For a red-black order, list the even blocks
    /// and then the odd ones.
    pub fn in_order(&self, order: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        let order: Vec<u32> = order.into_iter().map(narrow).collect();
        Error::check_size("the order of the blocks", self.0.len(), order.len())?;
        check_permutation("block", &order)?;
        self.0.select(&order).map(Self)
    }

    /// The unknowns of each block.
    pub fn blocks(&self) -> impl Iterator<Item = impl ExactSizeIterator<Item = usize>> {
        self.0.iter().map(|block| block.iter().map(|&i| i as usize))
    }

    /// The blocks that are not empty. Fails unless the partition has `n` unknowns.
    pub(crate) fn occupied(&self, n: usize) -> Result<Lists, Error> {
        Error::check_size("the partition", n, self.0.entries())?;
        Lists::new(
            self.0.iter().filter(|block| !block.is_empty()).map(|block| block.iter().copied()),
        )
    }
}

/// Converts to 32 bits, saturating so that an index that is too large is still rejected later.
fn narrow(index: usize) -> u32 {
    u32::try_from(index).unwrap_or(u32::MAX)
}

fn check_length(n: usize) -> Result<(), Error> {
    Csr::<f64>::check_capacity(n, n, 0)?;
    // An index for each unknown, and at most as many offsets.
    memory::require(12 * n as u64)
}

fn check_permutation(what: &str, indices: &[u32]) -> Result<(), Error> {
    let mut seen = vec![false; indices.len()];
    indices
        .iter()
        .filter(|&&i| (i as usize) < indices.len())
        .for_each(|&i| seen[i as usize] = true);
    match seen.iter().position(|&seen| !seen) {
        None => Ok(()),
        Some(missing) => Err(Error::Invalid(format!(
            "each {what} from 0 to {} must be listed once, but {what} {missing} is missing",
            indices.len() - 1
        ))),
    }
}
