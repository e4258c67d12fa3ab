//! Classical and extended+i interpolation (De Sterck, Falgout, Nolting and Yang, 2008).
//!
//! A fine point `i` interpolates from a set `C_i` of coarse points. The weights come from its error
//! equation `sum_j a_ij e_j = 0`, which is *closed* by eliminating the points outside `C_i`. For a
//! weak neighbour `j`, `e_j` is replaced by `e_i`. For a strong fine neighbour `k`, `e_k` is
//! replaced by the mean of `e_l` over `C_i` and `i`, weighted by `a_kl`.
//!
//! A point's *coarse number* is its index on the next level.

use std::sync::atomic::{AtomicBool, Ordering};

use num_traits::Zero;
use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::{Csr, Error, Real, Scalar};

use super::Interpolation;
use super::splitting::Splitting;
use super::state::State;
use super::strength::Strength;
use super::truncation::Truncation;
use crate::algebraic::operator::{LevelMatrix, direction, pull, size};
use zakros_linalg_core::sparse::Lists;

/// What every kind of interpolation starts from.
pub struct Interpolator<'a, T: Scalar> {
    pub level: &'a LevelMatrix<T>,
    pub strength: &'a Strength<'a, T>,
    pub strong: &'a Lists,
    pub splitting: &'a Splitting,
    pub truncation: Truncation,
}

/// The equation of one fine point, while its neighbours outside `C_i` are being eliminated.
struct Equation<T> {
    /// For each coarse point, its position in `sums` plus one, or zero if it is not in `C_i`.
    places: Vec<u32>,
    /// The set `C_i` by coarse number, with the coefficient so far of each.
    sums: Vec<(u32, T)>,
    /// The coefficient so far of the point itself.
    lumped: T,
    /// The entries of its strong fine neighbours.
    fine: Vec<(usize, T)>,
    /// The entries of its weak coarse neighbours, by coarse number.
    weak: Vec<(u32, T)>,
}

impl<T: Scalar> Equation<T> {
    #[inline(always)]
    fn insert(&mut self, number: u32, entry: T) {
        if self.places[number as usize] == 0 {
            self.sums.push((number, entry));
            self.places[number as usize] = self.sums.len() as u32;
        }
    }
}

/// For each fine point `k` that some equation must eliminate, the entries `a_kl` for which `l` is a
/// coarse point and the sign is opposite to the diagonal's.
///
/// The stored column is twice the coarse number of `l`, plus one if the connection is strong. That
/// fits in a `u32`, since a coarse point has at least two entries in the matrix.
struct Leads<T>(Lists<T>);

impl<T: Scalar> Leads<T> {
    #[inline(always)]
    fn all(&self, k: usize) -> impl Iterator<Item = (usize, T)> + Clone {
        let (columns, values) = self.0.row(k);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize / 2, value))
    }

    #[inline(always)]
    fn strong(&self, k: usize) -> impl Iterator<Item = u32> {
        self.0.of(k).iter().filter(|&column| column % 2 == 1).map(|column| column / 2)
    }
}

