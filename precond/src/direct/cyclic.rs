//! Block cyclic reduction: Hockney (1965), Heller (1976).

use std::ops::Range;
use std::sync::Arc;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Csr, Error, Half, Operator, Preconditioner, Scalar, ToCsr};

use super::BandedLu;
use crate::Partition;
use crate::checks::{exact_matrix, in_rows};
use crate::domain::LocalSolvers;
use zakros_linalg_core::sparse::{Lists, Submatrices};

/// An exact solve with a block tridiagonal matrix, of any number of blocks of any sizes.
///
/// Each level eliminates every other block, in parallel, and leaves a block tridiagonal matrix with
/// half as many. It pivots within blocks only, which is stable for a definite or block diagonally
/// dominant matrix. Blocks of order `m` fill in, and take about `3 m^2` numbers each.
#[derive(Clone)]
pub struct CyclicReduction<T> {
    order: usize,
    top: Option<Box<Level<T>>>,
}

/// The matrix `[D E; F G]`, with `D` on the blocks that this level eliminates.
#[derive(Clone)]
struct Level<T> {
    d: LocalSolvers<T, BandedLu<T>>,
    e: Csr<T>,
    f: Csr<T>,
    /// The unknowns of `G`, and room for their values.
    kept: Arc<[u32]>,
    reduced: Vec<T>,
    /// The factors of `G - F D^-1 E`.
    next: Option<Box<Self>>,
}

impl<T: Scalar> CyclicReduction<T> {
    /// Factors `a`, in which each of the `blocks` is coupled only to those listed next to it.
    ///
    /// A singular block is an [`Error::ZeroPivot`] that names one of its rows.
    pub fn new(a: &impl ToCsr<Vector = [T]>, blocks: &Partition) -> Result<Self, Error> {
        Self::factorise(exact_matrix("cyclic reduction", a)?, blocks)
    }

    #[inline(never)]
    pub(crate) fn factorise(a: Csr<T>, blocks: &Partition) -> Result<Self, Error> {
        let blocks = blocks.occupied(a.nrows())?;
        let block_of = blocks.labels();
        let is_far = |i: usize, j: usize| block_of[i].abs_diff(block_of[j]) > 1;
        if let Some((i, j, _)) =
            a.triplets().find(|&(i, j, value)| is_far(i, j) && !value.is_zero())
        {
            return Err(Error::Invalid(format!(
                "the matrix is not block tridiagonal: it has an entry in row {} and column {} \
                 (counting from 1)",
                i + 1,
                j + 1
            )));
        }
        let squares = blocks.iter().fold(0u64, |sum, block| sum + (block.len() as u64).pow(2));
        if blocks.len() > 1 {
            memory::require(squares.saturating_mul(8 * (size_of::<T>() as u64 + 4)))?;
        }
        let top = Level::new(&a, &blocks).map_err(|error| match error {
            Error::Singular { row: Some(row) } | Error::NonFinite { row: Some(row), .. } => {
                Error::ZeroPivot { needed_by: "cyclic reduction", row }
            }
            other => other,
        })?;
        Ok(Self { order: a.nrows(), top })
    }

    #[inline(never)]
    fn solve(&mut self, halves: &[Half], r: &[T], z: &mut [T]) -> Result<(), Error> {
        check_product(self.order, self.order, r, z)?;
        z.copy_from_slice(r);
        self.top
            .iter_mut()
            .try_for_each(|top| halves.iter().try_for_each(|&half| top.solve(half, z)))
    }
}

impl<T: Scalar> Level<T> {
    fn new(a: &Csr<T>, blocks: &Lists) -> Result<Option<Box<Self>>, Error> {
        if blocks.is_empty() {
            return Ok(None);
        }
        let every_other =
            |first| blocks.select(&Vec::from_iter((first..blocks.len() as u32).step_by(2)));
        let (gone, kept) = (every_other(0)?, every_other(1)?);
        let mut submatrices = Submatrices::new(a)?;
        let e = submatrices.take(gone.indices(), kept.indices())?;
        let f = submatrices.take(kept.indices(), gone.indices())?;
        let g = submatrices.take(kept.indices(), kept.indices())?;
        let mut d = LocalSolvers::new(a, gone, BandedLu::new)?;

        let (f_columns, sets) = (f.transpose()?, &d.sets);
        let update = |(k, lu)| schur_update(lu, sets.span(k..k + 1), &e, &f_columns);
        let updates: Result<Vec<_>, Error> =
            tasks::map(d.solvers.iter_mut().enumerate(), update).into_iter().collect();
        let entries = g.triplets().chain(updates?.into_iter().flatten());
        let schur = Csr::from_triplets(g.nrows(), g.ncols(), entries)?;

        let renumbered =
            Lists::new((0..kept.len()).map(|k| kept.span(k..k + 1).map(|i| i as u32)))?;
        let next =
            Self::new(&schur, &renumbered).map_err(|error| in_rows(error, kept.indices()))?;
        Ok(Some(Box::new(Self {
            d,
            e,
            f,
            kept: kept.indices().into(),
            reduced: memory::zeros(g.nrows())?,
            next,
        })))
    }

