//! The flux that is kept continuous on one side of an interface.

use std::sync::Arc;

use zakros_collocation::{Derivative, Error, Face, Field};
use zakros_linalg_core::Vector;

use super::{Piece, Subdomain, bounds};
use crate::points::Points;

/// The outward flux at some points of a face: `normal u_n`, plus other terms in `u`, plus a known part.
pub(crate) struct Flux {
    face: Face,
    points: Points,
    /// It is positive.
    pub normal: Vec<f64>,
    /// The coefficient of `u` itself, or of its slope along an axis.
    others: Vec<(Option<usize>, Vec<f64>)>,
    known: Vec<Vec<f64>>,
    /// Whether it comes from the equation, and not from a conductivity.
    pub is_of_equation: bool,
}

impl Flux {
    /// A conductivity that was given holds only between different subdomains, so not if `is_inner`.
    pub fn new(subdomain: &Subdomain, (face, points): (Face, Points), is_inner: bool) -> Self {
        let (axis, normal) =
            (face.axis(), vec![subdomain.conductivity.unwrap_or(1.0); points.count()]);
        let mut flux = Self {
            face,
            points,
            normal,
            others: Vec::new(),
            known: Vec::new(),
            is_of_equation: false,
        };
        let equation = subdomain
            .discretisation
            .equation()
            .filter(|_| is_inner || subdomain.conductivity.is_none());
        let terms: Vec<(Derivative, &Arc<dyn Field>)> =
            equation.iter().flat_map(|equation| equation.flux(axis)).collect();
        if terms.is_empty() {
            return flux;
        }
        let inside = flux.points.inside(&bounds(&subdomain.mesh));
        let along = |term: Derivative| term.orders().iter().position(|&order| order > 0);
        let normal = terms
            .iter()
            .find(|(term, _)| along(*term) == Some(axis))
            .map(|(_, field)| inside.sample(*field));
        let normal = normal.or_else(|| subdomain.diffusion(axis, &inside)).unwrap_or(flux.normal);
        // The equation may have either sign, and the flux is taken along the outward normal.
        let sign = normal[0].signum() * if face.is_max() { 1.0 } else { -1.0 };
        let signed = |field: &dyn Field| {
            inside.sample(field).into_iter().map(|value| sign * value).collect()
        };
        let others = terms.iter().filter(|(term, _)| along(*term) != Some(axis));
        flux.others = others.map(|(term, field)| (along(*term), signed(*field))).collect();
        flux.known = subdomain
            .known_fluxes
            .iter()
            .filter(|known| known.0 == axis)
            .map(|known| signed(&known.1))
            .collect();
        Self { normal: normal.into_iter().map(f64::abs).collect(), is_of_equation: true, ..flux }
    }

    /// The mean of `normal`, which stands for the conductivity of the side.
    pub fn conductivity(&self) -> f64 {
        match self.is_of_equation {
            true => self.normal.iter().map(|k| k / self.normal.len() as f64).sum(),
            false => self.normal[0],
        }
    }

    /// The mean of `c` in the flux `normal (u_n + c u)`. It is positive where a flow carries `u` in.
    pub fn carried(&self) -> f64 {
        let of_u = self.others.iter().filter(|term| term.0.is_none()).flat_map(|term| &term.1);
        of_u.sum::<f64>() / self.normal.iter().sum::<f64>()
    }

    /// Its values for a solution, whose `u_n` is `slopes`. The known part counts if `is_loaded`.
    pub fn of(
        &self,
        piece: &dyn Piece,
        slopes: &[f64],
        is_loaded: bool,
    ) -> Result<Vec<f64>, Error> {
        let mut flux = vec![0.0; self.normal.len()];
        flux.set_product(&self.normal, slopes);
        for (axis, factors) in &self.others {
            let values = axis.map_or_else(
                || Ok(self.points.sample(piece)),
                |axis| piece.slopes(axis, &self.points.grid()),
            )?;
            flux.iter_mut()
                .zip(factors)
                .zip(values)
                .for_each(|((flux, factor), value)| *flux += factor * value);
        }
        self.known.iter().filter(|_| is_loaded).for_each(|known| flux.axpy(1.0, known));
        Ok(flux)
    }

    /// `u_n` of a solution at its points.
    pub fn slopes(&self, piece: &dyn Piece) -> Result<Vec<f64>, Error> {
        let slopes = piece.outward_slopes(self.face, &self.points.grid())?;
        zakros_linalg_core::Error::check_size(
            "the array of slopes on a face",
            self.points.count(),
            slopes.len(),
        )?;
        Ok(slopes)
    }
}

impl Subdomain {
    /// The coefficient of the second derivative along `axis` at these points, if it is known.
    pub(crate) fn diffusion(&self, axis: usize, points: &Points) -> Option<Vec<f64>> {
        let terms = self.discretisation.equation()?.terms_on(&self.mesh).ok()?;
        Some(points.sample(terms.get(&Derivative::along(&[axis, axis])?)?))
    }
}