impl<T: Scalar> Interpolator<'_, T> {
    pub fn build(&self, kind: Interpolation) -> Result<Csr<T>, Error> {
        let (n, splitting, leads) = (self.level.len(), self.splitting, self.leads()?);
        let scratch = || {
            let (places, lumped) = (vec![0; splitting.coarse_points], T::zero());
            Ok(Equation { places, lumped, sums: Vec::new(), fine: Vec::new(), weak: Vec::new() })
        };
        let p = Lists::build(
            n,
            4 * n,
            scratch,
            #[inline(always)]
            |equation, i, row| match splitting.states[i] {
                _ if i >= self.level.own => {}
                State::Coarse => row.push(splitting.numbers[i], T::one()),
                State::Fine => {
                    self.read(i, equation);
                    extend(kind, &leads, equation);
                    self.close(kind, i, &leads, equation);
                    let divisor = -self.usable(i, equation.lumped);
                    for (number, sum) in &mut equation.sums {
                        equation.places[*number as usize] = 0;
                        *sum = sum.over(divisor);
                    }
                    self.truncation.emit(&mut equation.sums, row);
                }
                _ => {}
            },
        );
        p?.into_csr(splitting.coarse_points)
    }

    fn leads(&self) -> Result<Leads<T>, Error> {
        let Self { level, strong, splitting, .. } = *self;
        let (n, is_fine) = (level.len(), |i: usize| splitting.states[i] == State::Fine);
        let is_shared: Vec<_> = (0..n).map(|_| AtomicBool::new(false)).collect();
        let mark = |i: usize| {
            let fine = strong.of(i).iter().map(|&k| k as usize).filter(|&k| is_fine(k));
            fine.for_each(|k| is_shared[k].store(true, Ordering::Relaxed));
        };
        parallel::sum(
            level.own,
            4,
            |rows| rows.filter(|&i| is_fine(i)).for_each(mark),
            |(), ()| (),
        );
        let lists = Lists::build(
            n,
            level.a.nnz(),
            || Ok(()),
            #[inline(always)]
            |(), k, row| {
                if is_shared[k].load(Ordering::Relaxed) {
                    let way = direction(level.diagonal[k]);
                    row.push_wanted(self.strength.marked_row(k).map(|(l, entry, is_strong)| {
                        let leads = splitting.is_coarse(l) & (pull(entry, way) > T::Real::zero());
                        (2 * splitting.numbers[l] + u32::from(is_strong), entry, leads)
                    }));
                }
            },
        );
        lists.map(Leads)
    }

    /// Sorts the entries of row `i` by their kind of neighbour.
    #[inline(always)]
    fn read(&self, i: usize, equation: &mut Equation<T>) {
        let Splitting { states, numbers, .. } = self.splitting;
        // The diagonal entry is added below, where it looks like a weak connection to a fine point.
        equation.lumped = T::zero();
        for (j, entry, is_strong) in self.strength.marked_row(i) {
            match (states[j], is_strong) {
                (State::Coarse, true) => equation.insert(numbers[j], entry),
                (State::Coarse, false) => equation.weak.push((numbers[j], entry)),
                (State::Fine, true) => equation.fine.push((j, entry)),
                (State::Fine, false) => equation.lumped += entry,
                _ => {}
            }
        }
    }

    /// Closes the equation, by distributing the weak and the fine entries over `C_i` and `i`.
    #[inline(always)]
    fn close(&self, kind: Interpolation, i: usize, leads: &Leads<T>, equation: &mut Equation<T>) {
        let Equation { places, sums, lumped, fine, weak } = equation;
        let place = |number: usize| (places[number] as usize).wrapping_sub(1);
        for &(number, entry) in &*weak {
            *sums.get_mut(place(number as usize)).map_or(&mut *lumped, |sum| &mut sum.1) += entry;
        }
        for &(k, entry) in &*fine {
            let back =
                if kind == Interpolation::Classical { T::zero() } else { self.back(i, k, entry) };
            let shares = leads.all(k).filter(|share| places[share.0] != 0);
            let total = shares.clone().fold(back, |total, share| total + share.1);
            // Complex entries can cancel.
            let bulk = || shares.clone().fold(size(back), |bulk, share| bulk + size(share.1));
            if total.is_zero() || (T::IS_COMPLEX && size(total) <= 0.1 * bulk()) {
                *lumped += entry;
                continue;
            }
            let ratio = entry.over(total);
            *lumped += ratio * back;
            shares.for_each(|(number, value)| sums[place(number)].1 += ratio * value);
        }
        weak.clear();
        fine.clear();
    }

    /// `a_ki` if its sign is opposite to that of `a_kk`, and otherwise zero. `entry` is `a_ik`.
    #[inline(always)]
    fn back(&self, i: usize, k: usize, entry: T) -> T {
        let back = if self.level.is_hermitian { entry.conj() } else { self.level.a.get(k, i) };
        let pulls = pull(back, direction(self.level.diagonal[k])) > T::Real::zero();
        if pulls { back } else { T::zero() }
    }

    /// Returns `lumped`, the diagonal of row `i` with the eliminated entries added. If those have
    /// nearly cancelled the diagonal or reversed its sign, returns the original diagonal instead.
    #[inline(always)]
    fn usable(&self, i: usize, lumped: T) -> T {
        let diagonal = self.level.diagonal[i];
        let left = (lumped * direction(diagonal).conj()).re().as_f64();
        if left > 1e-6 * size(diagonal) { lumped } else { diagonal }
    }
}

/// Adds to `C_i` the coarse points that `kind` reaches through the strong fine neighbours.
#[inline(always)]
fn extend<T: Scalar>(kind: Interpolation, leads: &Leads<T>, equation: &mut Equation<T>) {
    let near = match kind {
        Interpolation::Classical => return,
        Interpolation::Extended => 0,
        Interpolation::ExtendedWhereNeeded => equation.sums.len() as u32,
    };
    for at in 0..equation.fine.len() {
        let k = equation.fine[at].0;
        if !leads.strong(k).any(|number| equation.places[number as usize].wrapping_sub(1) < near) {
            leads.strong(k).for_each(|number| equation.insert(number, T::zero()));
        }
    }
}
