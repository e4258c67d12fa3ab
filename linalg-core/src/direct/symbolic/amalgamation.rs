//! Groups the vertices of an elimination tree into fronts.

use super::Tree;
use crate::Error;
use crate::direct::ordering::Compressed;
use crate::kernels::memory;
use crate::sparse::{Lists, NONE};

/// The time of one front however small, of passing on one entry of its border, of one stored zero,
/// and of one multiplication by that zero. Only their ratios matter.
const FRONT: f64 = 300.0;
const BORDER_ENTRY: f64 = 0.5;
const ZERO: f64 = 4.0;
const MULTIPLICATION: f64 = 0.04;
/// The children that wait for one front may together be this many times its size, or this large.
const WAITING: f64 = 8.0;
const SMALL: f64 = 262_144.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Front {
    pub pivots: u32,
    pub border: u32,
    /// `NONE` for the root.
    pub parent: u32,
    /// The time that it and all below it take.
    pub work: f64,
}

impl Front {
    fn order(&self) -> f64 {
        f64::from(self.pivots + self.border)
    }

    fn own_work(&self) -> f64 {
        let (pivots, order) = (f64::from(self.pivots), self.order());
        FRONT
            + BORDER_ENTRY * order * order
            + pivots * order * (ZERO + 0.5 * MULTIPLICATION * order)
    }
}

/// The fronts, of which the first is the root, and the front of each vertex of the tree.
///
/// A vertex joins its parent's front if the zeros that this stores cost less than a front of its own.
pub fn fronts(graph: &Compressed, tree: &Tree) -> Result<(Vec<Front>, Vec<u32>), Error> {
    let n = tree.order.len();
    let mut all = memory::tabulate(n + 1, 4, |k| match tree.order.get(k) {
        Some(&v) => {
            let pivots = graph.weight(v as usize);
            Front { pivots, border: tree.heights[k] - pivots, parent: tree.parents[k], work: 0.0 }
        }
        None => Front { parent: NONE, ..Front::default() },
    })?;
    let (mut zeros, mut is_merged) = (memory::zeros::<f64>(n + 1)?, memory::filled(n, false)?);
    let children = Lists::grouped(n + 1, || tree.parents.iter().copied().zip(0..))?;
    let mut sorted = Vec::new();
    for k in 0..=n {
        children.of(k).clone_into(&mut sorted);
        sorted.sort_by_key(|&child| std::cmp::Reverse(all[child as usize].border));
        for child in sorted.iter().map(|&child| child as usize) {
            let (order, border) = (all[k].order(), f64::from(all[child].border));
            let added = f64::from(all[child].pivots) * (order - border);
            let cost = (zeros[child] + added) * (ZERO + MULTIPLICATION * order);
            if added == 0.0 && border > 0.0 || cost < FRONT + BORDER_ENTRY * border * border {
                (is_merged[child], zeros[k]) = (true, zeros[k] + zeros[child] + added);
                all[k].pivots += all[child].pivots;
            }
        }
    }
    let (mut fronts, mut labels) = (vec![all[n]], memory::zeros::<u32>(n + 1)?);
    for k in (0..n).rev() {
        let parent = labels[tree.parents[k] as usize];
        labels[k] = if is_merged[k] { parent } else { fronts.len() as u32 };
        fronts.extend((!is_merged[k]).then_some(Front { parent, ..all[k] }));
    }
    labels.pop();
    let families = families(&fronts)?;
    for k in (0..families.len()).rev() {
        let below: f64 = families.of(k).iter().map(|&child| fronts[child as usize].work).sum();
        fronts[k].work = below + fronts[k].own_work();
        gather(&mut fronts, k, families.of(k).to_vec());
    }
    Ok((fronts, labels))
}

/// The children of each front.
pub fn families(fronts: &[Front]) -> Result<Lists, Error> {
    Lists::grouped(fronts.len(), || fronts.iter().map(|front| front.parent).zip(0..).skip(1))
}

/// All children of a front are held until it is assembled. If they are too many for that, they are
/// added up in groups, by new fronts with no pivots.
fn gather(fronts: &mut Vec<Front>, parent: usize, mut children: Vec<u32>) {
    let area = |front: &Front| front.order().powi(2);
    let limit = SMALL.max(WAITING * area(&fronts[parent]));
    let total = |fronts: &[Front], some: &[u32]| {
        some.iter().map(|&k| area(&fronts[k as usize])).sum::<f64>()
    };
    while children.len() > 8 && total(fronts, &children) > 2.0 * limit {
        let mut held = f64::INFINITY;
        for child in std::mem::take(&mut children).into_iter().map(|child| child as usize) {
            if held >= limit {
                // Its border is at most the whole of the parent.
                let border = fronts[parent].pivots + fronts[parent].border;
                children.push(fronts.len() as u32);
                fronts.push(Front { pivots: 0, border, parent: parent as u32, work: 0.0 });
                held = 0.0;
            }
            let group = fronts.len() - 1;
            (held, fronts[child].parent) = (held + area(&fronts[child]), group as u32);
            fronts[group].work += fronts[child].work;
        }
    }
}
