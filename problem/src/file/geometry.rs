//! The keys `domain`, `elements` and `nodes`.

use std::ops::Range;

use zakros::collocation::{self, Mesh};

use super::source::{Entry, Source, Table};
use crate::Error;
use crate::formula::Graph;

/// The elements along each axis from which a tolerance starts if none are given, in 1 to 3 dimensions.
const START: [usize; 3] = [16, 8, 4];

pub(super) struct Geometry {
    pub domain: Vec<[f64; 2]>,
    division: Division,
    place: Range<usize>,
}

enum Division {
    Elements(Vec<usize>),
    Nodes(Vec<Vec<f64>>),
    /// The file gives neither key, so the element counts must come from the caller.
    Open,
}

/// One list of ascending numbers for each axis. In 1-D the outer brackets may be left out.
fn per_axis(
    entry: Entry<'_>,
    what: &str,
    is_pair: bool,
    graph: &mut Graph,
) -> Result<Vec<Vec<f64>>, Error> {
    let items = entry.list(&format!("{what} for each axis"))?;
    let axes = if items.iter().any(Entry::is_list) { items } else { vec![entry] };
    if let Some(fourth) = axes.get(3) {
        return Err(fourth.refuse("there are at most 3 axes"));
    }
    let numbers = |axis: &Entry<'_>| {
        let items = axis.list(what)?;
        if items.len() < 2 || is_pair && items.len() > 2 {
            return Err(
                axis.refuse(format_args!("{what} are needed, and a decimal is written 0.5"))
            );
        }
        let numbers = items.iter().map(|item| item.number(graph)).collect::<Result<Vec<_>, _>>()?;
        match numbers.windows(2).position(|pair| pair[0] >= pair[1]) {
            Some(k) => Err(items[k + 1].refuse("this must be greater than the number before it")),
            None => Ok(numbers),
        }
    };
    axes.iter().map(numbers).collect()
}

fn counts(entry: Entry<'_>, axes: usize, graph: &mut Graph) -> Result<Vec<usize>, Error> {
    let items = if entry.is_list() { entry.list("counts")? } else { vec![entry; axes] };
    if items.len() != axes {
        return Err(
            entry.refuse(format_args!("one number is needed, or one for each of the {axes} axes"))
        );
    }
    let count = |item: &Entry<'_>| match item.number(graph)? {
        count if count >= 1.0 && count.fract() == 0.0 => Ok(count as usize),
        _ => Err(item.refuse("a whole number of at least 1 is needed")),
    };
    items.iter().map(count).collect()
}

impl Geometry {
    /// `axes` is the dimension of the subdomains before this one.
    pub fn read(table: &Table<'_>, axes: Option<usize>, graph: &mut Graph) -> Result<Self, Error> {
        let (domain, elements, nodes) =
            (table.get("domain"), table.get("elements"), table.get("nodes"));
        let ends = |lists: &[Vec<f64>]| {
            lists.iter().map(|list| [list[0], list[list.len() - 1]]).collect::<Vec<_>>()
        };
        let bounds = domain
            .map(|entry| per_axis(entry, "the two bounds [low, high]", true, graph))
            .transpose()?;
        let entry = domain.or(nodes).ok_or_else(|| table.lacks("domain = [[0, 1], [0, 1]]"))?;
        let mut domain = ends(&bounds.unwrap_or_default());
        let division = match (elements, nodes) {
            (Some(_), Some(nodes)) => {
                return Err(nodes.refuse("give `elements` or `nodes`, not both"));
            }
            (Some(elements), None) => Division::Elements(counts(elements, domain.len(), graph)?),
            (None, None) => Division::Open,
            (None, Some(nodes)) => {
                let lists = per_axis(nodes, "two or more nodes", false, graph)?;
                let agree = |(a, b): (&[f64; 2], [f64; 2])| {
                    (0..2).all(|k| (a[k] - b[k]).abs() <= 1e-12 * (b[1] - b[0]))
                };
                if !domain.is_empty()
                    && (domain.len() != lists.len() || !domain.iter().zip(ends(&lists)).all(agree))
                {
                    return Err(
                        nodes.refuse("each list must run from one bound of `domain` to the other")
                    );
                }
                domain = ends(&lists);
                Division::Nodes(lists)
            }
        };
        if let Some(axes) = axes.filter(|&axes| axes != domain.len()) {
            return Err(entry.refuse(format_args!(
                "the first subdomain has {axes} axes, and so must this one"
            )));
        }
        Ok(Self { domain, division, place: elements.or(nodes).unwrap_or(entry).place() })
    }

    pub fn dimension(&self) -> usize {
        self.domain.len()
    }

    /// If it `is_start` of a refinement, a box need not have been given a mesh.
    pub fn mesh(&self, elements: &[usize], is_start: bool, source: &Source) -> Result<Mesh, Error> {
        let (axes, here) = (self.dimension(), |error: collocation::Error| {
            source.refuse(self.place.clone(), error)
        });
        match (elements, &self.division) {
            ([], Division::Elements(counts)) => Mesh::uniform(&self.domain, counts).map_err(here),
            ([], Division::Nodes(lists)) => Mesh::from_nodes(lists.clone()).map_err(here),
            ([], Division::Open) if is_start => {
                Mesh::uniform(&self.domain, &vec![START[axes - 1]; axes]).map_err(here)
            }
            ([], Division::Open) => Err(source.refuse(
                self.place.clone(),
                "this box needs `elements` or `nodes`, or the file a `tolerance`",
            )),
            (&[count], _) => Ok(Mesh::uniform(&self.domain, &vec![count; axes])?),
            _ if elements.len() == axes => Ok(Mesh::uniform(&self.domain, elements)?),
            _ => Err(Error::Input(format!(
                "`elements` takes one number, or one for each of the {axes} axes"
            ))),
        }
    }
}
