//! Vectors divided between ranks. A kernel that returns numbers makes one reduction, however many
//! numbers it returns.

use std::ops::Deref;

use bytemuck::Pod;
use zakros_linalg_core::kernels::{memory, parallel, random};
use zakros_linalg_core::{Complex, Error, Scalar, Vector};

use crate::agreement::with_global_row;
use crate::world::fits_one_exchange;
use crate::{Layout, World};

/// A scalar that can be sent as its bytes: `f32`, `f64` and their complex forms.
pub trait Transferable: Scalar + Pod {}

impl<T: Scalar + Pod> Transferable for T {}

/// A vector of which each rank holds one range. A [`Layout`] makes one.
#[derive(Clone, Debug)]
pub struct DistributedVector<T> {
    pub(crate) layout: Layout,
    pub(crate) own: Vec<T>,
}

/// Squares of norms are summed in three ranges of magnitude, each scaled so that it neither
/// overflows nor underflows (Blue, 1978). Each pair is a range's upper limit and its scale.
const RANGES: [(f64, f64); 3] = [(1e-140, 1e170), (1e140, 1.0), (f64::INFINITY, 1e-170)];

fn squared(norm: f64) -> [f64; 3] {
    let range = RANGES.iter().position(|&(top, _)| norm < top).unwrap_or(2);
    std::array::from_fn(|k| if k == range { (norm * RANGES[k].1).powi(2) } else { 0.0 })
}

fn root(squares: &[f64]) -> f64 {
    let parts = squares.iter().zip(RANGES).map(|(sum, (_, scale))| sum.sqrt() / scale);
    parts.reduce(f64::hypot).unwrap_or(0.0)
}

impl World {
    /// The norm of a vector, from the norms of its parts.
    pub(crate) fn norm(&self, own: f64) -> f64 {
        let mut squares = squared(own);
        self.sum(&mut squares);
        root(&squares)
    }

    pub(crate) fn total<T: Scalar>(&self, own: T) -> T {
        let mut parts = [own.cast::<Complex<f64>>()];
        self.sum(bytemuck::cast_slice_mut(&mut parts));
        parts[0].cast()
    }
}

impl<T: Transferable> DistributedVector<T> {
    /// How it is divided.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// This rank's entries.
    pub fn own(&self) -> &[T] {
        &self.own
    }

    /// This rank's entries, to change.
    pub fn own_mut(&mut self) -> &mut [T] {
        &mut self.own
    }

    /// The whole vector, on every rank. It must be under 8 GiB.
    pub fn gather(&self) -> Result<Vec<T>, Error> {
        fits_one_exchange::<T>(self.len())?;
        let mut all = self.world().agree(memory::zeros(self.len()))?;
        self.world().gather_into(
            &self.own,
            self.layout.ranges().map(|range| range.len()),
            &mut all,
        );
        Ok(all)
    }

    /// The whole vector on rank 0, and an empty one on the others. It must be under 8 GiB.
    pub fn gather_on_first(&self) -> Result<Vec<T>, Error> {
        fits_one_exchange::<T>(self.len())?;
        let needed = if self.world().rank() == 0 { self.len() * size_of::<T>() } else { 0 };
        self.world().agree(memory::require(needed as u64))?;
        Ok(self.world().gather_on_first(&self.own))
    }

    fn world(&self) -> &World {
        self.layout.world()
    }
}

impl<T: Transferable> Vector for DistributedVector<T> {
    type Scalar = T;
    type Owned = Self;

    fn len(&self) -> usize {
        self.layout.total()
    }

    fn zeros(&self, len: usize) -> Result<Self, Error> {
        if len == self.len() {
            self.layout.zeros()
        } else {
            Layout::even(self.world(), len).zeros()
        }
    }

    fn same_layout(&self, other: &Self) -> bool {
        self.layout == other.layout
    }

    fn status(&self) -> Result<(), Error> {
        self.world().status()
    }

