//! What the nonzero entries of a matrix say of its unknowns. Unlike a [`Graph`](super::Graph),
//! these functions pass over stored zeros.

use super::Lists;
use crate::kernels::{memory, parallel};
use crate::{Csr, Error, Scalar};

/// The connected pieces of a square matrix, in the order of their first unknowns.
///
/// Unknowns `i` and `j` are in one piece if `joins(i, j, value)` holds for a nonzero entry.
pub fn pieces<T: Scalar>(
    a: &Csr<T>,
    joins: impl Fn(usize, usize, T) -> bool,
) -> Result<Lists, Error> {
    let n = Error::check_square("finding the connected pieces", a.nrows(), a.ncols())?;
    components(n, |i| a.row_entries(i), |i, j, value| !value.is_zero() && joins(i, j, value))
}

/// The pieces of `n` vertices that those of their `edges` connect for which `joins` holds.
pub(super) fn components<V, I: Iterator<Item = (usize, V)>>(
    n: usize,
    edges: impl Fn(usize) -> I,
    joins: impl Fn(usize, usize, V) -> bool,
) -> Result<Lists, Error> {
    // Each unknown points to an earlier one of its piece, and the first to itself.
    let mut parents = memory::tabulate(n, 1, |i| i as u32)?;
    for i in 0..n {
        let mut own = first_of_piece(&mut parents, i);
        for (j, value) in edges(i) {
            if parents[j] != own && joins(i, j, value) {
                let other = first_of_piece(&mut parents, j);
                parents[own.max(other) as usize] = own.min(other);
                own = own.min(other);
            }
        }
    }
    numbered(parents)
}

/// Follows the parents from `i`, and shortens the path for the next time.
#[inline]
fn first_of_piece(parents: &mut [u32], mut i: usize) -> u32 {
    while parents[i] as usize != i {
        parents[i] = parents[parents[i] as usize];
        i = parents[i] as usize;
    }
    i as u32
}

fn numbered(mut parents: Vec<u32>) -> Result<Lists, Error> {
    let mut count = 0;
    for i in 0..parents.len() {
        // A parent comes earlier, so it already holds the number of its piece.
        let is_first = parents[i] as usize == i;
        parents[i] = if is_first { count } else { parents[parents[i] as usize] };
        count += u32::from(is_first);
    }
    Lists::by_label(&parents)
}

/// The rows that have no nonzero entry, and the columns that have none, both ascending.
#[inline(never)]
pub fn empty_lines<T: Scalar>(a: &Csr<T>) -> Result<[Vec<u32>; 2], Error> {
    let full = |mut rows: std::ops::Range<usize>| rows.all(|i| !a.get(i, i).is_zero());
    if parallel::sum(a.nrows().max(a.ncols()), 8, full, |a, b| a && b) {
        return Ok([Vec::new(), Vec::new()]);
    }
    let mut used = [memory::filled(a.nrows(), false)?, memory::filled(a.ncols(), false)?];
    for (i, j, _) in a.triplets().filter(|entry| !entry.2.is_zero()) {
        (used[0][i], used[1][j]) = (true, true);
    }
    Ok(used.map(|used| (0..).zip(used).filter(|line| !line.1).map(|line| line.0).collect()))
}

crate::precompile!(T: empty_lines::<T>);
