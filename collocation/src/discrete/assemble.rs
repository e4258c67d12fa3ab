//! The collocation matrix, entry by entry.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Diagonal, Error, Operator, Real, ToCsr};

use super::{CollocationOperator, Samples, require_bytes};

impl<T: Real> CollocationOperator<T> {
    /// The indices in a slot of the coefficients that are unknowns, or repeat one.
    pub(super) fn columns(&self, slot: usize) -> std::ops::Range<usize> {
        let of =
            |basis: &super::Basis| if basis.is_periodic() { basis.all() } else { basis.active() };
        self.space.basis(slot).map_or(0..1, of)
    }

    /// The entries of one row, as a 4 x 4 x 4 array: the row touches four columns in each slot.
    pub(crate) fn stencil(&self, index: [usize; 3]) -> [[[T; 4]; 4]; 4] {
        let mut stencil = [[[T::zero(); 4]; 4]; 4];
        for term in self.terms() {
            let [x, y, z] = [0, 1, 2].map(|s| self.band(s, term.orders[s]).row(index[s]).1);
            let factor = term.coefficient.at(index) * self.row_scales().at(index);
            for (plane, x) in stencil.iter_mut().zip(x).filter(|(_, x)| !x.is_zero()) {
                for (line, y) in plane.iter_mut().zip(y) {
                    line.iter_mut().zip(z).for_each(|(entry, z)| *entry += factor * x * y * z);
                }
            }
        }
        stencil
    }
}

/// Every row has the whole pattern of its element, entries that happen to vanish included.
impl<T: Real> ToCsr for CollocationOperator<T> {
    #[inline(never)]
    fn to_csr(&self) -> Result<Csr<T>, Error> {
        let (block, n) = (self.space.active(), self.nrows());
        let columns = |slot: usize, row: usize| {
            let band = self.band(slot, 0);
            let first = band.row(row).0;
            band.entries(row, &self.columns(slot))
                .map(move |(c, _)| (c, (c as isize - first) as usize))
        };
        let count = |slot: usize| block.0[slot].clone().map(|row| columns(slot, row).count()).sum();
        let entries = [0, 1, 2].map(count).into_iter().fold(1, usize::saturating_mul);
        require_bytes(entries as f64 * (4 + size_of::<T>()) as f64)?;
        Csr::<T>::check_capacity(n, n, entries)?;
        let (mut indices, mut values) =
            (memory::with_capacity(entries)?, memory::with_capacity(entries)?);
        let mut offsets = vec![0];
        for index in block.indices() {
            let stencil = self.stencil(index);
            for (i, a) in columns(0, index[0]) {
                for (j, b) in columns(1, index[1]) {
                    for (k, c) in columns(2, index[2]) {
                        indices.push(block.offset(self.space.wrapped([i, j, k])) as u32);
                        values.push(stencil[a][b][c]);
                    }
                }
            }
            offsets.push(values.len() as u32);
        }
        if !self.space.is_periodic() {
            return Csr::new(n, offsets, indices, values);
        }
        // The columns that wrap round are out of order, and may repeat.
        let row = |i: usize| (offsets[i] as usize..offsets[i + 1] as usize).map(move |k| (i, k));
        Csr::from_triplets(
            n,
            n,
            (0..n).flat_map(row).map(|(i, k)| (i, indices[k] as usize, values[k])),
        )
    }
}

impl<T: Real> Diagonal for CollocationOperator<T> {
    fn diagonal(&self) -> Result<Vec<T>, Error> {
        let entry = |index: [usize; 3]| {
            let terms = self.terms().iter().map(|term| {
                let factor = |s: usize| {
                    let is_own = |c: usize| {
                        self.space.basis(s).map_or(c, |axis| axis.wrapped(c)) == index[s]
                    };
                    let row = self.band(s, term.orders[s]).entries(index[s], &self.columns(s));
                    row.filter(|&(c, _)| is_own(c)).map(|(_, value)| value).sum::<T>()
                };
                term.coefficient.at(index)
                    * self.row_scales().at(index)
                    * factor(0)
                    * factor(1)
                    * factor(2)
            });
            terms.sum()
        };
        Ok(Samples::from_fn(&self.space.active(), [true; 3], entry)?.into_values())
    }
}
