//! An equation or a boundary condition, with `auto` worked out.

use std::ops::Range;

use zakros::collocation::Face;

use super::source::Entry;
use crate::Error;
use crate::formula::{self, Graph, Id, Linear, RightSide, Scope};

/// `left = right`, with all of `u` on the left.
pub(super) struct Statement {
    pub left: Linear,
    pub right: Id,
    pub is_auto: bool,
    /// Empty if the file does not state it.
    pub place: Range<usize>,
}

impl Statement {
    pub fn read(
        entry: &Entry<'_>,
        scope: Scope,
        exact: Option<Id>,
        face: Option<Face>,
        graph: &mut Graph,
    ) -> Result<Self, Error> {
        let text = entry.text().ok_or_else(|| entry.refuse("an equation in quotes is needed"))?;
        let (left, side) = formula::equation(text, scope, graph)
            .map_err(|mistake| entry.refuse_part(text, mistake))?;
        let right = match (side, exact) {
            (RightSide::Given(right), _) => right,
            (RightSide::Auto, Some(exact)) => {
                left.applied_to(graph, exact, face.map(|face| (face.axis(), face.is_max())))
            }
            (RightSide::Auto, None) => return Err(entry.refuse("`auto` needs an `exact` solution")),
        };
        Ok(Self { left, right, is_auto: side == RightSide::Auto, place: entry.place() })
    }
}
