//! Converts the order, precision and scale of vectors between the caller and the finest level.

use std::sync::Arc;

use zakros_linalg_core::kernels::{memory, parallel, serial, tasks};
use zakros_linalg_core::{CgStep, Error, Real, Scalar, Stepped};

use super::kernels::{Layout, prefetch_after};
use crate::cycle::{Engine, FITS_SINGLE, Request, load_scaled};
use crate::stencil::Field;
use crate::{CycleOptions, Hierarchy, Summary};

/// Computes `z = factor H^-1 diag(weights) r`, where `H^-1` is one cycle of a hierarchy built on
/// `factor diag(weights) A`.
pub(super) struct GridEngine<T, S: Scalar> {
    hierarchy: Hierarchy<[S]>,
    layout: Layout,
    factor: T,
    weights: Option<Arc<Field<S>>>,
    b: Vec<S>,
    x: Vec<S>,
}

impl<T: Scalar, S: Scalar> GridEngine<T, S> {
    /// `weights` are packed in this `layout`.
    pub fn new(
        hierarchy: Hierarchy<[S]>,
        layout: Layout,
        factor: T,
        weights: Option<Arc<Field<S>>>,
    ) -> Result<Self, Error> {
        let (b, x) = (memory::zeros(layout.len())?, memory::zeros(layout.len())?);
        Ok(Self { hierarchy, layout, factor, weights, b, x })
    }

    /// `b = scale diag(weights) r`, returning its sum of squares.
    fn load(&mut self, r: &[T], scale: T::Real, is_weighted: bool) -> f64 {
        let (layout, weights) = (self.layout, self.weights.as_ref().filter(|_| is_weighted));
        let [_, rows, lanes] = layout.extent;
        let squares = over_rows(
            &mut self.b,
            layout.stride,
            #[inline(always)]
            |row, b| {
                let r = &r[row * lanes..][..lanes];
                prefetch_after(r);
                prefetch_after(b);
                layout.pack_row(r, b, |r| r.times(scale).cast());
                if let Some(weights) = weights {
                    let weights = weights.row(row / rows, row % rows).iter();
                    b.iter_mut().zip(weights).for_each(|(b, weight)| *b *= weight);
                }
                serial::sum_of_squares(b)
            },
        );
        squares.as_f64()
    }

    /// `x = H^-1 b`, or the same with its adjoint.
    fn cycle(&mut self, options: CycleOptions, adjoint: bool) -> Result<(), Error> {
        let Self { hierarchy, b, x, .. } = self;
        hierarchy.options = options;
        tasks::in_pool_if_large(b.len(), || hierarchy.run(adjoint, b, x))
    }

    /// `x = diag(weights)^H x`.
    fn weight_solution(&mut self) {
        let (Some(weights), rows) = (&self.weights, self.layout.extent[1]) else { return };
        over_rows(&mut self.x, self.layout.stride, |row, x| {
            let weights = weights.row(row / rows, row % rows).iter();
            x.iter_mut().zip(weights).for_each(|(x, weight)| *x *= weight.conj());
            0.0
        });
    }
}

impl<T: Scalar, S: Scalar> Engine<T> for GridEngine<T, S> {
    fn run(&mut self, request: Request, r: &[T], z: &mut [T]) -> Result<T, Error> {
        let scale = load_scaled(r, |scale| self.load(r, scale, !request.adjoint));
        self.cycle(request.options, request.adjoint)?;
        let mut back = self.factor.times(T::Real::from_f64(1.0 / scale));
        if request.adjoint {
            self.weight_solution();
            back = back.conj();
        }
        let (layout, x, lanes) = (self.layout, &self.x, self.layout.extent[2]);
        Ok(over_rows(
            z,
            lanes,
            #[inline(always)]
            |row, z| {
                let x = &x[row * layout.stride..][..layout.stride];
                prefetch_after(x);
                prefetch_after(z);
                layout.unpack_row(x, z, |x| x.cast::<T>() * back);
                if request.dot { serial::dot(&r[row * lanes..][..lanes], z) } else { T::zero() }
            },
        ))
    }

    /// The update of `r` loads it, and that of `p` updates `d`. `rho` comes from the hierarchy's own copies
    /// of `r` and `z`, so the caller's `z` is never stored.
    fn cg_step(
        &mut self,
        options: CycleOptions,
        mut step: CgStep<'_, [T]>,
    ) -> Result<Stepped<T>, Error> {
        if T::IS_COMPLEX || self.weights.is_some() {
            return Ok(Stepped::Declined);
        }
        let (layout, lanes, alpha, q) = (self.layout, self.layout.extent[2], step.alpha, step.q);
        let squares = parallel::reduce_row_pairs(
            (step.r, lanes),
            (&mut self.b, layout.stride),
            #[inline(always)]
            |first, r, b| {
                serial::add_multiples(first * lanes, r, [-alpha], [q]);
                for (r, b) in r.chunks(lanes).zip(b.chunks_mut(layout.stride)) {
                    layout.pack_row(r, b, |r| r.cast());
                }
                serial::sum_of_squares(r).as_f64()
            },
            |a, b| a + b,
        );
        if step.is_done(squares) {
            return Ok(step.end(Stepped::Done));
        }
        let scale = match FITS_SINGLE.contains(&squares) {
            true => 1.0,
            false => load_scaled(step.r, |scale| self.load(step.r, scale, true)),
        };
        self.cycle(options, false)?;
        let (b, x) = (&self.b, &self.x);
        let back = self.factor.times(T::Real::from_f64(1.0 / scale));
        let product = |b: S, x: S| b.re().as_f64() * x.re().as_f64();
        let dot = parallel::sum(
            b.len(),
            1,
            #[inline(always)]
            |part| serial::fold_pairs(&b[part.clone()], &x[part], product, |a, b| a + b),
            |a, b| a + b,
        );
        let rho = T::of(dot / scale) * back;
        let Some(beta) = step.weight(rho) else { return Ok(step.end(Stepped::Turned(rho))) };
        parallel::reduce_row_pairs(
            (step.p, lanes),
            (step.d, lanes),
            #[inline(always)]
            |first, p, d| {
                serial::add_multiples(0, d, [alpha], [p]);
                for (p, x) in
                    p.chunks_mut(lanes).zip(x[first * layout.stride..].chunks(layout.stride))
                {
                    prefetch_after(x);
                    layout.merge_row(x, p, |x, p| x.cast::<T>() * back + beta * p);
                }
            },
            |(), ()| (),
        );
        Ok(Stepped::Turned(rho))
    }

    fn summary(&self) -> Summary {
        self.hierarchy.summary()
    }
}

/// The sum of `each(number, row)` over the rows of `data`. The order of summation does not depend
/// on the number of threads.
#[inline(always)]
fn over_rows<S: Send, R: Scalar>(
    data: &mut [S],
    len: usize,
    each: impl Fn(usize, &mut [S]) -> R + Sync,
) -> R {
    parallel::reduce_rows(
        data,
        len,
        #[inline(always)]
        |start, part| {
            let mut sum = R::zero();
            for (number, row) in (start / len..).zip(part.chunks_mut(len)) {
                sum += each(number, row);
            }
            sum
        },
        |a, b| a + b,
    )
}
