//! Groups nodes with their strong neighbours.

use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::{Error, Real, Scalar};

use super::space::Space;
use crate::algebraic::operator::{LevelMatrix, direction, pull, size};
use crate::algebraic::sizes::block_length;
use zakros_linalg_core::kernels::memory::{tabulate, zeros};
use zakros_linalg_core::sparse::Lists;

const LONGEST_BLOCK: usize = 1 << 17;
/// Each node records the root node of its aggregate, or one of two markers. `FREE` means that it is
/// in no aggregate yet, and `ALONE` that it needs none.
const FREE: u32 = u32::MAX;
const ALONE: u32 = u32::MAX - 1;

/// Lists each node's strong neighbours in ascending order: those whose connection is at least
/// `theta` times its strongest.
///
/// The connection between two nodes is the norm of their block of `D^-1/2 A D^-1/2`. If there is
/// only one near-null-space vector `b`, an entry counts only if `a_ij b_j` opposes `a_ii b_i` in
/// sign.
pub fn strong_connections<T: Scalar>(
    level: &LevelMatrix<T>,
    space: &Space<T>,
    theta: f64,
) -> Result<Lists, Error> {
    let scales = tabulate(level.len(), 2, |i| match size(level.diagonal[i]) {
        0.0 => 0.0,
        diagonal => diagonal.sqrt().recip(),
    })?;
    let coupling = |i: usize, j: usize, entry: T| match (space.of(i), space.of(j)) {
        (&[own], &[other]) if !(own.is_zero() || other.is_zero()) => {
            let way = direction(level.diagonal[i]) * direction(own);
            pull(entry * direction(other), way).as_f64().max(0.0)
        }
        _ => size(entry),
    };
    let nodes = &space.nodes;
    Lists::build(
        nodes.len(),
        level.a.nnz() / space.width,
        || Ok((zeros::<f64>(nodes.len())?, Vec::<u32>::new())),
        |(squares, near), node, row| {
            for i in nodes.unknowns(node) {
                if level.stands_alone(i, level.neighbours(i).map(|entry| size(entry.1)).sum()) {
                    continue;
                }
                for (j, entry) in level.a.row_entries(i) {
                    let other = nodes.node_of[j];
                    let square = (coupling(i, j, entry) * scales[i] * scales[j]).powi(2);
                    if other != node as u32 && square > 0.0 {
                        if squares[other as usize] == 0.0 {
                            near.push(other);
                        }
                        squares[other as usize] += square;
                    }
                }
            }
            near.sort_unstable();
            let least =
                theta * theta * near.iter().map(|&j| squares[j as usize]).fold(0.0, f64::max);
            for other in near.drain(..) {
                if std::mem::take(&mut squares[other as usize]) >= least {
                    row.push(other, ());
                }
            }
        },
    )
}

/// The nodes of each aggregate. A node with no strong connection is in none. Only the first `n` nodes
/// are grouped, since the rest are ghosts.
pub fn group(strong: &Lists, n: usize) -> Result<Lists, Error> {
    let mut roots = tabulate(n, 1, |i| if strong.of(i).is_empty() { ALONE } else { FREE })?;
    let length = block_length(n, strong.entries(), LONGEST_BLOCK, n < strong.len());
    let seams = tasks::map(roots.chunks_mut(length).enumerate(), |(block, roots)| {
        seed(strong, (block * length, usize::MAX), roots, (block * length..).take(length))
    });
    seed(strong, (0, n), &mut roots, seams.into_iter().flatten());
    let mut numbers = vec![0; n];
    let seeds = (0..n).filter(|&i| roots[i] == i as u32);
    let count = seeds.enumerate().map(|(number, root)| numbers[root] = number as u32).count();
    // A node that is still free joins a neighbour's aggregate. It has such a neighbour, or it would
    // have become a root itself.
    let membership = Lists::build(
        n,
        n,
        || Ok(()),
        |(), i, row| {
            let near = std::iter::once(i).chain(strong.of(i).iter().map(|&j| j as usize));
            if let Some(root) =
                near.filter_map(|j| roots.get(j).copied()).find(|&root| root < ALONE)
            {
                row.push(numbers[root as usize], ());
            }
        },
    );
    membership?.reversed(count)
}

/// Makes each free candidate the root of a new aggregate, if none of its neighbours is in one yet.
///
/// `roots` is the block of nodes that begins at `start`. Free candidates with a neighbour outside
/// the block are returned, to be tried later. Neighbours from `end` on are ignored.
fn seed(
    strong: &Lists,
    (start, end): (usize, usize),
    roots: &mut [u32],
    candidates: impl Iterator<Item = usize>,
) -> Vec<usize> {
    let mut deferred = Vec::new();
    for i in candidates {
        if roots.get(i - start) != Some(&FREE) {
            continue;
        }
        let near = || {
            strong
                .of(i)
                .iter()
                .filter(|&&j| (j as usize) < end)
                .map(|&j| (j as usize).wrapping_sub(start))
        };
        if near().any(|j| j >= roots.len()) {
            deferred.push(i);
        } else if near().all(|j| roots[j] >= ALONE) {
            for j in near().chain([i - start]) {
                roots[j] = if roots[j] == FREE { i as u32 } else { ALONE };
            }
        }
    }
    deferred
}
