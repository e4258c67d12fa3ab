//! The places at which a formula may have a narrow feature.
//!
//! People write a small source or a thin layer round a zero of something linear, as in
//! `exp(-(x - 0.3)^2 / 1e-8)` or `abs(x - 25) < 0.01`. They repeat it with `floor` or a sine, and the
//! layers then lie where the argument of `floor`, `abs` or a comparison passes to another piece.

use std::collections::HashMap;

use super::function::Function::{
    self, Abs, Add, Ceil, Divide, Floor, Multiply, Positive, Sign, Step, Subtract,
};
use super::graph::Node;
use super::{Graph, Id};

/// The most arguments that are searched along an axis, and the intervals in which each is sampled.
const MOST_SWITCHES: usize = 16;
const INTERVALS: usize = 4096;

/// The landmarks of a formula along one axis.
#[derive(Default)]
pub(super) struct Landmarks {
    /// The zeros of its parts that are linear in this coordinate alone.
    zeros: Vec<f64>,
    /// Its other functions of this coordinate alone that choose a piece, each with the function that
    /// numbers the pieces.
    switches: Vec<(Vec<Node>, Function)>,
}

impl Landmarks {
    /// `parts` are those of the formula.
    pub fn new(graph: &Graph, parts: &[Id], axis: usize) -> Self {
        // The slope and the value at 0 of each linear part.
        let (mut lines, mut all) = (HashMap::<Id, [f64; 2]>::new(), Self::default());
        for &id in parts {
            let line = match graph.node(id) {
                Node::Number(bits) => Some([0.0, f64::from_bits(bits)]),
                Node::Coordinate(own) if own == axis => Some([1.0, 0.0]),
                Node::Apply(function, [a, b]) => match (function, lines.get(&a), lines.get(&b)) {
                    (Add | Subtract, Some(a), Some(b)) => {
                        Some([0, 1].map(|k| function.value(a[k], b[k])))
                    }
                    (Multiply | Divide, Some(line), Some(&[0.0, factor]))
                    | (Multiply, Some(&[0.0, factor]), Some(line)) => {
                        Some(line.map(|part| function.value(part, factor)))
                    }
                    (Floor | Ceil, ..) | (Abs | Positive | Sign | Step, None, _) => {
                        if graph.axes(a) == 1 << axis && all.switches.len() < MOST_SWITCHES {
                            all.switches.push((
                                standalone(graph, a),
                                if matches!(function, Floor | Ceil) { Floor } else { Positive },
                            ));
                        }
                        None
                    }
                    _ => None,
                },
                _ => None,
            };
            lines.extend(line.map(|line| (id, line)));
            all.zeros.extend(
                line.map(|[slope, value]| 0.0 - value / slope).filter(|zero| zero.is_finite()),
            );
        }
        all
    }

    pub fn between(&self, [low, high]: [f64; 2]) -> Vec<f64> {
        let (mut all, mut values) = (self.zeros.clone(), Vec::new());
        for (nodes, numbering) in self.switches.iter().filter(|_| low < high) {
            let mut piece = |x: f64| numbering.value(value(nodes, x, &mut values), 0.0);
            let mut last = (low, piece(low));
            for x in (1..=INTERVALS).map(|k| low + (high - low) * k as f64 / INTERVALS as f64) {
                let next = (x, piece(x));
                if (next.1 - last.1).abs() > 0.0 {
                    let halved = |[a, b]: [f64; 2], _| {
                        let middle = a + 0.5 * (b - a);
                        if piece(middle) == last.1 { [middle, b] } else { [a, middle] }
                    };
                    all.push((0..44).fold([last.0, x], halved)[1]);
                }
                last = next;
            }
        }
        all
    }
}

/// The parts of a formula, with their arguments numbered within that list.
fn standalone(graph: &Graph, root: Id) -> Vec<Node> {
    let parts = graph.parts(root);
    let renumbered = |&id: &Id| match graph.node(id) {
        Node::Apply(function, arguments) => {
            Node::Apply(function, arguments.map(|a| Id(parts.partition_point(|&part| part < a))))
        }
        other => other,
    };
    parts.iter().map(renumbered).collect()
}

/// The last of these nodes, which depend on the one coordinate `x`. `values` is scratch space.
fn value(nodes: &[Node], x: f64, values: &mut Vec<f64>) -> f64 {
    values.clear();
    for node in nodes {
        values.push(match *node {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Apply(function, [a, b]) => function.value(values[a.0], values[b.0]),
            _ => x,
        });
    }
    values[nodes.len() - 1]
}
