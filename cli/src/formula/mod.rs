//! Formulas and linear equations, as people type them.
//!
//! Text becomes tokens, then nodes of a [`Graph`] that shares repeated parts and can be
//! differentiated, and last a [`Program`] that evaluates one node on whole grids.

mod function;
mod graph;
mod lexer;
mod linear;
mod parser;
mod program;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use graph::{Graph, Id};
pub use linear::{Linear, Unknown};
pub use parser::{RightSide, Scope, equation, formula};
pub use program::Program;

/// What is wrong with a formula, and at which of its bytes.
#[derive(Clone, Debug, PartialEq)]
pub struct Mistake {
    pub span: Range<usize>,
    pub message: String,
}

impl Mistake {
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { span, message: message.into() }
    }
}
