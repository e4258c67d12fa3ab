//! What a file states about one box.

use std::ops::Range;

use zakros::collocation::{self, Face, Quantity};

use super::boundary::Boundary;
use super::geometry::Geometry;
use super::source::{Entry, Table};
use super::statement::Statement;
use crate::formula::{Graph, Id, Linear, Parameters, Scope, Unknown};
use crate::{AXES, Error};

/// A box with its equation.
pub(super) struct StatedBox {
    pub geometry: Geometry,
    pub equation: Statement,
    pub exact: Option<(Id, Range<usize>)>,
    pub boundary: Boundary,
    pub conductivity: Option<f64>,
    /// The flux along each axis on which the equation is in divergence form.
    pub fluxes: Vec<(usize, Linear)>,
    pub parameters: Parameters,
    /// The file's periodic axes.
    pub periodic: [bool; 3],
}

impl StatedBox {
    /// Reads a box from its `own` table. A subdomain inherits `equation` and `exact` from the `top`
    /// table if it lacks them. Its parameters must be those of `graph`.
    pub fn read(
        own: &Table<'_>,
        top: &Table<'_>,
        axes: Option<usize>,
        graph: &mut Graph,
    ) -> Result<Self, Error> {
        let inherited = |key: &str| own.get(key).or_else(|| top.get(key));
        let geometry = Geometry::read(own, axes, graph)?;
        let axes = geometry.dimension();
        let exact = |entry: Entry<'_>| Ok::<_, Error>((entry.formula(axes, graph)?, entry.place()));
        let exact = inherited("exact").map(exact).transpose()?;
        let solution = exact.as_ref().map(|exact| exact.0);
        let equation =
            inherited("equation").ok_or_else(|| own.lacks("equation = \"-u_xx = 1\""))?;
        let conductivity = |entry: Entry<'_>| {
            Some(entry.number(graph)?)
                .filter(|&k| k > 0.0)
                .ok_or_else(|| entry.refuse("it must be positive"))
        };
        let conductivity = own.get("conductivity").map(conductivity).transpose()?;
        let equation = Statement::read(&equation, Scope::Interior(axes), solution, None, graph)?;
        let periodic = periodic(top, axes)?;
        Ok(Self {
            fluxes: (0..axes)
                .filter_map(|axis| Some((axis, equation.left.flux(graph, axis)?)))
                .collect(),
            boundary: Boundary::read(
                [own, top].map(|table| table.get("boundary")),
                (axes, periodic),
                solution,
                graph,
            )?,
            parameters: graph.parameters.clone(),
            equation,
            periodic,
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
            | collocation::Error::Layered { .. }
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
        let mut statements = self.boundary.statements(self.periodic).chain([&self.equation]);
        statements.all(|statement| statement.left.coefficient(Unknown::VALUE) == Id::ZERO)
    }
}

fn periodic(top: &Table<'_>, axes: usize) -> Result<[bool; 3], Error> {
    let mut periodic = [false; 3];
    let Some(entry) = top.get("periodic").filter(|entry| !entry.is_empty_list()) else {
        return Ok(periodic);
    };
    for item in if entry.is_list() { entry.list("axes")? } else { vec![entry] } {
        let axis = AXES[..axes].iter().position(|&axis| item.text() == Some(axis));
        let names = AXES[..axes].join("\", \"");
        periodic[axis.ok_or_else(|| {
            item.refuse(format_args!("a list of some of the axes [\"{names}\"] is needed"))
        })?] = true;
    }
    Ok(periodic)
}
