//! Vectors in a device's memory.

use std::fmt;
use std::ops::Deref;

use zakros_linalg_core::kernels::{memory, normaliser};
use zakros_linalg_core::{Error, Vector};

use crate::device::Reduction;
use crate::runtime::Argument::{self, Number, Seed};
use crate::runtime::Array;
use crate::{Device, DeviceReal};

/// A vector on a [`Device`]. Its kernels are queued, and only a reduction waits for them.
pub struct DeviceVector<T> {
    pub(crate) array: Array<T>,
    pub(crate) device: Device<T>,
}

impl<T: DeviceReal> DeviceVector<T> {
    /// Its entries, copied to the host.
    pub fn download(&self) -> Result<Vec<T>, Error> {
        let mut entries = memory::zeros(self.len())?;
        self.device.runtime().download(&self.array, &mut entries)?;
        self.status().map(|()| entries)
    }

    /// The device that it is on.
    pub fn device(&self) -> &Device<T> {
        &self.device
    }

    /// The other's memory, after the check that keeps a kernel inside it.
    fn beside<'v>(&self, other: &'v Self) -> &'v Array<T> {
        assert!(self.same_layout(other), "vector kernel on different lengths or devices");
        &other.array
    }

    fn update(&mut self, kernel: &str, numbers: &[Argument<T>], inputs: &[&Self]) {
        let memory =
            inputs.iter().map(|input| self.beside(input)).chain([&self.array]).map(Array::argument);
        let arguments: Vec<_> = numbers.iter().copied().chain(memory).collect();
        self.device.remember(self.device.runtime().launch(kernel, self.len(), &arguments));
    }

    fn reduce<const K: usize>(&self, reduction: Reduction, others: [&Self; K]) -> [T; K] {
        let mut results = [T::zero(); K];
        self.device.reduce(
            reduction,
            &others.map(|other| [&self.array, self.beside(other)]),
            &mut results,
        );
        results
    }

    /// The root of `squares`, or if the squares left the range of `T`, the norm after scaling.
    fn norm_from(&self, squares: T) -> f64 {
        if squares.is_finite() && squares >= T::min_positive_value() / T::epsilon().powi(2) {
            return squares.sqrt().as_f64();
        }
        let factor = normaliser::<T>(self.max_norm());
        self.reduce(Reduction::Dot(factor), [self])[0].sqrt().as_f64() / factor
    }
}

impl<T: DeviceReal> Vector for DeviceVector<T> {
    type Scalar = T;
    type Owned = Self;

    fn len(&self) -> usize {
        self.array.len
    }

    fn zeros(&self, len: usize) -> Result<Self, Error> {
        self.device.zeros(len)
    }

    fn same_layout(&self, other: &Self) -> bool {
        self.len() == other.len() && self.device.is(&other.device)
    }

    fn status(&self) -> Result<(), Error> {
        self.device.status()
    }

    fn set_all(&mut self, value: T) {
        self.update("set_all", &[Number(value)], &[]);
    }

    fn set_random(&mut self, seed: u64) {
        self.update("set_random", &[Seed(seed)], &[]);
    }

    fn set_scaled(&mut self, a: T, x: &Self) {
        self.update("set_scaled", &[Number(a)], &[x]);
    }

    fn set_product(&mut self, d: &Self, x: &Self) {
        self.update("set_product", &[], &[d, x]);
    }

    fn scale(&mut self, a: T) {
        self.update("scale", &[Number(a)], &[]);
    }

    fn axpby(&mut self, a: T, x: &Self, b: T) {
        self.update("axpby", &[a, b].map(Number), &[x]);
    }

    fn axpbypcz(&mut self, a: T, x: &Self, b: T, y: &Self, c: T) {
        self.update("axpbypcz", &[a, b, c].map(Number), &[x, y]);
    }

    fn dot(&self, y: &Self) -> T {
        self.reduce(Reduction::Dot(1.0), [y])[0]
    }

    fn norm(&self) -> f64 {
        self.norm_from(self.dot(self))
    }

    fn max_norm(&self) -> f64 {
        self.reduce(Reduction::Largest, [self])[0].as_f64()
    }

    fn dot_norm(&self, y: &Self) -> (T, f64) {
        let [dot, squares] = self.reduce(Reduction::Dot(1.0), [y, self]);
        (dot, self.norm_from(squares))
    }

    fn dots<B: Deref<Target = Self>, const K: usize>(
        basis: &[B],
        ys: [&Self; K],
        out: &mut [[T; K]],
    ) {
        let (count, Some(first)) = (basis.len().min(out.len()), ys.first()) else { return };
        let pairs: Vec<_> = basis[..count]
            .iter()
            .flat_map(|v| ys.map(|y| [first.beside(v), first.beside(y)]))
            .collect();
        first.device.reduce(Reduction::Dot(1.0), &pairs, out[..count].as_flattened_mut());
    }

    /// A step of set-up, done on the host, where the row at fault can be named.
    fn invert_diagonal(&mut self, needed_by: &'static str) -> Result<(), Error> {
        let mut entries = self.download()?;
        entries.invert_diagonal(needed_by)?;
        self.device.upload(&entries).map(|inverse| *self = inverse)
    }
}

impl<T> fmt::Debug for DeviceVector<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DeviceVector")
            .field("len", &self.array.len)
            .field("device", &self.device)
            .finish()
    }
}

impl<T: DeviceReal> Device<T> {
    /// A vector with these entries. It has at most 2^31 of them.
    pub fn upload(&self, entries: &[T]) -> Result<DeviceVector<T>, Error> {
        Ok(DeviceVector { array: self.runtime().upload(entries)?, device: self.clone() })
    }

    /// A vector of zeros.
    pub fn zeros(&self, len: usize) -> Result<DeviceVector<T>, Error> {
        Ok(DeviceVector { array: self.runtime().zeros(len)?, device: self.clone() })
    }

    /// Fails unless `y = A x` can run here for a `rows x cols` operator.
    pub(crate) fn check_product(
        &self,
        [rows, cols]: [usize; 2],
        x: &DeviceVector<T>,
        y: &DeviceVector<T>,
    ) -> Result<(), Error> {
        if !(self.is(&x.device) && self.is(&y.device)) {
            return Err(Error::Invalid(
                "the operator and its vectors are on different devices".into(),
            ));
        }
        zakros_linalg_core::operator::check_product(rows, cols, x, y)
    }
}
