//! What the equation and its conditions hold between the Gauss points.
//!
//! Two meshes can both miss a narrow source, and then agree on a wrong solution. So the amount by
//! which the solution fails its equation, its *defect*, is averaged over each element with a much finer
//! rule, and likewise on each face. The response to those averages is the error that they cause.

use std::sync::Arc;

use zakros_linalg_core::{Real, Vector};

use super::lattice;
use crate::measures::gauss_rule;
use crate::problem::{block_of, evenly, sampled};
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
}

/// The fine rule along one axis. On a long axis, one element stands for a group of its neighbours.
#[derive(Clone)]
struct Rule {
    points: Vec<f64>,
    /// For each point, its group and its weight in that group's mean.
    owners: Vec<(usize, f64)>,
    /// The width of each group, as a share of the axis, and the group of each element.
    widths: Vec<f64>,
    groups: Vec<usize>,
}

impl Rule {
    fn new(nodes: &[f64], cells: usize, cuts: &[f64]) -> Self {
        let (elements, length) = (nodes.len() - 1, nodes[nodes.len() - 1] - nodes[0]);
        let mut rule =
            Self { points: Vec::new(), owners: Vec::new(), widths: Vec::new(), groups: Vec::new() };
        let inside = |e: usize| {
            &cuts[cuts.partition_point(|&x| x <= nodes[e])
                ..cuts.partition_point(|&x| x < nodes[e + 1])]
        };
        let mut first = 0;
        while first < elements {
            let is_plain = |e: &usize| {
                inside(*e).is_empty() && nodes[e + 1] - nodes[first] <= length / cells as f64
            };
            let count =
                (first..elements).take(elements / cells).take_while(is_plain).count().max(1);
            let (e, group) = (first + count / 2, rule.widths.len());
            let (ends, width) = ([nodes[e], nodes[e + 1]], nodes[e + 1] - nodes[e]);
            let regular =
                evenly(ends, (width / length * cells as f64 - 1e-6).ceil().max(1.0) as usize);
            let (points, weights) = gauss_rule(&increasing(
                regular.chain([ends[1]]).chain(inside(e).iter().copied()).collect(),
                0.0,
            ));
            rule.points.extend(points);
            rule.owners.extend(weights.into_iter().map(|weight| (group, weight / width)));
            rule.widths.push((nodes[first + count] - nodes[first]) / length);
            rule.groups.extend(vec![group; count]);
            first += count;
        }
        rule
    }

    /// Weighs the points of the element at one end by a power of their distance from it, with a mean
    /// of 1. A defect acts in proportion to that distance beside a Dirichlet face, and to its square at
    /// the centre of a sphere, but its mean is spread over the whole element.
    fn taper(&mut self, [end, inner]: [f64; 2], power: i32) {
        for (x, (_, weight)) in self.points.iter().zip(&mut self.owners) {
            let share = (x - end) / (inner - end);
            *weight *= if share < 1.0 { f64::from(power + 1) * share.powi(power) } else { 1.0 };
        }
    }

    /// The normal of a face.
    fn flat(x: f64, elements: usize) -> Self {
        Self {
            points: vec![x],
            owners: vec![(0, 1.0)],
            widths: vec![1.0],
            groups: vec![0; elements],
        }
    }
}

/// A value for each group of elements.
struct Means {
    mesh: Mesh,
    rules: Vec<Rule>,
    values: Vec<f64>,
}

impl Means {
    fn block(&self) -> zakros_linalg_core::tensor::Block {
        block_of(&Vec::from_iter(self.rules.iter().map(|rule| &rule.widths)))
    }

    /// Each group's index, and the size of its integral over the volume of the whole.
    fn amounts(&self) -> impl Iterator<Item = ([usize; 3], f64)> {
        let volume = |index: [usize; 3]| {
            self.rules.iter().zip(index).map(|(rule, k)| rule.widths[k]).product::<f64>()
        };
        self.block()
            .indices()
            .zip(&self.values)
            .map(move |(index, mean)| (index, mean.abs() * volume(index)))
    }
}

impl Field for Means {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        let along = |(axis, rule): (usize, &Rule)| {
            grid[axis].iter().map(|&x| rule.groups[self.mesh.element_at(axis, x)]).collect()
        };
        let (groups, block): (Vec<Vec<usize>>, _) =
            (self.rules.iter().enumerate().map(along).collect(), self.block());
        for (index, out) in block_of(grid).indices().zip(out) {
            *out = self.values[block.offset(
                [0, 1, 2].map(|axis| groups.get(axis).map_or(0, |list| list[index[axis]])),
            )];
        }
    }

    fn may_jump(&self) -> bool {
        false
    }
}

/// A coefficient, the derivative that it multiplies, and a sign.
type Term<'t> = (&'t dyn Field, Derivative, f64);

/// The mean defects of `sum of terms = data`, their share of the terms' size, and the worst point.
fn defects<T: Real>(
    solution: &Solution<T>,
    rules: Vec<Rule>,
    (terms, data): (&[Term<'_>], &dyn Field),
) -> Result<(Means, f64, Vec<f64>), Error> {
    let (mesh, grid): (_, Vec<&[f64]>) =
        (solution.mesh(), rules.iter().map(|rule| &rule.points[..]).collect());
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
    let groups = block_of(&Vec::from_iter(rules.iter().map(|rule| &rule.widths)));
    let (mut values, mut size, mut worst) = (vec![0.0; groups.count()], 0.0, (0.0, [0; 3]));
    for ((index, defect), own) in block_of(&grid).indices().zip(defects).zip(sizes) {
        let (mut group, mut weight, mut volume) = ([0; 3], 1.0, 1.0);
        for (axis, rule) in rules.iter().enumerate() {
            let (owner, share) = rule.owners[index[axis]];
            (group[axis], weight, volume) =
                (owner, weight * share, volume * share * rule.widths[owner]);
        }
        values[groups.offset(group)] += weight * defect;
        size += volume * own;
        if defect.abs() > worst.0 {
            worst = (defect.abs(), index);
        }
    }
    let place = crate::problem::point_at(&grid, worst.1);
    let means = Means { mesh: mesh.clone(), rules, values };
    let share = finite(means.amounts().map(|(_, amount)| amount).sum::<f64>() / size);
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
        for face in mesh.faces().filter(|face| faces.contains(face)) {
            let (basis, side) = (&solution.space.axes[face.axis()], face.side());
            let end = side * basis.elements();
            let element = [end, end.abs_diff(1)].map(|node| basis.nodes()[node]);
            if terms.values().any(|field| is_singular_on(field, mesh, face, element)) {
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
        let mut all = Self { source: Arc::new(means), faces: Vec::new(), share, place, weights };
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

/// Whether a coefficient grows without bound towards a face, as at the axis of polar coordinates.
fn is_singular_on(field: &dyn Field, mesh: &Mesh, face: Face, [end, inner]: [f64; 2]) -> bool {
    let [near, far] = [1e-6, 1e-3].map(|share| {
        let mut grid = lattice(mesh, Some(face));
        grid[face.axis()] = vec![end + share * (inner - end)];
        sampled(field, &grid).max_norm()
    });
    near > 100.0 * far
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
        let most = if is_spread { f64::INFINITY } else { most };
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