    /// Solves in place with a factor of `[D 0; F S] [I D^-1 E; 0 I]`, or with its adjoint.
    fn solve(&mut self, half: Half, x: &mut [T]) -> Result<(), Error> {
        match half {
            Half::Left | Half::RightAdjoint => {
                self.d.solve_all(half != Half::Left, |_, i| x[i])?;
                if half == Half::Left {
                    self.d.solved().for_each(|(i, value)| x[i] = value);
                    self.f.apply(&self.d.solutions, &mut self.reduced)?;
                } else {
                    self.e.apply_adjoint(&self.d.solutions, &mut self.reduced)?;
                }
                self.kept.iter().zip(&self.reduced).for_each(|(&i, &value)| x[i as usize] -= value);
                self.solve_kept(half, x)
            }
            Half::Right => {
                self.solve_kept(half, x)?;
                self.e.apply(&self.reduced, &mut self.d.right_sides)?;
                self.d.solve_filled()?;
                self.d.solved().for_each(|(i, value)| x[i] -= value);
                Ok(())
            }
            Half::LeftAdjoint => {
                self.solve_kept(half, x)?;
                self.f.apply_adjoint(&self.reduced, &mut self.d.solutions)?;
                self.d.solved().for_each(|(i, value)| x[i] -= value);
                self.d.solve_all(true, |_, i| x[i])?;
                self.d.solved().for_each(|(i, value)| x[i] = value);
                Ok(())
            }
        }
    }

    /// Solves with the same half of the next level, on the kept unknowns of `x`. Their new values
    /// are also left in `reduced`.
    fn solve_kept(&mut self, half: Half, x: &mut [T]) -> Result<(), Error> {
        self.kept.iter().zip(&mut self.reduced).for_each(|(&i, value)| *value = x[i as usize]);
        self.next.iter_mut().try_for_each(|next| next.solve(half, &mut self.reduced))?;
        self.kept.iter().zip(&self.reduced).for_each(|(&i, &value)| x[i as usize] = value);
        Ok(())
    }

    fn stored(&self) -> usize {
        let own = self.d.stored_entries().unwrap_or(0) + self.e.nnz() + self.f.nnz();
        own + self.next.as_ref().map_or(0, |next| next.stored())
    }
}

/// The entries of `-F D^-1 E` that come from one block of `D`, factored in `lu`.
fn schur_update<T: Scalar>(
    lu: &mut BandedLu<T>,
    block: Range<usize>,
    e: &Csr<T>,
    f_columns: &Csr<T>,
) -> Result<Vec<(usize, usize, T)>, Error> {
    let nonzero = |&(_, value): &(usize, T)| !value.is_zero();
    let reach = |coupling: &Csr<T>| {
        let all =
            || block.clone().flat_map(|k| coupling.row_entries(k).filter(nonzero)).map(|(j, _)| j);
        all().min().zip(all().max()).map_or(0..0, |(first, last)| first..last + 1)
    };
    let (rows, mut entries) = (reach(f_columns), Vec::new());
    let (mut solution, mut sums) = (vec![T::zero(); block.len()], vec![T::zero(); rows.len()]);
    for j in reach(e) {
        lu.apply(&Vec::from_iter(block.clone().map(|k| e.get(k, j))), &mut solution)?;
        sums.fill(T::zero());
        for (k, &y) in block.clone().zip(&solution) {
            let column = f_columns.row_entries(k).filter(nonzero);
            column.for_each(|(i, value)| sums[i - rows.start] -= value * y);
        }
        let column = rows.clone().zip(sums.iter().copied()).filter(nonzero);
        entries.extend(column.map(|(i, value)| (i, j, value)));
    }
    Ok(entries)
}

impl<T: Scalar> Preconditioner<[T]> for CyclicReduction<T> {
    from_halves!();

    fn size(&self) -> Option<usize> {
        Some(self.order)
    }

    fn stored_entries(&self) -> Option<usize> {
        Some(self.top.as_ref().map_or(0, |top| top.stored()))
    }
}
