//! Finds what a field has that a mesh may miss: its jumps, and its narrow features.

mod details;
mod jumps;

pub(crate) use details::details;
pub(crate) use jumps::Jumps;

use crate::{Face, Field, Mesh};

/// The box of a mesh, or one of its faces as a box that is flat along its normal.
pub(crate) fn region(mesh: &Mesh, face: Option<Face>) -> Vec<[f64; 2]> {
    let mut domain = mesh.domain();
    face.inspect(|face| domain[face.axis()] = [domain[face.axis()][face.side()]; 2]);
    domain
}

/// Up to `most` of the field's landmarks in an interval, in increasing order.
fn landmarks(field: &dyn Field, axis: usize, [low, high]: [f64; 2], most: usize) -> Vec<f64> {
    let within = field
        .landmarks(axis, [low, high])
        .into_iter()
        .filter(|x| low < high && (low..=high).contains(x));
    let mut all = increasing(within.collect(), 1e-8 * (high - low));
    all.truncate(most);
    all
}

/// Sorts the numbers, and drops each that is within `slack` of the one before it.
pub(crate) fn increasing(mut numbers: Vec<f64>, slack: f64) -> Vec<f64> {
    numbers.sort_by(f64::total_cmp);
    numbers.dedup_by(|next, kept| *next - *kept <= slack);
    numbers
}
