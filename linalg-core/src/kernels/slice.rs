//! Slices as vectors. A fused kernel makes its passes chunk by chunk, while the chunk is in cache.

use std::any::TypeId;
use std::ops::Deref;

use num_traits::{Float, Zero};

use super::parallel::{for_each, reduce, sum};
use super::{memory, normaliser, random, serial};
use crate::{Error, Real, Scalar, Vector};

/// Basis vectors handled in one pass. Their results sit on the stack, so nothing is allocated.
const GROUP: usize = 32;

impl<T: Scalar> Vector for [T] {
    type Scalar = T;
    type Owned = Vec<T>;

    fn len(&self) -> usize {
        <[T]>::len(self)
    }

    fn zeros(&self, len: usize) -> Result<Vec<T>, Error> {
        memory::zeros(len)
    }

    #[allow(unsafe_code)]
    fn as_doubles(&self) -> Option<&[f64]> {
        // SAFETY: `T` is `f64`.
        (TypeId::of::<T>() == TypeId::of::<f64>())
            .then(|| unsafe { &*(&raw const *self as *const [f64]) })
    }

    #[allow(unsafe_code)]
    fn as_doubles_mut(&mut self) -> Option<&mut [f64]> {
        // SAFETY: `T` is `f64`.
        (TypeId::of::<T>() == TypeId::of::<f64>())
            .then(|| unsafe { &mut *(&raw mut *self as *mut [f64]) })
    }

    #[inline(never)]
    fn set_all(&mut self, value: T) {
        update(self, [], move |_, []| value);
    }

    #[inline(never)]
    fn set_random(&mut self, seed: u64) {
        for_each(self, 1, |start, part| {
            for (index, entry) in (start as u64..).zip(part) {
                *entry = random::scalar(seed, index);
            }
        });
    }

    #[inline(never)]
    fn set(&mut self, x: &[T]) {
        update(self, [x], |_, [x]| x);
    }

    #[inline(never)]
    fn set_scaled(&mut self, a: T, x: &[T]) {
        update(self, [x], move |_, [x]| a * x);
    }

    #[inline(never)]
    fn set_product(&mut self, d: &[T], x: &[T]) {
        update(self, [d, x], |_, [d, x]| d * x);
    }

    #[inline(never)]
    fn set_conjugate_product(&mut self, d: &[T], x: &[T]) -> Result<(), Error> {
        update(self, [d, x], |_, [d, x]| d.conj() * x);
        Ok(())
    }

    #[inline(never)]
    fn invert_diagonal(&mut self, needed_by: &'static str) -> Result<(), Error> {
        let invert = |start: usize, part: &mut [T]| {
            (start..).zip(part).try_for_each(|(row, entry)| {
                if !entry.finite() {
                    return Err(Error::NonFinite { what: "the matrix", row: Some(row) });
                }
                *entry = T::one().over(*entry);
                if entry.finite() { Ok(()) } else { Err(Error::ZeroPivot { needed_by, row }) }
            })
        };
        reduce(self, 2, invert, Result::and)
    }

    #[inline(never)]
    fn scale(&mut self, a: T) {
        update(self, [], move |y, []| a * y);
    }

    #[inline(never)]
    fn axpy(&mut self, a: T, x: &[T]) {
        update(self, [x], move |y, [x]| y + a * x);
    }

    #[inline(never)]
    fn axpby(&mut self, a: T, x: &[T], b: T) {
        update(self, [x], move |y, [x]| a * x + b * y);
    }

    #[inline(never)]
    fn axpbypcz(&mut self, a: T, x: &[T], b: T, y: &[T], c: T) {
        update(self, [x, y], move |z, [x, y]| a * x + c * z + b * y);
    }

    #[inline(never)]
    fn dot(&self, y: &[T]) -> T {
        same_length(self, &[y]);
        sum(
            self.len(),
            1,
            #[inline(always)]
            |range| serial::dot(&self[range.clone()], &y[range]),
            |a, b| a + b,
        )
    }

    #[inline(never)]
    fn norm(&self) -> f64 {
        let squares = sum(
            self.len(),
            1,
            #[inline(always)]
            |range| serial::sum_of_squares(&self[range]),
            |a, b| a + b,
        );
        norm_from(squares, self)
    }

    #[inline(never)]
    fn max_norm(&self) -> f64 {
        sum(
            self.len(),
            1,
            #[inline(always)]
            |range| serial::max_norm(&self[range]),
            serial::larger,
        )
        .as_f64()
    }

    #[inline(never)]
    fn axpy_norm(&mut self, a: T, x: &[T]) -> f64 {
        same_length(self, &[x]);
        let squares = reduce(
            self,
            1,
            #[inline(always)]
            |start, y| {
                serial::add_multiples(start, y, [a], [x]);
                serial::sum_of_squares(y)
            },
            |a, b| a + b,
        );
        norm_from(squares, self)
    }

    #[inline(never)]
    fn set_product_dot(&mut self, d: &[T], x: &[T]) -> T {
        same_length(self, &[d, x]);
        reduce(
            self,
            1,
            #[inline(always)]
            |start, y| {
                update_chunk(start, y, [d, x], |_, [d, x]| d * x);
                serial::dot(&x[start..][..y.len()], y)
            },
            |a, b| a + b,
        )
    }

    #[inline(never)]
    fn dot_norm(&self, y: &[T]) -> (T, f64) {
        same_length(self, &[y]);
        let (dot, squares) = sum(
            self.len(),
            1,
            #[inline(always)]
            |range| {
                let x = &self[range.clone()];
                (serial::dot(x, &y[range]), serial::sum_of_squares(x))
            },
            |a, b| (a.0 + b.0, a.1 + b.1),
        );
        (dot, norm_from(squares, self))
    }

