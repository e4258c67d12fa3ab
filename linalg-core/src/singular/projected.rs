//! Keeping a solve out of the null space.

use num_traits::One;

use super::Projector;
use crate::outcome::{Removed, relative};
use crate::solver::Workspace;
use crate::{Error, Half, Preconditioner, Vector};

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
