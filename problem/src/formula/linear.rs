//! Expressions that are linear in the unknown function.

use std::collections::BTreeMap;

use super::function::Function::{self, Add, Multiply};
use super::{Graph, Id};

/// `u` or one of its derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unknown {
    /// With this order along each axis.
    Partial([u8; 3]),
    /// `u_n`, along the outward normal.
    Normal,
}

impl Unknown {
    pub const VALUE: Self = Self::Partial([0; 3]);
}

/// A sum of coefficients times unknowns, and a term free of them.
#[derive(Clone, Debug, PartialEq)]
pub struct Linear {
    pub terms: BTreeMap<Unknown, Id>,
    pub free: Id,
}

impl Linear {
    pub(super) fn of(free: Id) -> Self {
        Self { terms: BTreeMap::new(), free }
    }

    pub fn sum_of(unknowns: impl IntoIterator<Item = Unknown>) -> Self {
        Self {
            terms: unknowns.into_iter().map(|unknown| (unknown, Id::ONE)).collect(),
            free: Id::ZERO,
        }
    }

    pub fn coefficient(&self, unknown: Unknown) -> Id {
        self.terms.get(&unknown).copied().unwrap_or(Id::ZERO)
    }

    /// The sum or the difference.
    pub(super) fn joined(mut self, graph: &mut Graph, function: Function, other: &Self) -> Self {
        for (&unknown, &coefficient) in &other.terms {
            match graph.apply(function, self.coefficient(unknown), coefficient) {
                Id::ZERO => self.terms.remove(&unknown),
                sum => self.terms.insert(unknown, sum),
            };
        }
        Self { free: graph.apply(function, self.free, other.free), ..self }
    }

    /// The product with, or the quotient by, something free of `u`.
    pub(super) fn scaled(mut self, graph: &mut Graph, function: Function, factor: Id) -> Self {
        let free = (self.free != Id::ZERO || self.terms.is_empty()).then_some(&mut self.free);
        for part in self.terms.values_mut().chain(free) {
            *part = graph.apply(function, *part, factor);
        }
        self
    }

    /// Evaluates the terms in `u` with `exact` substituted for `u`. On a face, `normal` gives the
    /// face's axis and whether it is at the upper end.
    pub fn applied_to(&self, graph: &mut Graph, exact: Id, normal: Option<(usize, bool)>) -> Id {
        self.terms.iter().fold(Id::ZERO, |sum, (unknown, &coefficient)| {
            let derivative = match (*unknown, normal) {
                (Unknown::Partial(orders), _) => {
                    let axes =
                        (0..3).flat_map(|axis| std::iter::repeat_n(axis, orders[axis].into()));
                    axes.fold(exact, |so_far, axis| graph.derivative(so_far, axis))
                }
                (Unknown::Normal, Some((axis, is_high))) => {
                    let slope = graph.derivative(exact, axis);
                    if is_high { slope } else { graph.negate(slope) }
                }
                (Unknown::Normal, None) => Id::ZERO,
            };
            let term = graph.apply(Multiply, coefficient, derivative);
            graph.apply(Add, sum, term)
        })
    }
}
