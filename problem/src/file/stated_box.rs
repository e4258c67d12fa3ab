//! What a file states about one box.

use std::ops::Range;

use zakros::collocation::{self, Face, Quantity};

use super::boundary::Boundary;
use super::geometry::Geometry;
use super::source::{Entry, Table};
use super::statement::Statement;
use crate::Error;
use crate::formula::{Graph, Id, Scope, Unknown};

/// A box with its equation.
pub(super) struct StatedBox {
    pub geometry: Geometry,
    pub equation: Statement,
    pub exact: Option<(Id, Range<usize>)>,
    pub boundary: Boundary,
    pub conductivity: f64,
}

impl StatedBox {
    /// Reads a box from its `own` table. A subdomain inherits `equation` and `exact` from the `top`
    /// table if it lacks them.
    pub fn read(
        own: &Table<'_>,
        top: &Table<'_>,
        axes: Option<usize>,
        graph: &mut Graph,
    ) -> Result<Self, Error> {
        let inherited = |key: &str| own.get(key).or_else(|| top.get(key));
        let geometry = Geometry::read(own, axes)?;
        let axes = geometry.dimension();
        let exact = |entry: Entry<'_>| Ok::<_, Error>((entry.formula(axes, graph)?, entry.place()));
        let exact = inherited("exact").map(exact).transpose()?;
        let solution = exact.as_ref().map(|exact| exact.0);
        let equation =
            inherited("equation").ok_or_else(|| own.lacks("equation = \"-u_xx = 1\""))?;
        let conductivity = match own.get("conductivity") {
            Some(entry) => Some(entry.number()?)
                .filter(|&k| k > 0.0)
                .ok_or_else(|| entry.refuse("it must be positive"))?,
            None => 1.0,
        };
        Ok(Self {
            equation: Statement::read(&equation, Scope::Interior(axes), solution, None, graph)?,
            boundary: Boundary::read(top.get("boundary"), axes, solution, graph)?,
            geometry,
            exact,
            conductivity,
        })
    }

    /// The place of the formula that an error is about.
    pub fn cause_of(&self, error: &collocation::Error) -> Option<Range<usize>> {
        let exact = self.exact.as_ref().map(|exact| exact.1.clone());
        match error {
            collocation::Error::NonFinite { what: Quantity::Exact, .. } => exact,
            collocation::Error::NonFinite { what: Quantity::Source, .. }
                if self.equation.is_auto =>
            {
                exact
            }
            collocation::Error::NonFinite {
                what: Quantity::Condition(face) | Quantity::BoundaryData(face),
                ..
            }
            | collocation::Error::EmptyCondition { face, .. } => self.condition_on(*face),
            collocation::Error::NonFinite { .. }
            | collocation::Error::NotElliptic { .. }
            | collocation::Error::Incompatible { .. } => Some(self.equation.place.clone()),
            _ => None,
        }
    }

    pub fn condition_on(&self, face: Face) -> Option<Range<usize>> {
        self.boundary.place(face).or_else(|| Some(self.exact.as_ref()?.1.clone()))
    }

    pub fn dimension(&self) -> usize {
        self.geometry.dimension()
    }

    /// Whether neither the equation nor any condition has a term in `u` itself, so that any
    /// constant may be added to a solution.
    pub fn floats(&self) -> bool {
        let mut statements = self.boundary.statements().chain([&self.equation]);
        statements.all(|statement| statement.left.coefficient(Unknown::VALUE) == Id::ZERO)
    }
}
