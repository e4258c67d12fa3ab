//! Reads TOML problem files into collocation problems. Errors point at their place in the text.

mod boundary;
mod geometry;
mod part;
mod source;
mod stated_box;
mod statement;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use part::Part;
use source::{KEYS, Source};
use stated_box::StatedBox;
use zakros::collocation::Mesh;
use zakros::multidomain;

use crate::Error;
use crate::formula::Graph;

const SUBDOMAIN_KEYS: &[&str] =
    &["domain", "elements", "nodes", "equation", "exact", "conductivity"];

/// A problem file that has been read and understood. It holds at most 16 MiB.
pub struct ProblemFile {
    source: Source,
    graph: Graph,
    boxes: Vec<StatedBox>,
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
        Self::understand(Source::read(&mut stream, name.to_string())?)
    }

    fn understand(source: Source) -> Result<Self, Error> {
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
        for own in subdomains.as_deref().unwrap_or(std::slice::from_ref(&top)) {
            let axes = boxes.first().map(StatedBox::dimension);
            boxes.push(StatedBox::read(own, &top, axes, &mut graph)?);
        }
        Ok(Self { source, graph, boxes })
    }

    /// The one box, or the subdomains in their order.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = Part<'_>> {
        self.boxes.iter().map(|stated| Part { source: &self.source, graph: &self.graph, stated })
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
