//! Thin layers of low conductivity that lie between the Gauss points.
//!
//! Such a layer leaves no mean defect, since the flux is the same on both sides of it. But `u` should
//! fall across it, by the flux times the layer's resistance, which is the integral of `1 / k`.

use zakros_linalg_core::Real;

use super::fine_rule::{Means, Rule, points_of};
use crate::problem::sampled;
use crate::{Derivative, Error, Face, Field, Problem, Solution};

/// A smaller share of an element's resistance is left to the comparison of two meshes.
const NOTICED: f64 = 1e-3;

/// For each group of elements, the largest fall in `u` along an axis that the mesh has missed. Elements
/// beside the `singular` faces are left out, since `k` vanishes there with the flux.
pub(super) fn missed_falls<T: Real>(
    problem: &Problem,
    rules: &[Rule],
    singular: &[Face],
    solution: &Solution<T>,
) -> Result<Means, Error> {
    let (mesh, plain) = (&problem.mesh, Vec::from_iter(rules.iter().map(Rule::plain)));
    let mut falls = Means::of(mesh, plain.clone(), []);
    for (axis, slope) in (0..rules.len()).zip([Derivative::X, Derivative::Y, Derivative::Z]) {
        let k = problem.equation.fluxes.get(&(axis, slope));
        let Some(k) = k.filter(|k| k.depends_on(axis)).map(|k| &**k as &dyn Field) else {
            continue;
        };
        let resistance = |rules: &[Rule], k: &[f64]| {
            Means::of(mesh, rules.to_vec(), k.iter().map(|k| k.recip()))
        };
        let (fine, points) = (resistance(rules, &sampled(k, &points_of(rules))), points_of(&plain));
        let at_points = sampled(k, &points);
        let seen = resistance(&plain, &at_points);
        let fluxes = at_points.into_iter().zip(solution.on_grid(slope, &points)?);
        let fluxes = Means::of(mesh, plain.clone(), fluxes.map(|(k, slope)| k * slope.as_f64()));
        for (group, index) in falls.block().indices().enumerate() {
            let ([low, high], last) = (rules[axis].ends[index[axis]], rules[axis].ends.len() - 1);
            let is_beside = |face: &Face| face.axis() == axis && index[axis] == face.side() * last;
            let missed = (fine.values[group] - seen.values[group]).abs();
            let fall = fluxes.values[group].abs() * missed * (high - low);
            if missed > NOTICED * seen.values[group].abs()
                && fall.is_finite()
                && !singular.iter().any(is_beside)
            {
                falls.values[group] = falls.values[group].max(fall);
            }
        }
    }
    Ok(falls)
}
