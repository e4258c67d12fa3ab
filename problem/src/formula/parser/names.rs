//! What each name in a formula stands for.

use std::f64::consts::{E, PI};

use super::hints::{listed, unknown_name};
use super::{AXES, Parser, Scope};
use crate::formula::function::NAMED;
use crate::formula::{Linear, Mistake, Unknown};

/// Whether the name has a meaning that a parameter may not take over.
pub fn is_reserved(name: &str) -> bool {
    const WORDS: &str =
        "x y z u pi Pi PI π auto if diff div grad laplacian laplace Δ Δu integral maximum minimum";
    let is_slope = name
        .strip_prefix("u_")
        .is_some_and(|axes| axes.len() <= 2 && axes.chars().all(|axis| "xyzn".contains(axis)));
    is_slope || WORDS.split(' ').chain(NAMED.iter().map(|known| known.0)).any(|word| word == name)
}

impl Parser<'_, '_, '_> {
    pub(super) fn name(&mut self, first: usize, name: &str) -> Result<Linear, Mistake> {
        let axes = self.scope.axes();
        let known = match (name, self.graph.parameters.get(name).copied()) {
            (_, Some(id)) => match (axes..3).find(|axis| self.graph.axes(id) >> axis & 1 == 1) {
                None => Ok(id),
                Some(axis) if axes == 0 => Err(format!(
                    "a constant is needed here, and `{name}` depends on {}",
                    AXES[axis]
                )),
                Some(axis) => Err(format!(
                    "`{name}` depends on {}, an axis that the domain lacks",
                    AXES[axis]
                )),
            },
            ("pi" | "Pi" | "PI" | "π", _) => Ok(self.graph.number(PI)),
            ("e", _) => Ok(self.graph.number(E)),
            ("x" | "y" | "z", _) => self.axis(name).map(|axis| self.graph.coordinate(axis)),
            ("auto", _) => Err("`auto` can only stand alone, on the right of an equation".into()),
            ("if", _) => return self.choice(first),
            ("diff", _) => return self.derivative(first),
            ("div", _) => return self.divergence(first),
            ("grad", _) => return self.gradient(first),
            ("laplacian" | "laplace" | "Δ" | "Δu", _) => return self.laplacian(first, name),
            ("integral" | "maximum" | "minimum", _) => return self.of_region(first, name),
            _ if name == "u" || name.starts_with("u_") => return self.unknown(first, name),
            _ => Err(unknown_name(
                name,
                self.scope,
                &self.graph.parameters,
                self.tokens[self.next].0,
            )),
        };
        known.map(Linear::of).map_err(|message: String| self.since(first, message))
    }

    pub(super) fn axis(&self, name: &str) -> Result<usize, String> {
        match AXES[..self.scope.axes()].iter().position(|&axis| name == axis.to_string()) {
            Some(axis) => Ok(axis),
            None if self.scope.axes() == 0 => Err("a constant is needed here".into()),
            None => Err(format!("the domain has no axis {name}")),
        }
    }

    /// `u` or one of its derivatives. In one dimension, primes count as derivatives along x.
    pub(super) fn unknown(&mut self, first: usize, name: &str) -> Result<Linear, Mistake> {
        let axes = if let Scope::Report(axes) = self.scope { axes } else { self.scope.axes() };
        let mut letters = name.strip_prefix("u_").unwrap_or("").to_owned();
        while axes == 1 && self.takes('\'') {
            letters.push('x');
        }
        let along: Option<Vec<usize>> = letters
            .chars()
            .map(|letter| AXES[..axes].iter().position(|&axis| axis == letter))
            .collect();
        let unknown = match (&letters[..], along, self.scope) {
            (.., Scope::Known(_)) => Err("this formula cannot depend on u".into()),
            ("n", _, Scope::Boundary(_) | Scope::Solved(_, true)) => Ok(Unknown::Normal),
            ("n", ..) => Err("u_n has a meaning only in a boundary condition, or in an integral over a face".into()),
            ("t" | "tt", ..) => Err(
                "only steady problems are solved, so leave this term out for the steady state; one step in \
                 time is (u - before)/dt, with the parameters `before` and `dt`".into(),
            ),
            ("", ..) if name == "u" => Ok(Unknown::VALUE),
            (.., Scope::Boundary(_)) => Err(
                "a boundary condition may use only u and the outward derivative u_n, which is -u_x on x_min and u_x on x_max".into(),
            ),
            (_, Some(along), Scope::Solved(..) | Scope::Report(_)) if along.len() > 1 => Err("a report may use u and its first derivatives".into()),
            (_, Some(along), _) if along.len() > 2 => Err("only derivatives up to the second can be solved for".into()),
            (_, Some(along), _) if !along.is_empty() => Ok(Unknown::Partial([0, 1, 2].map(|k| along.iter().filter(|&&axis| axis == k).count() as u8))),
            _ => Err(format!("`{name}` is no derivative along the axes of the domain ({})", listed(&AXES[..axes]))),
        };
        let unknown = unknown.map_err(|message: String| self.since(first, message))?;
        let slot = match unknown {
            Unknown::Partial(orders) => {
                orders.iter().position(|&order| order > 0).map_or(0, |axis| axis + 1)
            }
            Unknown::Normal => 4,
        };
        match self.scope {
            Scope::Solved(..) => Ok(Linear::of(self.graph.input(slot))),
            Scope::Report(_) => self.at_point(first, name, slot, axes),
            _ => Ok(Linear::sum_of([unknown])),
        }
    }
}
