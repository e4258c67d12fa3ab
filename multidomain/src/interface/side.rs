//! An interface as one of its two subdomains sees it.

use std::ops::Range;

use zakros_collocation::{Error, Face};

use super::Interface;
use super::conservation::conserving;
use crate::interpolation::Transfer;
use crate::points::{Index, Points};
use crate::subdomain::Flux;
use crate::{Piece, Subdomain};
use zakros_linalg_core::tensor::Block;

pub(crate) struct Side {
    pub interface: usize,
    /// 0 for the subdomain below the interface, and 1 for that above.
    pub end: usize,
    pub face: Face,
    /// The interface's place in an interface vector.
    pub range: Range<usize>,
    /// This side's conductivity, divided by the sum of the two.
    pub share: f64,
    /// The other side's conductivity, divided by this side's.
    pub contrast: f64,
    /// For each of the face's points inside the interface, its index on the face and in `closed`.
    inner: Vec<(usize, usize)>,
    /// The face's points inside the interface or on its rim.
    closed: Vec<Place>,
    /// `inward` interpolates from the unknowns to `closed`, and `outward` from `inner` to the
    /// unknowns.
    inward: Transfer,
    outward: Transfer,
    /// The same for a flux, whose integral it keeps if both sides have Gauss points.
    conserving: Transfer,
    /// The flux at all the points of the face, and the sum of the two conductivities.
    flux: Flux,
    conductivity: f64,
    /// The highest frequency of the unknowns, if the face has too few points to carry it.
    lost_frequency: Option<f64>,
}

struct Place {
    on_face: usize,
    /// Whether it takes the interface's data.
    is_taken: bool,
}

impl Side {
    /// `on_face` holds the points of this side's box on the face.
    pub fn new(
        (number, interface): (usize, &Interface),
        end: usize,
        on_face: &Points,
        boxes: &[Subdomain],
    ) -> Self {
        let own = &boxes[interface.between[end]];
        let order = own.discretisation.order();
        let (inner, closed, shape) =
            (interface.inner(on_face), interface.closed(on_face), on_face.shape());
        let is_inner = |p: &Index| (0..3).all(|a| inner.0[a].contains(&p[a]));
        // A point on the rim belongs to what lies beyond it, unless the face ends there.
        let is_taken = |p: Index| {
            (0..3).all(|a| inner.0[a].contains(&p[a]) || p[a] == 0 || p[a] == shape[a] - 1)
        };
        let places = || closed.indices();
        let is_coarser = |&axis: &usize| inner.0[axis].len() < interface.points.axes[axis].len();
        let lost =
            interface.tangents().filter(is_coarser).map(|axis| interface.frequencies(axis)[1]);
        let outward = Transfer::between(&on_face.part(&inner), &interface.points, order);
        let mut conserving = outward.clone();
        for axis in interface.tangents() {
            let [from, to] = [own, &boxes[interface.master]]
                .map(|side| side.gauss_elements(axis, interface.bounds[axis]));
            if let Some((from, to)) = from.zip(to).filter(|(from, to)| from != to) {
                conserving.taps[axis] = self::conserving(from, to, order);
            }
        }
        let flux = Flux::new(own, (interface.face(end), on_face.clone()), interface.is_inner);
        Self {
            flux,
            conductivity: interface.conductivity(),
            conserving,
            lost_frequency: lost.reduce(f64::max),
            interface: number,
            contrast: interface.conductivities[1 - end] / interface.conductivities[end],
            end,
            face: interface.face(end),
            range: interface.range.clone(),
            share: interface.conductivities[end] / interface.conductivity(),
            inner: places()
                .enumerate()
                .filter(|(_, p)| is_inner(p))
                .map(|(k, p)| (Block::of_shape(shape).offset(p), k))
                .collect(),
            closed: places()
                .map(|p| Place { on_face: Block::of_shape(shape).offset(p), is_taken: is_taken(p) })
                .collect(),
            inward: Transfer::between(&interface.points, &on_face.part(&closed), interface.order),
            outward,
        }
    }

