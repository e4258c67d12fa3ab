//! Turns a failure on one rank into the same error on every rank.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use mpi::collective::SystemOperation;
use mpi::traits::*;
use zakros_linalg_core::Error;

use crate::World;

impl World {
    /// Returns `outcome` if it is `Ok` on every rank. Otherwise every rank gets the error of the
    /// lowest rank that failed.
    ///
    /// Pass it the outcome of any work of your own that can fail on some ranks only.
    pub fn agree<R>(&self, outcome: Result<R, Error>) -> Result<R, Error> {
        let earlier = self.0.unannounced.take();
        let own = earlier.as_ref().or(outcome.as_ref().err());
        let (communicator, nobody, mut first) = (&self.0.communicator, self.size() as i32, 0);
        let candidate = if own.is_some() { self.rank() as i32 } else { nobody };
        communicator.all_reduce_into(&candidate, &mut first, SystemOperation::min());
        self.count_collective(4);
        if first == nobody {
            return outcome;
        }
        self.0.failures.update(|count| count + 1);
        let (root, mut bytes) = (
            communicator.process_at_rank(first),
            own.map_or(Vec::new(), |error| encode(error).into_bytes()),
        );
        let mut len = bytes.len() as u64;
        root.broadcast_into(&mut len);
        bytes.resize(len as usize, 0);
        root.broadcast_into(&mut bytes[..]);
        Err(decode(&String::from_utf8_lossy(&bytes)))
    }

    /// Runs `work`, which may return an error on some ranks at any point, as long as it makes an
    /// agreement before each of its other collective calls. Every rank gets the same error.
    pub(crate) fn together<R>(&self, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        let (before, outcome) = (self.0.failures.get(), work());
        if self.0.failures.get() == before { self.agree(outcome) } else { outcome }
    }

    /// Stores a failure, which the next reduction announces to the other ranks. This way a success
    /// costs no extra message.
    pub(crate) fn defer(&self, outcome: Result<(), Error>) {
        if let Err(error) = outcome {
            self.0.unannounced.borrow_mut().get_or_insert(error);
        }
    }

    /// Returns and clears the failure that a reduction has announced, if there is one. Until it is
    /// cleared, every reduction gives NaN.
    pub fn status(&self) -> Result<(), Error> {
        self.0.announced.take().map_or(Ok(()), Err)
    }
}

/// Converts the row in an error from a local solver's numbering to the global one.
pub(crate) fn with_global_row(mut error: Error, global: impl Fn(usize) -> usize) -> Error {
    match &mut error {
        Error::ZeroPivot { row, .. }
        | Error::NotDefinite { row, .. }
        | Error::Singular { row: Some(row) }
        | Error::NonFinite { row: Some(row), .. } => *row = global(*row),
        _ => {}
    }
    error
}

/// The error as text for sending: its kind, two numbers that may be absent, and a message.
fn encode(error: &Error) -> String {
    let (kind, [a, b], text) = match error {
        Error::SizeMismatch { what, expected, found } => {
            ("size", [Some(*expected), Some(*found)], what.to_string())
        }
        Error::NotSquare { needed_by, rows, cols } => {
            ("square", [Some(*rows), Some(*cols)], needed_by.to_string())
        }
        Error::NonFinite { what, row } => ("finite", [*row, None], what.to_string()),
        Error::ZeroPivot { needed_by, row } => ("pivot", [Some(*row), None], needed_by.to_string()),
        Error::NotDefinite { needed_by, row } => {
            ("definite", [Some(*row), None], needed_by.to_string())
        }
        Error::Singular { row } => ("singular", [*row, None], String::new()),
        Error::OutOfMemory { needed, available } => (
            "memory",
            [Some(*needed), *available].map(|bytes| bytes.map(|n| n as usize)),
            String::new(),
        ),
        Error::Invalid(_) => ("invalid", [None; 2], error.to_string()),
        Error::Unsupported(_) => ("unsupported", [None; 2], error.to_string()),
        _ => ("other", [None; 2], error.to_string()),
    };
    let [a, b] = [a, b].map(|number| number.map_or(String::new(), |number| number.to_string()));
    format!("{kind} {a} {b} {text}")
}

fn decode(encoded: &str) -> Error {
    let mut parts = encoded.splitn(4, ' ');
    let [kind, a, b, text] = [(); 4].map(|()| parts.next().unwrap_or_default());
    match (kind, a.parse::<usize>().ok(), b.parse::<usize>().ok()) {
        ("size", Some(expected), Some(found)) => {
            Error::SizeMismatch { what: interned(text), expected, found }
        }
        ("square", Some(rows), Some(cols)) => {
            Error::NotSquare { needed_by: interned(text), rows, cols }
        }
        ("finite", row, _) => Error::NonFinite { what: interned(text), row },
        ("pivot", Some(row), _) => Error::ZeroPivot { needed_by: interned(text), row },
        ("definite", Some(row), _) => Error::NotDefinite { needed_by: interned(text), row },
        ("singular", row, _) => Error::Singular { row },
        ("memory", Some(needed), available) => {
            Error::OutOfMemory { needed: needed as u64, available: available.map(|n| n as u64) }
        }
        ("invalid", ..) => Error::Invalid(text.into()),
        ("unsupported", ..) => Error::Unsupported(interned(text)),
        _ => Error::Backend(text.into()),
    }
}

/// A `'static` copy of `text`, leaked once for each distinct text. The texts are string constants
/// on another rank, so the leak is bounded.
fn interned(text: &str) -> &'static str {
    static KNOWN: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = known.get(text).copied().unwrap_or_else(|| text.to_owned().leak());
    known.insert(kept);
    kept
}
