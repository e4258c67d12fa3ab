//! Adds artificial diffusion where convection has made an off-diagonal coefficient positive, since
//! smoothing would otherwise diverge.

use num_traits::{Float, Zero};
use zakros_linalg_core::{Error, Scalar};

use crate::stencil::{Coefficients, Field, Index, link_of, step};

/// Adds between each pair of neighbours the least diffusion that leaves neither `a_pq` nor `a_qp`
/// positive.
pub(super) fn upwind<S: Scalar>(a: &mut Coefficients<S>) -> Result<(), Error> {
    for &axis in a.axes() {
        let down = link_of(axis);
        let new = match a.is_star().then(|| by_profile(&a.links[down..], axis)).flatten() {
            Some(new) => new,
            None if is_monotone(a, axis) => continue,
            None => [by_point(a, axis, 0)?, by_point(a, axis, 1)?],
        };
        a.links.splice(down..down + 2, new);
    }
    Ok(())
}

fn is_monotone<S: Scalar>(a: &Coefficients<S>, axis: usize) -> bool {
    let is_positive = |value: S| value.re() > S::Real::zero();
    if a.is_star() {
        return !a.links[link_of(axis)..][..2].iter().any(|link| link.any(is_positive));
    }
    a.find(|p| [-1, 1].into_iter().any(|by| is_positive(a.collapsed(p, axis, by)))).is_none()
}

fn excess<S: Scalar>(link: S, opposite: Option<S>) -> S {
    S::from_real(link.re().max(opposite.unwrap_or(link).re()).max(S::Real::zero()))
}

fn by_point<S: Scalar>(a: &Coefficients<S>, axis: usize, end: usize) -> Result<Field<S>, Error> {
    let (extent, l) = (a.extent(), link_of(axis) + end);
    let towards = |p: Index, l: usize| match a.is_star() {
        true => a.links[l].at(p),
        false => a.collapsed(p, axis, a.offsets[l][axis]),
    };
    Field::from_fn(extent, |p| {
        let opposite = step(extent, p, a.offsets[l]).map(|other| towards(other, l ^ 1));
        a.links[l].at(p) - excess(towards(p, l), opposite)
    })
}

/// The new links down and up `axis`, without storing a value for each point. Returns `None` unless
/// both are product fields with the same non-negative factors along the other axes.
fn by_profile<S: Scalar>(links: &[Field<S>], axis: usize) -> Option<[Field<S>; 2]> {
    let (shared, profiles) = Field::profiles(&[&links[0], &links[1]], axis)?;
    let keeps_signs = |value: &S| value.im().is_zero() && value.re() >= S::Real::zero();
    shared.iter().flatten().all(keeps_signs).then(|| {
        [0, 1].map(|end| {
            let opposite = |i: usize| profiles[1 - end].get((i + 2 * end).wrapping_sub(1)).copied();
            let new = profiles[end].iter().enumerate().map(|(i, &c)| c - excess(c, opposite(i)));
            Field::from_profile(shared.clone(), axis, new.collect())
        })
    })
}
