//! Formulas and linear equations, as people type them.
//!
//! Text becomes tokens, then nodes of a [`Graph`] that shares repeated parts and can be
//! differentiated, and last a [`Formula`] that evaluates one node on whole grids.

mod derivative;
mod function;
mod graph;
mod landmarks;
mod lexer;
mod linear;
mod mistake;
mod parser;
mod program;
#[cfg(test)]
mod tests;

pub use graph::{Graph, Id, Parameters};
pub use lexer::names;
pub use linear::{Linear, Unknown};
pub use mistake::Mistake;
pub use parser::{Request, RightSide, Scope, equation, formula, integrand, is_reserved, measured};
pub use program::Formula;

use crate::Error;

impl Formula {
    /// Reads a formula in the coordinates of `axes` axes, from 1 to 3, as a problem file spells it.
    ///
    /// ```
    /// use zakros::collocation::{Equation, Mesh, Problem};
    /// use zakros_problem::Formula;
    ///
    /// let source = Formula::parse("-pi^2 * sin(pi*x)", 1)?;
    /// let rod = Problem::new(Mesh::uniform(&[[0.0, 1.0]], &[32])?, Equation::laplacian(1));
    /// assert!((rod.source(source).solve()?.value(&[0.5])? - 1.0).abs() < 1e-6);
    /// # Ok::<(), zakros::Error>(())
    /// ```
    pub fn parse(text: &str, axes: usize) -> Result<Self, Error> {
        if !(1..=3).contains(&axes) {
            return Err(Error::Input(format!("a formula has 1 to 3 axes, not {axes}")));
        }
        let mut graph = Graph::new();
        let root = formula(text, axes, &mut graph).map_err(|Mistake { span, message }| {
            let column = text[..span.start].chars().count() + 1;
            Error::Input(format!("at character {column} of the formula: {message}"))
        })?;
        Ok(Self::new(&graph, root, axes))
    }
}
