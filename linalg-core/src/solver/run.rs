//! What a method sees of the solve that runs it.

use std::ops::{ControlFlow, Deref, DerefMut};
use std::time::Instant;

use crate::outcome::relative;
use num_traits::{One, Zero};

use super::stopping::Judge;
use super::system::System;
use super::{Breakdown, Options, Progress, Reason, Side, Workspace};
use crate::singular::Projector;
use crate::{CgStep, Error, Half, Identity, Scalar, Stepped, Vector, cg_step};

/// The preconditioned operator `L A R`, the work vectors and the stopping test of a solve.
///
/// By default `L = I` and `R = M^-1`. A method written with [`precondition`](Self::precondition)
/// and [`product`](Self::product) thereby also runs with left and split preconditioning.
pub struct Run<'a, V: Vector + ?Sized> {
    pub(super) system: System<'a, V>,
    pub(super) judge: Judge<'a, V>,
    pub(super) monitor: Option<&'a mut dyn FnMut(Progress) -> ControlFlow<()>>,
    pub(super) options: Options,
    pub(super) started: Option<Instant>,
    /// Whether any rank has a monitor or a time limit. If so, all ask each other whether to stop.
    pub(super) is_watched: bool,
    pub(super) x: Base<'a, V>,
    /// The norm that reported residuals are relative to.
    pub(super) reference: f64,
    /// The residual past which the iteration has diverged.
    pub(super) ceiling: f64,
    pub(super) iterations: usize,
    /// The lowest residual estimate so far, and its iteration.
    pub(super) lowest: (f64, usize),
    pub(super) leg: Leg,
    pub(super) needs_few_digits: bool,
}

/// The iterate at the last restart. While that is zero, it is lent to the method as its correction,
/// which saves a vector. It is then `None`, and must not be read.
pub(super) struct Base<'a, V: ?Sized>(pub Option<&'a mut V>);

impl<V: ?Sized> Deref for Base<'_, V> {
    type Target = V;

    fn deref(&self) -> &V {
        self.0.as_deref().expect("the iterate is lent only while the method runs")
    }
}

impl<V: ?Sized> DerefMut for Base<'_, V> {
    fn deref_mut(&mut self) -> &mut V {
        self.0.as_deref_mut().expect("the iterate is lent only while the method runs")
    }
}

/// The state between two restarts.
#[derive(Default)]
pub(super) struct Leg {
    /// The iterate is `x + d / scale`.
    pub scale: f64,
    /// The true residual norm per unit of the method's own.
    pub unit: f64,
    /// The estimate of the true residual at which to check it.
    pub goal: f64,
    pub peak: f64,
    /// The latest estimate of the true residual.
    pub estimate: f64,
    pub halt: Option<Halt>,
}

/// Why the method was told to return.
pub(super) enum Halt {
    /// The method's estimate is to be checked against the true residual.
    Check,
    /// The solve is over.
    End(Reason),
}

