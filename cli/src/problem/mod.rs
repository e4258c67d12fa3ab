//! Problem files: TOML in, collocation problems out, and every mistake pointed at.

mod boundary;
mod geometry;
mod source;
mod statement;

use std::ops::Range;
use std::path::Path;

use zakros::collocation::{
    Collocation, Condition, Derivative, Equation, Error, Face, Mesh, Problem, Quantity,
};
use zakros::multidomain::{self, Hermite, Subdomain};

use crate::failure::BadInput;
use crate::formula::{Graph, Id, Program, Scope, Unknown};
use boundary::Boundary;
use geometry::Geometry;
use source::{Entry, Source, Table};
use statement::Statement;

const KEYS: &[&str] =
    &["domain", "elements", "nodes", "equation", "exact", "boundary", "subdomain"];
const SUBDOMAIN_KEYS: &[&str] =
    &["domain", "elements", "nodes", "equation", "exact", "conductivity"];

/// A problem file that has been read and understood.
pub struct ProblemFile {
    source: Source,
    graph: Graph,
    /// The one box, or the subdomains.
    pub parts: Vec<Part>,
}

/// A box with its equation.
pub struct Part {
    geometry: Geometry,
    equation: Statement,
    exact: Option<(Id, Range<usize>)>,
    boundary: Boundary,
    conductivity: f64,
}

impl ProblemFile {
    pub fn read(path: &Path) -> Result<Self, BadInput> {
        let (source, mut graph) = (Source::read(path)?, Graph::new());
        let document = source.parse()?;
        let top = source.document(&document, KEYS)?;
        let subdomains = match top.get("subdomain") {
            Some(entry) => {
                if let Some(stray) =
                    ["domain", "elements", "nodes"].iter().find_map(|key| top.get(key))
                {
                    return Err(stray.refuse("with subdomains, each of them has its own"));
                }
                let list = entry.list("tables, each headed [[subdomain]]")?;
                Some(
                    list.iter()
                        .map(|entry| entry.table(SUBDOMAIN_KEYS))
                        .collect::<Result<Vec<_>, _>>()?,
                )
            }
            None => None,
        };
        let mut parts: Vec<Part> = Vec::new();
        for own in subdomains.as_deref().unwrap_or(std::slice::from_ref(&top)) {
            let axes = parts.first().map(Part::dimension);
            parts.push(Part::read(own, &top, axes, &mut graph)?);
        }
        Ok(Self { source, graph, parts })
    }

    /// The exact solution on a part, if the file gives one.
    pub fn exact(&self, part: &Part) -> Option<Program> {
        part.exact.as_ref().map(|exact| self.program(part, exact.0))
    }

    fn program(&self, part: &Part, id: Id) -> Program {
        Program::new(&self.graph, id, part.dimension())
    }

    /// The mesh of a part: the file's, or a uniform one with `elements` along all axes or each.
    pub fn mesh(&self, part: &Part, elements: &[usize]) -> Result<Mesh, BadInput> {
        part.geometry.mesh(elements, &self.source)
    }

    fn equation(&self, part: &Part) -> Equation {
        let mut equation = Equation::new();
        for (&unknown, &coefficient) in &part.equation.left.terms {
            let Unknown::Partial(orders) = unknown else { continue };
            let axes: Vec<usize> =
                (0..3).flat_map(|axis| vec![axis; orders[axis].into()]).collect();
            let derivative =
                Derivative::along(&axes).expect("the parser admits two orders at most");
            equation = equation.term(derivative, self.program(part, coefficient));
        }
        equation
    }

    /// The equation of a part on this mesh, with the file's conditions on all its faces.
    pub fn problem(&self, part: &Part, mesh: Mesh) -> Problem {
        let problem =
            Problem::new(mesh, self.equation(part)).source(self.program(part, part.equation.right));
        let conditions = part.boundary.conditions(|id| self.program(part, id));
        conditions.fold(problem, |problem, (face, [alpha, beta, g])| {
            problem.boundary(face, Condition::robin(alpha, beta, g))
        })
    }

    /// A part on this mesh as one subdomain of several, to be solved with these settings.
    pub fn subdomain(&self, part: &Part, mesh: Mesh, settings: Collocation) -> Subdomain {
        let subdomain = Subdomain::new(mesh, Hermite::new(self.equation(part)).settings(settings))
            .source(self.program(part, part.equation.right))
            .conductivity(part.conductivity);
        let conditions = part.boundary.conditions(|id| self.program(part, id));
        conditions.fold(subdomain, |subdomain, (face, [alpha, beta, g])| {
            subdomain.boundary(face, multidomain::Boundary::robin(alpha, beta, g))
        })
    }

    /// The error as a mistake at the line that causes it, or itself if no line does.
    pub fn blame(&self, part: &Part, error: &Error) -> BadInput {
        self.refuse(part.cause_of(error), error)
    }

    /// As [`blame`](Self::blame), for a problem with several subdomains.
    pub fn blame_subdomains(&self, error: &multidomain::Error) -> BadInput {
        let place = match error {
            multidomain::Error::Subdomain { subdomain, error, .. } => {
                self.parts[*subdomain].cause_of(error)
            }
            multidomain::Error::Boundary { subdomain, face, .. } => {
                self.parts[*subdomain].condition_on(*face)
            }
            _ => None,
        };
        self.refuse(place, error)
    }

    fn refuse(&self, place: Option<Range<usize>>, error: &dyn std::error::Error) -> BadInput {
        match place {
            Some(place) => self.source.refuse(place, error),
            None => self.source.refuse_whole(error),
        }
    }
}

impl Part {
    /// From its `own` table, which for a subdomain falls back on the `top` one.
    fn read(
        own: &Table<'_>,
        top: &Table<'_>,
        axes: Option<usize>,
        graph: &mut Graph,
    ) -> Result<Self, BadInput> {
        let inherited = |key: &str| own.get(key).or_else(|| top.get(key));
        let geometry = Geometry::read(own, axes)?;
        let axes = geometry.dimension();
        let exact =
            |entry: Entry<'_>| Ok::<_, BadInput>((entry.formula(axes, graph)?, entry.place()));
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
    fn cause_of(&self, error: &Error) -> Option<Range<usize>> {
        let exact = self.exact.as_ref().map(|exact| exact.1.clone());
        match error {
            Error::NonFinite { what: Quantity::Exact, .. } => exact,
            Error::NonFinite { what: Quantity::Source, .. } if self.equation.is_auto => exact,
            Error::NonFinite {
                what: Quantity::Condition(face) | Quantity::BoundaryData(face),
                ..
            }
            | Error::EmptyCondition { face, .. } => self.condition_on(*face),
            Error::NonFinite { .. } | Error::NotElliptic { .. } | Error::Incompatible { .. } => {
                Some(self.equation.place.clone())
            }
            _ => None,
        }
    }

    fn condition_on(&self, face: Face) -> Option<Range<usize>> {
        self.boundary.place(face).or_else(|| Some(self.exact.as_ref()?.1.clone()))
    }

    pub fn dimension(&self) -> usize {
        self.geometry.dimension()
    }

    /// Whether nothing speaks of `u` itself, so that any constant may be added to a solution.
    pub fn floats(&self) -> bool {
        let mut statements = self.boundary.statements().chain([&self.equation]);
        statements.all(|statement| statement.left.coefficient(Unknown::VALUE) == Id::ZERO)
    }
}
