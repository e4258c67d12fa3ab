//! Chooses the coarse points: PMIS and HMIS are those of De Sterck, Yang and Heys (2006).
//!
//! A process decides only its own points, and learns the states of its ghosts after each step.

use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::memory::tabulate;
use zakros_linalg_core::kernels::{random, tasks};
use zakros_linalg_core::sparse::Lists;

use super::state::State;
use super::{Coarsening, ruge_stueben};
use crate::algebraic::neighbours::Neighbours;
use crate::algebraic::sizes;

/// The most points that one thread takes through the first pass of HMIS.
const LONGEST_BLOCK: usize = 1 << 17;
/// How many points a thread takes at a time in a round of PMIS.
const CHUNK: usize = 4096;

/// The points that each point depends on strongly, and those that depend on it.
pub struct Graph {
    pub strong: Lists,
    pub dependants: Lists,
    /// A point with more dependants than this is always coarse.
    pub hub: usize,
}

impl Graph {
    pub fn new(strong: Lists) -> Result<Self, Error> {
        let hub = sizes::hub_length(strong.len(), strong.entries());
        Ok(Self { dependants: strong.reversed(strong.len())?, strong, hub })
    }
}

pub fn choose(
    graph @ Graph { strong, dependants, .. }: &Graph,
    coarsening: Coarsening,
    neighbours: &dyn Neighbours,
) -> Result<Vec<State>, Error> {
    let (n, own) = (strong.len(), neighbours.own());
    let mut states = tabulate(n, 1, |i| match strong.of(i) {
        [] => State::Alone,
        _ if dependants.of(i).len() > graph.hub => State::Coarse,
        _ => State::Undecided,
    })?;
    match coarsening {
        Coarsening::RugeStueben => {
            ruge_stueben::first_pass(strong, dependants, 0, &mut states[..own])
        }
        Coarsening::Hmis => first_pass_by_blocks(graph, &mut states, neighbours)?,
        Coarsening::Pmis => {}
    }
    independent_set(graph, &mut states, neighbours)?;
    if coarsening == Coarsening::RugeStueben {
        ruge_stueben::second_pass(strong, &mut states, own);
        share(&mut states, neighbours)?;
    }
    Ok(states)
}

/// Gives each ghost the state that it has with its owner.
pub fn share(states: &mut [State], neighbours: &dyn Neighbours) -> Result<(), Error> {
    let told = neighbours.fetch(false, &|i, words| words.push(states[i] as u32))?;
    for (state, words) in states[neighbours.own()..].iter_mut().zip(told.iter()) {
        *state = words.first().map_or(State::Alone, |&word| State::ALL[word as usize]);
    }
    Ok(())
}

/// Runs the first pass of Ruge and Stüben on each block of points, in parallel.
///
/// A coarse point that depends strongly on a coarse point in another block is then reopened, as are
/// the fine points that depend on it. `independent_set` decides them afterwards.
fn first_pass_by_blocks(
    Graph { strong, dependants, hub }: &Graph,
    states: &mut [State],
    neighbours: &dyn Neighbours,
) -> Result<(), Error> {
    let own = neighbours.own();
    let length = sizes::block_length(own, strong.entries(), LONGEST_BLOCK, own < states.len());
    tasks::chunks(&mut states[..own], length, 1, |block, states| {
        ruge_stueben::first_pass(strong, dependants, block * length, states);
    });
    share(states, neighbours)?;
    let clashes = select(own, |i| {
        let is_apart = |j: usize| j >= own || j / length != i / length;
        let is_rival = |&j: &u32| states[j as usize] == State::Coarse && is_apart(j as usize);
        states[i] == State::Coarse
            && strong.of(i).iter().any(is_rival)
            && dependants.of(i).len() <= *hub
    });
    for i in clashes.into_iter().map(|i| i as usize) {
        states[i] = State::Favoured;
        for &j in dependants.of(i) {
            if states[j as usize] == State::Fine {
                states[j as usize] = State::Undecided;
            }
        }
    }
    Ok(())
}

/// Decides all open (undecided) points by PMIS. In each round, those that depend on a coarse point
/// become fine, and then those with a greater weight than all their open neighbours become coarse.
fn independent_set(
    Graph { strong, dependants, .. }: &Graph,
    states: &mut [State],
    neighbours: &dyn Neighbours,
) -> Result<(), Error> {
    // A weight comes from a point's number of dependants and its global number, so that every
    // process gives it the same.
    let own = neighbours.own();
    let first = neighbours.share_of(own)?.start;
    let of_own = |i: usize| [dependants.of(i).len() as u32, first + i as u32];
    let of_ghosts = neighbours.fetch(false, &|i, words| words.extend(of_own(i)))?;
    let standing =
        |i: usize| if i < own { of_own(i) } else { of_ghosts.of(i - own).as_chunks().0[0] };

    let is_open = |state: State| matches!(state, State::Undecided | State::Favoured);
    let mut open = select_by_chunk(own, |i| is_open(states[i]));
    share(states, neighbours)?;
    while neighbours.any(open.iter().any(|points| !points.is_empty()))? {
        decide(&mut open, states, State::Fine, |states, i| {
            strong.of(i).iter().any(|&j| states[j as usize] == State::Coarse)
        });
        share(states, neighbours)?;
        decide(&mut open, states, State::Coarse, |states, i| {
            let weight = |i: usize| {
                let [dependants, name] = standing(i);
                (states[i] == State::Favoured, dependants, random::bits(0, name.into()))
            };
            let own = weight(i);
            let near = strong.of(i).iter().chain(dependants.of(i)).map(|&j| j as usize);
            near.filter(|&j| is_open(states[j])).all(|j| weight(j) < own)
        });
        share(states, neighbours)?;
    }
    Ok(())
}

/// Gives `state` to the open points that pass `test`, and removes them from `open`. All points are
/// tested before any state changes.
fn decide(
    open: &mut [Vec<u32>],
    states: &mut [State],
    state: State,
    test: impl Fn(&[State], usize) -> bool + Sync,
) {
    let passes =
        |points: &mut Vec<u32>| points.extract_if(.., |i| test(states, *i as usize)).collect();
    let decided: Vec<Vec<u32>> = tasks::map(open, passes);
    tasks::chunks(states, CHUNK, 1, |chunk, states| {
        decided.get(chunk).into_iter().flatten().for_each(|&i| states[i as usize % CHUNK] = state);
    });
}

fn select_by_chunk(points: usize, wanted: impl Fn(usize) -> bool + Sync) -> Vec<Vec<u32>> {
    let chunk = |k: usize| {
        (k * CHUNK..points.min((k + 1) * CHUNK)).filter(|&i| wanted(i)).map(|i| i as u32).collect()
    };
    tasks::map(0..points.div_ceil(CHUNK), chunk)
}

pub fn select(points: usize, wanted: impl Fn(usize) -> bool + Sync) -> Vec<u32> {
    select_by_chunk(points, wanted).concat()
}
