//! Chooses the coarse points: PMIS and HMIS are those of De Sterck, Yang and Heys (2006).

use super::state::State;
use crate::algebraic::sizes;
use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::random;
use zakros_linalg_core::kernels::tasks;

use super::{Coarsening, ruge_stueben};
use zakros_linalg_core::kernels::memory::tabulate;
use zakros_linalg_core::sparse::Lists;

/// The most points that one thread takes through the first pass of HMIS.
const LONGEST_BLOCK: usize = 1 << 17;
/// How many points a thread takes at a time in a round of PMIS.
const CHUNK: usize = 4096;

/// The state of every point, and the numbers of the coarse ones on the next level.
pub struct Splitting {
    pub states: Vec<State>,
    /// How many coarse points come before each point.
    pub numbers: Vec<u32>,
    pub coarse_points: usize,
}

impl Splitting {
    /// Chooses coarse points such that every fine point depends strongly on one.
    pub fn new(strong: &Lists, coarsening: Coarsening) -> Result<Self, Error> {
        Self::numbered(choose(strong, coarsening)?)
    }

    /// Coarsens the set of coarse points again. Two of them count as connected if a path of at most
    /// two strong connections joins them.
    ///
    /// Every fine point will be within three strong steps of a coarse one.
    pub fn thinned(self, strong: &Lists, coarsening: Coarsening) -> Result<Self, Error> {
        let again = choose(&self.paths_of_two(strong)?, coarsening)?;
        Self::numbered(tabulate(self.states.len(), 1, |i| match self.states[i] {
            State::Coarse if again[self.numbers[i] as usize] == State::Fine => State::Fine,
            state => state,
        })?)
    }

    #[inline(always)]
    pub fn is_coarse(&self, i: usize) -> bool {
        self.states[i] == State::Coarse
    }

    fn numbered(states: Vec<State>) -> Result<Self, Error> {
        const PART: usize = 1 << 16;
        let one = |&state: &State| u32::from(state == State::Coarse);
        let mut starts: Vec<u32> =
            tasks::map(states.chunks(PART), |part| part.iter().map(one).sum());
        let total =
            starts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let mut numbers = zakros_linalg_core::kernels::memory::zeros(states.len())?;
        tasks::chunks(&mut numbers, PART, 1, |part, numbers| {
            let mut next = starts[part];
            for (number, state) in numbers.iter_mut().zip(&states[part * PART..]) {
                (*number, next) = (next, next + one(state));
            }
        });
        Ok(Self { states, numbers, coarse_points: total as usize })
    }

    fn paths_of_two(&self, strong: &Lists) -> Result<Lists, Error> {
        let points = select(self.states.len(), |i| self.is_coarse(i));
        Lists::build(
            points.len(),
            2 * strong.entries(),
            || Ok(vec![u32::MAX; points.len()]),
            #[inline(always)]
            |seen_by, own, row| {
                seen_by[own] = own as u32;
                for k in strong.of(points[own] as usize) {
                    let is_near = self.is_coarse(*k as usize);
                    let ends =
                        if is_near { std::slice::from_ref(k) } else { strong.of(*k as usize) };
                    for &j in ends.iter().filter(|&&j| self.is_coarse(j as usize)) {
                        let number = self.numbers[j as usize];
                        if std::mem::replace(&mut seen_by[number as usize], own as u32)
                            != own as u32
                        {
                            row.push(number, ());
                        }
                    }
                }
            },
        )
    }
}

fn choose(strong: &Lists, coarsening: Coarsening) -> Result<Vec<State>, Error> {
    let (n, dependants) = (strong.len(), strong.reversed(strong.len())?);
    let hub = sizes::hub_length(n, strong.entries());
    let mut states = tabulate(n, 1, |i| match strong.of(i) {
        [] => State::Alone,
        _ if dependants.of(i).len() > hub => State::Coarse,
        _ => State::Undecided,
    })?;
    match coarsening {
        Coarsening::RugeStueben => ruge_stueben::first_pass(strong, &dependants, 0, &mut states),
        Coarsening::Hmis => first_pass_by_blocks(strong, &dependants, &mut states),
        Coarsening::Pmis => {}
    }
    independent_set(strong, &dependants, &mut states);
    if coarsening == Coarsening::RugeStueben {
        ruge_stueben::second_pass(strong, &mut states);
    }
    Ok(states)
}

/// Runs the first pass of Ruge and Stüben on each block of points, in parallel.
///
/// A coarse point that depends strongly on a coarse point in another block is then reopened, as are
/// the fine points that depend on it. `independent_set` decides them afterwards.
fn first_pass_by_blocks(strong: &Lists, dependants: &Lists, states: &mut [State]) {
    let hub = sizes::hub_length(states.len(), strong.entries());
    let length = sizes::block_length(states.len(), strong.entries(), LONGEST_BLOCK);
    tasks::chunks(states, length, 1, |block, states| {
        ruge_stueben::first_pass(strong, dependants, block * length, states);
    });
    let clashes = select(states.len(), |i| {
        let is_rival =
            |&j: &u32| states[j as usize] == State::Coarse && j as usize / length != i / length;
        states[i] == State::Coarse
            && strong.of(i).iter().any(is_rival)
            && dependants.of(i).len() <= hub
    });
    for i in clashes.into_iter().map(|i| i as usize) {
        states[i] = State::Favoured;
        for &j in dependants.of(i) {
            if states[j as usize] == State::Fine {
                states[j as usize] = State::Undecided;
            }
        }
    }
}

/// Decides all open (undecided) points by PMIS. In each round, those that depend on a coarse point
/// become fine, and then those with a greater weight than all their open neighbours become coarse.
fn independent_set(strong: &Lists, dependants: &Lists, states: &mut [State]) {
    let is_open = |state: State| matches!(state, State::Undecided | State::Favoured);
    let mut open = select_by_chunk(states.len(), |i| is_open(states[i]));
    while open.iter().any(|points| !points.is_empty()) {
        decide(&mut open, states, State::Fine, |states, i| {
            strong.of(i).iter().any(|&j| states[j as usize] == State::Coarse)
        });
        decide(&mut open, states, State::Coarse, |states, i| {
            let weight = |i: usize| {
                (states[i] == State::Favoured, dependants.of(i).len(), random::bits(0, i as u64))
            };
            let own = weight(i);
            let neighbours = strong.of(i).iter().chain(dependants.of(i)).map(|&j| j as usize);
            neighbours.filter(|&j| is_open(states[j])).all(|j| weight(j) < own)
        });
    }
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
        decided[chunk].iter().for_each(|&i| states[i as usize % CHUNK] = state);
    });
}

fn select_by_chunk(points: usize, wanted: impl Fn(usize) -> bool + Sync) -> Vec<Vec<u32>> {
    let chunk = |k: usize| {
        (k * CHUNK..points.min((k + 1) * CHUNK)).filter(|&i| wanted(i)).map(|i| i as u32).collect()
    };
    tasks::map(0..points.div_ceil(CHUNK), chunk)
}

fn select(points: usize, wanted: impl Fn(usize) -> bool + Sync) -> Vec<u32> {
    select_by_chunk(points, wanted).concat()
}
