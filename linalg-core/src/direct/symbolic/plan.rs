//! The fronts in the order of elimination, with their unknowns.

use std::ops::Range;

use super::Tree;
use super::amalgamation::{self, Front};
use crate::Error;
use crate::direct::ordering::Compressed;
use crate::kernels::memory;
use crate::sparse::{Lists, NONE, inverse_permutation};

/// A subtree is a task of its own if it has this share of the work, and this much in nanoseconds.
const TASK_SHARE: f64 = 1.0 / 64.0;
const LEAST_TASK: f64 = 50_000.0;

/// An unknown's *position* is its place in the order of elimination, if no pivot is put off.
#[derive(Debug)]
pub struct Plan {
    /// The unknown at each position, and the position of each unknown.
    pub order: Vec<u32>,
    pub positions: Vec<u32>,
    /// The position of each front's first pivot, and last the number of unknowns.
    starts: Vec<u32>,
    /// The positions on each front's border, ascending, and where each front's begin.
    borders: Vec<u32>,
    border_starts: Vec<usize>,
    /// How many children each front has. Every subtree is a range of fronts that ends in its root.
    pub children: Vec<u32>,
    pub root: Branch,
}

/// Fronts that one thread takes in turn, once the branches below are done side by side.
///
/// The branches depend on the matrix alone, and so do the sums that are formed across them.
#[derive(Debug)]
pub struct Branch {
    pub fronts: Range<usize>,
    pub below: Vec<Branch>,
}

impl Plan {
    pub fn new(graph: &Compressed, tree: &Tree) -> Result<Self, Error> {
        let (fronts, labels) = amalgamation::fronts(graph, tree)?;
        let families = amalgamation::families(&fronts)?;
        let sequence = heavy_first(&fronts, &families);
        let numbers = inverse_permutation(&sequence)?;
        let vertices = Lists::grouped(fronts.len(), || {
            labels.iter().zip(&tree.order).map(|(&label, &v)| (numbers[label as usize], v))
        })?;
        let (mut order, mut starts) = (memory::with_capacity(graph.members.entries())?, vec![0]);
        for own in vertices.iter() {
            own.iter().for_each(|&v| order.extend(graph.members.of(v as usize)));
            starts.push(order.len() as u32);
        }
        let children: Vec<u32> =
            sequence.iter().map(|&k| families.of(k as usize).len() as u32).collect();
        let works: Vec<f64> = sequence.iter().map(|&k| fronts[k as usize].work).collect();
        let root = branches(&children, &works);
        let expected = fronts.iter().map(|front| front.border as usize).sum();
        let (borders, border_starts) = (memory::with_capacity(expected)?, vec![0]);
        let positions = inverse_permutation(&order)?;
        let mut plan = Self { order, positions, starts, borders, border_starts, children, root };
        plan.find_borders(graph, &vertices).map(|()| plan)
    }

    /// A front's border is what lies past its pivots, among their neighbours and its children's borders.
    fn find_borders(&mut self, graph: &Compressed, vertices: &Lists) -> Result<(), Error> {
        let first = |v: usize| self.positions[graph.members.of(v)[0] as usize];
        let spans = memory::tabulate(graph.members.len(), 2, |v| (first(v), graph.weight(v)))?;
        let (mut marks, mut waiting) = (memory::filled(self.order.len(), NONE)?, Vec::new());
        let (mut border, ahead) = (Vec::new(), vertices.indices());
        for k in 0..self.children.len() {
            let end = self.starts[k + 1];
            let mut is_new = |at: u32| {
                at >= end && std::mem::replace(&mut marks[at as usize], k as u32) != k as u32
            };
            for child in waiting.drain(waiting.len() - self.children[k] as usize..) {
                border.extend(self.border(child).iter().filter(|&&at| is_new(at)));
            }
            for place in vertices.span(k..k + 1) {
                ahead.get(place + 8).inspect(|&&v| graph.edges.prefetch(v as usize));
                for (at, weight) in
                    graph.edges.of(ahead[place] as usize).iter().map(|&w| spans[w as usize])
                {
                    if is_new(at) {
                        border.push(at);
                        border.extend((at + 1..at + weight).filter(|&at| is_new(at)));
                    }
                }
            }
            // The children's borders are sorted runs, which a stable sort makes use of.
            border.sort();
            self.borders.append(&mut border);
            self.border_starts.push(self.borders.len());
            waiting.push(k);
        }
        Ok(())
    }

    pub fn pivots(&self, front: usize) -> Range<u32> {
        self.starts[front]..self.starts[front + 1]
    }

    pub fn border(&self, front: usize) -> &[u32] {
        &self.borders[self.border_starts[front]..self.border_starts[front + 1]]
    }
}

/// The fronts with each after its children, of which the one with the most work comes first.
fn heavy_first(fronts: &[Front], families: &Lists) -> Vec<u32> {
    let (mut reversed, mut open) = (Vec::with_capacity(fronts.len()), vec![0]);
    while let Some(k) = open.pop() {
        reversed.push(k);
        let start = open.len();
        open.extend(families.of(k as usize));
        open[start..]
            .sort_by(|&a: &u32, &b| fronts[b as usize].work.total_cmp(&fronts[a as usize].work));
    }
    reversed.reverse();
    reversed
}

/// Starts new branches wherever a front has two or more heavy children.
fn branches(children: &[u32], works: &[f64]) -> Branch {
    let least = LEAST_TASK.max(TASK_SHARE * works[works.len() - 1]);
    let mut waiting: Vec<Branch> = Vec::new();
    for (k, &count) in children.iter().enumerate() {
        let first = waiting.len() - count as usize;
        let heavy = waiting[first..]
            .iter()
            .take_while(|child| works[child.fronts.end - 1] >= least)
            .count();
        // The light children's fronts follow the heavy ones', and join this front's branch.
        waiting.truncate(first + heavy.max(1));
        let branch = match heavy {
            _ if count == 0 => Branch { fronts: k..k, below: Vec::new() },
            0 | 1 => waiting.swap_remove(first),
            _ => {
                let start = waiting[first + heavy - 1].fronts.end;
                Branch { fronts: start..k, below: waiting.split_off(first) }
            }
        };
        waiting.push(Branch { fronts: branch.fronts.start..k + 1, ..branch });
    }
    waiting.swap_remove(0)
}
