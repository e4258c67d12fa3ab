//! Passes the progress of an engine to the user, and watches its pace.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use zakros_linalg_core::Progress;

/// The iterations after which a rate of convergence is believed.
const FIRST_LOOK: usize = 12;

type Callback = Box<dyn FnMut(Progress) -> ControlFlow<()> + Send>;

/// The user's monitor, which may be set after the engine has been built.
#[derive(Clone, Default)]
pub(crate) struct Monitor(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    callback: Option<Callback>,
    telling: Telling,
    pace: Option<Pace>,
}

/// What the user is told of a solve.
#[derive(Clone, Copy, Default)]
pub(super) enum Telling {
    #[default]
    All,
    /// It finds a correction, after this many iterations that left this relative residual.
    Continued(usize, f64),
    Nothing,
}

/// A solve is stopped if its rate would not bring it to `goal` within `allowed` iterations.
pub(super) struct Pace {
    pub goal: f64,
    pub allowed: usize,
    pub lowest: f64,
    pub gave_up: bool,
}

impl Monitor {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set(&self, callback: Callback) {
        self.state().callback = Some(callback);
    }

    /// Runs `solve` with the user told this of it.
    pub(super) fn telling<R>(&self, telling: Telling, solve: impl FnOnce() -> R) -> R {
        let before = std::mem::replace(&mut self.state().telling, telling);
        let outcome = solve();
        self.state().telling = before;
        outcome
    }

    /// Sets the pace to keep, and returns the last.
    pub(super) fn replace_pace(&self, pace: Option<Pace>) -> Option<Pace> {
        std::mem::replace(&mut self.state().pace, pace)
    }

    pub fn notify(&self, progress: Progress) -> ControlFlow<()> {
        let State { callback, telling, pace } = &mut *self.state();
        let Progress { iteration, relative_residual, .. } = progress;
        let told = match *telling {
            Telling::All => Some(progress),
            Telling::Continued(done, left) if iteration > 0 => {
                Some(Progress::measured(done + iteration, left * relative_residual, 1.0))
            }
            _ => None,
        };
        callback.as_mut().zip(told).map_or(ControlFlow::Continue(()), |(call, told)| call(told))?;
        let Some(pace) = pace else { return ControlFlow::Continue(()) };
        pace.lowest = pace.lowest.min(relative_residual);
        let is_slow = pace.lowest.ln() * pace.allowed as f64 > pace.goal.ln() * iteration as f64;
        pace.gave_up = iteration >= FIRST_LOOK && is_slow;
        if pace.gave_up { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
