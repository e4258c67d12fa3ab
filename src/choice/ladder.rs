//! The pairs that are still to try on a matrix, and the one that is already set up.

use super::candidates::Candidate;
use super::cost::{DirectCost, is_direct};
use super::estimate::Probe;
use super::preconditioners::{Built, factorise};
use super::subject::Subject;
use crate::scale_free::Magnitudes;
use crate::{Error, Scalar};

pub(super) struct Ladder<T: Scalar> {
    /// The next is last.
    waiting: Vec<Candidate>,
    /// What suggests the next.
    pub why: String,
    /// `None` unless a direct solve is waiting behind an iteration.
    pub direct: Option<DirectCost<T>>,
    /// The right sides that one set-up is expected to serve.
    solves: f64,
    has_modes: bool,
    pub held: Option<Held<T>>,
}

/// A pair that is set up, with what its last solve learnt of the matrix.
pub(super) struct Held<T: Scalar> {
    pub pair: Candidate,
    pub built: Built<T>,
    pub probe: Option<Probe>,
}

impl<T: Scalar> Ladder<T> {
    pub fn new(regular: Subject<'_, T>, wish: Candidate, solves: usize) -> Result<Self, Error> {
        let ((mut waiting, why), solves) = (regular.plan(wish)?, solves as f64);
        waiting.reverse();
        let has_choice = waiting.len() > 1 && waiting.iter().any(is_direct);
        let direct =
            regular.stored().filter(|_| has_choice).map(|a| DirectCost::new(a.clone(), solves));
        Ok(Self { waiting, why, direct, solves, has_modes: regular.has_modes(), held: None })
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Takes the pair that is set up, or else the next. A direct solve goes first if it is cheaper.
    pub fn next(&mut self) -> Option<Candidate> {
        if let Some(held) = &self.held {
            return Some(held.pair);
        }
        let Some(place) = self.cheaper_direct() else { return self.waiting.pop() };
        self.why += ", and a direct solve costs least";
        Some(self.waiting.remove(place))
    }

    /// Where a direct solve waits, if it is cheaper than the next pair. That may take an analysis,
    /// which is kept.
    pub fn cheaper_direct(&mut self) -> Option<usize> {
        let next = *self.waiting.last().filter(|next| self.held.is_none() && !is_direct(next))?;
        let (place, cost) = (self.waiting.iter().position(is_direct)?, self.direct.as_mut()?);
        (cost.has_won || cost.is_under_that_of(next, self.has_modes)).then_some(place)
    }

    pub fn repeat(&mut self, pair: Candidate) {
        self.waiting.push(pair);
    }

    /// Drops all the pairs that are waiting, but for this many of the very last.
    pub fn keep_last(&mut self, count: usize) {
        self.waiting.truncate(count);
        self.direct = None;
    }

    /// Sets up the pair that [`next`](Self::next) gave. `magnitudes` are those that the matrix
    /// suggests, and `learnt` those that a failed pair's iterate showed.
    pub fn set_up(
        &mut self,
        pair: Candidate,
        regular: Subject<'_, T>,
        [magnitudes, learnt]: [Option<&Magnitudes>; 2],
    ) -> Result<Held<T>, Error> {
        if let Some(held) = self.held.take() {
            return Ok(held);
        }
        let analysis =
            self.direct.take_if(|_| is_direct(&pair)).and_then(DirectCost::into_analysis);
        let built = match (analysis.zip(regular.stored()), learnt.or(magnitudes)) {
            (Some((analysis, a)), _) if learnt.is_none() || a.is_hermitian() => {
                factorise(a, analysis?)
            }
            // A factorisation scales the matrix by itself, as well as can be done without an iterate.
            (_, Some(_)) if is_direct(&pair) && learnt.is_none() => regular.build(pair),
            (_, Some(magnitudes)) => regular.build_scaled(pair, magnitudes),
            (_, None) => regular.build(pair),
        };
        Ok(Held { pair, built: built?, probe: None })
    }

    /// Takes new values on the old pattern. The pair that is set up is refreshed if it can be, and
    /// is otherwise the first to be built again.
    pub fn update(&mut self, regular: Subject<'_, T>) {
        let Some(a) = regular.stored() else { return };
        self.direct = self.direct.take().map(|_| DirectCost::new(a.clone(), self.solves));
        if let Some(Held { pair, mut built, .. }) = self.held.take() {
            match built.refresh(a) {
                true => self.held = Some(Held { pair, built, probe: None }),
                false => self.repeat(pair),
            }
        }
    }
}
