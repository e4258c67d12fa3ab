//! The exact elimination of half the points of a matrix with short rows, such as a five-point stencil.
//!
//! If no two fine points are neighbours, the equation of each gives it from the coarse ones alone. With
//! those weights as `P`, the next level is the Schur complement, and this one needs no smoother.

use std::collections::VecDeque;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::sparse::Lists;
use zakros_linalg_core::{Csr, Error, Scalar};

use super::selection::{select, share};
use super::splitting::Splitting;
use super::state::State;
use crate::algebraic::neighbours::Neighbours;
use crate::algebraic::operator::{LevelMatrix, size};

/// Eliminating a point joins all its neighbours, so more than this many would fill the next level in.
const MOST_NEIGHBOURS: usize = 4;
/// The least share of the points that must go. A grid in a regular order gives a half.
const LEAST_SHARE: f64 = 0.45;
/// Where couplings differ by more than this factor, coarsening along the strong ones does better.
const MOST_ANISOTROPY: f64 = 50.0;
/// The rows that are looked at to see whether a search would find enough.
const SAMPLES: usize = 256;

/// A splitting of a Hermitian level in which no two fine points are neighbours, if enough are fine.
pub fn splitting<T: Scalar>(
    level: &LevelMatrix<T>,
    neighbours: &dyn Neighbours,
) -> Result<Option<Splitting>, Error> {
    let own = level.own;
    let is_enough = |part: usize, all: usize| -> Result<bool, Error> {
        Ok(neighbours.sum(part)? as f64 >= LEAST_SHARE * neighbours.sum(all)? as f64)
    };
    let sample = (0..own).step_by((own / SAMPLES) | 1);
    let short = sample.clone().filter(|&i| joined(level, i).count() <= MOST_NEIGHBOURS);
    let even = sample.clone().filter(|&i| is_evenly_tied(level, i));
    // About every second short row can be eliminated.
    if !(is_enough(short.count() / 2, sample.len())? && is_enough(even.count(), sample.len())?) {
        return Ok(None);
    }

    // On a whole grid, taking each point that is still free gives the red ones of a red-black pattern.
    // The pieces of a divided one must agree on that pattern first, or seams would cost iterations.
    let is_divided = neighbours.any(own < level.len())?;
    let red = is_divided.then(|| red_on_all_ranks(level, neighbours)).transpose()?;
    let mut states = memory::filled(level.len(), State::Coarse)?;
    for i in (0..own).filter(|&i| red.as_ref().is_none_or(|red| red[i])) {
        let (count, is_free) = joined(level, i).fold((0, true), |(count, is_free), (j, _)| {
            (count + 1, is_free & (states[j] == State::Coarse))
        });
        states[i] = if is_free && count <= MOST_NEIGHBOURS { State::Fine } else { State::Coarse };
    }
    if is_divided {
        // Of two fine neighbours on different ranks, the one on the later rank gives way.
        let is_fine = |i: usize| states[i] == State::Fine;
        for (i, ..) in earlier_ghosts(level, neighbours, &is_fine)?.iter().filter(|edge| edge.2) {
            states[*i] = State::Coarse;
        }
        share(&mut states, neighbours)?;
    }
    let splitting = Splitting::numbered(states)?;
    Ok(is_enough(own - splitting.coarse_before(own), own)?.then_some(splitting))
}

/// Marks every second own point along each path, in step with the other ranks.
fn red_on_all_ranks<T: Scalar>(
    level: &LevelMatrix<T>,
    neighbours: &dyn Neighbours,
) -> Result<Vec<bool>, Error> {
    let (mut colours, mut queue) = (memory::filled(level.own, None)?, VecDeque::new());
    for start in 0..level.own {
        if colours[start].is_none() {
            colours[start] = Some(true);
            queue.push_back(start);
        }
        while let Some(i) = queue.pop_front() {
            for (j, _) in joined(level, i) {
                if colours.get(j) == Some(&None) {
                    colours[j] = colours[i].map(|is_red| !is_red);
                    queue.push_back(j);
                }
            }
        }
    }
    // Each rank names an earlier one and says whether their colours clash, as `2 rank + clash`. Following
    // those names back tells it whether to swap its colours.
    let is_red = |i: usize| colours[i] == Some(true);
    let edge = earlier_ghosts(level, neighbours, &is_red)?.first().copied();
    let code = edge.map(|(i, rank, other)| 2 * rank + usize::from(is_red(i) == other));
    let (codes, mut rank) = neighbours.gather(code.map_or(-1.0, |code| code as f64))?;
    let mut swaps = false;
    while codes[rank] >= 0.0 {
        (rank, swaps) = (codes[rank] as usize / 2, swaps ^ (codes[rank] as usize % 2 == 1));
    }
    memory::tabulate(level.own, 1, |i| is_red(i) != swaps)
}

/// For each entry that joins an own point to one on an earlier rank: the own point, that rank, and
/// its `mark` of the other point.
fn earlier_ghosts<T: Scalar>(
    level: &LevelMatrix<T>,
    neighbours: &dyn Neighbours,
    mark: &dyn Fn(usize) -> bool,
) -> Result<Vec<(usize, usize, bool)>, Error> {
    let (own, rank) = (level.own, neighbours.gather(0.0)?.1);
    let told = neighbours.fetch(true, &|i, words| words.extend([rank as u32, mark(i).into()]))?;
    let border = select(own, |i| level.a.row(i).0.last().is_some_and(|&j| j as usize >= own));
    let edges = border.into_iter().map(|i| i as usize).flat_map(|i| {
        let ghosts = joined(level, i).filter_map(|(j, _)| Some(told.of(j.checked_sub(own)?)));
        ghosts.map(move |words| (i, words[0] as usize, words[1] == 1))
    });
    Ok(edges.filter(|edge| edge.1 < rank).collect())
}

/// The prolongation of such a `splitting`, with the weights `-a_ij / a_ii`.
pub fn prolongation<T: Scalar>(
    level: &LevelMatrix<T>,
    splitting: &Splitting,
) -> Result<Csr<T>, Error> {
    let rows =
        Lists::build(
            level.len(),
            level.len() * (MOST_NEIGHBOURS + 1) * 3 / 5,
            || Ok(()),
            #[inline(always)]
            |(), i, row| match splitting.states[i] {
                _ if i >= level.own => {}
                State::Coarse => row.push(splitting.numbers[i], T::one()),
                _ => joined(level, i).filter(|&(j, _)| splitting.is_coarse(j)).for_each(
                    |(j, entry)| row.push(splitting.numbers[j], -entry.over(level.diagonal[i])),
                ),
            },
        );
    rows?.into_csr(splitting.coarse_points)
}

/// Whether row `i` needs a coarse level at all, and has couplings of like size.
fn is_evenly_tied<T: Scalar>(level: &LevelMatrix<T>, i: usize) -> bool {
    let sizes = || joined(level, i).map(|(_, entry)| size(entry));
    let largest = sizes().fold(0.0, f64::max);
    !level.stands_alone(i, sizes().sum()) && sizes().all(|own| MOST_ANISOTROPY * own >= largest)
}

/// The entries beside the diagonal of row `i`, without the zeros that finite elements often store.
#[inline(always)]
fn joined<T: Scalar>(level: &LevelMatrix<T>, i: usize) -> impl Iterator<Item = (usize, T)> {
    level.neighbours(i).filter(|(_, entry)| !entry.is_zero())
}
