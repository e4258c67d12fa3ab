//! A rule for means over the elements, with far more points than the mesh has.

use crate::measures::gauss_rule;
use crate::problem::{block_of, evenly};
use crate::search::increasing;
use crate::{Field, Mesh};

/// The fine rule along one axis. On a long axis, one element stands for a group of its neighbours.
#[derive(Clone, Default)]
pub(super) struct Rule {
    pub points: Vec<f64>,
    /// For each point, its group and its weight in that group's mean.
    pub owners: Vec<(usize, f64)>,
    /// The width of each group, as a share of the axis, and the group of each element.
    pub widths: Vec<f64>,
    pub groups: Vec<usize>,
    /// The ends of the element that stands for each group.
    pub ends: Vec<[f64; 2]>,
}

impl Rule {
    pub fn new(nodes: &[f64], cells: usize, cuts: &[f64]) -> Self {
        let (elements, length) = (nodes.len() - 1, nodes[nodes.len() - 1] - nodes[0]);
        let mut rule = Self::default();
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
            rule.ends.push(ends);
            first += count;
        }
        rule
    }

    /// Weighs the points of the element at one end by a power of their distance from it, with a mean
    /// of 1. A defect acts in proportion to that distance beside a Dirichlet face, and to its square at
    /// the centre of a sphere, but its mean is spread over the whole element.
    pub fn taper(&mut self, [end, inner]: [f64; 2], power: i32) {
        for (x, (_, weight)) in self.points.iter().zip(&mut self.owners) {
            let share = (x - end) / (inner - end);
            *weight *= if share < 1.0 { f64::from(power + 1) * share.powi(power) } else { 1.0 };
        }
    }

    /// The rule for the same groups with three points in each, which sees about what the mesh does.
    pub fn plain(&self) -> Self {
        let mut plain = Self { points: Vec::new(), owners: Vec::new(), ..self.clone() };
        for (group, ends) in self.ends.iter().enumerate() {
            let (points, weights) = gauss_rule(ends);
            plain.points.extend(points);
            plain
                .owners
                .extend(weights.into_iter().map(|weight| (group, weight / (ends[1] - ends[0]))));
        }
        plain
    }

    /// The normal of a face.
    pub fn flat(x: f64, elements: usize) -> Self {
        Self {
            points: vec![x],
            owners: vec![(0, 1.0)],
            widths: vec![1.0],
            groups: vec![0; elements],
            ends: vec![[x, x]],
        }
    }
}

/// A value for each group of elements.
pub(super) struct Means {
    pub mesh: Mesh,
    pub rules: Vec<Rule>,
    pub values: Vec<f64>,
}

impl Means {
    /// The means of `samples`, which are at the points of the rules.
    pub fn of(mesh: &Mesh, rules: Vec<Rule>, samples: impl IntoIterator<Item = f64>) -> Self {
        let mut means = Self { mesh: mesh.clone(), rules, values: Vec::new() };
        let (groups, points) = (means.block(), block_of(&points_of(&means.rules)));
        means.values = vec![0.0; groups.count()];
        for (index, sample) in points.indices().zip(samples) {
            let (mut group, mut weight) = ([0; 3], 1.0);
            for (axis, rule) in means.rules.iter().enumerate() {
                let (owner, share) = rule.owners[index[axis]];
                (group[axis], weight) = (owner, weight * share);
            }
            means.values[groups.offset(group)] += weight * sample;
        }
        means
    }

    pub fn block(&self) -> zakros_linalg_core::tensor::Block {
        block_of(&Vec::from_iter(self.rules.iter().map(|rule| &rule.widths)))
    }

    /// Each group's index, and the size of its integral over the volume of the whole.
    pub fn amounts(&self) -> impl Iterator<Item = ([usize; 3], f64)> {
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

pub(super) fn points_of(rules: &[Rule]) -> Vec<&[f64]> {
    rules.iter().map(|rule| &rule.points[..]).collect()
}
