//! The boundary condition on the part of a face that is no interface.

use zakros_collocation::Face;

use crate::points::Points;
use crate::subdomain::bounds;
use crate::{Given, Subdomain};
use zakros_linalg_core::tensor::Block;

/// One face of a subdomain.
pub(super) struct Wall {
    pub points: Points,
    /// Whether each point is on the outer boundary.
    pub outer: Vec<bool>,
    /// The condition at each point. On an interface the value is given, and is zero.
    pub given: Vec<Given>,
    pub data: Vec<f64>,
}

impl Wall {
    /// Samples the boundary condition at the `outer` points. An error is a phrase that completes
    /// the sentence "the condition on the face ...".
    pub fn new(
        points: Points,
        outer: Vec<bool>,
        (subdomain, face): (&Subdomain, Face),
    ) -> Result<Self, String> {
        let (mut given, mut data) = (vec![Given::Value; outer.len()], vec![0.0; outer.len()]);
        let boundary = subdomain.boundaries[face.index()].as_ref();
        if let Some(condition) = boundary.filter(|_| outer.contains(&true)) {
            let fields = condition.fields();
            if fields.iter().any(|field| field.axes_needed() > points.dimension) {
                return Err(format!("needs an axis that a {}-D mesh lacks", points.dimension));
            }
            let inside = points.inside(&bounds(&subdomain.mesh));
            let [alpha, beta] = [fields[0], fields[1]]
                .map(|field| if field.may_jump() { &inside } else { &points }.sample(field));
            let g = points.sample(fields[2]);
            for (k, index) in
                Block::of_shape(points.shape()).indices().enumerate().filter(|&(k, _)| outer[k])
            {
                (given[k], data[k]) = normalised(alpha[k], beta[k], g[k]).map_err(|fault| {
                    let at: Vec<f64> =
                        (0..points.dimension).map(|a| points.axes[a][index[a]]).collect();
                    format!("{fault} at {at:?}")
                })?;
            }
            let is_plain = |k: usize| outer[k] && beta[k] == 0.0 && alpha[k] == alpha[0];
            let own = || subdomain.discretisation.boundary_values(&subdomain.mesh, face, fields[2]);
            if let Some(values) = (0..outer.len()).all(is_plain).then(own).flatten()
                && values.len() == data.len()
                && values.iter().all(|value| value.is_finite())
            {
                data = values.into_iter().map(|g| g / alpha[0]).collect();
            }
        }
        Ok(Self { points, outer, given, data })
    }
}

fn normalised(alpha: f64, beta: f64, g: f64) -> Result<(Given, f64), &'static str> {
    if alpha == 0.0 && beta == 0.0 {
        return Err("involves neither u nor u_n");
    }
    let sigma = alpha / beta;
    let (given, datum) =
        if sigma.is_finite() { (Given::Slope(sigma), g / beta) } else { (Given::Value, g / alpha) };
    match [alpha, beta, datum].iter().all(|value| value.is_finite()) {
        true => Ok((given, datum)),
        false => Err("is NaN or infinite"),
    }
}
