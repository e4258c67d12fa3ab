//! A symmetric matrix, stored for Gauss-Seidel sweeps that relax a whole node at a time.
//!
//! The nodes are divided into *blocks* of consecutive nodes, one for a thread at a time. A sweep
//! has several *phases*, chosen so that two coupled nodes of different blocks are never in the same
//! one. The blocks of a phase can then run at once, and the sweep is still true Gauss-Seidel, which
//! needs no damping. With a banded numbering nearly all nodes are in the first phase.
#![allow(unsafe_code)]

use std::ops::Range;

use zakros_linalg_core::kernels::{memory, simd, tasks};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::gauss_seidel::Source;
use super::kernels::Shared;
use super::strips::Strips;
use crate::algebraic::nodes::{Nodes, Strip, TALLEST, invert_block};
use crate::algebraic::sizes::block_length;

const LONGEST_BLOCK: usize = 1 << 16;
/// The phase of the nodes that fit in no other. Its blocks run one after another.
const LAST_PHASE: usize = 31;

/// The couplings of a node to the nodes that a forward sweep relaxes before it, or after it, or to
/// itself.
#[derive(Clone, Copy)]
pub enum Term {
    Before,
    After,
    Diagonal,
}

/// The nodes of one block in one phase.
struct Part<S> {
    terms: [Strips<S>; 3],
    inverses: Strips<S>,
}

/// Consecutive rows, and their part in each phase.
struct Block<S> {
    rows: Range<usize>,
    parts: Vec<Part<S>>,
}

pub struct NodeMatrix<S> {
    blocks: Vec<Block<S>>,
    pub entries: usize,
}

impl<S: Scalar> NodeMatrix<S> {
    pub fn new<T: Scalar>(source: &Source<'_, T>, nodes: &Nodes) -> Result<Self, Error> {
        let a = &source.level.a;
        let length = block_length(nodes.len(), a.nnz(), LONGEST_BLOCK, false);
        let phases = phases(a.offsets(), a.indices(), nodes, length)?;
        let count = phases.iter().max().map_or(0, |&last| last + 1);
        let block = |first: usize| {
            let members = first..nodes.len().min(first + length);
            let part = |phase| {
                let members = members.clone().filter(|&node| phases[node] == phase);
                Part::new(source, nodes, &phases, &members.collect::<Vec<_>>())
            };
            let parts = (0..count).map(part).collect::<Result<_, _>>()?;
            Ok(Block { rows: nodes.span(members), parts })
        };
        let blocks = tasks::map((0..nodes.len()).step_by(length), block);
        Ok(Self { blocks: blocks.into_iter().collect::<Result<_, Error>>()?, entries: a.nnz() })
    }

    /// `y += sign * (term x)`.
    pub fn add_product<const W: usize>(&self, sign: S, term: Term, x: &[[S; W]], y: &mut [[S; W]]) {
        tasks::map(self.split(y), |(block, y)| {
            for part in &block.parts {
                part.terms[term as usize].add_product(sign, x, block.rows.start, y);
            }
        });
    }

    /// One sweep, which reads only the couplings to the nodes behind it.
    ///
    /// `ahead` must hold the product of `x` with the couplings to the nodes ahead. With `saves`, it
    /// receives the product with those behind, which is what a sweep the other way needs.
    pub fn sweep<const W: usize>(
        &self,
        (reversed, saves): (bool, bool),
        b: &[[S; W]],
        x: &mut [[S; W]],
        ahead: &mut [[S; W]],
    ) {
        let (x, count) =
            (&Shared::new(x), self.blocks.first().map_or(0, |block| block.parts.len()));
        let behind = if reversed { Term::After } else { Term::Before };
        let mut blocks = self.split(ahead);
        if reversed {
            blocks.reverse();
        }
        for phase in (0..count).map(|turn| if reversed { count - 1 - turn } else { turn }) {
            let together = if phase == LAST_PHASE { blocks.len() } else { 1 };
            tasks::chunks(&mut blocks, together, 1, |_, blocks| {
                for (block, ahead) in blocks {
                    let (Part { terms, inverses }, start) = (&block.parts[phase], block.rows.start);
                    // SAFETY: other threads relax only other blocks' nodes of this phase, and
                    // `phases` has seen to it that none of those is coupled to one of these.
                    unsafe {
                        terms[behind as usize].relax(
                            inverses,
                            (reversed, saves),
                            (b, x),
                            (start, ahead),
                        );
                    }
                }
            });
        }
    }

