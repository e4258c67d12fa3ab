//! Warnings of lines that have no effect, and so are likely mistakes.

use std::collections::HashSet;

use zakros::collocation::Face;

use super::parameters::Overrides;
use super::source::Table;
use super::{Cell, ProblemFile};
use crate::formula;

/// The first parameter of a box that no formula uses and that overrides none `of_file`. If it is
/// misspelt, the box silently keeps the file's value.
pub(super) fn parameter(
    (top, boxes): (&Table<'_>, &[Table<'_>]),
    of_file: &[&str],
    overrides: &Overrides,
) -> Option<String> {
    of_file.first()?;
    let formulas = top.texts().into_iter().chain(overrides.iter().map(|set| set.1.as_str()));
    let used: HashSet<&str> = formulas.flat_map(formula::names).chain(of_file.to_vec()).collect();
    let tables = boxes.iter().filter_map(|own| own.get("parameters")?.open_table(usize::MAX).ok());
    let idle = tables.flatten().find(|entry| !used.contains(entry.key))?;
    let message =
        "no formula uses this parameter, and it overrides none of the file's; check its spelling";
    Some(idle.refuse(message).to_string())
}

impl ProblemFile {
    /// The warnings, once a solve has made these `cells` of the boxes.
    pub(crate) fn idle_lines(&self, cells: &[Cell]) -> impl Iterator<Item = String> {
        let outer: HashSet<(usize, Face)> = cells
            .iter()
            .flat_map(|cell| cell.outer.iter().map(|&face| (cell.part, face)))
            .collect();
        let mut named = self.boxes.iter().enumerate().flat_map(|(part, stated)| {
            stated.boundary.named_by_box().map(move |(face, place)| ((part, face), place))
        });
        let message = "other boxes cover the whole of this face, so its condition is not used; u and \
                       the flux are continuous there";
        let covered = named.find(|(face, _)| !cells.is_empty() && !outer.contains(face));
        let covered = covered.map(|(_, place)| self.source.refuse(place, message).to_string());
        self.idle_parameter.clone().into_iter().chain(covered)
    }
}
