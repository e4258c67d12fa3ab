//! A single-precision hierarchy under a double-precision iteration.

use zakros_linalg_core::kernels::{normaliser, parallel, serial};
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Real, Scalar, Vector};

use super::engine::{Engine, Request};
use super::{Hierarchy, Summary};

/// A residual whose sum of squares is in this range needs no scaling.
pub(crate) const FITS_SINGLE: std::ops::Range<f64> = 1e-24..1e12;

pub(super) struct Single<T: Scalar> {
    hierarchy: Hierarchy<[T::Single]>,
    /// The hierarchy is built on the caller's matrix times this factor.
    factor: f64,
    work: Workspace<[T::Single]>,
}

impl<T: Scalar> Single<T> {
    pub fn new(hierarchy: Hierarchy<[T::Single]>, factor: f64) -> Self {
        Self { hierarchy, factor, work: Workspace::new() }
    }
}

/// Copies `r` with a scale that fits it into single precision, and returns that scale.
/// `load(scale)` must copy `scale * r` and return the copy's sum of squares.
///
/// A scale of 1 is tried first. Most residuals fit as they are, which saves a pass to find the
/// norm.
pub(crate) fn load_scaled<T: Scalar>(r: &[T], mut load: impl FnMut(T::Real) -> f64) -> f64 {
    if FITS_SINGLE.contains(&load(Scalar::of(1.0))) {
        return 1.0;
    }
    let scale = normaliser::<T>(r.max_norm());
    load(Scalar::of(scale));
    scale
}

/// `b = scale r` in the precision of `b`, returning its sum of squares.
#[inline(never)]
pub(crate) fn narrow<T: Scalar, S: Scalar>(r: &[T], scale: T::Real, b: &mut [S]) -> f64 {
    let squares = parallel::reduce(
        b,
        1,
        #[inline(always)]
        |start, b| {
            b.iter_mut().zip(&r[start..]).for_each(|(b, r)| *b = r.times(scale).cast());
            serial::sum_of_squares(b)
        },
        |a, b| a + b,
    );
    squares.as_f64()
}

/// `z = scale x` in the precision of `z`, returning `r.dot(z)` if there is an `r`.
#[inline(never)]
pub(crate) fn widen<T: Scalar, S: Scalar>(
    x: &[S],
    scale: T::Real,
    z: &mut [T],
    r: Option<&[T]>,
) -> T {
    parallel::reduce(
        z,
        1,
        #[inline(always)]
        |start, z| {
            z.iter_mut().zip(&x[start..]).for_each(|(z, x)| *z = x.cast::<T>().times(scale));
            match r {
                Some(r) => serial::dot(&r[start..][..z.len()], z),
                None => T::zero(),
            }
        },
        |a, b| a + b,
    )
}

impl<T: Scalar> Engine<T> for Single<T> {
    fn run(&mut self, request: Request, r: &[T], z: &mut [T]) -> Result<T, Error> {
        let mut b = self.work.scratch_of_len(&[], r.len())?;
        let mut x = self.work.scratch(&b)?;
        let scale = load_scaled(r, |scale| narrow(r, scale, &mut b));
        self.hierarchy.options = request.options;
        self.hierarchy.run(request.adjoint, &b, &mut x)?;
        Ok(widen(&x, T::Real::from_f64(self.factor / scale), z, request.dot.then_some(r)))
    }

    fn summary(&self) -> Summary {
        self.hierarchy.summary()
    }
}