    /// Each block with its rows of `y`.
    fn split<'a, X>(&self, mut y: &'a mut [X]) -> Vec<(&Block<S>, &'a mut [X])> {
        self.blocks
            .iter()
            .map_while(|block| Some((block, y.split_off_mut(..block.rows.len())?)))
            .collect()
    }
}

impl<S: Scalar> Part<S> {
    fn new<T: Scalar>(
        source: &Source<'_, T>,
        nodes: &Nodes,
        phases: &[u8],
        members: &[usize],
    ) -> Result<Self, Error> {
        let (a, factor) = (&source.level.a, T::of(source.factor));
        let [columns, values] = room(a, nodes, members.iter().copied());
        let heights = members.iter().map(|&node| nodes.unknowns(node).len());
        let squares =
            heights.fold([0, 0], |sum, height| [sum[0] + height, sum[1] + height * height]);
        let triangle = || Strips::new(a.ncols(), [columns * 5 / 8, values * 5 / 8]);
        let mut terms = [triangle()?, triangle()?, Strips::new(a.ncols(), squares)?];
        let (mut inverses, mut strip) = (Strips::new(TALLEST, squares)?, Strip::new());
        let (turn, mut sorted) = (|node: usize| (phases[node], node), [const { Vec::new() }; 3]);
        simd(
            #[inline(always)]
            || {
                for &node in members {
                    let rows = nodes.unknowns(node);
                    strip.load(a, rows.clone());
                    for (k, &j) in strip.columns.iter().enumerate() {
                        let term = match turn(nodes.node_of[j as usize] as usize).cmp(&turn(node)) {
                            std::cmp::Ordering::Less => Term::Before,
                            std::cmp::Ordering::Equal => Term::Diagonal,
                            std::cmp::Ordering::Greater => Term::After,
                        };
                        sorted[term as usize].push(k);
                    }
                    for (term, places) in terms.iter_mut().zip(&mut sorted) {
                        let entries =
                            places.drain(..).map(|k| (strip.columns[k], &strip.values[k]));
                        term.push(rows.clone(), factor, entries);
                    }
                    invert_block(source.level, rows.clone(), &mut strip);
                    inverses.push(rows, T::one().over(factor), strip.iter());
                }
            },
        );
        Ok(Self { terms, inverses })
    }
}

/// About how many columns and values the strips of these nodes have.
pub fn room<T: Scalar>(
    a: &Csr<T>,
    nodes: &Nodes,
    members: impl Iterator<Item = usize>,
) -> [usize; 2] {
    members.map(|node| nodes.unknowns(node)).fold([0, 0], |[columns, values], rows| {
        let longest = rows.clone().map(|i| a.row(i).0.len()).max().unwrap_or(0);
        [columns + longest, values + longest * rows.len()]
    })
}

/// Gives each node the first phase that has no node of another block coupled to it, in either
/// direction. Blocks have `length` nodes.
fn phases(
    offsets: &[u32],
    indices: &[u32],
    nodes: &Nodes,
    length: usize,
) -> Result<Vec<u8>, Error> {
    let (mut phases, mut barred) =
        (memory::zeros::<u8>(nodes.len())?, memory::zeros::<u32>(nodes.len())?);
    for node in 0..nodes.len() {
        let first = node / length * length;
        let (block, rows) =
            (nodes.span(first..nodes.len().min(first + length)), nodes.unknowns(node));
        let row = |i: usize| {
            indices[offsets[i] as usize..offsets[i + 1] as usize].iter().map(|&j| j as usize)
        };
        let earlier = rows.clone().flat_map(|i| row(i).take_while(|&j| j < block.start));
        let taken =
            earlier.fold(barred[node], |taken, j| taken | 1 << phases[nodes.node_of[j] as usize]);
        phases[node] = taken.trailing_ones().min(LAST_PHASE as u32) as u8;
        for j in rows.flat_map(|i| row(i).rev().take_while(|&j| j >= block.end)) {
            barred[nodes.node_of[j] as usize] |= 1 << phases[node];
        }
    }
    Ok(phases)
}
