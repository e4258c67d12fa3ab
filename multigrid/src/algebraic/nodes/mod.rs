//! Systems of equations, in which several consecutive unknowns make one *node*.
//!
//! The rows of a node have nearly the same columns. Taken together they are a *strip*: a list of
//! columns, each with one value for each row. The loops over a strip work on all its rows at once,
//! in the lanes of a SIMD register.

mod block_size;
mod inverse;
mod product;
mod rigid_body;
mod strip;

use std::ops::Range;

use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::memory::tabulate;

pub use block_size::block_size;
pub(super) use block_size::{MOST_IN_NODE, check_block_size, check_count};
pub(super) use inverse::invert_block;
pub(super) use product::{Factor, by_strips, triple_product};
pub use rigid_body::{block_size_of_places, rigid_body_modes};
pub(super) use strip::{Column, Strip, TALLEST};

/// A division of the unknowns of a level into nodes, which may differ in size.
#[derive(Clone)]
pub(super) struct Nodes {
    /// The first unknown of each node, followed by the total number of unknowns.
    pub starts: Vec<u32>,
    pub node_of: Vec<u32>,
}

impl Nodes {
    pub fn uniform(n: usize, block_size: usize) -> Result<Self, Error> {
        Ok(Self {
            starts: tabulate(n / block_size + 1, 1, |node| (node * block_size) as u32)?,
            node_of: tabulate(n, 2, |i| (i / block_size) as u32)?,
        })
    }

    /// The nodes of the first `unknowns`, which must be whole ones. Any further unknown is a node by itself.
    pub fn resized(&self, unknowns: usize) -> Self {
        let mut new = self.clone();
        new.node_of.truncate(unknowns);
        new.starts.truncate(new.node_of.last().map_or(1, |&last| last as usize + 2));
        for i in new.node_of.len()..unknowns {
            new.node_of.push(new.len() as u32);
            new.starts.push(i as u32 + 1);
        }
        new
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn unknowns(&self, node: usize) -> Range<usize> {
        self.span(node..node + 1)
    }

    /// The unknowns of these consecutive nodes.
    #[inline(always)]
    pub fn span(&self, nodes: Range<usize>) -> Range<usize> {
        self.starts[nodes.start] as usize..self.starts[nodes.end] as usize
    }
}
