//! `diff`, `grad`, `div` and the Laplacian.
//!
//! There are no vectors as such. The argument of `div` is read once for each axis, and `grad` then
//! stands for the derivative along that axis.

use super::{Parser, Scope};
use crate::formula::function::Function::Add;
use crate::formula::lexer::Token;
use crate::formula::{Id, Linear, Mistake};

/// The most parts in all the formulas of a file. Nested derivatives multiply them.
const MOST_NODES: usize = 200_000;

impl Parser<'_, '_, '_> {
    /// `diff(F, x)`.
    pub(super) fn derivative(&mut self, first: usize) -> Result<Linear, Mistake> {
        const FORM: &str = "diff(F, x), and a second derivative diff(diff(F, x), x)";
        let inner = if self.takes('(') {
            self.comparison()?
        } else {
            return Err(self.miswritten(first, FORM));
        };
        let [(Token::Sign(','), _), (Token::Name(name), _), (Token::Sign(')'), _), ..] =
            self.tokens[self.next..]
        else {
            return Err(self.miswritten(first, FORM));
        };
        self.next += 3;
        let steady = |message| {
            if name == "t" {
                "only steady problems are solved, so leave this term out for the steady state"
                    .into()
            } else {
                message
            }
        };
        let axis = self.axis(name).map_err(|message| self.since(first, steady(message)))?;
        let is_vector = inner.is_vector;
        self.differentiate(first, inner, axis).map(|result| result.vector_if(is_vector))
    }

    pub(super) fn gradient(&mut self, first: usize) -> Result<Linear, Mistake> {
        let component = self.component;
        let [inner] = self.arguments(first, "grad(u)")?;
        match component.filter(|_| !inner.is_vector) {
            Some(axis) => self
                .differentiate(first, inner, axis)
                .map(|result| result.expanded().vector_if(true)),
            None => Err(self.since(
                first,
                "a gradient stands only in div(k*grad(u)); its components are u_x, u_y and u_z",
            )),
        }
    }

    pub(super) fn divergence(&mut self, first: usize) -> Result<Linear, Mistake> {
        if self.component.is_some() || self.scope.axes() == 0 {
            return Err(self.since(first, "div cannot stand here"));
        }
        let (start, mut sum) = (self.next, Linear::of(Id::ZERO));
        for axis in 0..self.scope.axes() {
            (self.next, self.component) = (start, Some(axis));
            let [inner] = self.arguments(first, "div(k*grad(u))")?;
            if !inner.is_vector {
                return Err(self.since(first, "div takes a multiple of grad(u); write any other flux as diff(F, x) + diff(G, y)"));
            }
            let term = self.differentiate(first, inner.vector_if(false), axis)?;
            sum = sum.joined(self.graph, Add, &term);
        }
        self.component = None;
        Ok(sum)
    }

    /// `laplacian(F)`, or `Δu`, or `∇² u`.
    pub(super) fn laplacian(&mut self, first: usize, name: &str) -> Result<Linear, Mistake> {
        let is_bare = name == "Δ" && self.tokens[self.next].0 == Token::Name("u");
        self.next += usize::from(is_bare);
        let [inner] = match is_bare || name == "Δu" {
            true => [self.unknown(first, "u")?],
            false => self.arguments(first, "laplacian(u)")?,
        };
        let mut sum = Linear::of(Id::ZERO);
        for axis in 0..self.scope.axes() {
            let slope = self.differentiate(first, inner.clone(), axis)?;
            let term = self.differentiate(first, slope, axis)?.expanded();
            sum = sum.joined(self.graph, Add, &term);
        }
        Ok(sum)
    }

    fn differentiate(
        &mut self,
        first: usize,
        inner: Linear,
        axis: usize,
    ) -> Result<Linear, Mistake> {
        let fault = if self.graph.size() > MOST_NODES {
            format!(
                "the formulas and their derivatives have over {MOST_NODES} parts, which is the limit"
            )
        } else if self.graph.has_input(inner.free) {
            "a report may use u and its first derivatives, written u_x, u_y and u_z".into()
        } else if matches!(self.scope, Scope::Boundary(_)) && !inner.terms.is_empty() {
            "a boundary condition may use only u and the outward derivative u_n".into()
        } else if let Some(derivative) = inner.differentiated(self.graph, axis) {
            return Ok(derivative);
        } else {
            "only derivatives up to the second can be solved for".into()
        };
        Err(self.since(first, fault))
    }
}