    fn dots<B: Deref<Target = [T]>, const K: usize>(
        basis: &[B],
        ys: [&[T]; K],
        out: &mut [[T; K]],
    ) {
        for (group, out) in basis.chunks(GROUP).zip(out.chunks_mut(GROUP)) {
            group_dots(&slices(group)[..group.len()], ys, out);
        }
    }

    fn add_combination<B: Deref<Target = [T]>>(&mut self, c: &[T], basis: &[B]) -> f64 {
        let mut squares = T::Real::zero();
        for (c, group) in c.chunks(GROUP).zip(basis.chunks(GROUP)) {
            squares = add_group(self, c, &slices(group)[..group.len().min(c.len())]);
        }
        norm_from(squares, self)
    }
}

/// [`Vector::dots`] for at most [`GROUP`] vectors.
#[inline(never)]
fn group_dots<T: Scalar, const K: usize>(group: &[&[T]], ys: [&[T]; K], out: &mut [[T; K]]) {
    same_length(group[0], group);
    same_length(group[0], &ys);
    let dots = sum(
        group[0].len(),
        1,
        #[inline(always)]
        |range| {
            let (mut dots, ys) = ([[T::zero(); K]; GROUP], ys.map(|y| &y[range.start..]));
            for (dots, v) in dots.iter_mut().zip(group) {
                *dots = serial::dots(&v[range.clone()], ys);
            }
            dots
        },
        |mut a, b| {
            let pairs = a.as_flattened_mut().iter_mut().zip(b.as_flattened());
            pairs.for_each(|(a, &b)| *a += b);
            a
        },
    );
    out.iter_mut().zip(&dots[..group.len()]).for_each(|(out, dots)| *out = *dots);
}

/// `y += sum of c[j] group[j]`, returning the sum of the squares of the new `y`.
#[inline(never)]
fn add_group<T: Scalar>(y: &mut [T], c: &[T], group: &[&[T]]) -> T::Real {
    same_length(y, group);
    reduce(
        y,
        1,
        #[inline(always)]
        |start, y| {
            combine_chunk(start, y, &c[..group.len()], group);
            serial::sum_of_squares(y)
        },
        |a, b| a + b,
    )
}

/// `y[i] = entry(y[i], [inputs[0][i], ...])`.
#[inline(always)]
fn update<T: Scalar, const N: usize>(
    y: &mut [T],
    inputs: [&[T]; N],
    entry: impl Fn(T, [T; N]) -> T + Copy + Sync,
) {
    same_length(y, &inputs);
    for_each(
        y,
        1,
        #[inline(always)]
        |start, y| update_chunk(start, y, inputs, entry),
    );
}

#[inline(always)]
#[allow(clippy::needless_range_loop)] // One index runs through all the inputs.
fn update_chunk<T: Scalar, const N: usize>(
    start: usize,
    y: &mut [T],
    mut inputs: [&[T]; N],
    entry: impl Fn(T, [T; N]) -> T,
) {
    for input in &mut inputs {
        *input = &input[start..][..y.len()];
    }
    for i in 0..y.len() {
        y[i] = entry(y[i], std::array::from_fn(|k| inputs[k][i]));
    }
}

/// Reads four basis vectors at a time, which keeps more loads in flight than one would.
#[inline(always)]
fn combine_chunk<T: Scalar>(start: usize, y: &mut [T], c: &[T], basis: &[&[T]]) {
    let ((c_fours, c_rest), (fours, rest)) = (c.as_chunks::<4>(), basis.as_chunks::<4>());
    for (&c, &four) in c_fours.iter().zip(fours) {
        serial::add_multiples(start, y, c, four);
    }
    for (&c, &v) in c_rest.iter().zip(rest) {
        serial::add_multiples(start, y, [c], [v]);
    }
}

/// Plain slices, which threads can share whatever `B` is.
fn slices<T, B: Deref<Target = [T]>>(group: &[B]) -> [&[T]; GROUP] {
    std::array::from_fn(|j| group.get(j).map_or(&[][..], |v| v))
}

#[inline(always)]
fn same_length<T>(x: &[T], others: &[&[T]]) {
    assert!(others.iter().all(|y| y.len() == x.len()), "vector kernel on different lengths");
}

/// The root of `squares`, or if the squares left the range of `T`, the norm of `x` after scaling.
#[inline(never)]
fn norm_from<T: Scalar>(squares: T::Real, x: &[T]) -> f64 {
    let least = T::Real::min_positive_value() / T::Real::epsilon().powi(2);
    if squares >= least && squares.is_finite() {
        return squares.sqrt().as_f64();
    }
    let largest = x.max_norm();
    if largest == 0.0 || !largest.is_finite() {
        return largest;
    }
    let factor = normaliser::<T>(largest);
    let squares = sum(
        x.len(),
        1,
        |range| serial::sum_of_scaled_squares(&x[range], T::Real::from_f64(factor)),
        |a, b| a + b,
    );
    squares.sqrt().as_f64() / factor
}

crate::precompile!(T:
    <[T]>::set_all, <[T]>::set_random, <[T]>::set, <[T]>::set_scaled, <[T]>::set_product,
    <[T]>::set_conjugate_product, <[T]>::invert_diagonal, <[T]>::scale, <[T]>::axpy, <[T]>::axpby,
    <[T]>::axpbypcz, <[T]>::dot, <[T]>::norm, <[T]>::max_norm, <[T]>::axpy_norm,
    <[T]>::set_product_dot, <[T]>::dot_norm, group_dots::<T, 1>, group_dots::<T, 2>, add_group::<T>,
    memory::filled::<T>,
);
