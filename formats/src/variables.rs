//! The named arrays of a file, and the choice among them.

use zakros_linalg_core::matrix_market::Cause;
use zakros_linalg_core::text;

use crate::array::Array;
use crate::fault::{Fault, refuse};
use crate::options::Wanted;

const MOST_PARTS: usize = 100_000;

struct Variable {
    name: String,
    /// An unusable variable, such as a string, is an error only if it is asked for.
    array: Result<Array, Fault>,
}

impl Variable {
    /// The structs around it, with their dots, and its own name.
    fn split_name(&self) -> (&str, &str) {
        self.name.split_at(self.name.rfind('.').map_or(0, |dot| dot + 1))
    }

    fn shape(&self) -> (usize, usize) {
        self.array.as_ref().map_or((0, 0), |array| array.shape)
    }

    fn is_square(&self) -> bool {
        matches!(self.shape(), (rows @ 2.., cols) if rows == cols)
    }

    /// A `B` is as likely to be the second matrix of a pair, unless it is a single vector.
    fn is_right_side(&self) -> bool {
        let (name, (rows, cols)) = (self.split_name().1, self.shape());
        name == "b" || name.eq_ignore_ascii_case("rhs") || name == "B" && rows.min(cols) == 1
    }

    fn is_matrix(&self) -> bool {
        let is_solution = matches!(self.split_name().1, "x" | "x0") && !self.is_square();
        matches!(self.shape(), (2.., 2..)) && !self.is_right_side() && !is_solution
    }

    fn describe(&self) -> String {
        match &self.array {
            Ok(Array { shape: (rows, cols), .. }) => format!("`{}` ({rows} x {cols})", self.name),
            Err(_) => format!("`{}` (no array of numbers)", self.name),
        }
    }
}

/// What a file holds.
#[derive(Default)]
pub struct Variables {
    list: Vec<Variable>,
    /// What the reader assumed, in sentences.
    pub notes: Vec<String>,
}

/// An array, or why it cannot be used, with its name if the file has several.
pub type Named = (Option<String>, Result<Array, Fault>);

/// The variable that was wanted.
pub struct Chosen {
    pub main: Named,
    pub right_side: Option<Named>,
    pub notes: Vec<String>,
}

impl Variables {
    /// Those of a format that holds one array and no names.
    pub fn only(array: Array, notes: Vec<String>) -> Self {
        Self { list: vec![Variable { name: "A".into(), array: Ok(array) }], notes }
    }

    pub fn add(&mut self, name: &str, array: Result<Array, Fault>) -> Result<(), Fault> {
        check_count(self.list.len())?;
        self.list.push(Variable { name: name.into(), array });
        Ok(())
    }

    pub fn choose(mut self, wanted: Wanted, name: Option<&str>) -> Result<Chosen, Fault> {
        let main = match name {
            Some(name) => self.named(name)?,
            None => self.fitting(wanted)?,
        };
        let is_alone = self.list.len() == 1;
        let named = |Variable { name, array }| (Some(name).filter(|_| !is_alone), array);
        let main = self.list.remove(main);
        let right_side = match wanted {
            Wanted::Matrix | Wanted::Either => self.right_side_of(&main),
            _ => None,
        };
        Ok(Chosen { main: named(main), right_side: right_side.map(named), notes: self.notes })
    }

    fn right_side_of(&mut self, matrix: &Variable) -> Option<Variable> {
        let is_beside = |other: &Variable| other.split_name().0 == matrix.split_name().0;
        let stored = self.matching(&|other| is_beside(other) && other.is_right_side());
        if let [k] = stored[..] {
            return Some(self.list.remove(k));
        }
        let rows = matrix.shape().0;
        let fits = |other: &Variable| [(rows, 1), (1, rows)].contains(&other.shape());
        let vectors = self.matching(&|other| is_beside(other) && rows > 1 && fits(other));
        if !vectors.is_empty() {
            self.notes.push(format!(
                "it also holds {}, which only --rhs FILE:NAME takes as the right side",
                self.describe(&vectors)
            ));
        }
        None
    }

    fn named(&self, name: &str) -> Result<usize, Fault> {
        let exact = self.matching(&|variable| variable.name == name);
        let within = self.matching(&|variable| variable.split_name().1 == name);
        match (&exact[..], &within[..]) {
            ([k], _) | ([], [k]) => Ok(*k),
            ([], []) => refuse!(Mismatch, "it holds no `{name}`, only {}", self.describe_all()),
            _ => refuse!(Ambiguous, "it holds more than one `{name}`: {}", self.describe_all()),
        }
    }

