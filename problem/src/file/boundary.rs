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
pub(super) struct Boundary(Vec<Statement>);

impl Boundary {
    pub fn read(
        entry: Option<Entry<'_>>,
        axes: usize,
        exact: Option<Id>,
        graph: &mut Graph,
    ) -> Result<Self, Error> {
        let table = entry.map(|entry| entry.table(&KEYS[..=2 * axes])).transpose()?;
        let stated = |key: &str| table.as_ref()?.get(key);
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
        faces
            .map(|(&face, key)| statement(face, stated(key).or_else(|| stated("all"))))
            .collect::<Result<_, _>>()
            .map(Self)
    }

    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.0.iter()
    }

    pub fn place(&self, face: Face) -> Option<Range<usize>> {
        Some(self.0.get(face.index())?.place.clone()).filter(|place| !place.is_empty())
    }

    /// `alpha`, `beta` and `g` on each face.
    pub fn conditions(
        &self,
        formula: impl Fn(Id) -> Formula,
    ) -> impl Iterator<Item = (Face, [Formula; 3])> {
        Face::ALL.into_iter().zip(&self.0).map(move |(face, Statement { left, right, .. })| {
            let [alpha, beta] =
                [Unknown::VALUE, Unknown::Normal].map(|unknown| formula(left.coefficient(unknown)));
            (face, [alpha, beta, formula(*right)])
        })
    }
}
