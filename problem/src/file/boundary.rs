//! The table `[boundary]`.

use std::ops::Range;

use zakros::collocation::Face;

use super::source::Entry;
use super::statement::Statement;
use crate::Error;
use crate::formula::{Formula, Graph, Id, Linear, Scope, Unknown};

/// `all`, and then the faces in the order of `Face::ALL`.
const KEYS: [&str; 7] = ["all", "x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

/// The condition on each face of a box.
pub(super) struct Boundary {
    faces: Vec<Statement>,
    /// The faces that the box's own table names one by one.
    named: Vec<Face>,
}

impl Boundary {
    /// Of the `entries`, a box's own comes before the file's.
    pub fn read(
        entries: [Option<Entry<'_>>; 2],
        (axes, periodic): (usize, [bool; 3]),
        exact: Option<Id>,
        graph: &mut Graph,
    ) -> Result<Self, Error> {
        let tables: Vec<_> = entries
            .iter()
            .flatten()
            .map(|entry| entry.table(&KEYS[..=2 * axes]))
            .collect::<Result<_, _>>()?;
        let stated =
            |key: &str| tables.iter().find_map(|table| table.get(key).or_else(|| table.get("all")));
        let joined =
            KEYS[1..].chunks(2).zip(periodic).filter(|axis| axis.1).flat_map(|axis| axis.0);
        if let Some(stray) =
            joined.flat_map(|key| tables.iter().filter_map(|table| table.get(key))).next()
        {
            return Err(stray.refuse("this axis is periodic, so its faces have no condition"));
        }
        let mut statement = |face: Face, entry: Option<Entry<'_>>| match entry {
            Some(entry) => Statement::read(&entry, Scope::Boundary(axes), exact, Some(face), graph),
            None => {
                let (left, right) = (Linear::sum_of([Unknown::VALUE]), exact.unwrap_or(Id::ZERO));
                Ok(Statement { left, right, is_auto: true, place: 0..0 })
            }
        };
        // Check `all` even if every face overrides it, so that a mistake in it is reported.
        statement(Face::X_MIN, stated("all"))?;
        let faces = Face::ALL[..2 * axes].iter().zip(&KEYS[1..]);
        let is_named = |key: &str| entries[0].is_some() && tables[0].get(key).is_some();
        Ok(Self {
            named: faces.clone().filter(|(_, key)| is_named(key)).map(|(&face, _)| face).collect(),
            faces: faces
                .map(|(&face, key)| statement(face, stated(key)))
                .collect::<Result<_, _>>()?,
        })
    }

    /// The faces that the box's own table names, with the places of their conditions.
    pub fn named_by_box(&self) -> impl Iterator<Item = (Face, Range<usize>)> {
        self.named.iter().filter_map(|&face| Some((face, self.place(face)?)))
    }

    /// Those of the faces that are not periodic.
    pub fn statements(&self, periodic: [bool; 3]) -> impl Iterator<Item = &Statement> {
        self.faces.chunks(2).zip(periodic).filter(|axis| !axis.1).flat_map(|axis| axis.0)
    }

    pub fn place(&self, face: Face) -> Option<Range<usize>> {
        Some(self.faces.get(face.index())?.place.clone()).filter(|place| !place.is_empty())
    }

    /// `alpha`, `beta` and `g` on each face.
    pub fn conditions(
        &self,
        formula: impl Fn(Id) -> Formula,
        domain: &[[f64; 2]],
    ) -> impl Iterator<Item = (Face, [Formula; 3])> {
        Face::ALL.into_iter().zip(&self.faces).map(move |(face, Statement { left, right, .. })| {
            let [alpha, beta] = [Unknown::VALUE, Unknown::Normal]
                .map(|unknown| formula(left.coefficient(unknown)).inside(domain));
            let is_flux = left.coefficient(Unknown::Normal) != Id::ZERO;
            (
                face,
                [
                    alpha,
                    beta,
                    if is_flux { formula(*right).inside(domain) } else { formula(*right) },
                ],
            )
        })
    }
}
