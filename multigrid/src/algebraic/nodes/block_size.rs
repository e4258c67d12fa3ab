//! Finds the number of unknowns in a node from the pattern of a matrix.

use zakros_linalg_core::kernels::random;
use zakros_linalg_core::{Csr, Error, Scalar};

/// The largest block size that is looked for.
const LARGEST: usize = 8;
/// How many nodes are looked at.
const SAMPLES: usize = 96;
/// Longer rows are passed over, since they would only make the search slow.
const LONGEST_ROW: usize = 2048;
/// The largest mismatch that entries dropped as zeros can explain.
const MOST_MISMATCH: f64 = 0.2;
/// Nodes that begin at the wrong unknown must have twice the mismatch, and this much more.
const CLEAR_MARGIN: f64 = 0.05;

/// The most unknowns in a node. Those of a coarse node are as many as the near-null-space vectors.
pub const MOST_IN_NODE: usize = 64;

pub fn check_block_size(block_size: usize, n: usize) -> Result<(), Error> {
    check_count("block_size", block_size)?;
    if n.is_multiple_of(block_size) {
        return Ok(());
    }
    Err(Error::Invalid(format!("block_size {block_size} does not divide {n} unknowns")))
}

pub fn check_count(name: &str, count: usize) -> Result<(), Error> {
    if (1..=MOST_IN_NODE).contains(&count) {
        return Ok(());
    }
    Err(Error::Invalid(format!("{name} must be from 1 to {MOST_IN_NODE}, not {count}")))
}

/// The number of consecutive unknowns that make a node, such as 3 in 3-D elasticity.
///
/// The rows of a node are coupled to the same nodes. This looks for that in a fixed sample of the
/// pattern, so its cost does not grow with the matrix. It allows for entries that were dropped
/// because they are zero, and for rows that hold only a diagonal entry.
///
/// The result is from 1 to 8, and divides the number of rows. It is 1 if the matrix is not square or
/// shows no such structure.
///
/// ```
/// use zakros_linalg_core::Csr;
/// use zakros_multigrid::block_size;
///
/// // A chain of 50 nodes, each with three unknowns.
/// let pairs = (0..150usize).flat_map(|i| (0..150usize).map(move |j| (i, j)));
/// let near = pairs.filter(|(i, j)| (i / 3).abs_diff(j / 3) <= 1);
/// let a = Csr::from_triplets(150, 150, near.map(|(i, j)| (i, j, 1.0)))?;
/// assert_eq!(block_size(&a), 3);
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
pub fn block_size<T: Scalar>(a: &Csr<T>) -> usize {
    if a.nrows() == a.ncols() { of_pattern(a.offsets(), a.indices()) } else { 1 }
}

fn of_pattern(offsets: &[u32], indices: &[u32]) -> usize {
    let n = offsets.len() - 1;
    // Neighbouring rows of a scalar stencil are alike too, but they are so wherever the groups
    // begin. True nodes match far better than groups that straddle two of them.
    let fits = |&size: &usize| {
        let aligned = mismatch(offsets, indices, size, 0);
        let is_worse =
            |shift| mismatch(offsets, indices, size, shift) >= 2.0 * aligned + CLEAR_MARGIN;
        aligned <= MOST_MISMATCH && (1..size).all(is_worse)
    };
    (2..=LARGEST)
        .rev()
        .filter(|&size| n.is_multiple_of(size) && n >= 2 * size)
        .find(fits)
        .unwrap_or(1)
}

/// The mean share of a node's neighbours that one of its rows is not coupled to, if nodes have
/// `size` unknowns and the first begins at `shift`.
fn mismatch(offsets: &[u32], indices: &[u32], size: usize, shift: usize) -> f64 {
    let nodes = (offsets.len() - 1 - shift) / size;
    let samples = SAMPLES.min(nodes);
    let (mut neighbours, mut total, mut counted) = (Vec::new(), 0.0, 0);
    for sample in 0..samples {
        let stretch = nodes / samples;
        let node =
            sample * nodes / samples + (random::bits(0, sample as u64) % stretch as u64) as usize;
        let mut rows = 0;
        neighbours.clear();
        for ends in offsets[shift + node * size..][..=size].windows(2) {
            let columns = &indices[ends[0] as usize..ends[1] as usize];
            if (2..=LONGEST_ROW).contains(&columns.len()) {
                let mut last = None;
                let coupled = columns.iter().map(|&j| (j as usize + size - shift) / size);
                neighbours.extend(coupled.filter(|&node| last.replace(node) != Some(node)));
                rows += 1;
            }
        }
        if rows > 1 {
            let couplings = neighbours.len();
            neighbours.sort_unstable();
            neighbours.dedup();
            total += 1.0 - couplings as f64 / (rows * neighbours.len()) as f64;
            counted += 1;
        }
    }
    if counted == 0 { 1.0 } else { total / f64::from(counted) }
}
