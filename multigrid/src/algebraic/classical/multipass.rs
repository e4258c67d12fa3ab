//! Multipass interpolation (Stüben, 2001), for points that are several steps from a coarse one.

use std::hint::select_unpredictable;
use std::ops::Range;

use zakros_linalg_core::kernels::{memory, parallel};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::interpolation::Interpolator;
use super::state::State;
use crate::algebraic::neighbours::{Names, Neighbours};
use crate::algebraic::operator::size;
use zakros_linalg_core::sparse::{Accumulator, Lists};

/// No fine point is more strong steps than this from a coarse one.
const PASSES: usize = 3;

impl<T: Scalar> Interpolator<'_, T> {
    /// Builds `P` in passes, starting from the coarse points. Each pass gives weights to the fine
    /// points that have a strong neighbour whose weights are already known.
    pub fn multipass(
        &self,
        neighbours: &dyn Neighbours,
        names: &mut Names,
    ) -> Result<Csr<T>, Error> {
        let mut known = Known::new(self)?;
        for _ in 0..PASSES {
            let is_open = |i: usize| known.passes[i] == OPEN;
            let any = |mut rows: Range<usize>| rows.any(is_open);
            if !neighbours.any(parallel::sum(self.level.own, 1, any, |a, b| a || b))? {
                break;
            }
            let ghosts = neighbours.fetch_rows(names, &|i| known.row(i))?;
            known.add(self.pass(&known, &ghosts)?);
        }
        let p = Lists::build(
            self.level.len(),
            self.splitting.coarse_points + known.rows.iter().map(Lists::entries).sum::<usize>(),
            || Ok(()),
            #[inline(always)]
            |(), i, row| {
                let (columns, values) = known.row(i);
                row.push_wanted(columns.iter().zip(values).map(|(&j, &value)| (j, value, true)));
            },
        );
        p?.into_csr(names.len())
    }

    /// The rows of the open points that the `known` ones and the `ghosts` reach. All others are empty.
    fn pass(&self, known: &Known<'_, T>, ghosts: &Csr<T>) -> Result<Lists<T>, Error> {
        let (n, own, states) = (self.level.len(), self.level.own, &self.splitting.states[..]);
        let passes = &known.passes[..own];
        let row_of = |k: usize| if k < own { known.row(k) } else { ghosts.row(k - own) };
        Lists::build(
            n,
            2 * n,
            || Ok((Accumulator::new(ghosts.ncols())?, Vec::new())),
            #[inline(always)]
            |(sums, weights), i, row| {
                let is_known = |k: usize| match passes.get(k) {
                    Some(&pass) => pass < OPEN,
                    None => !ghosts.row(k - own).0.is_empty(),
                };
                if known.passes[i] != OPEN
                    || !self.strong.of(i).iter().any(|&k| is_known(k as usize))
                {
                    return;
                }
                let (mut all, mut used, mut bulk) = (T::zero(), T::zero(), 0.0);
                for (k, entry, is_strong) in self.strength.marked_row(i) {
                    if is_strong & is_known(k) {
                        sums.add(entry, row_of(k));
                        (used, bulk) = (used + entry, bulk + size(entry));
                    }
                    let counts = (k != i) & (states[k] != State::Alone);
                    all += select_unpredictable(counts, entry, T::zero());
                }
                // Scale up the neighbours that were used so that they stand for all neighbours,
                // unless their entries have nearly cancelled, as complex ones can.
                let scale = if size(used) > 0.1 * bulk { all.over(used) } else { T::one() };
                let factor = -scale.over(self.level.diagonal[i]);
                weights.extend(sums.drain().map(|(j, sum)| (j as u32, sum * factor)));
                self.truncation.emit(weights, row);
            },
        )
    }
}

/// In place of a pass: a fine point with no weights yet, and a point that will get none here.
const OPEN: u8 = u8::MAX - 1;
const NEVER: u8 = u8::MAX;

/// The rows of `P` so far. Each stays in the list of the pass that made it.
struct Known<'a, T> {
    /// For each point, the pass that gave it its weights. That is 0 for a coarse point.
    passes: Vec<u8>,
    /// The rows of each pass from 1 on.
    rows: Vec<Lists<T>>,
    numbers: &'a [u32],
    one: [T; 1],
}

impl<'a, T: Scalar> Known<'a, T> {
    fn new(&Interpolator { level, splitting, .. }: &Interpolator<'a, T>) -> Result<Self, Error> {
        let passes = memory::tabulate(level.len(), 1, |i| match splitting.states[i] {
            State::Coarse if i < level.own => 0,
            State::Fine if i < level.own => OPEN,
            _ => NEVER,
        })?;
        Ok(Self { passes, rows: Vec::new(), numbers: &splitting.numbers, one: [T::one()] })
    }

    #[inline(always)]
    fn row(&self, i: usize) -> (&[u32], &[T]) {
        match usize::from(self.passes[i]) {
            0 => (&self.numbers[i..=i], &self.one),
            pass => self.rows.get(pass - 1).map_or((&[], &[]), |rows| rows.row(i)),
        }
    }

    fn add(&mut self, rows: Lists<T>) {
        let number = self.rows.len() as u8 + 1;
        parallel::for_each(&mut self.passes, 1, |start, passes| {
            for (i, pass) in (start..).zip(passes) {
                *pass = select_unpredictable(rows.of(i).is_empty(), *pass, number);
            }
        });
        self.rows.push(rows);
    }
}
