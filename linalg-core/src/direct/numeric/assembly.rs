//! Builds a front from the matrix's own entries and from what its children left.

use super::Number;
use super::bench::Bench;
use super::front::Front;
use crate::direct::scaling::Scaling;
use crate::direct::symbolic::Plan;
use crate::direct::symmetry::Symmetry;
use crate::kernels::{parallel, tasks};
use crate::sparse::inverse_permutation;
use crate::{Csr, Error};

/// All that a factorisation needs beside the matrix.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub plan: &'a Plan,
    pub symmetry: Symmetry,
    pub scaling: &'a Scaling,
    /// The row on the diagonal of each column, if the rows are reordered.
    pub matched_rows: Option<&'a [u32]>,
}

pub struct Assembler<'a, F> {
    pub input: Input<'a>,
    a: &'a Csr<F>,
    /// The row at each position.
    pub row_order: Vec<u32>,
    /// The transpose and the position of each row, for a matrix with no symmetry.
    columns: Option<(Csr<F>, Vec<u32>)>,
}

impl<'a, F: Number> Assembler<'a, F> {
    pub fn new(a: &'a Csr<F>, input: Input<'a>) -> Result<Self, Error> {
        let row = |&column: &u32| input.matched_rows.map_or(column, |rows| rows[column as usize]);
        let row_order: Vec<u32> = input.plan.order.iter().map(row).collect();
        let columns = match input.symmetry {
            Symmetry::None => Some((a.transpose()?, inverse_permutation(&row_order)?)),
            _ => None,
        };
        Ok(Self { input, a, row_order, columns })
    }

    /// Front number `k`. Its unknowns are those that its children delayed, its pivots, and its border.
    pub fn assemble(
        &self,
        k: usize,
        children: &[Front<F>],
        bench: &mut Bench<'_, F>,
    ) -> Result<Front<F>, Error> {
        let (pivots, border) = (self.input.plan.pivots(k), self.input.plan.border(k));
        let delayed: usize = children.iter().map(|child| child.complete - child.done()).sum();
        let mut front = bench.blank(self.input.symmetry, delayed + pivots.len() + border.len())?;
        front.complete = delayed + pivots.len();
        for (at, place) in pivots.clone().chain(border.iter().copied()).zip(delayed as u32..) {
            bench.places[at as usize] = place;
        }
        bench.targets.clear();
        for child in children {
            let (first, kept) = (front.rows.len() as u32, child.done()..child.complete);
            front.rows.extend(&child.rows[kept.clone()]);
            front.columns.extend(&child.columns[kept]);
            bench.targets.extend(first..front.rows.len() as u32);
            bench
                .targets
                .extend(child.rows[child.complete..].iter().map(|&at| bench.places[at as usize]));
        }
        for list in [&mut front.rows, &mut front.columns] {
            list.extend(pivots.clone());
            list.extend(border);
        }
        add_children(&mut front, children, &bench.targets);
        pivots.for_each(|at| self.add_entries(at, &mut front, &bench.places));
        Ok(front)
    }

    /// Adds the entries in the row and the column at position `at` that no earlier pivot has taken.
    fn add_entries(&self, at: u32, front: &mut Front<F>, places: &[u32]) {
        let Input { plan, symmetry, scaling: Scaling { rows, columns }, .. } = self.input;
        let (m, own) = (front.order(), places[at as usize] as usize);
        let (row, column) =
            (self.row_order[at as usize] as usize, plan.order[at as usize] as usize);
        self.row_order.get(at as usize + 4).inspect(|&&ahead| self.a.prefetch_row(ahead as usize));
        for (j, value) in self.a.row_entries(row).filter(|entry| plan.positions[entry.0] >= at) {
            let (other, value) = (
                places[plan.positions[j] as usize] as usize,
                value.times(rows[row]).times(columns[j]),
            );
            match symmetry {
                Symmetry::None => front.values[other * m + own] += value,
                _ => front.values[own * m + other] += symmetry.mirror(value),
            }
        }
        if let Some((transpose, positions)) = &self.columns {
            for (i, value) in transpose.row_entries(column).filter(|entry| positions[entry.0] > at)
            {
                let other = places[positions[i] as usize] as usize;
                front.values[own * m + other] += value.times(rows[i]).times(columns[column]);
            }
        }
    }
}

/// Sets `front` to the sum of what the children left. Each child's `targets` ascend, so a lower
/// triangle lands in the lower triangle.
fn add_children<F: Number>(front: &mut Front<F>, children: &[Front<F>], targets: &[u32]) {
    let (m, is_whole) = (front.order(), front.symmetry == Symmetry::None);
    let least = (parallel::THREAD_THRESHOLD / 4 / m.max(1)).max(1);
    // A few columns at a time stay in the cache from one child to the next.
    tasks::chunks(&mut front.values[..m * m], m * least, 2, |chunk, columns| {
        let (first, end) = (chunk * least, chunk * least + columns.len() / m);
        for (j, column) in (first..).zip(columns.chunks_exact_mut(m)) {
            column[if is_whole { 0 } else { j }..].fill(F::zero());
        }
        let mut rest = targets;
        for child in children {
            let targets;
            (targets, rest) = rest.split_at(child.order() - child.done());
            let [from, to] =
                [first, end].map(|j| targets.partition_point(|&target| (target as usize) < j));
            for j in from..to {
                let (column, top) = (
                    &mut columns[(targets[j] as usize - first) * m..][..m],
                    if is_whole { 0 } else { j },
                );
                let terms = &child.column(child.done() + j)[child.done() + top..];
                targets[top..].iter().zip(terms).for_each(|(&i, &term)| column[i as usize] += term);
            }
        }
    });
}
