//! Finds where the boxes of a region touch.

use std::array::from_fn;

use zakros_collocation::Face;

use crate::subdomain::bounds;
use crate::{Error, Subdomain};

/// Two bounds count as equal if they differ by at most this fraction of the narrower box's width,
/// plus rounding.
const SNAP: f64 = 1e-10;

type Bounds = [[f64; 2]; 3];

/// The part of a face that two boxes share.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contact {
    /// The axis that is normal to it.
    pub axis: usize,
    /// The boxes below and above it.
    pub between: [usize; 2],
    pub bounds: Bounds,
    /// Along each axis, coordinates that differ by no more than this count as equal.
    pub slack: [f64; 3],
    /// The width of the thinner of the two boxes, along the normal.
    pub depth: f64,
}

impl Contact {
    /// Every contact. Along a `periodic` axis, the boxes at the two ends of the region touch too.
    pub fn find(subdomains: &[Subdomain], periodic: [bool; 3]) -> Result<Vec<Self>, Error> {
        let boxes: Vec<Bounds> =
            subdomains.iter().map(|subdomain| bounds(subdomain.mesh())).collect();
        let mut order: Vec<usize> = (0..boxes.len()).collect();
        order.sort_by(|&a, &b| boxes[a][0][0].total_cmp(&boxes[b][0][0]));
        let mut contacts = Vec::new();
        for (place, &a) in order.iter().enumerate() {
            let whole = bounds(&subdomains[a].origin.1)[0];
            let reach = boxes[a][0][1] + 2.0 * slack(whole, whole);
            for &b in order[place + 1..].iter().take_while(|&&b| boxes[b][0][0] <= reach) {
                contacts.extend(Self::of(subdomains, [a, b], [boxes[a], boxes[b]])?);
            }
        }
        for axis in (0..3).filter(|&axis| periodic[axis]) {
            let [first, last] = [0, 1].map(|end| at_end(subdomains, axis, end));
            for (&a, &b) in last.iter().flat_map(|a| first.iter().map(move |b| (a, b))) {
                let (mut moved, end) = (boxes[b], boxes[a][axis][1]);
                moved[axis] = [end, end + (boxes[b][axis][1] - boxes[b][axis][0])];
                contacts.extend(Self::of(subdomains, [a, b], [boxes[a], moved])?);
            }
        }
        check_connected(subdomains, &contacts).map(|()| contacts)
    }

    fn of(
        subdomains: &[Subdomain],
        [i, j]: [usize; 2],
        [a, b]: [Bounds; 2],
    ) -> Result<Option<Self>, Error> {
        let dimension = subdomains[i].mesh().dimension();
        let [(first, whole_a), (second, whole_b)] =
            [i, j].map(|k| (subdomains[k].origin.0, bounds(&subdomains[k].origin.1)));
        let bounds: Bounds = from_fn(|k| [a[k][0].max(b[k][0]), a[k][1].min(b[k][1])]);
        let slack: [f64; 3] = from_fn(|k| slack(whole_a[k], whole_b[k]));
        let width = |[low, high]: [f64; 2]| high - low;
        let mut flat = (0..dimension).filter(|&k| width(bounds[k]) <= slack[k]);
        match (flat.next(), flat.next()) {
            (None, _) => Err(Error::Overlap(first.min(second), first.max(second))),
            (Some(axis), None) if width(bounds[axis]) >= -slack[axis] => {
                let between = if a[axis][0] < b[axis][0] { [i, j] } else { [j, i] };
                Ok(Some(Self {
                    axis,
                    between,
                    bounds,
                    slack,
                    depth: width(a[axis]).min(width(b[axis])),
                }))
            }
            _ => Ok(None),
        }
    }

    /// The face on which it lies, of the box below (0) or above (1).
    pub fn face(&self, end: usize) -> Face {
        Face::ALL[2 * self.axis + 1 - end]
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.bounds[axis][1] - self.bounds[axis][0]
    }
}

/// The boxes that reach the lower (0) or upper end of the region along an axis.
pub(crate) fn at_end(subdomains: &[Subdomain], axis: usize, end: usize) -> Vec<usize> {
    let reach = |subdomain: &Subdomain| [-1.0, 1.0][end] * bounds(subdomain.mesh())[axis][end];
    let furthest = subdomains.iter().map(reach).fold(f64::NEG_INFINITY, f64::max);
    let is_there = |subdomain: &Subdomain| {
        let whole = bounds(&subdomain.origin.1)[axis];
        furthest - reach(subdomain) <= slack(whole, whole)
    };
    (0..subdomains.len()).filter(|&index| is_there(&subdomains[index])).collect()
}

fn slack(a: [f64; 2], b: [f64; 2]) -> f64 {
    let size = |[low, high]: [f64; 2]| low.abs().max(high.abs());
    SNAP * (a[1] - a[0]).min(b[1] - b[0]) + 2.0 * f64::EPSILON * size(a).min(size(b))
}

fn check_connected(subdomains: &[Subdomain], contacts: &[Contact]) -> Result<(), Error> {
    let mut neighbours = vec![Vec::new(); subdomains.len()];
    for &Contact { between: [a, b], .. } in contacts {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let (mut reached, mut stack) = (vec![false; subdomains.len()], vec![0]);
    while let Some(next) = stack.pop() {
        reached[next] = true;
        stack.append(&mut neighbours[next]);
    }
    let far = reached.iter().position(|&is| !is);
    far.map_or(Ok(()), |far| Err(Error::Disconnected(0, subdomains[far].origin.0)))
}
