//! Works through the tree of fronts, and keeps the columns that each one yields.

use std::sync::Mutex;

use super::Number;
use super::assembly::{Assembler, Input};
use super::bench::{Bench, locked};
use super::front::Front;
use super::panels::Panels;
use super::pivoting::inverse_of_pair;
use super::triangles::{Segment, Triangles};
use crate::direct::symbolic::Branch;
use crate::direct::symmetry::{Symmetry, not_definite};
use crate::kernels::tasks;
use crate::{Csr, Error};

struct Elimination<'a, F> {
    assembler: Assembler<'a, F>,
    idle: Mutex<Vec<Bench<'a, F>>>,
    large: &'a Mutex<Vec<Vec<F>>>,
}

pub fn factorise<F: Number>(a: &Csr<F>, input: Input<'_>) -> Result<Triangles<F>, Error> {
    let large = &Mutex::default();
    let elimination =
        Elimination { assembler: Assembler::new(a, input)?, idle: Mutex::default(), large };
    let (root, last) = elimination.branch(&input.plan.root)?;
    let rows = &elimination.assembler.row_order;
    match last.rows.get(last.done()) {
        Some(&at) => Err(Error::Singular { row: Some(rows[at as usize] as usize) }),
        None => Triangles::new(root, input.symmetry, [rows, &input.plan.order]),
    }
}

impl<F: Number> Elimination<'_, F> {
    /// The factors of a branch and of all below it, and its last front.
    fn branch(&self, branch: &Branch) -> Result<(Segment<F>, Front<F>), Error> {
        let Input { plan, symmetry, .. } = self.assembler.input;
        let results = tasks::map(&branch.below, |below| self.branch(below));
        let (below, mut waiting): (Vec<_>, Vec<_>) =
            results.into_iter().collect::<Result<_, _>>()?;
        let bench = locked(&self.idle).pop();
        let mut bench = bench.map_or_else(|| Bench::new(plan.order.len(), self.large), Ok)?;
        let shapes = branch.fronts.clone().map(|k| (plan.pivots(k).len(), plan.border(k).len()));
        let triangles = (0..symmetry.triangles()).map(|_| Panels::with_room(shapes.clone()));
        let mut segment = Segment::new(triangles.collect::<Result<_, _>>()?, below);
        for k in branch.fronts.clone() {
            let first = waiting.len() - plan.children[k] as usize;
            let mut front = self.assembler.assemble(k, &waiting[first..], &mut bench)?;
            waiting.drain(first..).for_each(|child| bench.recycle(child));
            let complete = front.complete;
            front.eliminate(&mut bench.scratch);
            if symmetry == Symmetry::Definite && front.done() < complete {
                return Err(not_definite(plan.order[front.rows[front.done()] as usize] as usize));
            }
            keep(&front, &mut segment)?;
            waiting.push(front);
        }
        let last = waiting.swap_remove(0);
        segment.renumber(
            [&last.rows, &last.columns].map(|all| &all[last.done()..]),
            &mut bench.places,
        );
        locked(&self.idle).push(bench);
        Ok((segment, last))
    }
}

/// Copies a front's columns of `L` and `U`, and the inverse of its part of `D`.
fn keep<F: Number>(front: &Front<F>, segment: &mut Segment<F>) -> Result<(), Error> {
    let (m, pivots, first) = (front.order(), front.done(), segment.inverse.len());
    let diagonal = |k: usize| front.column(k)[k];
    while let k = segment.inverse.len() - first
        && k < pivots
    {
        if front.below[k].is_zero() {
            segment.inverse.push([F::one().over(diagonal(k)), F::zero()]);
        } else {
            let [a, b, c] =
                inverse_of_pair(front.symmetry, [diagonal(k), front.below[k], diagonal(k + 1)]);
            segment.inverse.extend([[a, b], [c, F::zero()]]);
        }
    }
    let values = segment.triangles[0].open(&front.rows, pivots)?;
    (0..pivots).for_each(|k| values.extend_from_slice(&front.column(k)[k + 1..]));
    if let Some(upper) = segment.triangles.get_mut(1) {
        let values = upper.open(&front.columns, pivots)?;
        for (k, [inverse, _]) in segment.inverse[first..].iter().enumerate() {
            values.extend((k + 1..m).map(|j| front.values[j * m + k] * *inverse));
        }
    }
    Ok(())
}
