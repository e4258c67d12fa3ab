//! What the equation and its conditions hold between the Gauss points.
//!
//! Two meshes can both miss a narrow source, and then agree on a wrong solution. So the amount by
//! which the solution fails its equation, its *defect*, is averaged over each element with a much finer
//! rule, and likewise on each face. The response to those averages is the error that they cause.

use std::sync::Arc;

use zakros_linalg_core::{Real, Vector};

use super::barriers::missed_falls;
use super::fine_rule::{Means, Rule, points_of};
use super::lattice;
use super::peak::Peak;
use crate::problem::sampled;
use crate::search::{details, increasing};
use crate::{Data, Derivative, Error, Face, Field, Mesh, Planes, Problem, Solution};

/// The fine rule has at least this many cells along an axis of the region, in 1, 2 and 3 dimensions. A mesh that has
/// as many elements needs it only at a known feature.
const CELLS: [usize; 3] = [512, 64, 16];
/// The most points of the fine rule. Past it, the known features are left out.
const MOST_POINTS: usize = 1 << 23;

/// The mean defects of a solution, as data for a further solve.
pub struct Overlooked {
    source: Arc<dyn Field>,
    faces: Vec<(Face, Arc<dyn Field>)>,
    /// The largest, over the box and its faces, of the defect's size as a share of that of the terms.
    pub(super) share: f64,
    /// Where that defect is largest, and for each axis its size in each element over that largest.
    pub(super) place: Vec<f64>,
    pub(super) weights: Vec<Vec<f64>>,
    /// The largest fall in `u` across a layer that the mesh misses. If there is one, the place and the
    /// weights are its own.
    pub(super) fall: f64,
}

/// A coefficient, the derivative that it multiplies, and a sign.
type Term<'t> = (&'t dyn Field, Derivative, f64);

