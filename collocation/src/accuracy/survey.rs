//! What can be told of a problem before it is solved.

use super::{Concern, Warning};
use crate::error::significant;
use crate::problem::{AXIS_NAMES, evenly, sampled};
use crate::search::{Jumps, increasing, region};
use crate::{Data, Derivative, Face, Field, Mesh, Planes, Point, Problem, Quantity};

/// The samples along an axis by which a sign is judged.
const SAMPLES: usize = 9;

/// Where a problem's coefficients and data jump.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Survey {
    /// The planes across which anything jumps. The mesh should go [`through`](Mesh::through) them.
    pub planes: Planes,
    /// Those across which a coefficient of the normal flux jumps. The solution has a kink there, so
    /// the box must be cut.
    pub kinks: Planes,
    /// For each axis, whether such a coefficient differs between its two ends, which makes a kink if
    /// they are joined.
    pub has_kinked_ends: [bool; 3],
    /// Whether a term in `u` or a Robin condition has the sign that can make the problem singular.
    pub may_resonate: bool,
    /// Whether a flux jumps across a surface that is no plane, so that any solution is wrong.
    pub has_curved_kink: bool,
    /// The jumps that no mesh can mend.
    pub warnings: Vec<Warning>,
}

impl Survey {
    /// Searches the coefficients, the source and the boundary conditions.
    pub fn of(problem: &Problem) -> Self {
        Self::with(problem, problem.data())
    }

    /// Searches only the coefficients of the fluxes.
    pub(crate) fn of_fluxes(problem: &Problem) -> Self {
        let mut survey = Self::default();
        for (&(axis, _), field) in &problem.equation.fluxes {
            survey.add_flux(&problem.mesh, axis, &**field);
        }
        survey
    }

    pub(crate) fn with(problem: &Problem, data: &Data<'_>) -> Self {
        let (mesh, mut survey) = (&problem.mesh, Self::of_fluxes(problem));
        for (&derivative, field) in &problem.equation.terms {
            let planes = survey.add(mesh, Quantity::Coefficient(derivative), &**field);
            let pure = (0..mesh.dimension()).find(|&axis| derivative.orders()[axis] == 2);
            survey.check_conservation(derivative, pure.map(|axis| (axis, &planes[axis][..])));
        }
        survey.add(mesh, Quantity::Source, &*data.source);
        for (face, [alpha, beta]) in problem.walls() {
            for field in [alpha, beta, &*data.boundary[face.index()]] {
                survey.merge(mesh, &Jumps::of(field, mesh, Some(face)).planes);
            }
            survey.may_resonate |=
                some_product(mesh, Some(face), [alpha, beta], |product| product < 0.0);
        }
        let terms = problem.equation.terms_on(mesh).unwrap_or_default();
        if let (Some(a), Some(c)) = (terms.get(&Derivative::XX), terms.get(&Derivative::U)) {
            survey.may_resonate |= some_product(mesh, None, [&**a, &**c], |product| product > 0.0);
        }
        survey
    }

    /// Also searches a field that is part of the flux along `axis`.
    pub fn add_flux(&mut self, mesh: &Mesh, axis: usize, field: &dyn Field) {
        if axis >= mesh.dimension() || field.axes_needed() > mesh.dimension() {
            return;
        }
        let Jumps { planes, elsewhere } = Jumps::of(field, mesh, None);
        self.merge(mesh, &planes);
        self.kinks[axis] = joined(mesh, axis, &self.kinks[axis], &planes[axis]);
        let (mut grid, [low, high]) = (lattice(mesh, None), mesh.domain()[axis]);
        let [first, last] = [1e-12, 1.0 - 1e-12].map(|t| {
            grid[axis] = vec![low + t * (high - low)];
            sampled(field, &grid)
        });
        let size =
            sampled(field, &lattice(mesh, None)).into_iter().fold(0.0, |size, k| k.abs().max(size));
        self.has_kinked_ends[axis] |=
            first.iter().zip(last).any(|(a, b)| (a - b).abs() > 1e-8 * size);
        if let Some(point) = elsewhere.filter(|_| !self.has_curved_kink) {
            self.has_curved_kink = true;
            let message = format!(
                "the solution is wrong: a coefficient in divergence form jumps at {}, across a surface \
                 that is no plane along the axes, and the flux is not kept continuous there; smooth the \
                 jump over a few elements, for example with tanh",
                Point(point)
            );
            self.warnings.push(Warning::new(Concern::Jump, message));
        }
    }

