//! The two sequential passes of Ruge and Stüben (1987).

use std::collections::VecDeque;

use super::state::State;
use zakros_linalg_core::sparse::Lists;

/// Decides the undecided points of `states`, a block of points that begins at `start`.
///
/// It repeatedly makes a coarse point of the one with the greatest *measure*: the number of points
/// that depend on it, with fine ones counted twice. Those dependants become fine. Connections that
/// leave the block are ignored, and points that nothing depends on may be left undecided.
pub fn first_pass(strong: &Lists, dependants: &Lists, start: usize, states: &mut [State]) {
    let mut queue = Queue::new(states.iter().enumerate().map(|(i, &state)| {
        if state == State::Undecided { dependants.of(start + i).len() as u32 } else { TAKEN }
    }));
    let local = |&j: &u32| (j as usize).wrapping_sub(start);
    while let Some(i) = queue.pop() {
        states[i] = State::Coarse;
        for j in dependants.of(start + i).iter().map(local) {
            if queue.remove(j) {
                states[j] = State::Fine;
                for k in strong.of(start + j) {
                    // Point `k` now borders the decided region and will be taken soon, so prefetch
                    // its lists.
                    if queue.change(local(k), 1) {
                        strong.prefetch(*k as usize);
                        dependants.prefetch(*k as usize);
                    }
                }
            }
        }
        strong.of(start + i).iter().for_each(|k| _ = queue.change(local(k), -1));
    }
}

/// Adds coarse points until every two strongly connected fine points share one. Only the first
/// `own` points may change.
pub fn second_pass(strong: &Lists, states: &mut [State], own: usize) {
    // `serves[j] == i` says that `i` interpolates from `j`.
    let mut serves = vec![usize::MAX; states.len()];
    for i in 0..own {
        if states[i] != State::Fine {
            continue;
        }
        let neighbours = || strong.of(i).iter().map(|&j| j as usize);
        neighbours().filter(|&j| states[j] == State::Coarse).for_each(|j| serves[j] = i);
        let mut promoted = None;
        for j in neighbours().filter(|&j| states[j] == State::Fine) {
            if !strong.of(j).iter().any(|&k| serves[k as usize] == i) {
                // Rather than promote two neighbours, promote the point itself.
                promoted = Some(if promoted.is_some() || j >= own { i } else { j });
                serves[j] = i;
            }
        }
        if let Some(point) = promoted {
            states[point] = State::Coarse;
        }
    }
}

const TAKEN: u32 = u32::MAX;

/// A priority queue of points, with one bucket for each measure. Points of equal measure leave in
/// the order in which they came, which keeps the coarse grids regular.
struct Queue {
    measures: Vec<u32>,
    /// When a point's measure changes, it stays in its old bucket too, and `pop` skips it there.
    buckets: Vec<VecDeque<u32>>,
    top: usize,
    /// How many points are not yet taken.
    left: usize,
}

impl Queue {
    fn new(measures: impl Iterator<Item = u32>) -> Self {
        let measures: Vec<_> = measures.collect();
        let left = measures.iter().filter(|&&measure| measure != TAKEN).count();
        let mut queue = Self { measures, buckets: Vec::new(), top: 0, left };
        (0..queue.measures.len()).for_each(|i| _ = queue.change(i, 0));
        queue
    }

    /// Adds `by` to the measure of point `i`. Returns false, and does nothing, if the point is
    /// already taken or lies outside the block.
    #[inline(always)]
    fn change(&mut self, i: usize, by: i32) -> bool {
        let Some(measure) = self.measures.get_mut(i).filter(|measure| **measure != TAKEN) else {
            return false;
        };
        *measure = measure.saturating_add_signed(by);
        let bucket = *measure as usize;
        if bucket >= self.buckets.len() {
            self.buckets.resize_with(bucket + 1, VecDeque::new);
        }
        self.buckets[bucket].push_back(i as u32);
        self.top = self.top.max(bucket);
        true
    }

    /// Takes point `i` out of the queue, and returns whether it was in it.
    #[inline(always)]
    fn remove(&mut self, i: usize) -> bool {
        let Some(measure) = self.measures.get_mut(i).filter(|measure| **measure != TAKEN) else {
            return false;
        };
        *measure = TAKEN;
        self.left -= 1;
        true
    }

    /// Takes a point of the greatest measure, unless that is zero.
    fn pop(&mut self) -> Option<usize> {
        while self.top > 0 && self.left > 0 {
            match self.buckets[self.top].pop_front().map(|i| i as usize) {
                Some(i) if self.measures[i] as usize == self.top => {
                    self.remove(i);
                    return Some(i);
                }
                Some(_) => {}
                None => self.top -= 1,
            }
        }
        None
    }
}
