//! The second coarsening of an aggressive level, in one greedy pass.
//!
//! It needs no graph of the coarse points, and looks only around the few that it keeps.

use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::{memory, tasks};

use super::selection::{Graph, share};
use super::state::State;
use crate::algebraic::neighbours::Neighbours;
use crate::algebraic::sizes;

/// The most points that one thread thins. Each block thins by itself, so more points stay coarse
/// where two blocks meet.
const LONGEST_BLOCK: usize = 1 << 20;

/// Takes the coarse points of `first` in order. Each that is left stays coarse, and makes fine those
/// that depend on it, directly or through a fine point.
pub fn thin_in_order(
    Graph { dependants, hub, .. }: &Graph,
    first: &[State],
    neighbours: &dyn Neighbours,
) -> Result<Vec<State>, Error> {
    let mut states = memory::tabulate(first.len(), 1, |i| match first[i] {
        State::Coarse if dependants.of(i).len() <= *hub => State::Undecided,
        state => state,
    })?;
    let own = neighbours.own();
    let length = sizes::block_length(own, dependants.entries(), LONGEST_BLOCK, true);
    tasks::chunks(&mut states[..own], length, 1, |block, states| {
        let start = block * length;
        for i in 0..states.len() {
            if states[i] != State::Undecided {
                continue;
            }
            states[i] = State::Coarse;
            let mut is_needed = false;
            for k in dependants.of(start + i) {
                let is_near = first[*k as usize] == State::Coarse;
                for &j in if is_near { std::slice::from_ref(k) } else { dependants.of(*k as usize) }
                {
                    if let Some(state) = states.get_mut((j as usize).wrapping_sub(start)) {
                        let is_open = *state == State::Undecided;
                        *state = std::hint::select_unpredictable(is_open, State::Fine, *state);
                        is_needed |= is_open;
                    }
                }
            }
            // Against a flow, a point has no dependants left, and a later one may yet serve it.
            if !is_needed {
                states[i] = State::Undecided;
            }
        }
        for state in states {
            *state = if *state == State::Undecided { State::Coarse } else { *state };
        }
    });
    share(&mut states, neighbours).map(|()| states)
}
