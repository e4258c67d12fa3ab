//! Nested dissection (George, 1973): order the two halves of the graph, and then what separates them.

use super::Compressed;
use super::separator::{self, BETWEEN};
use super::weighted::Weighted;
use crate::Error;
use crate::kernels::tasks;
use crate::sparse::inverse_permutation;

/// Nearly all the work of a factorisation is in the largest separators. So a part is not cut again
/// once it has this share of the vertices, or this few.
const SMALLEST_SHARE: usize = 64;
const FEWEST: usize = 100;

/// The vertices in a dissection order. Within each part that is not cut, they keep the order that
/// they have in `local`, which was made with the whole graph in view.
pub fn dissection(graph: &Compressed, local: &[u32]) -> Result<Vec<u32>, Error> {
    let (n, ranks) = (local.len(), inverse_permutation(local)?);
    let is_sparse = |&v: &u32| graph.edges.of(v as usize).len() as f64 <= 10.0 * (n as f64).sqrt();
    let (sparse, dense): (Vec<u32>, Vec<u32>) = (0..n as u32).partition(is_sparse);
    let whole =
        Weighted::induced(n, &sparse, |v| graph.edges.of(v).iter().copied(), |v| graph.weight(v));
    let mut order = dissect(&whole, sparse, &ranks, FEWEST.max(n / SMALLEST_SHARE));
    order.extend(dense);
    Ok(order)
}

/// Orders `names`, which are the numbers that the vertices of `part` have in the whole graph.
fn dissect(part: &Weighted, names: Vec<u32>, ranks: &[u32], smallest: usize) -> Vec<u32> {
    let sides = separator::sides(part);
    let on = |side: u8| {
        (0..part.len() as u32).filter(|&v| sides[v as usize] == side).collect::<Vec<_>>()
    };
    let named = |vertices: &[u32]| vertices.iter().map(|&v| names[v as usize]).collect::<Vec<_>>();
    let by_rank = |mut names: Vec<u32>| {
        names.sort_unstable_by_key(|&v| ranks[v as usize]);
        names
    };
    let order_half = |side: u8| {
        let half = on(side);
        // A cut that took little away would make the recursion deep, and gain nothing.
        if half.len() <= smallest || 10 * half.len() > 9 * part.len() {
            return by_rank(named(&half));
        }
        let graph =
            Weighted::induced(part.len(), &half, |v| part.neighbours(v), |v| part.weights[v]);
        dissect(&graph, named(&half), ranks, smallest)
    };
    let (first, second) = tasks::join(|| order_half(0), || order_half(1));
    [first, second, by_rank(named(&on(BETWEEN)))].concat()
}
