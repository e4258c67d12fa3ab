//! The tables `[parameters]`, and the values that the caller sets in their place.

use std::collections::HashMap;

use super::source::{Entry, KEYS, Table};
use crate::Error;
use crate::formula::{self, Graph, Id, Mistake};

/// The most parameters in one table, and the longest chain in which each uses the next.
const MOST: usize = 1000;
const MOST_DEPTH: usize = 100;

/// Names with the formulas that replace the file's.
pub(super) type Overrides = Vec<(String, String)>;

/// The parameters that hold in one box, or in the file as a whole.
pub(super) struct Definitions<'s> {
    order: Vec<&'s str>,
    /// Each one's entry, and the text that overrides it, if any.
    stated: HashMap<&'s str, (Entry<'s>, Option<&'s str>)>,
}

impl<'s> Definitions<'s> {
    /// Those of `tables`, of which a later one overrules an earlier. An override replaces the first
    /// definition of its name, so that a box keeps a value that it gives in place of the file's.
    pub fn read(tables: &[&Table<'s>], overrides: &'s Overrides) -> Result<Self, Error> {
        let mut all = Self { order: Vec::new(), stated: HashMap::new() };
        for table in tables.iter().filter_map(|table| table.get("parameters")) {
            for entry in table.open_table(MOST)? {
                check_name(&entry)?;
                let is_new = !all.stated.contains_key(entry.key);
                let set = overrides.iter().rev().find(|set| is_new && set.0 == entry.key);
                all.stated.insert(entry.key, (entry, set.map(|set| set.1.as_str())));
                all.order.extend(is_new.then_some(entry.key));
            }
        }
        Ok(all)
    }

    pub fn names(&self) -> &[&'s str] {
        &self.order
    }

    /// Makes these the parameters of `graph`. Every one that can be read is, even if this fails.
    pub fn bind(&self, graph: &mut Graph) -> Result<(), Error> {
        graph.parameters.clear();
        let mut outcome = Ok(());
        let mut faulty = Vec::new();
        for name in &self.order {
            outcome = outcome.and(self.resolve(name, &mut Vec::new(), &mut faulty, graph));
        }
        outcome
    }

    /// `users` are the parameters that are waiting for this one.
    fn resolve(
        &self,
        name: &'s str,
        users: &mut Vec<&'s str>,
        faulty: &mut Vec<&'s str>,
        graph: &mut Graph,
    ) -> Result<(), Error> {
        let is_open = |_: &&_| !graph.parameters.contains_key(name) && !faulty.contains(&name);
        let Some(&(entry, set)) = self.stated.get(name).filter(is_open) else { return Ok(()) };
        if let Some(start) = users.iter().position(|&user| user == name) {
            return Err(entry.refuse(format_args!(
                "it is defined by itself: {} uses {name}",
                users[start..].join(" uses ")
            )));
        } else if users.len() > MOST_DEPTH {
            return Err(entry.refuse(format_args!(
                "parameters use each other more than {MOST_DEPTH} deep, which is the limit"
            )));
        }
        users.push(name);
        let used = formula::names(set.or(entry.text()).unwrap_or(""));
        let id = used
            .into_iter()
            .try_for_each(|other| self.resolve(other, users, faulty, graph))
            .and_then(|()| value(entry, set, graph));
        users.pop();
        graph.parameters.insert(name.into(), id.inspect_err(|_| faulty.push(name))?);
        Ok(())
    }
}

fn value(entry: Entry<'_>, set: Option<&str>, graph: &mut Graph) -> Result<Id, Error> {
    let Some(text) = set else { return entry.formula(3, graph) };
    formula::formula(text, 3, graph).map_err(|Mistake { span, message }| {
        Error::Input(format!(
            "in the value set for `{}`, at `{}`: {message}",
            entry.key,
            text[span].escape_debug()
        ))
    })
}

/// Fails unless a formula can use the entry's key as a name.
pub(super) fn check_name(entry: &Entry<'_>) -> Result<(), Error> {
    Err(entry.refuse(match entry.key {
        key if KEYS.contains(&key) => "this key belongs above the first [table]",
        key if formula::is_reserved(key) => "this name has a meaning of its own; choose another",
        key if formula::names(key) != [key] => {
            "a name is a letter, followed by letters, digits and _"
        }
        _ => return Ok(()),
    }))
}
