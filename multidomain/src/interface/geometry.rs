//! An interface: where two boxes touch, and where its unknowns lie.

use std::array::from_fn;
use std::ops::{Deref, Range};

use zakros_linalg_core::tensor::Block;

use super::Contact;
use crate::points::{Points, products, shares};
use crate::subdomain::Flux;
use crate::{Error, Subdomain};

/// If one side conducts more than this many times better, it is the master, whatever the meshes.
const DOMINANT: f64 = 4.0;

/// A [`Contact`] with its unknowns.
#[derive(Clone, Debug)]
pub(crate) struct Interface {
    contact: Contact,
    /// Whether both sides are cut from one subdomain.
    pub is_inner: bool,
    pub conductivities: [f64; 2],
    /// Where the unknowns lie, the box whose points those are, and the order of accuracy of its method.
    pub points: Points,
    pub master: usize,
    pub order: usize,
    /// Its place in an interface vector.
    pub range: Range<usize>,
}

impl Deref for Interface {
    type Target = Contact;

    fn deref(&self) -> &Contact {
        &self.contact
    }
}

impl Interface {
    /// Every interface, with the unknowns numbered.
    pub fn find(subdomains: &[Subdomain], periodic: [bool; 3]) -> Result<Vec<Self>, Error> {
        let mut interfaces: Vec<Self> = Vec::new();
        for contact in Contact::find(subdomains, periodic)? {
            let first = interfaces.last().map_or(0, |last| last.range.end);
            interfaces.push(Self::new(contact, subdomains, first)?);
        }
        Ok(interfaces)
    }

    /// Chooses the master, the side whose points carry the unknowns. It is the coarser side, so
    /// that both meshes resolve every unknown, unless one side conducts so much better that it
    /// dominates the flux.
    fn new(contact: Contact, subdomains: &[Subdomain], first: usize) -> Result<Self, Error> {
        let sides = contact.between.map(|index| &subdomains[index]);
        let (origins, is_inner) =
            (sides.map(|side| side.origin.0), sides[0].origin.0 == sides[1].origin.0);
        let candidates = [0, 1].map(|end| {
            let on_face = sides[end].points().on(contact.face(end));
            on_face.part(&within(&contact, &on_face, -1.0))
        });
        if let Some(end) = candidates.iter().position(|points| points.count() == 0) {
            return Err(Error::Unresolved(origins[end], origins[1 - end]));
        }
        let conductivities @ [below, above] = [0, 1].map(|end| {
            Flux::new(sides[end], (contact.face(end), candidates[end].clone()), is_inner)
                .conductivity()
        });
        if let Some(end) = conductivities.iter().position(|k| !(1e-300..=1e300).contains(k)) {
            return Err(Error::Invalid(format!(
                "in subdomain {}, the coefficient of u_n in the flux is zero or not finite on an interface",
                origins[end] + 1
            )));
        }
        let end = match below.max(above) > DOMINANT * below.min(above) {
            true => usize::from(above > below),
            false => usize::from(candidates[1].count() < candidates[0].count()),
        };
        let (points, master, order) =
            (candidates[end].clone(), contact.between[end], sides[end].discretisation.order());
        Ok(Self {
            contact,
            is_inner,
            conductivities,
            range: first..first + points.count(),
            points,
            master,
            order,
        })
    }

    /// The axes along it.
    pub fn tangents(&self) -> impl Iterator<Item = usize> {
        (0..self.points.dimension).filter(|&axis| axis != self.axis)
    }

    /// The lowest and the highest frequency of its unknowns along an axis.
    pub fn frequencies(&self, axis: usize) -> [f64; 2] {
        [1, self.points.axes[axis].len()]
            .map(|waves| std::f64::consts::PI * waves as f64 / self.length(axis))
    }

    /// The points of a face that lie inside it.
    pub fn inner(&self, on_face: &Points) -> Block {
        within(self, on_face, -1.0)
    }

    /// The points of a face that lie inside it or on its rim.
    pub fn closed(&self, on_face: &Points) -> Block {
        within(self, on_face, 1.0)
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

/// The points of a face that lie in a contact, widened by `margin` times its slack.
fn within(Contact { bounds, slack, .. }: &Contact, on_face: &Points, margin: f64) -> Block {
    Block(from_fn(|axis| {
        let (points, [low, high]) = (&on_face.axes[axis], bounds[axis]);
        if points.len() == 1 {
            return 0..1;
        }
        // On a graded mesh a point may be nearer to the rim than the slack is.
        let gaps = points.windows(2).map(|pair| 0.25 * (pair[1] - pair[0]));
        let slack = margin * gaps.fold(slack[axis], f64::min);
        let start = points.partition_point(|&x| x < low - slack);
        start..points.partition_point(|&x| x <= high + slack).max(start)
    }))
}
