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

    /// The derivative of this order along one axis.
    pub fn along(axis: usize, order: u8) -> Self {
        Self::Partial(std::array::from_fn(|own| order * u8::from(own == axis)))
    }

    /// Its derivative along `axis`, unless that is past the second order or has no meaning.
    fn raised(self, axis: usize) -> Option<Self> {
        let Self::Partial(mut orders) = self else { return None };
        orders[axis] += 1;
        (orders.iter().sum::<u8>() <= 2).then_some(Self::Partial(orders))
    }
}

/// A sum of coefficients times unknowns, and a term free of them.
#[derive(Clone, Debug, PartialEq)]
pub struct Linear {
    pub terms: BTreeMap<Unknown, Id>,
    pub free: Id,
    /// Whether it is one component of a vector, inside `div`.
    pub(super) is_vector: bool,
    /// For each axis, what was differentiated along it. `terms` and `free` already hold the result.
    divergences: BTreeMap<usize, Divergence>,
}

/// The terms `factor diff(F, x)` of one axis.
#[derive(Clone, Debug, PartialEq)]
struct Divergence {
    /// The sum of `factor F`.
    inner: Linear,
    /// The factor of the first of them that has a derivative of `u` in it.
    factor: Option<Id>,
}

impl Linear {
    pub(super) fn of(free: Id) -> Self {
        Self { terms: BTreeMap::new(), free, is_vector: false, divergences: BTreeMap::new() }
    }

    pub fn sum_of(unknowns: impl IntoIterator<Item = Unknown>) -> Self {
        Self {
            terms: unknowns.into_iter().map(|unknown| (unknown, Id::ONE)).collect(),
            ..Self::of(Id::ZERO)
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
        for (&axis, theirs) in &other.divergences {
            let own = self.divergences.remove(&axis);
            let Divergence { inner, factor } =
                own.unwrap_or(Divergence { inner: Self::of(Id::ZERO), factor: None });
            let factor = factor.or_else(|| Some(graph.apply(function, Id::ZERO, theirs.factor?)));
            self.divergences.insert(
                axis,
                Divergence { inner: inner.joined(graph, function, &theirs.inner), factor },
            );
        }
        Self {
            free: graph.apply(function, self.free, other.free),
            is_vector: self.is_vector || other.is_vector,
            ..self
        }
    }

    /// Whether it is a plain formula, with no unknown and nothing in divergence form.
    pub(super) fn is_plain(&self) -> bool {
        self.terms.is_empty() && self.divergences.is_empty()
    }

    pub(super) fn vector_if(self, is_vector: bool) -> Self {
        Self { is_vector, ..self }
    }

    /// The same expression, no longer taken to be in divergence form.
    pub(super) fn expanded(self) -> Self {
        Self { divergences: BTreeMap::new(), ..self }
    }

    /// The derivative along `axis`, which remembers what it is the derivative of. `None` if that is
    /// past the second order in `u`.
    pub(super) fn differentiated(self, graph: &mut Graph, axis: usize) -> Option<Self> {
        let mut sum = Self::of(graph.derivative(self.free, axis));
        for (&unknown, &coefficient) in &self.terms {
            let parts = [
                (unknown.raised(axis)?, coefficient),
                (unknown, graph.derivative(coefficient, axis)),
            ];
            sum = sum.joined(graph, Add, &Self { terms: parts.into(), ..Self::of(Id::ZERO) });
        }
        let factor = self.terms.keys().any(|&unknown| unknown != Unknown::VALUE).then_some(Id::ONE);
        // With no slope of `u` in it, the term matters to the flux only where it jumps.
        if factor.is_some()
            || self.terms.values().chain([&self.free]).any(|&part| graph.is_piecewise(part))
        {
            sum.divergences.insert(axis, Divergence { inner: self.expanded(), factor });
        }
        Some(sum)
    }

    /// The flux along `axis`, if some term is in divergence form along it. A factor in front of that
    /// term is no part of the flux, and a plain second derivative beside it is.
    pub fn flux(&self, graph: &mut Graph, axis: usize) -> Option<Self> {
        let (Divergence { inner, factor }, second) =
            (self.divergences.get(&axis)?, self.coefficient(Unknown::along(axis, 2)));
        let mut flux = inner.clone();
        flux.terms.insert(Unknown::along(axis, 1), second);
        flux.terms
            .values_mut()
            .chain([&mut flux.free])
            .for_each(|part| *part = graph.quotient(*part, factor.unwrap_or(second)));
        Some(flux)
    }

    /// The product with, or the quotient by, something free of `u`.
    pub(super) fn scaled(mut self, graph: &mut Graph, function: Function, factor: Id) -> Self {
        let free = (self.free != Id::ZERO || self.terms.is_empty()).then_some(&mut self.free);
        for part in self.terms.values_mut().chain(free) {
            *part = graph.apply(function, *part, factor);
        }
        for own in self.divergences.values_mut() {
            own.inner = own.inner.clone().scaled(graph, function, factor);
            own.factor = own.factor.map(|own| graph.apply(function, own, factor));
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
