//! Keeping a solve out of the null space.

use std::borrow::{Borrow, BorrowMut};

use num_traits::One;

use super::Projector;
use crate::outcome::{Removed, relative};
use crate::solver::Workspace;
use crate::{Error, Half, Operator, Preconditioner, Scalar, Vector};

/// Projects `b` on to the range, and says how much of it that removed.
#[inline(never)]
pub fn balance<V: Vector + ?Sized>(
    projector: &dyn Projector<V>,
    b: &mut V,
    work: &Workspace<V>,
) -> Result<Removed, Error> {
    let (mut removed, whole) = (work.copy(b)?, b.norm());
    // A projection leaves rounding errors in proportion to what it took, so it is repeated while it
    // takes much. If it never stops doing so, all of `b` lay outside the range.
    let mut norm = whole;
    let keeps_shrinking = (0..3).all(|_| {
        projector.onto_range(b);
        std::mem::replace(&mut norm, b.norm()) > 2.0 * norm
    });
    if keeps_shrinking {
        b.set_zero();
    }
    removed.axpy(-V::Scalar::one(), b);
    Ok(Removed { dimension: projector.dimension(), share: relative(removed.norm(), whole) })
}

/// `v -= Q Q^H v`, which removes from `v` its part in the span of the orthonormal columns of `Q`.
///
/// This is all that a [`Projector`] on another kind of vector has to do. If a product fails, `v` is
/// filled with NaN, which ends a solve.
pub fn remove_span<V: Vector + ?Sized>(q: &dyn Operator<Vector = V>, v: &mut V) {
    let part = || {
        let (mut weights, mut part) = (v.zeros(q.ncols())?, v.zeros(v.len())?);
        q.apply_adjoint(v, weights.borrow_mut())?;
        q.apply(weights.borrow(), part.borrow_mut()).map(|()| part)
    };
    match part() {
        Ok(part) => v.axpy(-V::Scalar::one(), part.borrow()),
        Err(_) => v.set_all(V::Scalar::of(f64::NAN)),
    }
}

/// A preconditioner between the two projections. A solve with a singular operator uses it unasked.
pub struct Projected<'a, V: Vector + ?Sized> {
    m: &'a mut dyn Preconditioner<V>,
    projector: &'a dyn Projector<V>,
    work: &'a Workspace<V>,
}

impl<'a, V: Vector + ?Sized> Projected<'a, V> {
    /// `m` sees only vectors in the range, and gives none of the null space.
    pub fn new(
        m: &'a mut dyn Preconditioner<V>,
        projector: &'a dyn Projector<V>,
        work: &'a Workspace<V>,
    ) -> Self {
        Self { m, projector, work }
    }
}

impl<V: Vector + ?Sized> Preconditioner<V> for Projected<'_, V> {
    fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        let mut r = self.work.copy(r)?;
        self.projector.onto_range(&mut r);
        self.m.apply(&r, z).map(|()| self.projector.off_null_space(z))
    }

    fn size(&self) -> Option<usize> {
        self.m.size()
    }

    fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        let mut r = self.work.copy(r)?;
        self.projector.off_null_space(&mut r);
        self.m.apply_adjoint(&r, z).map(|()| self.projector.onto_range(z))
    }

    fn apply_half(&mut self, half: Half, r: &V, z: &mut V) -> Result<(), Error> {
        let mut r = self.work.copy(r)?;
        match half {
            Half::Left => self.projector.onto_range(&mut r),
            Half::RightAdjoint => self.projector.off_null_space(&mut r),
            Half::Right | Half::LeftAdjoint => {}
        }
        self.m.apply_half(half, &r, z)?;
        match half {
            Half::Right => self.projector.off_null_space(z),
            Half::LeftAdjoint => self.projector.onto_range(z),
            Half::Left | Half::RightAdjoint => {}
        }
        Ok(())
    }
}

crate::precompile!(T: balance::<[T]>);
