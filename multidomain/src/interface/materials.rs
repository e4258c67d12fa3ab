//! Checks the flux that an interface keeps continuous against the equations on its two sides.

use zakros_collocation::{Concern, Derivative, Warning};

use super::Interface;
use crate::Subdomain;
use crate::points::Points;
use crate::subdomain::{Flux, bounds};

/// Ratios that differ by less than this share count as equal.
const ALIKE: f64 = 0.01;

/// A warning if the conductivities are not in the ratio of the equations' own coefficients, so that
/// the heat which one equation loses is not what the other gains.
pub(crate) fn disagreement(interface: &Interface, boxes: &[Subdomain]) -> Option<Warning> {
    let sides = interface.between.map(|index| &boxes[index]);
    let [Some((k0, a0, own0)), Some((k1, a1, own1))] = [0, 1].map(|end| {
        let bounds = bounds(&sides[end].mesh);
        let middle = |axis: usize| match axis == interface.axis {
            true => vec![bounds[axis][1 - end]],
            false => vec![interface.bounds[axis][0] + 0.47 * interface.length(axis)],
        };
        let point = Points::new(sides[end].mesh.dimension(), middle);
        let diffusion = sides[end].diffusion(interface.axis, &point.inside(&bounds))?[0].abs();
        let flux = Flux::new(sides[end], (interface.face(end), point), false);
        Some((flux.conductivity(), diffusion, flux.is_of_equation))
    }) else {
        return None;
    };
    let (stated, implied) = (k1 / k0, a1 / a0);
    let is_one = |ratio: f64| (ratio - 1.0).abs() <= ALIKE;
    // An equation with nothing but second derivatives means the same times any constant, and a factor
    // in front of two different divergences is no conductivity. But beside a divergence, a
    // conductivity that is left at 1 has probably been forgotten.
    let is_chosen =
        sides.iter().zip([own0, own1]).all(|(side, own)| own || side.conductivity.is_some());
    let is_free = is_one(implied)
        && (is_chosen || own0 == own1)
        && sides.iter().all(|side| is_homogeneous(side))
        || own0 && own1 && !is_one(stated);
    (!interface.is_inner && implied.is_normal() && !is_one(stated / implied) && !is_free).then(|| {
        let short = |ratio: f64| format!("{ratio:.3e}").parse().unwrap_or(ratio);
        let message = format!(
            "the conductivity of subdomain {} is {} times that of subdomain {}, but the coefficient of \
             the second derivative in its equation is {} times, so heat is not conserved between them \
             unless each equation was divided through by its conductivity; write the equations in \
             divergence form, div(k*grad(u)), and give no conductivity",
            sides[1].origin.0 + 1, short(stated), sides[0].origin.0 + 1, short(implied)
        );
        Warning::new(Concern::Flux, message)
    })
}

fn is_homogeneous(side: &Subdomain) -> bool {
    let terms =
        side.discretisation.equation().and_then(|equation| equation.terms_on(&side.mesh).ok());
    let is_second = |term: &Derivative| term.orders().iter().sum::<usize>() == 2;
    let is_constant = (0..3).all(|axis| !side.source.depends_on(axis));
    is_constant
        && Points::new(side.mesh.dimension(), |_| vec![0.0]).sample(&*side.source) == [0.0]
        && terms.is_some_and(|terms| terms.keys().all(is_second))
}
