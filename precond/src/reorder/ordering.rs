//! Symmetric orderings of the unknowns.

use zakros_linalg_core::Error;
use zakros_linalg_core::faer::dyn_stack::{MemBuffer, MemStack};
use zakros_linalg_core::faer::sparse::SymbolicSparseColMatRef;
use zakros_linalg_core::faer::sparse::linalg::amd;
use zakros_linalg_core::kernels::memory;

use zakros_linalg_core::sparse::{Graph, inverse_permutation};

/// The most breadth-first searches used to find a far end of a component. Few graphs need more than
/// two.
const MOST_SEARCHES: usize = 5;

/// An order for the rows and columns alike, chosen from the pattern of `A + A^T`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The order given.
    #[default]
    Natural,
    /// Approximate minimum degree (AMD), for the least fill.
    MinimumDegree,
    /// Reverse Cuthill-McKee (RCM), unless the order given has as narrow a band.
    Bandwidth,
    /// Colour by colour, which lets the triangular solves of ILU(0) use many threads.
    Multicolour,
}

impl Order {
    /// The `n` vertices in this order.
    pub(crate) fn of(
        self,
        n: usize,
        graph: impl FnOnce() -> Result<Graph, Error>,
    ) -> Result<Vec<u32>, Error> {
        let natural: Vec<u32> = (0..n as u32).collect();
        Ok(match self {
            Self::Natural => natural,
            Self::MinimumDegree => minimum_degree(&graph()?)?,
            Self::Multicolour => graph()?.colours()?.indices().to_vec(),
            Self::Bandwidth => {
                let graph = graph()?;
                let order = reverse_cuthill_mckee(&graph);
                if bandwidth(&graph, &order)? < bandwidth(&graph, &natural)? {
                    order
                } else {
                    natural
                }
            }
        })
    }
}

fn minimum_degree(graph: &Graph) -> Result<Vec<u32>, Error> {
    let n = graph.len();
    let (mut offsets, mut rows) = (vec![0], Vec::new());
    for v in 0..n {
        rows.extend(graph.earlier(v).iter().map(|&w| w as usize));
        offsets.push(rows.len());
    }
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &offsets, None, &rows);
    let scratch = amd::order_scratch::<usize>(n, rows.len());
    memory::require(scratch.size_bytes() as u64)?;
    let (mut order, mut places, mut buffer) = (vec![0; n], vec![0; n], MemBuffer::new(scratch));
    amd::order(&mut order, &mut places, pattern, Default::default(), MemStack::new(&mut buffer))
        .map_err(|cause| Error::Backend(format!("the minimum-degree ordering failed: {cause}")))?;
    Ok(order.into_iter().map(|v| v as u32).collect())
}

fn bandwidth(graph: &Graph, order: &[u32]) -> Result<u32, Error> {
    let places = &inverse_permutation(order)?;
    let spans =
        |v: usize| graph.earlier(v).iter().map(move |&w| places[v].abs_diff(places[w as usize]));
    Ok((0..graph.len()).flat_map(spans).max().unwrap_or(0))
}

/// Cuthill and McKee (1969), from the pseudo-peripheral vertices of George and Liu (1979).
fn reverse_cuthill_mckee(graph: &Graph) -> Vec<u32> {
    let (mut order, mut depths) = (Vec::new(), vec![0; graph.len()]);
    for seed in 0..graph.len() {
        if depths[seed] > 0 {
            continue;
        }
        let (first, mut deepest) = (order.len(), 0);
        breadth_first(graph, seed as u32, &mut order, &mut depths);
        for _ in 1..MOST_SEARCHES {
            let depth = depths[order[order.len() - 1] as usize];
            let last_level =
                order[first..].iter().rev().take_while(|&&v| depths[v as usize] == depth);
            let root = last_level.min_by_key(|&&v| graph.neighbours(v as usize).len());
            let Some(&root) = root.filter(|_| depth > deepest) else { break };
            deepest = depth;
            order.drain(first..).for_each(|v| depths[v as usize] = 0);
            breadth_first(graph, root, &mut order, &mut depths);
        }
    }
    order.reverse();
    order
}

/// Appends the component of `root` in breadth-first order, taking each vertex's neighbours by
/// ascending degree. Depths count from 1, and 0 means not yet visited.
fn breadth_first(graph: &Graph, root: u32, order: &mut Vec<u32>, depths: &mut [u32]) {
    let mut next = order.len();
    order.push(root);
    depths[root as usize] = 1;
    while let Some(&v) = order.get(next) {
        let known = order.len();
        order.extend(graph.neighbours(v as usize).iter().filter(|&&w| depths[w as usize] == 0));
        order[known..].iter().for_each(|&w| depths[w as usize] = depths[v as usize] + 1);
        order[known..].sort_by_key(|&w| graph.neighbours(w as usize).len());
        next += 1;
    }
}
