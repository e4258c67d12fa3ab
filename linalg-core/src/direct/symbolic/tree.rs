//! The elimination tree of an order, and the length of each column of the factor.

use crate::Error;
use crate::direct::ordering::Compressed;
use crate::kernels::memory;
use crate::sparse::{NONE, inverse_permutation};

/// The vertices are numbered so that each subtree is a range that ends in its root.
#[derive(Clone, Debug)]
pub struct Tree {
    /// The vertex of the graph that has each number.
    pub order: Vec<u32>,
    /// The first later vertex in each vertex's column. A root has the number of vertices.
    pub parents: Vec<u32>,
    /// The unknowns in each vertex's column, its own included.
    pub heights: Vec<u32>,
    /// The entries of one triangular factor, the multiplications for it, and its longest column.
    pub entries: u64,
    pub multiplications: f64,
    pub widest: u64,
}

impl Tree {
    /// The tree of an order that causes the same fill as `order`.
    pub fn new(graph: &Compressed, order: &[u32]) -> Result<Self, Error> {
        let (n, old_parents) = (order.len(), parents(graph, order)?);
        let numbers = postorder(&old_parents)?;
        let (mut new_order, mut parents) = (memory::zeros(n)?, memory::zeros(n)?);
        for (k, &number) in numbers[..n].iter().enumerate() {
            new_order[number as usize] = order[k];
            parents[number as usize] = numbers[old_parents[k] as usize];
        }
        let heights = heights(graph, &new_order, &parents)?;
        let (mut entries, mut multiplications) = (0, 0.0);
        for (&v, &height) in new_order.iter().zip(&heights) {
            for length in (0..graph.weight(v as usize)).map(|k| height - k) {
                entries += u64::from(length);
                multiplications += 0.5 * f64::from(length).powi(2);
            }
        }
        let widest = heights.iter().copied().max().unwrap_or(0).into();
        Ok(Self { order: new_order, parents, heights, entries, multiplications, widest })
    }
}

/// Liu's algorithm (1986): each vertex adopts the roots of the trees of its earlier neighbours.
fn parents(graph: &Compressed, order: &[u32]) -> Result<Vec<u32>, Error> {
    let (n, places) = (order.len(), inverse_permutation(order)?);
    let (mut parents, mut ancestors) = (memory::filled(n, n as u32)?, memory::filled(n, NONE)?);
    for (&v, k) in order.iter().zip(0..) {
        order.get(k as usize + 8).inspect(|&&ahead| graph.edges.prefetch(ahead as usize));
        for &w in graph.edges.of(v as usize) {
            let mut at = places[w as usize];
            while at < k {
                let next = std::mem::replace(&mut ancestors[at as usize], k);
                if next == NONE {
                    parents[at as usize] = k;
                }
                at = next;
            }
        }
    }
    Ok(parents)
}

/// A new number for each vertex, and last for the common parent of the roots, such that each subtree
/// is a range. A parent must have a larger number than its children to begin with.
fn postorder(parents: &[u32]) -> Result<Vec<u32>, Error> {
    let n = parents.len();
    let mut sizes = memory::filled(n + 1, 1u32)?;
    (0..n).for_each(|k| sizes[parents[k] as usize] += sizes[k]);
    // `ends[k]` is where the part of `k`'s range ends that its children have not yet taken.
    let (mut numbers, mut ends) =
        (memory::filled(n + 1, n as u32)?, memory::filled(n + 1, n as u32)?);
    for k in (0..n).rev() {
        let end = ends[parents[k] as usize];
        (numbers[k], ends[k]) = (end - 1, end - 1);
        ends[parents[k] as usize] = end - sizes[k];
    }
    Ok(numbers)
}

/// The column counts of Gilbert, Ng and Peyton (1994), in about one step for each edge.
///
/// Row `i` of the factor fills the tree's paths from `i`'s earlier neighbours up to `i`. Its weight
/// is added where each path starts, and taken away where one joins the last and above `i`. A
/// column's height is then the sum over its subtree.
fn heights(graph: &Compressed, order: &[u32], parents: &[u32]) -> Result<Vec<u32>, Error> {
    let (n, places) = (order.len(), inverse_permutation(order)?);
    // For each vertex: its number, its weight, and where the last path to it started.
    let mut rows = memory::tabulate(n, 2, |v| (places[v], graph.weight(v), NONE))?;
    let (mut sums, mut links) =
        (memory::zeros::<u32>(n + 1)?, memory::tabulate(n + 1, 1, |k| k as u32)?);
    for (k, &v) in order.iter().enumerate() {
        order.get(k + 8).inspect(|&&ahead| graph.edges.prefetch(ahead as usize));
        for &w in graph.edges.of(v as usize).iter().chain([&v]) {
            let (place, weight, last) = &mut rows[w as usize];
            if (*place as usize) < k {
                continue;
            }
            sums[k] = sums[k].wrapping_add(*weight);
            let mut at = std::mem::replace(last, k as u32) as usize;
            if at != NONE as usize {
                // The first ancestor that is not yet finished is where the two paths meet.
                while links[at] as usize != at {
                    links[at] = links[links[at] as usize];
                    at = links[at] as usize;
                }
                sums[at] = sums[at].wrapping_sub(*weight);
            }
        }
        let parent = parents[k] as usize;
        sums[parent] = sums[parent].wrapping_add(sums[k] - graph.weight(v as usize));
        links[k] = parents[k];
    }
    sums.pop();
    Ok(sums)
}
