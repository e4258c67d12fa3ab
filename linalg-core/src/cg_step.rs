//! One step of conjugate gradients, in the form that a preconditioner can fuse with its own work.

use num_traits::Zero;

use crate::kernels::{parallel, serial};
use crate::{Scalar, Vector};

/// What CG does between two products with the operator, for
/// [`Preconditioner::cg_step`](crate::Preconditioner::cg_step) to do in fewer passes over memory:
///
/// ```text
/// r -= alpha q
/// d += alpha p
/// if is_done(|r|), stop
/// z = M^-1 r
/// p = z + beta p, where beta = weight(r.dot(z))
/// ```
///
/// The vectors have one length. `d` may be updated at any point before the call returns.
#[non_exhaustive]
pub struct CgStep<'a, V: Vector + ?Sized> {
    /// The length of the step.
    pub alpha: V::Scalar,
    /// The correction.
    pub d: &'a mut V,
    /// The residual.
    pub r: &'a mut V,
    /// The search direction.
    pub p: &'a mut V,
    /// `A p`.
    pub q: &'a V,
    pub(crate) last_rho: V::Scalar,
    pub(crate) is_done: &'a mut dyn FnMut(f64) -> bool,
}

/// What a preconditioner has made of a [`CgStep`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stepped<T> {
    /// It has changed nothing, and leaves the step to the plain kernels.
    Declined,
    /// `r` and `d` are updated, and the method is done.
    Done,
    /// `r` and `d` are updated, and this is `r.dot(z)`. So is `p`, if that number has a weight.
    Turned(T),
}

impl<V: Vector + ?Sized> CgStep<'_, V> {
    /// Counts the iteration, given the sum of the squares of the new `r`, and says whether it was the last.
    /// Call it once.
    pub fn is_done(&mut self, squares: f64) -> bool {
        // Outside this range, the squares may have overflowed or underflowed in single precision.
        let norm = if (1e-24..1e30).contains(&squares) { squares.sqrt() } else { self.r.norm() };
        (self.is_done)(norm)
    }

    /// `beta` for `rho = r.dot(z)`. If there is none, CG has broken down, and `p` must stay as it is.
    pub fn weight(&self, rho: V::Scalar) -> Option<V::Scalar> {
        weight(rho, self.last_rho)
    }

    /// Updates `d` in a pass of its own, for a step that ends with this `outcome` and no new direction.
    pub fn end(self, outcome: Stepped<V::Scalar>) -> Stepped<V::Scalar> {
        self.d.axpy(self.alpha, self.p);
        outcome
    }

    /// The whole step in two passes, for `M^-1 = diag(diagonal)`, or the identity if that is `None`. It
    /// gives the bits of the plain kernels, and declines any vectors but slices of `f64`.
    pub fn with_diagonal(mut self, diagonal: Option<&V>) -> Stepped<V::Scalar> {
        let (alpha, diagonal) = (self.alpha.cast(), diagonal.and_then(V::as_doubles));
        let Some((r, q)) = self.r.as_doubles_mut().zip(self.q.as_doubles()) else {
            return Stepped::Declined;
        };
        let [squares, rho] = update_residual(r, (alpha, q), diagonal);
        let rho = V::Scalar::of(rho);
        if self.is_done(squares) {
            return self.end(Stepped::Done);
        }
        let Some(beta) = self.weight(rho) else { return self.end(Stepped::Turned(rho)) };
        let moved = self.d.as_doubles_mut().zip(self.p.as_doubles_mut());
        let ((d, p), r) = moved.zip(self.r.as_doubles()).expect("the vectors are of one kind");
        advance([d, p], [alpha, beta.cast()], r, diagonal);
        Stepped::Turned(rho)
    }
}

/// The ratio of the real parts of `rho` and `last_rho`, if it is finite and not negative.
pub(crate) fn weight<T: Scalar>(rho: T, last_rho: T) -> Option<T> {
    let beta = rho.re() / last_rho.re();
    (beta.finite() && beta >= Zero::zero() && !rho.re().is_zero()).then(|| T::from_real(beta))
}

/// `r -= alpha q`, returning `r.dot(r)` and `r.dot(diag(diagonal) r)`.
fn update_residual(r: &mut [f64], (alpha, q): (f64, &[f64]), diagonal: Option<&[f64]>) -> [f64; 2] {
    parallel::reduce(
        r,
        1,
        #[inline(always)]
        |start, r| {
            serial::add_multiples(start, r, [-alpha], [q]);
            let squares = serial::sum_of_squares(r);
            let Some(diagonal) = diagonal else { return [squares; 2] };
            [squares, serial::fold_pairs(&diagonal[start..], r, |d, r| r * (d * r), |a, b| a + b)]
        },
        |a, b| [a[0] + b[0], a[1] + b[1]],
    )
}

/// `d += alpha p`, and then `p = diag(diagonal) r + beta p`.
fn advance([d, p]: [&mut [f64]; 2], [alpha, beta]: [f64; 2], r: &[f64], diagonal: Option<&[f64]>) {
    parallel::reduce_row_pairs(
        (d, 1),
        (p, 1),
        #[inline(always)]
        |start, d, p| {
            let entries = d.iter_mut().zip(p).zip(&r[start..]);
            let step =
                |d: &mut f64, p: &mut f64, z: f64| (*d, *p) = (*d + alpha * *p, z + beta * *p);
            match diagonal {
                Some(diagonal) => {
                    entries.zip(&diagonal[start..]).for_each(|(((d, p), r), m)| step(d, p, m * r))
                }
                None => entries.for_each(|((d, p), &r)| step(d, p, r)),
            }
        },
        |(), ()| (),
    );
}
