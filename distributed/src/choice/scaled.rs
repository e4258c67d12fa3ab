//! Operators and preconditioners in other units.

use zakros_linalg_core::kernels::normaliser;
use zakros_linalg_core::{Csr, Error, Multiply, Operator, Split, Vector};

use super::units::{Sizes, extremes};
use super::vocabulary::Boxed;
use crate::halo::Halo;
use crate::{DistributedCsr, DistributedVector, Layout, Transferable};

/// A diagonal matrix.
pub(super) struct Factors<T>(DistributedVector<T>);

impl<T: Transferable> Factors<T> {
    /// Factors in proportion to `sizes` raised to the `power` 1 or -1, centred on 1 so that they
    /// stay within the range of `T`.
    pub fn new(layout: &Layout, sizes: &[f64], power: i32) -> Result<Self, Error> {
        let middle: f64 = extremes(layout.world(), sizes).map(f64::sqrt).iter().product();
        let floor = normaliser::<T>(f64::MAX).powf(0.4);
        let factor = |size: &f64| T::of((size / middle).clamp(floor, 1.0 / floor).powi(power));
        layout.vector(sizes.iter().map(factor).collect()).map(Self)
    }
}

impl<T: Transferable> Operator for Factors<T> {
    type Vector = DistributedVector<T>;

    fn nrows(&self) -> usize {
        self.0.len()
    }

    fn ncols(&self) -> usize {
        self.0.len()
    }

    fn apply(&self, x: &Self::Vector, y: &mut Self::Vector) -> Result<(), Error> {
        y.set_product(&self.0, x);
        Ok(())
    }
}

/// A preconditioner of `a`, from what `build` makes of it in the units of these `sizes`.
pub(super) fn in_new_units<T: Transferable>(
    a: &DistributedCsr<T>,
    sizes: &Sizes,
    build: impl FnOnce(&DistributedCsr<T>) -> Result<Boxed<T>, Error>,
) -> Result<Boxed<T>, Error> {
    let (layout, a) = (a.row_layout(), a.regular()?);
    let rows = Factors::<T>::new(layout, &sizes.equations, -1)?;
    let columns = Factors::<T>::new(layout, &sizes.unknowns, 1)?;
    let mut halo = Halo::new(layout, a.ghosts().iter().copied());
    halo.fetch(&columns.0.own, || ());
    let column = |j: usize| match halo.place(j) {
        Some(place) => halo.values[place],
        None => columns.0.own[j - layout.own().start],
    };
    let own: Csr<T> = a.own_rows()?;
    let values = own.triplets().map(|(i, j, value)| rows.0.own[i] * value * column(j)).collect();
    let m = build(&DistributedCsr::with_rows(layout, &own.with_values(values)?)?)?;
    Ok(Box::new(Split::new(Multiply(rows), Split::new(m, Multiply(columns)))))
}
