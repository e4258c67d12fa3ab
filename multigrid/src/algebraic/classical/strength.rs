//! Which points depend strongly on which.

use num_traits::{Float, Zero};
use zakros_linalg_core::{Error, Real, Scalar};

use crate::algebraic::operator::{LevelMatrix, direction, pull, size};
use zakros_linalg_core::sparse::Lists;

/// Row `i` lists, ascending, each `j` with `-a_ij >= theta max_k(-a_ik)`, for a positive diagonal.
pub fn strong_connections<T: Scalar>(level: &LevelMatrix<T>, theta: f64) -> Result<Lists, Error> {
    let theta = T::Real::from_f64(theta);
    Lists::build(
        level.len(),
        level.a.nnz(),
        || Ok(()),
        #[inline(always)]
        |(), i, row| {
            let (way, (columns, values)) = (direction(level.diagonal[i]), level.a.row(i));
            let entries = || columns.iter().zip(values).map(|(&j, &entry)| (j, entry));
            let (mut most, mut others) = (T::Real::zero(), 0.0);
            for (_, entry) in entries().filter(|&(j, _)| j as usize != i) {
                let pull = pull(entry, way);
                most = if pull > most { pull } else { most };
                others += size(entry);
            }
            if !level.stands_alone(i, others) {
                let least = (theta * most).max(T::Real::min_positive_value());
                let is_strong = |j: u32, entry: T| (j as usize != i) & (pull(entry, way) >= least);
                row.push_wanted(entries().map(|(j, entry)| (j, (), is_strong(j, entry))));
            }
        },
    )
}

/// Row `i` of the matrix, with whether each entry is in `strong`.
#[inline(always)]
pub fn marked_row<'a, T: Scalar>(
    level: &'a LevelMatrix<T>,
    strong: &'a Lists,
    i: usize,
) -> impl ExactSizeIterator<Item = (usize, T, bool)> {
    let (list, mut next) = (strong.of(i), 0);
    let (columns, values) = level.a.row(i);
    columns.iter().zip(values).map(move |(&j, &entry)| {
        let is_strong = list.get(next) == Some(&j);
        next += usize::from(is_strong);
        (j as usize, entry, is_strong)
    })
}