impl<'a, V: Vector + ?Sized> Run<'a, V> {
    /// The pool to take work vectors from.
    pub fn workspace(&self) -> &'a Workspace<V> {
        self.system.work
    }

    /// Where the preconditioner stands.
    pub fn side(&self) -> Side {
        self.system.side
    }

    /// The operator's null space. The loop honours it, so most methods have no use for this.
    pub fn null_space(&self) -> Option<&'a dyn Projector<V>> {
        self.system.a.null_space()
    }

    /// `z = R v`: turns a Krylov vector into a direction that may be added to the correction.
    pub fn precondition(&mut self, v: &V, z: &mut V) -> Result<(), Error> {
        self.system.half(Half::Right, v, z)
    }

    /// `w = L A z`: what adding `z` to the correction takes from the residual.
    pub fn product(&mut self, z: &V, w: &mut V) -> Result<(), Error> {
        self.system.product(z, w)
    }

    /// `z = R v` and `w = L A z`.
    pub fn apply(&mut self, v: &V, z: &mut V, w: &mut V) -> Result<(), Error> {
        self.precondition(v, z)?;
        self.product(z, w)
    }

    /// `v = (L A R)^H w`.
    pub fn apply_adjoint(&mut self, w: &V, v: &mut V) -> Result<(), Error> {
        self.system.adjoint(w, v)
    }

    /// [`precondition`](Self::precondition), returning `v.dot(z)`.
    pub fn precondition_dot(&mut self, v: &V, z: &mut V) -> Result<V::Scalar, Error> {
        match self.system.side {
            Side::Right => self.system.m.apply_dot(v, z),
            _ => self.precondition(v, z).map(|()| v.dot(z)),
        }
    }

    /// A step of CG, as [`CgStep`] describes it, for a [one-sided](super::Properties::one_sided) method.
    /// `rho` is the last `r.dot(M^-1 r)`, and `q` holds `A p` and is overwritten.
    ///
    /// It counts the iteration. It returns the new `rho`, or `None` if the method is to return `Ok`.
    #[inline(never)]
    pub fn cg_step(
        &mut self,
        [alpha, rho]: [V::Scalar; 2],
        [d, r, p, q]: [&mut V; 4],
    ) -> Result<Option<V::Scalar>, Error> {
        if !self.judge.needs_iterate() {
            // Such a test never calls the preconditioner, so it can be asked while that is at work.
            let m = std::mem::replace(&mut self.system.m, Box::leak(Box::new(Identity)));
            let is_done = &mut |norm| self.count(None, norm);
            let outcome = m.cg_step(CgStep { alpha, d, r, p, q, last_rho: rho, is_done });
            self.system.m = m;
            match outcome? {
                Stepped::Declined => {}
                Stepped::Done => return Ok(None),
                Stepped::Turned(rho) => return Ok(Some(rho)),
            }
        }
        d.axpy(alpha, p);
        if self.is_done(d, r.axpy_norm(-alpha, q)) {
            return Ok(None);
        }
        let next_rho = self.system.m.apply_dot(r, q)?;
        cg_step::weight(next_rho, rho).inspect(|&beta| p.axpby(One::one(), q, beta));
        Ok(Some(next_rho))
    }

    /// [`product`](Self::product), returning `z.dot(w)`.
    pub fn product_dot(&mut self, z: &V, w: &mut V) -> Result<V::Scalar, Error> {
        match self.system.side {
            Side::Right => self.system.a.apply_dot(z, w),
            _ => self.product(z, w).map(|()| z.dot(w)),
        }
    }

    /// `top / bottom`, or `breakdown` if that divides by zero, or [`Reason::NonFinite`].
    pub fn quotient(
        &self,
        top: V::Scalar,
        bottom: V::Scalar,
        breakdown: Breakdown,
    ) -> Result<V::Scalar, Reason> {
        if !top.finite() || !bottom.finite() {
            return Err(Reason::NonFinite);
        }
        let quotient = top.over(bottom);
        if bottom.is_zero() || !quotient.finite() { Err(breakdown.into()) } else { Ok(quotient) }
    }

    /// Whether [`is_done`](Self::is_done) reads `d`. If not, a method may form `d` only on return.
    pub fn needs_correction(&self) -> bool {
        self.judge.needs_iterate()
    }

    /// Whether the method may keep its vectors to six digits until it restarts.
    ///
    /// That is so while each of its cycles has run to full length and ended with the residual that
    /// it expected, if the last one gained under four digits.
    pub fn needs_few_digits(&self) -> bool {
        self.needs_few_digits
    }

    /// Whether the method should return with this residual norm. It counts no iteration, so a
    /// method can ask half-way through one.
    pub fn is_small(&self, residual_norm: f64) -> bool {
        // Below the rounding error of its largest value, an updated residual means nothing.
        let floor = V::Scalar::precision() * self.leg.peak;
        residual_norm * self.leg.unit <= self.leg.goal.max(floor)
    }

    /// Counts an iteration that ended with correction `d` and this norm of the method's residual.
    ///
    /// If the answer is true, the method returns `Ok`.
    #[must_use]
    #[inline(never)]
    pub fn is_done(&mut self, d: &V, residual_norm: f64) -> bool {
        self.count(self.judge.needs_iterate().then_some(d), residual_norm)
    }

    /// [`is_done`](Self::is_done), which is given `d` only if the stopping test reads it.
    fn count(&mut self, d: Option<&V>, residual_norm: f64) -> bool {
        self.iterations += 1;
        self.leg.halt = self.decide(d, residual_norm).unwrap_or_else(|e| Some(Halt::End(e.into())));
        self.leg.halt.is_some()
    }

    /// For least-squares methods: whether to return, given an estimate of `|A^H r| / (|A| |r|)`.
    #[must_use]
    pub fn is_least_squares(&mut self, measure: f64) -> bool {
        let wanted = if self.accepts_least_squares() { 0.5 * self.judge.rtol } else { 0.0 };
        let reached = measure <= wanted.max(V::Scalar::precision());
        if reached {
            self.leg.halt = Some(Halt::Check);
        }
        reached
    }

    pub(super) fn accepts_least_squares(&self) -> bool {
        self.options.least_squares.unwrap_or(self.system.a.ncols() != self.system.a.nrows())
    }

    fn decide(&mut self, d: Option<&V>, residual_norm: f64) -> Result<Option<Halt>, Error> {
        let estimate = residual_norm * self.leg.unit;
        if !residual_norm.is_finite() {
            return Ok(Some(Halt::End(Reason::NonFinite)));
        }
        (self.leg.peak, self.leg.estimate) = (self.leg.peak.max(estimate), estimate);
        if estimate < self.lowest.0 {
            self.lowest = (estimate, self.iterations);
        }
        let limit = self.notify(estimate);
        if let Some(d) = d {
            let work = self.workspace();
            let (mut x, mut r) = (work.copy(d)?, work.scratch(self.system.b)?);
            self.add_to_iterate(&mut x);
            let r_norm = self.system.residual(&x, &mut r)?;
            if let Some(success) = self.judge.verdict(&mut self.system, &x, &r, r_norm)? {
                return Ok(Some(Halt::End(success)));
            }
        }
        let doubtful = self.is_small(residual_norm) || estimate > self.ceiling;
        Ok(limit.map(Halt::End).or(doubtful.then_some(Halt::Check)))
    }

    /// Turns a correction into the iterate that it stands for.
    pub(super) fn add_to_iterate(&self, d: &mut V) {
        let factor = V::Scalar::of(1.0 / self.leg.scale);
        match &self.x.0 {
            Some(x) => d.axpby(V::Scalar::one(), x, factor),
            None => d.scale(factor),
        }
    }

    /// Tells the monitor, and returns the limit that ends the solve here, if one does.
    pub(super) fn notify(&mut self, residual: f64) -> Option<Reason> {
        let Self { iterations: iteration, options, .. } = *self;
        let relative_residual = relative(residual, self.reference);
        let usual_window = self.system.a.ncols().saturating_mul(2).max(1000);
        let window = options.stagnation_window.unwrap_or(usual_window);
        let progress = Progress { iteration, relative_residual };
        let broke = self.monitor.as_mut().is_some_and(|call| call(progress).is_break());
        let late =
            self.started.zip(options.time_limit).is_some_and(|(at, all)| at.elapsed() >= all);
        let stops = self.is_watched && self.system.b.on_any_rank(broke || late);
        if stops && self.system.b.on_any_rank(broke) {
            Some(Reason::Interrupted)
        } else if iteration >= options.max_iter {
            Some(Reason::IterationLimit)
        } else if stops {
            Some(Reason::TimeLimit)
        } else {
            (iteration - self.lowest.1 >= window).then_some(Reason::Stagnation)
        }
    }
}

crate::precompile!(T: Run::<[T]>::is_done, Run::<[T]>::cg_step);
