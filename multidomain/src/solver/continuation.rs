//! Runs the interface iteration, and continues it until the meshes' error hides its own.

use std::ops::ControlFlow;

use zakros_collocation::accuracy::iteration_goal;
use zakros_linalg_core::{Reason, Vector};

use super::Solver;
use super::iterate::{Monitor, Parts, Run};
use super::state::State;
use crate::Error;

/// The most times that the iteration goes on past its tolerance.
const MOST_CONTINUATIONS: usize = 3;
/// The tolerance of the boxes' solves that serve only the first coarse step.
const BEFORE_COARSE_STEP: f64 = 1e-8;

/// Where an iteration ended.
pub(super) struct Ending {
    pub state: State,
    pub reason: Reason,
    pub iterations: usize,
    /// The error in `u` that it has left, or 0 if that was not measured.
    pub error: f64,
}

impl<'p> Solver<'p> {
    pub(super) fn iterate(&mut self) -> Result<Ending, Error> {
        let mut monitor =
            self.monitor.take().unwrap_or_else(|| Box::new(|_| ControlFlow::Continue(())));
        let outcome = self.iterate_under(&mut monitor);
        self.monitor = Some(monitor);
        outcome
    }

    fn parts(&self) -> Parts<'_> {
        Parts {
            settings: &self.settings,
            system: &self.system,
            linear: &self.linear,
            known: &self.known,
        }
    }

    /// The state with zero on the interfaces. If a coarse step will replace it, it need only be rough.
    fn first_state(&self) -> Result<State, Error> {
        let zero = vec![0.0; self.system.size()];
        if self.linear.coarse.is_some()
            && self.settings.options.max_iter > 0
            && let Ok(rough) = State::within(&self.system, zero.clone(), BEFORE_COARSE_STEP)
            && rough.error() > self.settings.tolerance().max(0.01)
        {
            return Ok(rough);
        }
        State::new(&self.system, zero)
    }

    fn iterate_under(&mut self, monitor: &mut Monitor<'p>) -> Result<Ending, Error> {
        let (settings, start) = (self.settings, self.first_state()?);
        let mut run = Run::new(self.parts(), monitor, (start, 0), settings.tolerance());
        let reason = run.finish()?;
        let is_measured = reason.is_success()
            && settings.uses_gmres()
            && (settings.is_open() || !settings.skips_estimate);
        let error = if is_measured { run.error()? } else { 0.0 };
        let mut ending = Ending { state: run.state, reason, iterations: run.iterations, error };
        for _ in (0..MOST_CONTINUATIONS).filter(|_| is_measured && settings.is_open()) {
            let goal = self.goal(&ending.state);
            // The error of the boxes' own solves does not show in the jumps.
            let rtol = (1e-2 * goal / ending.state.size).clamp(1e-15, self.system.rtol);
            let is_rough = rtol < 0.1 * self.system.rtol;
            if ending.error <= goal && !is_rough {
                break;
            }
            self.system.rtol = if is_rough { rtol } else { self.system.rtol };
            let state = if is_rough {
                State::new(&self.system, ending.state.g.clone())?
            } else {
                ending.state.clone()
            };
            let tolerance =
                (ending.state.error() * (0.3 * goal / ending.error).min(1.0)).max(1e-15);
            let before = state.error();
            let mut run = Run::new(self.parts(), monitor, (state, ending.iterations), tolerance);
            let is_met = run.finish()?.is_success();
            ending.iterations = run.iterations;
            if run.state.error() <= settings.tolerance() {
                ending.error *= (run.state.error() / before).min(1.0);
                ending.state = run.state;
            }
            if !is_met {
                break;
            }
        }
        Ok(ending)
    }

    /// The error below which the iteration's is hidden by that of some box's mesh.
    fn goal(&self, state: &State) -> f64 {
        let of = |(index, piece): &(usize, std::sync::Arc<dyn crate::Piece>)| {
            (*index, vec![iteration_goal(&**piece, &self.region.boxes[*index].mesh)])
        };
        self.system.total(self.region.boxes.len(), state.pieces.iter().map(of)).max_norm()
    }
}
