//! Finds the interfaces of a list of boxes.

use std::array::from_fn;
use std::ops::Range;

use crate::points::{Points, products, shares};
use crate::subdomain::bounds;
use crate::{Error, Subdomain};
use zakros_linalg_core::tensor::Block;

/// Two bounds count as equal if they differ by at most this fraction of the narrower box's width,
/// plus rounding.
const SNAP: f64 = 1e-10;
/// If one side conducts more than this many times better, it is the master, whatever the meshes.
const DOMINANT: f64 = 4.0;

/// The part of a face that two boxes share.
#[derive(Clone, Debug)]
pub(crate) struct Interface {
    /// The axis that is normal to it.
    pub axis: usize,
    /// The subdomains below and above it.
    pub between: [usize; 2],
    pub conductivities: [f64; 2],
    pub bounds: [[f64; 2]; 3],
    /// Along each axis, coordinates that differ by no more than this count as equal.
    slack: [f64; 3],
    /// The width of the thinner of the two boxes, along the normal.
    pub depth: f64,
    /// Where the unknowns lie, and the order of accuracy of the master's method.
    pub points: Points,
    pub order: usize,
    /// Its place in an interface vector.
    pub range: Range<usize>,
}

impl Interface {
    /// Every interface, with the unknowns numbered.
    pub fn find(subdomains: &[Subdomain]) -> Result<Vec<Self>, Error> {
        let boxes: Vec<_> = subdomains.iter().map(|subdomain| bounds(subdomain.mesh())).collect();
        let mut order: Vec<usize> = (0..boxes.len()).collect();
        order.sort_by(|&a, &b| boxes[a][0][0].total_cmp(&boxes[b][0][0]));
        let mut interfaces = Vec::new();
        for (place, &a) in order.iter().enumerate() {
            let reach = boxes[a][0][1] + 2.0 * slack(boxes[a][0], boxes[a][0]);
            for &b in order[place + 1..].iter().take_while(|&&b| boxes[b][0][0] <= reach) {
                interfaces.extend(Self::of(subdomains, [a, b], [boxes[a], boxes[b]])?);
            }
        }
        check_connected(boxes.len(), &interfaces)?;
        let mut count = 0;
        for interface in &mut interfaces {
            interface.choose_master(subdomains)?;
            interface.range = count..count + interface.points.count();
            count = interface.range.end;
        }
        Ok(interfaces)
    }

    fn of(
        subdomains: &[Subdomain],
        [i, j]: [usize; 2],
        [a, b]: [[[f64; 2]; 3]; 2],
    ) -> Result<Option<Self>, Error> {
        let dimension = subdomains[i].mesh().dimension();
        let bounds: [[f64; 2]; 3] = from_fn(|k| [a[k][0].max(b[k][0]), a[k][1].min(b[k][1])]);
        let slack: [f64; 3] = from_fn(|k| slack(a[k], b[k]));
        let width = |[low, high]: [f64; 2]| high - low;
        let mut flat = (0..dimension).filter(|&k| width(bounds[k]) <= slack[k]);
        match (flat.next(), flat.next()) {
            (None, _) => Err(Error::Overlap(i.min(j), i.max(j))),
            (Some(axis), None) if width(bounds[axis]) >= -slack[axis] => {
                let between = if a[axis][0] < b[axis][0] { [i, j] } else { [j, i] };
                Ok(Some(Self {
                    axis,
                    between,
                    conductivities: between.map(|index| subdomains[index].conductivity),
                    bounds,
                    slack,
                    depth: width(a[axis]).min(width(b[axis])),
                    points: Points::new(0, |_| Vec::new()),
                    order: 0,
                    range: 0..0,
                }))
            }
            _ => Ok(None),
        }
    }

    /// Chooses the master, the side whose points carry the unknowns. It is the coarser side, so
    /// that both meshes resolve every unknown, unless one side conducts so much better that it
    /// dominates the flux.
    fn choose_master(&mut self, subdomains: &[Subdomain]) -> Result<(), Error> {
        let candidates = [0, 1].map(|end| {
            let on_face = subdomains[self.between[end]].points().on(self.face(end));
            on_face.part(&self.inner(&on_face))
        });
        if let Some(end) = candidates.iter().position(|points| points.count() == 0) {
            return Err(Error::Unresolved(self.between[end], self.between[1 - end]));
        }
        let [below, above] = self.conductivities;
        let master = match below.max(above) > DOMINANT * below.min(above) {
            true => usize::from(above > below),
            false => usize::from(candidates[1].count() < candidates[0].count()),
        };
        self.points = candidates[master].clone();
        self.order = subdomains[self.between[master]].discretisation.order();
        Ok(())
    }

    /// The face on which it lies, of the subdomain below (0) or above (1).
    pub fn face(&self, end: usize) -> zakros_collocation::Face {
        zakros_collocation::Face::ALL[2 * self.axis + 1 - end]
    }

    /// The axes along it.
    pub fn tangents(&self) -> impl Iterator<Item = usize> {
        (0..self.points.dimension).filter(|&axis| axis != self.axis)
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.bounds[axis][1] - self.bounds[axis][0]
    }

    /// The lowest and the highest frequency of its unknowns along an axis.
    pub fn frequencies(&self, axis: usize) -> [f64; 2] {
        [1, self.points.axes[axis].len()]
            .map(|waves| std::f64::consts::PI * waves as f64 / self.length(axis))
    }

    /// The points of a face that lie inside it.
    pub fn inner(&self, on_face: &Points) -> Block {
        self.within(on_face, -1.0)
    }

    /// The points of a face that lie inside it or on its rim.
    pub fn closed(&self, on_face: &Points) -> Block {
        self.within(on_face, 1.0)
    }

    fn within(&self, on_face: &Points, margin: f64) -> Block {
        Block(from_fn(|axis| {
            let (points, [low, high]) = (&on_face.axes[axis], self.bounds[axis]);
            if points.len() == 1 {
                return 0..1;
            }
            let start = points.partition_point(|&x| x < low - margin * self.slack[axis]);
            start..points.partition_point(|&x| x <= high + margin * self.slack[axis]).max(start)
        }))
    }

    /// For each axis, the share of its length that belongs to each point.
    pub fn axis_weights(&self) -> [Vec<f64>; 3] {
        from_fn(|axis| shares(&self.points.axes[axis], self.bounds[axis]))
    }

    /// The share of its area that belongs to each unknown.
    pub fn weights(&self) -> Vec<f64> {
        products(self.axis_weights().each_ref().map(Vec::as_slice)).collect()
    }

    /// The sum of the two conductivities.
    pub fn conductivity(&self) -> f64 {
        self.conductivities[0] + self.conductivities[1]
    }
}

fn slack(a: [f64; 2], b: [f64; 2]) -> f64 {
    let size = |[low, high]: [f64; 2]| low.abs().max(high.abs());
    SNAP * (a[1] - a[0]).min(b[1] - b[0]) + 2.0 * f64::EPSILON * size(a).min(size(b))
}

fn check_connected(count: usize, interfaces: &[Interface]) -> Result<(), Error> {
    let mut neighbours = vec![Vec::new(); count];
    for &Interface { between: [a, b], .. } in interfaces {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let (mut reached, mut stack) = (vec![false; count], vec![0]);
    while let Some(next) = stack.pop() {
        reached[next] = true;
        stack.append(&mut neighbours[next]);
    }
    reached.iter().position(|&is| !is).map_or(Ok(()), |far| Err(Error::Disconnected(0, far)))
}