    fn on_any_rank(&self, flag: bool) -> bool {
        self.world().max(f64::from(flag)) > 0.0
    }

    fn set_all(&mut self, value: T) {
        self.own.set_all(value);
    }

    fn set_random(&mut self, seed: u64) {
        let first = self.layout.own().start;
        parallel::for_each(&mut self.own, 1, |start, part| {
            ((first + start) as u64..)
                .zip(part)
                .for_each(|(index, entry)| *entry = random::scalar(seed, index));
        });
    }

    fn set_scaled(&mut self, a: T, x: &Self) {
        self.own.set_scaled(a, &x.own);
    }

    fn set_product(&mut self, d: &Self, x: &Self) {
        self.own.set_product(&d.own, &x.own);
    }

    fn set_conjugate_product(&mut self, d: &Self, x: &Self) -> Result<(), Error> {
        self.own.set_conjugate_product(&d.own, &x.own)
    }

    fn invert_diagonal(&mut self, needed_by: &'static str) -> Result<(), Error> {
        let (outcome, first) = (self.own.invert_diagonal(needed_by), self.layout.own().start);
        self.world().agree(outcome.map_err(|error| with_global_row(error, |row| first + row)))
    }

    fn scale(&mut self, a: T) {
        self.own.scale(a);
    }

    fn axpy(&mut self, a: T, x: &Self) {
        self.own.axpy(a, &x.own);
    }

    fn axpby(&mut self, a: T, x: &Self, b: T) {
        self.own.axpby(a, &x.own, b);
    }

    fn axpbypcz(&mut self, a: T, x: &Self, b: T, y: &Self, c: T) {
        self.own.axpbypcz(a, &x.own, b, &y.own, c);
    }

    fn dot(&self, y: &Self) -> T {
        self.world().total(self.own.dot(&y.own))
    }

    fn norm(&self) -> f64 {
        self.world().norm(self.own.norm())
    }

    fn max_norm(&self) -> f64 {
        self.world().max(self.own.max_norm())
    }

    fn axpy_norm(&mut self, a: T, x: &Self) -> f64 {
        self.layout.world().norm(self.own.axpy_norm(a, &x.own))
    }

    fn set_product_dot(&mut self, d: &Self, x: &Self) -> T {
        self.layout.world().total(self.own.set_product_dot(&d.own, &x.own))
    }

    fn dot_norm(&self, y: &Self) -> (T, f64) {
        let (dot, norm) = self.own.dot_norm(&y.own);
        let (dot, [small, middle, large]) = (dot.cast::<Complex<f64>>(), squared(norm));
        let mut sums = [dot.re, dot.im, small, middle, large];
        self.world().sum(&mut sums);
        (Complex::new(sums[0], sums[1]).cast(), root(&sums[2..]))
    }

    fn dots<B: Deref<Target = Self>, const K: usize>(
        basis: &[B],
        ys: [&Self; K],
        out: &mut [[T; K]],
    ) {
        let (count, Some(first)) = (basis.len().min(out.len()), ys.first()) else { return };
        <[T]>::dots(&parts(basis), ys.map(Self::own), out);
        let out = out[..count].as_flattened_mut();
        let mut sums: Vec<Complex<f64>> = out.iter().map(|dot| dot.cast()).collect();
        first.world().sum(bytemuck::cast_slice_mut(&mut sums));
        out.iter_mut().zip(sums).for_each(|(dot, sum)| *dot = sum.cast());
    }

    fn add_combination<B: Deref<Target = Self>>(&mut self, c: &[T], basis: &[B]) -> f64 {
        self.layout.world().norm(self.own.add_combination(c, &parts(basis)))
    }
}

fn parts<T: 'static, B: Deref<Target = DistributedVector<T>>>(basis: &[B]) -> Vec<&[T]> {
    basis.iter().map(|v| &v.own[..]).collect()
}
