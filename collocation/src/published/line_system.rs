//! The 2-D collocation matrix, cut along the mesh lines `x = x_i`.

use std::ops::Range;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{self as core, Csr, Real, ToCsr};
use zakros_precond::Partition;

use super::check_dimension;
use crate::discrete::require_bytes;
use crate::{CollocationOperator, Error, SolverKind};

/// The memory per unknown, in scalars, of the matrix, its line factors and the vectors of a method
/// such as BiCGSTAB. An index counts as half a scalar.
const NUMBERS_PER_UNKNOWN: f64 = 72.0;

/// The assembled matrix of a 2-D problem, which is block tridiagonal by mesh lines.
///
/// Block `i` holds the unknowns of the line `x = x_i`, and the equations at the Gauss points on
/// either side of it. Entries that vanish up to rounding are not stored.
#[derive(Clone, Debug)]
pub struct LineSystem<T = f64> {
    matrix: Csr<T>,
    /// The indices along x, of which `2i` and `2i + 1` belong to line `i`.
    across: Range<usize>,
    /// The number of indices along y.
    along: usize,
    lines: usize,
    transformed: bool,
}

impl<T: Real> LineSystem<T> {
    /// The system `A x = b`, in the numbering of `a`.
    pub fn new(a: &CollocationOperator<T>) -> Result<Self, Error> {
        let system = Self::with_zeros(a)?;
        Ok(Self { matrix: without_zeros(&system.matrix)?, ..system })
    }

    /// The system `T A x = T b`, where `T` replaces the equations left and right of each inner line
    /// by `left + right` and `right - left`.
    ///
    /// On a uniform mesh and an equation symmetric in x, the values and the slopes of a line then
    /// decouple, into two pentadiagonal systems.
    pub fn sum_and_difference(a: &CollocationOperator<T>) -> Result<Self, Error> {
        let system = Self { transformed: true, ..Self::with_zeros(a)? };
        let (a, n) = (&system.matrix, system.matrix.nrows());
        let entries = (0..n).flat_map(|i| {
            system.combination(i).flat_map(move |(row, sign)| {
                a.row_entries(row).map(move |(j, value)| (i, j, sign * value))
            })
        });
        let matrix = without_zeros(&Csr::from_triplets(n, n, entries)?)?;
        Ok(Self { matrix, ..system })
    }

    /// The system `A x = b`, keeping every entry of each element's pattern even if it is zero.
    pub(super) fn with_zeros(a: &CollocationOperator<T>) -> Result<Self, Error> {
        check_dimension(SolverKind::LineSor, a)?;
        let active = a.space().active();
        require_bytes(active.count() as f64 * NUMBERS_PER_UNKNOWN * size_of::<T>() as f64)?;
        let [_, across, along] = active.0;
        let lines = a.space().axes[0].nodes().len();
        Ok(Self { matrix: a.to_csr()?, across, along: along.len(), lines, transformed: false })
    }

    /// `A` or `T A`.
    pub fn matrix(&self) -> &Csr<T> {
        &self.matrix
    }

    /// `b` or `T b`, given the right-hand side `b` of the operator.
    pub fn right_side(&self, b: &[T]) -> Result<Vec<T>, Error> {
        core::Error::check_size("the right-hand side", self.matrix.nrows(), b.len())?;
        let entry = |i| self.combination(i).map(|(row, sign)| sign * b[row]).sum();
        Ok((0..b.len()).map(entry).collect())
    }

    /// The rows of `A` that make row `i`, with their signs.
    fn combination(&self, i: usize) -> impl Iterator<Item = (usize, T)> + use<T> {
        let is_inner = (1..self.lines - 1).contains(&self.line_of(i));
        let is_left = (self.across.start + i / self.along).is_multiple_of(2);
        let other = (self.transformed && is_inner).then(|| match is_left {
            true => (i + self.along, T::one()),
            false => (i - self.along, -T::one()),
        });
        [(i, T::one())].into_iter().chain(other)
    }

    /// The line of an unknown or an equation.
    pub(super) fn line_of(&self, i: usize) -> usize {
        (self.across.start + i / self.along) / 2
    }

    /// The unknowns of a line.
    pub(super) fn unknowns(&self, line: usize) -> Range<usize> {
        let Range { start, end } = self.across;
        let first = |line: usize| ((2 * line).clamp(start, end) - start) * self.along;
        first(line)..first(line + 1)
    }

    /// The lines from left to right, or first the even ones and then the odd.
    pub(super) fn order(&self, red_black: bool) -> Vec<usize> {
        let mut lines = Vec::from_iter(0..self.lines);
        lines.sort_by_key(|line| red_black && line % 2 == 1);
        lines
    }

    /// The lines as blocks, each numbered so that its band is narrow.
    pub(super) fn partition(&self, red_black: bool) -> Result<Partition, core::Error> {
        let block = |line: usize| {
            let mut unknowns = Vec::from_iter(self.unknowns(line));
            if !self.transformed {
                unknowns.sort_by_key(|i| i % self.along);
            }
            unknowns
        };
        Partition::from_blocks(self.order(red_black).into_iter().map(block))
    }
}

/// Drops the entries that are at the level of rounding, relative to the largest in their row.
fn without_zeros<T: Real>(a: &Csr<T>) -> Result<Csr<T>, core::Error> {
    let mut entries = (memory::with_capacity(a.nnz())?, memory::with_capacity(a.nnz())?);
    let mut offsets = vec![0];
    for (columns, values) in (0..a.nrows()).map(|i| a.row(i)) {
        let largest = values.iter().fold(T::zero(), |largest, value| largest.max(value.abs()));
        let noise = T::of(4.0 * T::precision()) * largest;
        let row = columns.iter().copied().zip(values.iter().copied());
        entries.extend(row.filter(|(_, value)| value.abs() > noise));
        offsets.push(entries.0.len() as u32);
    }
    Csr::new(a.ncols(), offsets, entries.0, entries.1)
}