    fn add(&mut self, mesh: &Mesh, what: Quantity, field: &dyn Field) -> Planes {
        let Jumps { planes, elsewhere } = Jumps::of(field, mesh, None);
        self.merge(mesh, &planes);
        if let Some(point) = elsewhere.filter(|_| !self.has(Concern::Jump)) {
            let advice = match what {
                Quantity::Coefficient(term) if term.orders().iter().sum::<usize>() == 2 => {
                    "; the slope of u is kept continuous there, and not the flux"
                }
                _ => "",
            };
            let message = format!(
                "{what} jumps or is singular at {}, off any plane along the axes, so the error falls \
                 slowly and unevenly with the mesh; smooth it over a few elements, for example with \
                 tanh{advice}",
                Point(point)
            );
            self.warnings.push(Warning::new(Concern::Jump, message));
        }
        planes
    }

    /// Warns if the coefficient of a pure second derivative jumps along its axis where no flux does.
    fn check_conservation(&mut self, derivative: Derivative, jumps: Option<(usize, &[f64])>) {
        let Some((axis, planes)) = jumps.filter(|_| !self.has(Concern::Flux)) else { return };
        let is_kink =
            |x: f64| self.kinks[axis].iter().any(|kink| (kink - x).abs() <= 1e-12 * x.abs());
        if let Some(&at) = planes.iter().find(|&&x| !is_kink(x)) {
            let message = format!(
                "the coefficient of {derivative} jumps at {} = {}, where the slope of u is kept \
                 continuous and so the flux is not; if it is a conductivity k, write the equation in \
                 divergence form, div(k*grad(u))",
                AXIS_NAMES[axis],
                significant(at)
            );
            self.warnings.push(Warning::new(Concern::Flux, message));
        }
    }

    fn has(&self, concern: Concern) -> bool {
        self.warnings.iter().any(|warning| warning.concern() == concern)
    }

    fn merge(&mut self, mesh: &Mesh, planes: &Planes) {
        for (axis, (own, new)) in
            self.planes.iter_mut().zip(planes).enumerate().take(mesh.dimension())
        {
            *own = joined(mesh, axis, own, new);
        }
    }
}

fn joined(mesh: &Mesh, axis: usize, a: &[f64], b: &[f64]) -> Vec<f64> {
    let [low, high] = mesh.domain()[axis];
    increasing([a, b].concat(), 1e-7 * (high - low))
}

/// A few points spread over the inside of the box, or of a face.
pub(crate) fn lattice(mesh: &Mesh, face: Option<Face>) -> Vec<Vec<f64>> {
    let along = |[low, high]: [f64; 2]| match low < high {
        true => {
            evenly([low, high], SAMPLES).map(|x| x + 0.47 * (high - low) / SAMPLES as f64).collect()
        }
        false => vec![low],
    };
    region(mesh, face).into_iter().map(along).collect()
}

/// Whether the sign of the product of two fields passes the test anywhere.
fn some_product(
    mesh: &Mesh,
    face: Option<Face>,
    fields: [&dyn Field; 2],
    test: fn(f64) -> bool,
) -> bool {
    let [a, b] = fields.map(|field| sampled(field, &lattice(mesh, face)));
    a.into_iter().zip(b).any(|(a, b)| a != 0.0 && test(a.signum() * b))
}
