//! The graph of a matrix, with one vertex for all the unknowns that have the same neighbours.

use crate::kernels::memory;
use crate::sparse::{self, Graph, Lists};
use crate::{Csr, Error, Scalar};

/// Merging is not worth a new graph unless it leaves at most this share of the vertices.
const WORTHWHILE: f64 = 0.9;

/// The unknowns of a node in elasticity make one vertex, so the graph has a ninth of the edges.
#[derive(Clone, Debug)]
pub struct Compressed {
    /// The neighbours of each vertex, ascending.
    pub edges: Lists,
    /// The unknowns of each vertex.
    pub members: Lists,
}

impl Compressed {
    /// The graph of `B + B^T`, where `B` is `a` with its rows in the order `rows`, if that is given.
    pub fn of<T: Scalar>(a: &Csr<T>, rows: Option<&[u32]>) -> Result<Self, Error> {
        let graph = match rows {
            Some(rows) => Graph::of(&sparse::submatrix(a, rows, &identity(rows.len())?)?)?,
            None => Graph::of(a)?,
        };
        Self::merging_twins(graph.into_lists())
    }

    /// The graph with a vertex for all the unknowns that have one label.
    pub fn of_groups<T: Scalar>(a: &Csr<T>, labels: &[u32]) -> Result<Self, Error> {
        let members = Lists::by_label(labels)?;
        let edges = || a.triplets().map(|(i, j, _)| (labels[i], labels[j]));
        Ok(Self { edges: Graph::from_edges(members.len(), edges)?.into_lists(), members })
    }

    pub fn weight(&self, v: usize) -> u32 {
        self.members.of(v).len() as u32
    }

    fn merging_twins(edges: Lists) -> Result<Self, Error> {
        let n = edges.len();
        let cost = 1 + edges.entries() / n.max(1);
        let sums = memory::tabulate(n, cost, |v| {
            edges.of(v).iter().fold(v as u32, |sum, &w| sum.wrapping_add(w))
        })?;
        // Twins are neighbours, and each has all the other neighbours of the other.
        let are_twins = |v: u32, w: u32| {
            let others = |v: u32, w: u32| edges.of(v as usize).iter().filter(move |&&u| u != w);
            sums[v as usize] == sums[w as usize] && others(v, w).eq(others(w, v))
        };
        let firsts = memory::tabulate(n, cost, |v| {
            let mut earlier = edges.of(v).iter().copied().take_while(|&w| w < v as u32);
            earlier.find(|&w| are_twins(v as u32, w)).unwrap_or(v as u32)
        })?;
        let (mut labels, mut kept) = (memory::zeros::<u32>(n)?, Vec::new());
        for (v, &first) in firsts.iter().enumerate() {
            labels[v] = if first == v as u32 { kept.len() as u32 } else { labels[first as usize] };
            kept.extend((first == v as u32).then_some(first));
        }
        if kept.len() as f64 > WORTHWHILE * n as f64 {
            return Ok(Self { edges, members: Lists::by_label(&identity(n)?)? });
        }
        let merged = Lists::build(
            kept.len(),
            edges.entries() / n.max(1) * kept.len(),
            || Ok(()),
            |(), k, row| {
                let neighbours = edges.of(kept[k] as usize).iter();
                row.push_wanted(
                    neighbours.map(|&w| (labels[w as usize], (), firsts[w as usize] == w)),
                );
            },
        );
        Ok(Self { edges: merged?, members: Lists::by_label(&labels)? })
    }
}

fn identity(n: usize) -> Result<Vec<u32>, Error> {
    memory::tabulate(n, 1, |i| i as u32)
}
