//! Reads TOML problem files into collocation problems. Errors point at their place in the text.

mod boundary;
mod geometry;
mod idle;
mod parameters;
mod part;
mod report;
mod source;
mod stated_box;
mod statement;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use parameters::{Definitions, Overrides};
pub use part::Part;
pub(crate) use report::Cell;
use report::Report;
use source::{KEYS, Source};
use stated_box::StatedBox;
use zakros::collocation::Mesh;
use zakros::multidomain::{self, InterfaceRelaxation};

use crate::Error;
use crate::formula::Graph;

const SUBDOMAIN_KEYS: &[&str] =
    &["domain", "elements", "nodes", "equation", "exact", "conductivity", "parameters", "boundary"];

/// A problem file that has been read and understood. It holds at most 16 MiB.
pub struct ProblemFile {
    source: Source,
    graph: Graph,
    boxes: Vec<StatedBox>,
    overrides: Overrides,
    tolerance: Option<f64>,
    report: Report,
    idle_parameter: Option<String>,
}

impl ProblemFile {
    /// Reads the file at `path`, in UTF-8, UTF-16, UTF-32 or Latin-1.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = path.as_ref().display();
        let file = File::open(&path).map_err(|cause| Error::Input(format!("{name}: {cause}")))?;
        Self::from_reader(file, name)
    }

    /// Reads the text of a file.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_reader(text.as_bytes(), "the problem")
    }

    /// Reads a stream, which messages call `name`.
    pub fn from_reader(mut stream: impl Read, name: impl fmt::Display) -> Result<Self, Error> {
        Self::understand(Source::read(&mut stream, name.to_string())?, Vec::new())
    }

    /// The same problem with another number or formula for one of its `[parameters]`. A box that
    /// overrides the file's value keeps its own.
    pub fn set(mut self, name: &str, value: &str) -> Result<Self, Error> {
        self.overrides.push((name.into(), value.into()));
        Self::understand(self.source, self.overrides)
    }

    fn understand(source: Source, overrides: Overrides) -> Result<Self, Error> {
        let mut graph = Graph::new();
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
        let mut boxes: Vec<StatedBox> = Vec::new();
        let of_file = Definitions::read(&[&top], &overrides)?;
        let mut names = of_file.names().to_vec();
        for own in subdomains.as_deref().unwrap_or(std::slice::from_ref(&top)) {
            let definitions = Definitions::read(
                &[&top, own][..1 + usize::from(subdomains.is_some())],
                &overrides,
            )?;
            definitions.bind(&mut graph)?;
            names.extend(&definitions.names()[of_file.names().len()..]);
            let axes = boxes.first().map(StatedBox::dimension);
            boxes.push(StatedBox::read(own, &top, axes, &mut graph)?);
        }
        if let Some((name, _)) = overrides.iter().find(|set| !names.contains(&&*set.0)) {
            names.sort_unstable();
            names.dedup();
            let known = if names.is_empty() {
                "it has none".into()
            } else {
                format!("it has {}", names.join(", "))
            };
            return Err(source.refuse_at(
                None,
                format_args!("there is no parameter `{}` to set; {known}", name.escape_debug()),
            ));
        }
        // Any fault was reported with a box. What is left are parameters that need a box's own.
        let _ = of_file.bind(&mut graph);
        let tolerance = |entry: source::Entry<'_>| {
            let fault = || entry.refuse("this is a share of the range of u, between 0 and 1");
            Some(entry.number(&mut graph)?)
                .filter(|&share| 0.0 < share && share < 1.0)
                .ok_or_else(fault)
        };
        let tolerance = top.get("tolerance").map(tolerance).transpose()?;
        let report = Report::read(&top, std::mem::take(&mut graph.parameters))?;
        let tables = (&top, subdomains.as_deref().unwrap_or_default());
        let idle_parameter = idle::parameter(tables, of_file.names(), &overrides);
        drop(document);
        let file = Self { source, graph, boxes, overrides, tolerance, report, idle_parameter };
        file.measure(&[], &mut Vec::new()).map(|_| file)
    }

    /// The error that it asks for, as a share of the range of `u`.
    pub fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    /// The interface iteration with these settings, joined along the file's periodic axes.
    pub fn relaxation(&self, settings: InterfaceRelaxation) -> InterfaceRelaxation {
        (0..3)
            .filter(|&axis| self.boxes[0].periodic[axis])
            .fold(settings, InterfaceRelaxation::periodic)
    }

    /// The meshes to start from when refining to a tolerance.
    pub(crate) fn first_meshes(&self, elements: &[usize]) -> Result<Vec<Mesh>, Error> {
        self.parts().map(|part| Part { has_tolerance: true, ..part }.mesh(elements)).collect()
    }

    /// The one box, or the subdomains in their order.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = Part<'_>> {
        self.boxes.iter().map(|stated| Part {
            source: &self.source,
            graph: &self.graph,
            stated,
            has_tolerance: self.tolerance.is_some(),
        })
    }

    /// The [mesh](Part::mesh) of each part.
    pub fn meshes(&self, elements: &[usize]) -> Result<Vec<Mesh>, Error> {
        self.parts().map(|part| part.mesh(elements)).collect()
    }

    /// As [`Part::blame`], for the error of a solve with all the parts as subdomains.
    pub fn blame(&self, error: &multidomain::Error) -> Error {
        let place = match error {
            multidomain::Error::Subdomain { subdomain, error, .. } => {
                self.boxes.get(*subdomain).and_then(|stated| stated.cause_of(error))
            }
            multidomain::Error::Boundary { subdomain, face, .. } => {
                self.boxes.get(*subdomain).and_then(|stated| stated.condition_on(*face))
            }
            _ => None,
        };
        self.source.refuse_at(place, error)
    }
}

impl fmt::Debug for ProblemFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ProblemFile").field("parts", &self.boxes.len()).finish_non_exhaustive()
    }
}
