//! Which points depend strongly on which.

use num_traits::{Float, Zero};
use zakros_linalg_core::{Error, Real, Scalar};

use crate::algebraic::operator::{LevelMatrix, direction, pull, size};
use crate::algebraic::sparse::{Graph, Lists};

/// Row `i` lists, ascending, each `j` with `-a_ij >= theta max_k(-a_ik)`, for a positive diagonal.
pub fn strong_connections<T: Scalar>(level: &LevelMatrix<T>, theta: f64) -> Result<Graph, Error> {
    let theta = T::Real::from_f64(theta);
    Lists::build(
        (level.len(), level.a.nnz(), ()),
        || Ok(()),
        |(), i, row| {
            let way = direction(level.diagonal[i]);
            let (mut most, mut others) = (T::Real::zero(), 0.0);
            for (_, entry) in level.neighbours(i) {
                let pull = pull(entry, way);
                most = if pull > most { pull } else { most };
                others += size(entry);
            }
            if !level.stands_alone(i, others) {
                let least = (theta * most).max(T::Real::min_positive_value());
                let strong = level.neighbours(i).filter(|&(_, entry)| pull(entry, way) >= least);
                strong.for_each(|(j, _)| row.push(j as u32, ()));
            }
        },
    )
}

/// Row `i` of the matrix beside its diagonal, with whether each entry is in `strong`.
#[inline(always)]
pub fn marked_row<'a, T: Scalar>(
    level: &'a LevelMatrix<T>,
    strong: &'a Graph,
    i: usize,
) -> impl Iterator<Item = (usize, T, bool)> {
    let (list, mut next) = (strong.of(i), 0);
    level.neighbours(i).map(move |(j, entry)| {
        let is_strong = list.get(next) == Some(&(j as u32));
        next += usize::from(is_strong);
        (j, entry, is_strong)
    })
}