    /// Divides the `count` points of one face among its interfaces. A point where several meet goes
    /// to the first. Returns, for each point, whether it is left to the outer boundary.
    pub fn divide(sides: &mut [&mut Self], count: usize) -> Vec<bool> {
        let (mut claims, mut outer) = (vec![0u8; count], vec![true; count]);
        sides.iter().flat_map(|side| &side.closed).for_each(|place| claims[place.on_face] += 1);
        for place in sides.iter_mut().flat_map(|side| &mut side.closed) {
            place.is_taken = outer[place.on_face] && (place.is_taken || claims[place.on_face] > 1);
            outer[place.on_face] &= !place.is_taken;
        }
        outer
    }

    /// The face's points that take the interface's data.
    pub fn taken(&self) -> impl Iterator<Item = usize> {
        self.closed.iter().filter(|place| place.is_taken).map(|place| place.on_face)
    }

    /// [`Flux::carried`] on its face.
    pub fn carried(&self) -> f64 {
        self.flux.carried()
    }

    /// Interpolates data at the unknowns to the face.
    pub fn write(&self, data: &[f64], on_face: &mut [f64]) {
        let places = self.closed.iter().zip(self.inward.apply(data));
        places
            .filter(|(place, _)| place.is_taken)
            .for_each(|(place, value)| on_face[place.on_face] = value);
    }

    /// Turns slopes on the face, which are right for the side's mean conductivity, into those that
    /// give the same flux with the conductivity at each point.
    pub fn localise(&self, on_face: &mut [f64]) {
        let mean = self.share * self.conductivity;
        self.taken()
            .filter(|_| self.flux.is_of_equation)
            .for_each(|k| on_face[k] *= mean / self.flux.normal[k].max(1e-3 * mean));
    }

    /// Interpolates values on the face to the unknowns.
    pub fn read(&self, on_face: &[f64]) -> Vec<f64> {
        self.outward.apply(&self.at_inner_points(on_face))
    }

    fn at_inner_points(&self, on_face: &[f64]) -> Vec<f64> {
        self.inner.iter().map(|&(k, _)| on_face[k]).collect()
    }

    /// The outward flux of a solution at the unknowns, divided by the sum of the two conductivities.
    pub fn fluxes(&self, piece: &dyn Piece, is_loaded: bool) -> Result<Vec<f64>, Error> {
        let slopes = self.flux.slopes(piece)?;
        let (on_face, factor) = match self.flux.is_of_equation {
            true => (self.flux.of(piece, &slopes, is_loaded)?, self.conductivity.recip()),
            false => (slopes, self.share),
        };
        Ok(self
            .conserving
            .apply(&self.at_inner_points(&on_face))
            .into_iter()
            .map(|flux| factor * flux)
            .collect())
    }

    /// Corrects `u`, the result of a solve with `u_n + sigma u = data`, for the part of `data` that
    /// is too fine for this side's mesh. The response to that part is estimated as
    /// `part / (sigma + frequency)`. Without it, a scheme that solves on this side alone would
    /// never correct that part.
    pub fn add_lost(&self, data: &[f64], sigma: f64, u: &mut [f64]) {
        let Some(frequency) = self.lost_frequency else { return };
        let there = self.inward.apply(data);
        let back =
            self.outward.apply(&self.inner.iter().map(|&(_, k)| there[k]).collect::<Vec<_>>());
        u.iter_mut()
            .zip(data)
            .zip(back)
            .for_each(|((u, all), seen)| *u += (all - seen) / (sigma + frequency));
    }

    /// The differences between the values on the face and the data, at the face's own points.
    pub fn mismatch(&self, data: &[f64], on_face: &[f64]) -> Vec<f64> {
        let wanted = self.inward.apply(data);
        self.inner.iter().map(|&(k, place)| on_face[k] - wanted[place]).collect()
    }
}
