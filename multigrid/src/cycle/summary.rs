//! What a hierarchy says about itself.

use std::fmt;

use super::CycleOptions;

/// One row of a [`Summary`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LevelSummary {
    /// The number of unknowns.
    pub unknowns: usize,
    /// The number of entries in the operator, stored or not, if it is known.
    pub entries: Option<usize>,
    /// A few words on the level: its grid or its smoother.
    pub note: String,
}

impl LevelSummary {
    /// A level of which only the size is known.
    pub fn new(unknowns: usize) -> Self {
        Self { unknowns, entries: None, note: String::new() }
    }

    /// Sets [`entries`](field@Self::entries).
    pub fn entries(self, entries: usize) -> Self {
        Self { entries: Some(entries), ..self }
    }

    /// Sets [`note`](field@Self::note).
    pub fn note(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }
}

/// The levels and complexities of a hierarchy. It prints as a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The levels, from the finest to the coarsest.
    pub levels: Vec<LevelSummary>,
    /// How they are cycled.
    pub options: CycleOptions,
    /// Whether they are stored in single precision.
    pub single_precision: bool,
}

impl Summary {
    /// The unknowns of all levels over those of the finest.
    pub fn grid_complexity(&self) -> f64 {
        let unknowns = self.levels.iter().map(|level| level.unknowns).sum();
        ratio(unknowns, self.levels.first().map_or(0, |level| level.unknowns))
    }

    /// The entries of all operators divided by those of the finest, or `None` if the finest level
    /// does not report its number of entries.
    pub fn operator_complexity(&self) -> Option<f64> {
        Some(ratio(self.entries()?, self.levels.first()?.entries?))
    }

    /// The total entries of the levels that report them.
    pub(super) fn entries(&self) -> Option<usize> {
        self.levels.iter().filter_map(|level| level.entries).reduce(|a, b| a + b)
    }
}

fn ratio(all: usize, finest: usize) -> f64 {
    if finest == 0 { 1.0 } else { all as f64 / finest as f64 }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let CycleOptions { cycle, sweeps: (before, after), .. } = self.options;
        let precision = if self.single_precision { " in single precision" } else { "" };
        let plural = if self.levels.len() == 1 { "" } else { "s" };
        writeln!(f, "{cycle}({before},{after}) on {} level{plural}{precision}", self.levels.len())?;
        writeln!(f, "level    unknowns     entries")?;
        for (number, LevelSummary { unknowns, entries, note }) in self.levels.iter().enumerate() {
            let entries = entries.map_or("-".into(), |entries| entries.to_string());
            let row = format!("{number:>5} {unknowns:>11} {entries:>11}  {note}");
            writeln!(f, "{}", row.trim_end())?;
        }
        write!(f, "grid complexity {:.2}", self.grid_complexity())?;
        match self.operator_complexity() {
            Some(complexity) => write!(f, ", operator complexity {complexity:.2}"),
            None => Ok(()),
        }
    }
}
