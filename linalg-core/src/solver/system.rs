//! The operator and the preconditioner of one solve, seen as `L A R`.

use super::{Side, Workspace};
use crate::{Error, Half, Operator, Preconditioner, Scalar, Vector};

/// Steps of the power method behind the least-squares test's lower bound on `|A|`.
const POWER_STEPS: usize = 4;

/// `L` and `R` are the parts of `M^-1` that [`Side`] puts on the left and the right.
pub(super) struct System<'a, V: Vector + ?Sized> {
    pub a: &'a dyn Operator<Vector = V>,
    pub m: &'a mut dyn Preconditioner<V>,
    pub b: &'a V,
    pub side: Side,
    pub work: &'a Workspace<V>,
}

impl<V: Vector + ?Sized> System<'_, V> {
    /// `z = L r`, `R r`, `L^H r` or `R^H r`.
    #[inline(never)]
    pub fn half(&mut self, half: Half, r: &V, z: &mut V) -> Result<(), Error> {
        match (self.side, half) {
            (Side::Split, _) => self.m.apply_half(half, r, z),
            (Side::Left, Half::Left) | (Side::Right, Half::Right) => self.m.apply(r, z),
            (Side::Left, Half::LeftAdjoint) | (Side::Right, Half::RightAdjoint) => {
                self.m.apply_adjoint(r, z)
            }
            _ => {
                z.set(r);
                Ok(())
            }
        }
    }

    /// `w = L A z`.
    #[inline(never)]
    pub fn product(&mut self, z: &V, w: &mut V) -> Result<(), Error> {
        if self.side == Side::Right {
            return self.a.apply(z, w);
        }
        let mut image = self.work.scratch(w)?;
        self.a.apply(z, &mut image)?;
        self.half(Half::Left, &image, w)
    }

    /// `v = (L A R)^H w`.
    #[inline(never)]
    pub fn adjoint(&mut self, w: &V, v: &mut V) -> Result<(), Error> {
        let mut left = None;
        if self.side != Side::Right {
            let mut vector = self.work.scratch(w)?;
            self.half(Half::LeftAdjoint, w, &mut vector)?;
            left = Some(vector);
        }
        let mut image = self.work.scratch(v)?;
        self.a.apply_adjoint(left.as_deref().unwrap_or(w), &mut image)?;
        self.half(Half::RightAdjoint, &image, v)
    }

    /// `r = b - A x`, returning its norm.
    pub fn residual(&self, x: &V, r: &mut V) -> Result<f64, Error> {
        self.a.residual(self.b, x, r)?;
        let norm = r.norm();
        r.status().map(|()| norm)
    }

    /// An upper bound on `|A^H r| / (|A| |r|)`, which is zero at a least-squares solution.
    pub fn least_squares_measure(&self, x: &V, r: &V) -> Result<f64, Error> {
        let (mut u, mut v) = (self.work.copy(r)?, self.work.scratch(x)?);
        let normalise = |v: &mut V| {
            let norm = v.norm();
            v.scale(V::Scalar::of(if norm > 0.0 { 1.0 / norm } else { 0.0 }));
            norm
        };
        normalise(&mut u);
        self.a.apply_adjoint(&u, &mut v)?;
        let gradient = v.norm();
        v.set_random(0);
        let mut a_norm = gradient;
        for _ in 0..POWER_STEPS {
            normalise(&mut v);
            self.a.apply(&v, &mut u)?;
            a_norm = a_norm.max(normalise(&mut u));
            self.a.apply_adjoint(&u, &mut v)?;
        }
        Ok(if gradient == 0.0 { 0.0 } else { gradient / a_norm })
    }
}

crate::precompile!(T: System::<[T]>::product, System::<[T]>::adjoint);
