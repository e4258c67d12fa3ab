//! Which points depend strongly on which.

use std::hint::select_unpredictable;

use num_traits::{Float, Zero};
use zakros_linalg_core::kernels::memory::tabulate;
use zakros_linalg_core::sparse::Lists;
use zakros_linalg_core::{Error, Real, Scalar};

use crate::algebraic::operator::{LevelMatrix, direction, pull, size};

/// Point `i` depends strongly on each `j` with `-a_ij >= theta max_k(-a_ik)`, for a positive diagonal.
pub struct Strength<'a, T: Scalar> {
    level: &'a LevelMatrix<T>,
    /// For each row, the least pull of a strong entry. It is infinite if the row has none.
    least: Vec<T::Real>,
}

impl<'a, T: Scalar> Strength<'a, T> {
    pub fn new(level: &'a LevelMatrix<T>, theta: f64) -> Result<Self, Error> {
        let theta = T::Real::from_f64(theta);
        let least = tabulate(level.len(), 8, |i| {
            let (way, mut most, mut others) = (direction(level.diagonal[i]), T::Real::zero(), 0.0);
            for (j, entry) in level.a.row_entries(i) {
                let entry = select_unpredictable(j == i, T::zero(), entry);
                let pull = pull(entry, way);
                most = if pull > most { pull } else { most };
                others += size(entry);
            }
            match level.stands_alone(i, others) {
                true => T::Real::infinity(),
                false => (theta * most).max(T::Real::min_positive_value()),
            }
        })?;
        Ok(Self { level, least })
    }

    /// Row `i` of the matrix, with whether each entry is strong.
    #[inline(always)]
    pub fn marked_row(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, T, bool)> {
        let (way, least) = (direction(self.level.diagonal[i]), self.least[i]);
        let (columns, values) = self.level.a.row(i);
        columns.iter().zip(values).map(move |(&j, &entry)| {
            // A real diagonal entry never pulls against itself.
            let is_other = !T::IS_COMPLEX || j as usize != i;
            (j as usize, entry, is_other & (pull(entry, way) >= least))
        })
    }

    /// For each point, those that it depends on strongly, ascending.
    pub fn connections(&self) -> Result<Lists, Error> {
        Lists::build(
            self.level.len(),
            self.level.a.nnz(),
            || Ok(()),
            #[inline(always)]
            |(), i, row| {
                row.push_wanted(self.marked_row(i).map(|(j, _, strong)| (j as u32, (), strong)));
            },
        )
    }
}
