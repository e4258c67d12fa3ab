//! Shares a sweep among threads without changing what any row reads.
//!
//! The rows are cut into runs of consecutive rows, called *tasks*. Two tasks are coupled if a row
//! of one reads a row of the other. Coupled tasks run in the order of the serial sweep and never at
//! the same time, so the result is bit for bit that of the serial sweep.
//!
//! The tasks are sorted into *levels*, each of which depends only on earlier levels. Threads claim
//! tasks in that order, and wait on a flag for each coupled task that must finish first.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::{memory, tasks};

use super::Direction;
use zakros_linalg_core::sparse::{Graph, Lists};

/// The task lengths to try, in rows. The first suits part of a plane of a 3-D grid, and the second
/// part of a line of a 2-D grid.
const GRAINS: [usize; 2] = [2048, 256];
/// With fewer tasks per level than this on average, synchronisation costs more than threads gain.
const LEAST_WIDTH: f64 = 1.4;
/// How many times a waiting thread polls a flag before it starts to yield its core.
const SPINS: usize = 200;
/// After this many long waits, a thread that has spent most of its time waiting leaves the rest of
/// the sweep to the others.
const PATIENCE: u32 = 16;

/// Says that a task is done. Each flag has its own cache line, so that polling one does not slow
/// the thread that sets the next.
#[derive(Default)]
#[repr(align(64))]
struct Flag(AtomicBool);

impl Clone for Flag {
    /// Every sweep starts by clearing the flags, so a copy need not be set.
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[derive(Clone)]
pub struct Wavefront {
    /// Task `t` is the rows `starts[t]..starts[t + 1]`.
    starts: Vec<usize>,
    coupling: Graph,
    /// The order in which tasks are claimed.
    levels: Lists,
    done: Vec<Flag>,
}

impl Wavefront {
    /// Plans a sweep over `n` rows, where row `i` reads the rows `reads(i)`. Returns `None` if too
    /// few tasks could run at once to repay threads.
    pub fn plan<I: Iterator<Item = usize>>(
        n: usize,
        reads: impl Fn(usize) -> I + Sync,
    ) -> Option<Self> {
        let gap = |i: usize| reads(i).filter(|&j| j < i).max().map_or(u32::MAX, |j| (i - j) as u32);
        let gaps = memory::tabulate(n, 4, gap).ok()?;
        let mut plans =
            GRAINS.iter().map_while(|&grain| Self::with_tasks(cut(&gaps, grain), &reads).ok());
        plans.find(|plan| plan.width() >= LEAST_WIDTH)
    }

    fn with_tasks<I: Iterator<Item = usize>>(
        starts: Vec<usize>,
        reads: &(impl Fn(usize) -> I + Sync),
    ) -> Result<Self, Error> {
        let mut task_of = Vec::new();
        starts[1..].iter().zip(0u32..).for_each(|(&end, task)| task_of.resize(end, task));
        let tasks_read = |ends: &[usize]| {
            let (rows, mut found) = (ends[0]..ends[1], Vec::new());
            rows.clone().flat_map(reads).filter(|j| !rows.contains(j)).for_each(|j| {
                if !found.iter().rev().take(4).any(|&task| task == task_of[j]) {
                    found.push(task_of[j]);
                }
            });
            found.sort_unstable();
            found.dedup();
            found
        };
        let read: Vec<Vec<u32>> = tasks::map(starts.windows(2), tasks_read);
        let edges = || read.iter().zip(0..).flat_map(|(all, t)| all.iter().map(move |&u| (t, u)));
        let coupling = Graph::from_edges(read.len(), edges)?;
        let done = read.iter().map(|_| Flag::default()).collect();
        Ok(Self { starts, levels: coupling.levels()?, coupling, done })
    }

    fn width(&self) -> f64 {
        self.done.len() as f64 / self.levels.len() as f64
    }

    /// Calls `work` once with the rows of each task. `work` must neither panic nor call rayon.
    ///
    /// This cannot deadlock, however few threads start. Each task is claimed after those that it
    /// waits for, so the earliest unfinished task is held by a running thread and has nothing to
    /// wait for.
    pub fn run(&mut self, direction: Direction, work: &(dyn Fn(Range<usize>) + Sync)) {
        self.done.fill_with(Flag::default);
        let (order, claimed) = (self.levels.indices(), AtomicUsize::new(0));
        let claim = || {
            let turn = claimed.fetch_add(1, Relaxed);
            let from_end = order.len().checked_sub(turn + 1)?;
            Some(order[if direction == Direction::Forward { turn } else { from_end }] as usize)
        };
        let worker = |number: usize| {
            let (started, mut stalls, mut stalled) = (Instant::now(), 0, Duration::ZERO);
            while let Some(task) = claim() {
                let awaited = match direction {
                    Direction::Forward => self.coupling.earlier(task),
                    Direction::Backward => self.coupling.later(task),
                };
                let waits = awaited.iter().filter_map(|&other| self.done[other as usize].wait());
                let stall = waits.reduce(|a, b| a + b);
                work(self.starts[task]..self.starts[task + 1]);
                self.done[task].0.store(true, Release);
                // Long waits suggest that threads share a core, where they only hold each other up.
                // Worker 0 never leaves, so the sweep always finishes.
                if let Some(stall) = stall.filter(|_| number > 0) {
                    (stalls, stalled) = (stalls + 1, stalled + stall);
                    if stalls >= PATIENCE && 3 * stalled > 2 * started.elapsed() {
                        break;
                    }
                }
            }
        };
        let workers = tasks::threads().min(self.width().ceil() as usize);
        tasks::for_each(workers, worker);
    }
}

impl Flag {
    /// Returns once the flag is set, with the time spent if spinning was not enough.
    fn wait(&self) -> Option<Duration> {
        for _ in 0..SPINS {
            if self.0.load(Acquire) {
                return None;
            }
            std::hint::spin_loop();
        }
        let started = Instant::now();
        while !self.0.load(Acquire) {
            std::thread::yield_now();
        }
        Some(started.elapsed())
    }
}

/// Cuts the rows into tasks of about `grain` rows. Returns the first row of each task, followed by
/// the number of rows.
///
/// `gaps[i]` is the distance from row `i` back to the nearest earlier row that it reads. On a grid,
/// a long gap marks the start of a plane or line. Tasks are aligned with those starts, so that the
/// first task of one plane or line can run at the same time as the last task of the one before.
fn cut(gaps: &[u32], grain: usize) -> Vec<usize> {
    let (mut starts, mut open) = (vec![0], 0);
    for end in 1..=gaps.len() {
        let len = end - open;
        if gaps.get(end).is_none_or(|&gap| gap as usize > grain && len >= grain) {
            let pieces = (len / grain).max(1);
            starts.extend((1..=pieces).map(|piece| open + len * piece / pieces));
            open = end;
        }
    }
    starts
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid_width(strides: &[usize], n: usize) -> Option<f64> {
        let reads = |i: usize| {
            let axes = strides.windows(2).filter(move |axis| i % axis[1] >= axis[0]);
            axes.map(move |axis| i - axis[0])
        };
        Wavefront::plan(n, reads).map(|plan| plan.width())
    }

    #[test]
    fn grids_are_shared_and_chains_are_not() {
        assert!(grid_width(&[1, 100, 10_000, 300_000], 300_000).unwrap() > 3.0);
        assert!(grid_width(&[1, 1000, 100_000], 100_000).unwrap() > 2.5);
        assert_eq!(grid_width(&[1, 100_000], 100_000), None);
    }
}