    /// The one variable that passes the first test that any passes.
    fn fitting(&self, wanted: Wanted) -> Result<usize, Fault> {
        type Test = fn(&Variable) -> bool;
        let [is_array, is_numeric]: [Test; 2] =
            [|v| v.shape().0.saturating_mul(v.shape().1) > 1, |v| v.array.is_ok()];
        // The other matrices in a struct from the SuiteSparse collection only describe its `A`.
        let is_main: Test = |v| v.is_matrix() && (v.name == "Problem.A" || !is_aside(&v.name));
        let is_called_a: Test = |v| v.name == "A";
        // A matrix that cannot be read is an error. Another array must not silently take its place.
        let is_unusable: Test = |v| v.array.is_err();
        let is_unusable_a: Test = |v| v.array.is_err() && v.split_name().1 == "A";
        let is_system = wanted == Wanted::Matrix || self.list.iter().any(Variable::is_right_side);
        let tests: &[Test] = match wanted {
            Wanted::Matrix | Wanted::Either if is_system => {
                &[is_unusable_a, is_main, is_called_a, is_unusable, is_array, is_numeric]
            }
            Wanted::Matrix | Wanted::Either => {
                &[is_unusable_a, is_main, is_called_a, is_array, is_numeric]
            }
            Wanted::RightSide => &[Variable::is_right_side, is_array, is_numeric],
            Wanted::Vectors => &[is_array, is_numeric],
        };
        let found = tests.iter().map(|test| self.matching(test)).find(|found| !found.is_empty());
        match found.as_deref() {
            Some([k]) => Ok(*k),
            Some(several) if several.iter().all(|&k| is_unusable(&self.list[k])) => {
                refuse!(
                    Mismatch,
                    "it holds no matrix that can be read, only {}",
                    self.describe_all()
                )
            }
            Some(several) => {
                let are_matrices = several.iter().all(|&k| self.list[k].is_matrix());
                let kind = if are_matrices { "matrices" } else { "arrays" };
                Err(ambiguity(wanted, kind, &self.describe(several)))
            }
            None if self.list.len() == 1 => Ok(0),
            None => refuse!(Mismatch, "it holds no matrix or vector, only {}", self.describe_all()),
        }
    }

    fn matching(&self, test: &dyn Fn(&Variable) -> bool) -> Vec<usize> {
        (0..self.list.len()).filter(|&k| test(&self.list[k])).collect()
    }

    fn describe(&self, some: &[usize]) -> String {
        listed(some.len(), &|k| self.list[some[k]].describe())
    }

    fn describe_all(&self) -> String {
        listed(self.list.len(), &|k| self.list[k].describe())
    }
}

fn is_aside(name: &str) -> bool {
    name == "Problem.Zeros" || name.starts_with("Problem.aux.")
}

/// The fault of a file that holds several of this `kind`, with how to choose one.
pub fn ambiguity(wanted: Wanted, kind: &str, list: &str) -> Fault {
    let way = match wanted {
        Wanted::Matrix | Wanted::Either => "with --variable NAME",
        Wanted::RightSide | Wanted::Vectors => "by writing FILE:NAME",
    };
    Cause::Ambiguous(format!("it holds several {kind}: {list}; choose one {way}")).into()
}

/// The first few of `count` items, for a message.
pub fn listed(count: usize, item: &dyn Fn(usize) -> String) -> String {
    const SHOWN: usize = 12;
    let shown = (0..count.min(SHOWN)).map(item).collect::<Vec<_>>().join(", ");
    match count {
        0 => "a header".into(),
        1..=SHOWN => shown,
        _ => format!("{shown} and {} more", count - SHOWN),
    }
}

/// Fails if a file with `count` variables or members can have no more.
pub fn check_count(count: usize) -> Result<(), Fault> {
    if count >= MOST_PARTS {
        refuse!(Limit, "it holds more than the limit of {MOST_PARTS} variables or members");
    }
    Ok(())
}

/// A name from a file, up to its first NUL, that is short and safe to print.
pub fn name_from(bytes: &[u8]) -> String {
    let name = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    text::decode(&name[..name.len().min(255)]).replace(char::is_control, "\u{fffd}")
}
