//! The parts of the preconditioner as sparse matrices, for a device to apply.

use zakros_linalg_core::{Csr, Error, Real, ToCsr};

use super::{Character, Differences, interpolation};
use crate::CollocationOperator;
use crate::discrete::Basis;
use crate::lines::Tiles;

/// How far from the diagonal the entries of `B^-1` are kept. They decay geometrically, so the rest
/// are negligible.
const REACH: usize = 16;

/// The differences, and the interpolation in each slot.
type Matrices<T> = (Csr<T>, Vec<(usize, Csr<T>)>);

impl<T: Real> CollocationOperator<T> {
    /// `F` and each axis's `B^-1`, with its slot.
    pub(crate) fn gauss_point_matrices(&self) -> Result<Matrices<T>, Error> {
        if self.face_rows().next().is_some() {
            return Err(Error::Unsupported(
                "this cycle cannot take a condition that changes its kind along a face",
            ));
        }
        let space = self.space();
        let differences =
            Differences::new(self).stencil(Character::of(self).is_strongly_mixed())?;
        let axis = |(slot, basis)| Ok((slot, banded(basis, space.axes.len())?));
        Ok((
            differences.to_csr()?,
            space.slots().zip(&space.axes).map(axis).collect::<Result<_, Error>>()?,
        ))
    }
}

/// `B^-1` as a band matrix. Columns that lie a whole bandwidth apart share no row, so one solve
/// with the sum of their unit vectors gives all of them.
fn banded<T: Real>(basis: &Basis, dimension: usize) -> Result<Csr<T>, Error> {
    let (interpolation, n, period) =
        (interpolation(basis, dimension), basis.active().len(), 2 * REACH + 1);
    let mut probes: Vec<T> =
        (0..period * n).map(|k| T::of(f64::from(k % n % period == k / n))).collect();
    interpolation.apply(&Tiles::default(), &mut probes, ([1, period, n], 2));
    let band =
        (0..n).flat_map(|i| (i.saturating_sub(REACH)..n.min(i + REACH + 1)).map(move |j| (i, j)));
    Csr::from_triplets(n, n, band.map(|(i, j)| (i, j, probes[j % period * n + i])))
}