/// The mean defects of `sum of terms = data`, their share of the terms' size, and the worst point.
fn defects<T: Real>(
    solution: &Solution<T>,
    rules: Vec<Rule>,
    (terms, data): (&[Term<'_>], &dyn Field),
) -> Result<(Means, f64, Vec<f64>), Error> {
    let (mesh, grid) = (solution.mesh(), points_of(&rules));
    let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
    let mut defects: Vec<f64> = sampled(data, &grid).into_iter().map(finite).collect();
    let mut sizes: Vec<f64> = defects.iter().map(|defect| defect.abs()).collect();
    let level = solution.on_grid(Derivative::U, &grid)?.max_norm();
    for &(field, derivative, sign) in terms {
        // A derivative that happens to vanish is still as uncertain as `u` over the box's width.
        let orders = mesh.domain().into_iter().zip(derivative.orders());
        let floor = orders
            .fold(level, |floor, ([low, high], order)| floor / (high - low).powi(order as i32));
        let products =
            sampled(field, &grid).into_iter().map(finite).zip(solution.on_grid(derivative, &grid)?);
        for ((defect, size), (a, u)) in defects.iter_mut().zip(&mut sizes).zip(products) {
            *defect -= sign * a * u.as_f64();
            *size += a.abs() * (u.as_f64().abs() + floor);
        }
    }
    let Peak(_, place) = Peak::of(&grid, defects.iter().map(|defect| defect.abs()));
    let total = |means: &Means| means.amounts().map(|(_, amount)| amount).sum::<f64>();
    let size = total(&Means::of(mesh, rules.clone(), sizes));
    let means = Means::of(mesh, rules, defects);
    let share = finite(total(&means) / size);
    Ok((means, share, place))
}

impl Overlooked {
    /// The defects of a solution of `problem`, in its box and on these of its faces. `planes` are those
    /// across which the data jump, and `region` has the length along each axis of the whole region that
    /// the box is in. It is `None` if the mesh is fine enough to miss nothing known.
    pub fn of(
        problem: &Problem,
        faces: &[Face],
        (planes, region): (&Planes, &[f64]),
        solution: &Solution,
    ) -> Result<Option<Self>, Error> {
        Self::with((problem, problem.data()), faces, (planes, region), solution)
    }

    #[inline(never)]
    pub(crate) fn with<T: Real>(
        (problem, data): (&Problem, &Data<'_>),
        faces: &[Face],
        layout: (&Planes, &[f64]),
        solution: &Solution<T>,
    ) -> Result<Option<Self>, Error> {
        let Some(mut rules) = rules((problem, data), faces, layout) else { return Ok(None) };
        let (mesh, terms) = (&problem.mesh, problem.equation.terms_on(&problem.mesh)?);
        let (even_rules, mut singular) = (rules.clone(), Vec::new());
        for face in mesh.faces().filter(|face| faces.contains(face)) {
            let (basis, side) = (&solution.space.axes[face.axis()], face.side());
            let end = side * basis.elements();
            let element = [end, end.abs_diff(1)].map(|node| basis.nodes()[node]);
            let mut conductivity =
                problem.equation.fluxes.iter().filter(|flux| flux.0.0 == face.axis());
            if conductivity.any(|(_, k)| growth_towards(&**k, mesh, face, element) < 0.5) {
                singular.push(face);
            }
            if terms.values().any(|field| growth_towards(field, mesh, face, element) > 100.0) {
                rules[face.axis()].taper(element, 2);
            } else if basis.ends[side].is_dirichlet() {
                rules[face.axis()].taper(element, 1);
            }
        }
        let present = terms.iter().filter(|(term, _)| term.axes_needed() <= mesh.dimension());
        let terms: Vec<Term<'_>> =
            present.map(|(&term, field)| (&**field as _, term, 1.0)).collect();
        let (means, share, place) = defects(solution, rules.clone(), (&terms, &*data.source))?;
        let weights = weights(&means, None);
        let mut all =
            Self { source: Arc::new(means), faces: Vec::new(), share, place, weights, fall: 0.0 };
        for (face, [alpha, beta]) in problem.walls().filter(|(face, _)| faces.contains(face)) {
            let (axis, mut rules) = (face.axis(), rules.clone());
            rules[axis] = Rule::flat(mesh.domain()[axis][face.side()], mesh.elements(axis));
            let normal = [Derivative::X, Derivative::Y, Derivative::Z][axis];
            let terms = [(alpha, Derivative::U, 1.0), (beta, normal, face.outward())];
            let (means, share, place) =
                defects(solution, rules, (&terms, &*data.boundary[face.index()]))?;
            if share > all.share {
                (all.share, all.place, all.weights) =
                    (share, place, self::weights(&means, Some(face)));
            }
            all.faces.push((face, Arc::new(means)));
        }
        let falls = missed_falls(problem, &even_rules, &singular, solution)?;
        all.fall = falls.values.max_norm();
        if all.fall > 0.0 {
            let middles = |rule: &Rule| {
                Vec::from_iter(rule.ends.iter().map(|[low, high]| 0.5 * (low + high)))
            };
            let middles = Vec::from_iter(falls.rules.iter().map(middles));
            let Peak(_, middle) = Peak::of(&middles, falls.values.iter().copied());
            // If the largest defect is in that element, it shows the layer's place more exactly.
            for (axis, (x, middle)) in all.place.iter_mut().zip(middle).enumerate() {
                if mesh.element_at(axis, *x) != mesh.element_at(axis, middle) {
                    *x = middle;
                }
            }
            all.weights = self::weights(&falls, None);
        }
        Ok(Some(all))
    }

    /// The defect of the equation.
    pub fn source(&self) -> Arc<dyn Field> {
        self.source.clone()
    }

    /// The defect of the condition on a face, which is zero if that was not examined.
    pub fn boundary(&self, face: Face) -> Arc<dyn Field> {
        self.faces.iter().find(|own| own.0 == face).map_or(Arc::new(0.0), |own| own.1.clone())
    }
}

/// The factor by which a coefficient grows very near a face. It is far from 1 at the axis of polar coordinates.
fn growth_towards(field: &dyn Field, mesh: &Mesh, face: Face, [end, inner]: [f64; 2]) -> f64 {
    let [near, far] = [1e-6, 1e-3].map(|share| {
        let mut grid = lattice(mesh, Some(face));
        grid[face.axis()] = vec![end + share * (inner - end)];
        sampled(field, &grid).max_norm()
    });
    near / far
}

/// The fine rule of each axis, unless the mesh has no need of one.
fn rules(
    (problem, data): (&Problem, &Data<'_>),
    faces: &[Face],
    (planes, region): (&Planes, &[f64]),
) -> Option<Vec<Rule>> {
    let (mesh, equation) = (&problem.mesh, &problem.equation);
    let inner =
        equation.terms.values().chain(equation.fluxes.values()).map(|field| &**field as &dyn Field);
    let mut fields: Vec<(&dyn Field, Option<Face>)> =
        inner.chain([&*data.source]).map(|field| (field, None)).collect();
    for (face, [alpha, beta]) in problem.walls().filter(|(face, _)| faces.contains(face)) {
        fields
            .extend([alpha, beta, &*data.boundary[face.index()]].map(|field| (field, Some(face))));
    }
    let (axes, domain) = (0..mesh.dimension(), mesh.domain());
    let cells = |axis: usize| {
        let share =
            region.get(axis).map_or(1.0, |length| (domain[axis][1] - domain[axis][0]) / length);
        let varies = fields.iter().any(|(field, _)| field.depends_on(axis));
        if varies {
            (share.min(1.0) * CELLS[domain.len() - 1] as f64 - 1e-6).ceil().max(1.0) as usize
        } else {
            1
        }
    };
    let found: Vec<Planes> =
        fields.iter().map(|&(field, face)| details(field, mesh, face)).collect();
    let cuts = |axis: usize| {
        let all = found.iter().chain([planes]).flat_map(|cuts| &cuts[axis]).copied();
        increasing(all.filter(|&x| mesh.node_on(axis, x).is_none()).collect(), 0.0)
    };
    let cuts: Vec<Vec<f64>> = axes.clone().map(cuts).collect();
    let is_fine = |axis: usize| {
        let widest = 1.001 * (domain[axis][1] - domain[axis][0]) / cells(axis) as f64;
        cuts[axis].is_empty() && mesh.nodes(axis).windows(2).all(|x| x[1] - x[0] <= widest)
    };
    if axes.clone().all(is_fine) {
        return None;
    }
    let rules: Vec<Rule> =
        axes.clone().map(|axis| Rule::new(mesh.nodes(axis), cells(axis), &cuts[axis])).collect();
    let fits =
        rules.iter().fold(1, |count, rule| rule.points.len().saturating_mul(count)) <= MOST_POINTS;
    Some(if fits {
        rules
    } else {
        axes.map(|axis| Rule::new(mesh.nodes(axis), cells(axis), &[])).collect()
    })
}

/// For each axis and element, the largest defect in its layer over the largest of all.
fn weights(means: &Means, face: Option<Face>) -> Vec<Vec<f64>> {
    let mut of_groups: Vec<Vec<f64>> =
        means.rules.iter().map(|rule| vec![0.0; rule.widths.len()]).collect();
    for (index, amount) in means.amounts() {
        of_groups.iter_mut().zip(index).for_each(|(list, k)| list[k] = list[k].max(amount));
    }
    let along = |(axis, (rule, amounts)): (usize, (&Rule, Vec<f64>))| {
        let most = amounts.max_norm().max(f64::MIN_POSITIVE);
        // A defect that is spread along an axis is not mended by refining that axis.
        let large = amounts.iter().zip(&rule.widths).filter(|(amount, _)| **amount > 0.1 * most);
        let is_spread = amounts.len() > 2 && large.map(|(_, width)| width).sum::<f64>() > 0.6;
        // Along an axis on which no data vary, the rule has one cell of three points.
        let is_uniform = rule.points.len() == 3;
        let most = if is_spread || is_uniform { f64::INFINITY } else { most };
        let is_beside = |e: usize| {
            face.is_none_or(|face| {
                face.axis() != axis || e == face.side() * (rule.groups.len() - 1)
            })
        };
        rule.groups
            .iter()
            .enumerate()
            .map(|(e, &group)| f64::from(is_beside(e)) * amounts[group] / most)
            .collect()
    };
    means.rules.iter().zip(of_groups).enumerate().map(along).collect()
}
