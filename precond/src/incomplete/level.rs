//! Incomplete LU by level of fill: Meijerink and van der Vorst (1977), Watts (1981).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Error, Scalar, ToCsr};

use super::IncompleteFactors;
use super::refresh::{Kind, Recipe, fingerprint};
use crate::checks::{abs, invert, square_matrix};
use zakros_linalg_core::sparse::NONE;

/// ILU(k): Gaussian elimination that keeps the fill up to level `k`, without pivoting.
///
/// Every stored entry has level 0, even a stored zero. The rows are eliminated in the order given.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ilu {
    level: usize,
    single_precision: Option<bool>,
}

impl Ilu {
    /// Keeps the fill up to this level. Level 0 keeps the pattern of the matrix.
    pub fn level(level: usize) -> Self {
        Self { level, single_precision: None }
    }

    /// Stores the triangles in single precision, if they fit its range. Arithmetic is unchanged.
    ///
    /// By default they are if they are large, and the fill that was dropped far outweighs that rounding.
    pub fn single_precision(self, single_precision: bool) -> Self {
        Self { single_precision: Some(single_precision), ..self }
    }

    /// Factors `a`. A zero or missing pivot is an [`Error::ZeroPivot`] that names its row.
    pub fn build<T: Scalar>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
    ) -> Result<IncompleteFactors<T>, Error> {
        self.factorise(square_matrix("ILU", a)?)
    }

    #[inline(never)]
    pub(crate) fn factorise<T: Scalar>(&self, a: Csr<T>) -> Result<IncompleteFactors<T>, Error> {
        let pattern = fingerprint(a.offsets(), a.indices(), None);
        let recipe = Recipe { kind: Kind::Level, single_precision: self.single_precision, pattern };
        IncompleteFactors::new(&factors_within(&with_fill(a, self.level)?)?, recipe, None)
    }
}

/// The factors that have the pattern of `a`, as [`eliminate`] lays them out.
pub(super) fn factors_within<T: Scalar>(a: &Csr<T>) -> Result<Csr<T>, Error> {
    eliminate("ILU", a, 0.0, |_, pivot, entry| {
        (abs(pivot) > T::precision() * abs(entry)).then_some(pivot)
    })
}

/// `a` with a stored zero wherever the fill has a level up to `most`.
pub(super) fn with_fill<T: Scalar>(a: Csr<T>, most: usize) -> Result<Csr<T>, Error> {
    if most == 0 {
        return Ok(a);
    }
    let (n, most) = (a.nrows(), most.min(a.nrows()));
    let (mut offsets, mut indices, mut levels) = (vec![0], Vec::<u32>::new(), Vec::<u32>::new());
    let (mut uppers, mut values) = (Vec::new(), Vec::new());
    let (mut level_of, mut waiting) = (vec![NONE; n], BinaryHeap::new());
    for i in 0..n {
        a.row(i).0.iter().for_each(|&j| level_of[j as usize] = 0);
        waiting.extend(a.row(i).0.iter().map(|&j| Reverse(j)));
        let first = indices.len();
        while let Some(Reverse(k)) = waiting.pop() {
            let (k, level) = (k as usize, std::mem::replace(&mut level_of[k as usize], NONE));
            if k < i && (level as usize) < most {
                for place in uppers[k]..offsets[k + 1] as usize {
                    let (j, fill) = (indices[place], level as usize + levels[place] as usize + 1);
                    if fill <= most {
                        waiting.extend((level_of[j as usize] == NONE).then_some(Reverse(j)));
                        level_of[j as usize] = level_of[j as usize].min(fill as u32);
                    }
                }
            }
            indices.push(k as u32);
            levels.push(level);
            values.push(if level == 0 { a.get(i, k) } else { T::zero() });
        }
        check_growth::<T>(n, first, indices.len())?;
        uppers.push(first + indices[first..].partition_point(|&j| j as usize <= i));
        offsets.push(indices.len() as u32);
    }
    Csr::new(n, offsets, indices, values)
}

/// Fails if factors that have grown from `before` to `now` entries are about to exceed the index
/// range or the available memory.
pub(super) fn check_growth<T: Scalar>(n: usize, before: usize, now: usize) -> Result<(), Error> {
    Csr::<T>::check_capacity(n, n, now)?;
    // Each time the factors double, check that there is memory for them to double again, and for
    // the copy that splits them into two triangles.
    let doubled = now.leading_zeros() < before.leading_zeros();
    memory::require(if doubled { 3 * now as u64 * (size_of::<T>() as u64 + 4) } else { 0 })
}

/// Eliminates within the pattern of `a`, whose diagonal is multiplied by `1 + shift`.
///
/// `accept(row, pivot, diagonal entry)` gives the pivot to use, or `None` to fail. The result holds
/// the strict triangles of the unit factors `L` and `U`, and `D^-1` on its diagonal.
pub(super) fn eliminate<T: Scalar>(
    needed_by: &'static str,
    a: &Csr<T>,
    shift: f64,
    accept: impl Fn(usize, T, T) -> Option<T>,
) -> Result<Csr<T>, Error> {
    let (offsets, indices) = (a.offsets(), a.indices());
    let mut values = memory::with_capacity(a.nnz())?;
    values.extend_from_slice(a.values());
    let mut place_of = memory::filled(a.nrows(), NONE)?;
    let mut diagonals = memory::with_capacity::<u32>(a.nrows())?;
    for i in 0..a.nrows() {
        let failure = || Error::ZeroPivot { needed_by, row: i };
        let row = offsets[i] as usize..offsets[i + 1] as usize;
        row.clone().for_each(|place| place_of[indices[place] as usize] = place as u32);
        let diagonal = Some(place_of[i]).filter(|&at| at != NONE).ok_or_else(failure)? as usize;
        values[diagonal] = values[diagonal].times(T::Real::of(1.0 + shift));
        for place in row.start..diagonal {
            let (k, entry) = (indices[place] as usize, values[place]);
            let pivot = diagonals[k] as usize;
            for source in pivot + 1..offsets[k + 1] as usize {
                let (target, update) = (place_of[indices[source] as usize], entry * values[source]);
                if target != NONE {
                    values[target as usize] -= update;
                }
            }
            values[place] = entry * values[pivot];
        }
        let pivot = accept(i, values[diagonal], a.values()[diagonal]).ok_or_else(failure)?;
        let inverse = invert(needed_by, i, pivot)?;
        values[diagonal] = inverse;
        values[diagonal + 1..row.end].iter_mut().for_each(|value| *value *= inverse);
        if !values[row.clone()].iter().all(|value| value.finite()) {
            return Err(failure());
        }
        row.for_each(|place| place_of[indices[place] as usize] = NONE);
        diagonals.push(diagonal as u32);
    }
    a.with_values(values)
}
