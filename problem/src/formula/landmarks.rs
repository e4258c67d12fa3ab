//! The places at which a formula may have a narrow feature.
//!
//! People write a small source or a thin layer round a zero of something linear, as in
//! `exp(-(x - 0.3)^2 / 1e-8)` or `abs(x - 25) < 0.01`.

use std::collections::HashMap;

use super::function::Function::{Add, Divide, Multiply, Subtract};
use super::graph::Node;
use super::{Graph, Id};

impl Graph {
    /// The zeros of the parts of a formula that are linear in one coordinate alone.
    pub(super) fn landmarks(&self, parts: &[Id], axis: usize) -> Vec<f64> {
        // The slope and the value at 0 of each such part.
        let (mut lines, mut zeros) = (HashMap::<Id, [f64; 2]>::new(), Vec::new());
        for &id in parts {
            let line = match self.node(id) {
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
                    _ => None,
                },
                _ => None,
            };
            lines.extend(line.map(|line| (id, line)));
            zeros.extend(
                line.map(|[slope, value]| 0.0 - value / slope).filter(|zero| zero.is_finite()),
            );
        }
        zeros
    }
}
