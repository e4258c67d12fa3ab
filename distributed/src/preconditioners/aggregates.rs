//! Compact groups of a rank's unknowns, from the matrix's graph alone.

use std::collections::VecDeque;

use zakros_linalg_core::{Csr, Scalar};

/// The group of each unknown, and the number of groups, which is at most `count`.
///
/// Each group grows from a centre. The next centre is the unknown farthest from all centres so far,
/// and it takes every unknown that is nearer to it than to them. Pieces of the graph that no centre
/// reaches join group 0.
pub(super) fn aggregates<T: Scalar>(a: &Csr<T>, count: usize) -> (Vec<usize>, usize) {
    let (mut group, mut distance) = (vec![0; a.nrows()], vec![u32::MAX; a.nrows()]);
    let count = count.min(a.nrows());
    // An unknown with no neighbour, such as a Dirichlet row, would waste a centre.
    (0..a.nrows()).filter(|&i| a.row(i).0.len() <= 1).for_each(|i| distance[i] = 0);
    for label in 0..count {
        let farthest = distance.iter().enumerate().max_by_key(|&(_, &distance)| distance);
        let Some((centre, 1..)) = farthest else { return (group, label.max(1)) };
        (group[centre], distance[centre]) = (label, 0);
        let mut queue = VecDeque::from([centre]);
        while let Some(i) = queue.pop_front() {
            for (j, _) in a.row_entries(i) {
                if distance[j] > distance[i] + 1 {
                    (group[j], distance[j]) = (label, distance[i] + 1);
                    queue.push_back(j);
                }
            }
        }
    }
    (group, count)
}
