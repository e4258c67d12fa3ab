//! Approximate inverses: the preconditioner and smoother traits, and their plainest forms.

use crate::solver::Workspace;
use crate::{CgStep, Error, Operator, Stepped, Vector};

/// An approximation `M^-1` to the inverse of an operator.
///
/// Set-up is each type's own fallible step. Applying it may use the type's scratch space, hence
/// `&mut self`, and overwrites `z` without reading it.
pub trait Preconditioner<V: Vector + ?Sized> {
    /// `z = M^-1 r`.
    fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error>;

    /// The length of its vectors, if it has a fixed one. A solve checks it before it starts.
    fn size(&self) -> Option<usize> {
        None
    }

    /// `z = M^-H r`, for BiCG, QMR and the least-squares methods. [`Error::Unsupported`] by default.
    fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        let _ = (r, z);
        Err(Error::Unsupported("the method needs the preconditioner's adjoint, and it has none"))
    }

    /// Applies the inverse of one factor of `M = M_L M_R`. [`Error::Unsupported`] by default.
    fn apply_half(&mut self, half: Half, r: &V, z: &mut V) -> Result<(), Error> {
        let _ = (half, r, z);
        Err(Error::Unsupported("split preconditioning needs a preconditioner with two factors"))
    }

    /// `z = M^-1 r`, returning `r.dot(z)`. Override it to fuse the two.
    fn apply_dot(&mut self, r: &V, z: &mut V) -> Result<V::Scalar, Error> {
        self.apply(r, z)?;
        Ok(r.dot(z))
    }

    /// CG's updates, fused with this preconditioner's own passes over memory. It declines by default.
    fn cg_step(&mut self, step: CgStep<'_, V>) -> Result<Stepped<V::Scalar>, Error> {
        let _ = step;
        Ok(Stepped::Declined)
    }

    /// `z[k] = M^-1 r[k]` for several vectors. Override it to read the factors once for all.
    fn apply_many(&mut self, r: &[&V], z: &mut [&mut V]) -> Result<(), Error> {
        Error::check_size("the list of output vectors", r.len(), z.len())?;
        r.iter().zip(z).try_for_each(|(r, z)| self.apply(r, z))
    }

    /// How many numbers its factors or levels store, if that means something for it.
    fn stored_entries(&self) -> Option<usize> {
        None
    }
}

/// One factor of a split preconditioner `M = M_L M_R`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Half {
    /// `M_L^-1`.
    Left,
    /// `M_R^-1`.
    Right,
    /// `M_L^-H`.
    LeftAdjoint,
    /// `M_R^-H`.
    RightAdjoint,
}

/// Improves an iterate of `A x = b` in place, for the operator `A` that it was built on.
pub trait Smoother<V: Vector + ?Sized> {
    /// `x += S (b - A x)`.
    fn smooth(&mut self, b: &V, x: &mut V) -> Result<(), Error>;

    /// `x = S b`, whatever `x` held. Override it to skip the work on zeros.
    fn smooth_from_zero(&mut self, b: &V, x: &mut V) -> Result<(), Error> {
        x.set_zero();
        self.smooth(b, x)
    }

    /// The same sweep in the opposite order: `S^H` in place of `S` when `A` is Hermitian.
    ///
    /// A cycle that smooths one way down and the other way up is symmetric, as CG needs.
    fn smooth_reversed(&mut self, b: &V, x: &mut V) -> Result<(), Error> {
        self.smooth(b, x)
    }
}

/// No preconditioning: `M = I`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Identity;

impl<V: Vector + ?Sized> Preconditioner<V> for Identity {
    fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        Error::check_size("the output vector", r.len(), z.len()).map(|()| z.set(r))
    }

    fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        self.apply(r, z)
    }

    fn apply_half(&mut self, _: Half, r: &V, z: &mut V) -> Result<(), Error> {
        self.apply(r, z)
    }

    fn cg_step(&mut self, step: CgStep<'_, V>) -> Result<Stepped<V::Scalar>, Error> {
        Ok(step.with_diagonal(None))
    }
}

/// Preconditions by multiplying with an operator that approximates the inverse: a matrix, or a
/// closure through [`from_fn`](crate::operator::from_fn).
#[derive(Clone, Debug)]
pub struct Multiply<A>(pub A);

impl<A: Operator> Preconditioner<A::Vector> for Multiply<A> {
    fn apply(&mut self, r: &A::Vector, z: &mut A::Vector) -> Result<(), Error> {
        self.0.apply(r, z)
    }

    fn size(&self) -> Option<usize> {
        Some(self.0.nrows())
    }

    fn apply_adjoint(&mut self, r: &A::Vector, z: &mut A::Vector) -> Result<(), Error> {
        self.0.apply_adjoint(r, z)
    }
}

/// `M = M_L M_R` from its two factors, for [`Side::Split`](crate::Side::Split) or as a whole.
pub struct Split<V: Vector + ?Sized, L, R> {
    left: L,
    right: R,
    work: Workspace<V>,
}

impl<V: Vector + ?Sized, L: Preconditioner<V>, R: Preconditioner<V>> Split<V, L, R> {
    /// Applied as a whole, `left` acts first: `M^-1 = M_R^-1 M_L^-1`.
    pub fn new(left: L, right: R) -> Self {
        Self { left, right, work: Workspace::new() }
    }
}

impl<V: Vector + ?Sized, L: Preconditioner<V>, R: Preconditioner<V>> Preconditioner<V>
    for Split<V, L, R>
{
    fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        let mut between = self.work.scratch(r)?;
        self.left.apply(r, &mut between)?;
        self.right.apply(&between, z)
    }

    fn size(&self) -> Option<usize> {
        self.left.size().or(self.right.size())
    }

    fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        let mut between = self.work.scratch(r)?;
        self.right.apply_adjoint(r, &mut between)?;
        self.left.apply_adjoint(&between, z)
    }

    fn apply_half(&mut self, half: Half, r: &V, z: &mut V) -> Result<(), Error> {
        match half {
            Half::Left => self.left.apply(r, z),
            Half::Right => self.right.apply(r, z),
            Half::LeftAdjoint => self.left.apply_adjoint(r, z),
            Half::RightAdjoint => self.right.apply_adjoint(r, z),
        }
    }
}

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        impl<V: Vector + ?Sized, M: Preconditioner<V> + ?Sized> Preconditioner<V> for $pointer {
            fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
                (**self).apply(r, z)
            }
            fn size(&self) -> Option<usize> {
                (**self).size()
            }
            fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
                (**self).apply_adjoint(r, z)
            }
            fn apply_half(&mut self, half: Half, r: &V, z: &mut V) -> Result<(), Error> {
                (**self).apply_half(half, r, z)
            }
            fn apply_dot(&mut self, r: &V, z: &mut V) -> Result<V::Scalar, Error> {
                (**self).apply_dot(r, z)
            }
            fn cg_step(&mut self, step: CgStep<'_, V>) -> Result<Stepped<V::Scalar>, Error> {
                (**self).cg_step(step)
            }
            fn apply_many(&mut self, r: &[&V], z: &mut [&mut V]) -> Result<(), Error> {
                (**self).apply_many(r, z)
            }
            fn stored_entries(&self) -> Option<usize> {
                (**self).stored_entries()
            }
        }

        impl<V: Vector + ?Sized, M: Smoother<V> + ?Sized> Smoother<V> for $pointer {
            fn smooth(&mut self, b: &V, x: &mut V) -> Result<(), Error> {
                (**self).smooth(b, x)
            }
            fn smooth_from_zero(&mut self, b: &V, x: &mut V) -> Result<(), Error> {
                (**self).smooth_from_zero(b, x)
            }
            fn smooth_reversed(&mut self, b: &V, x: &mut V) -> Result<(), Error> {
                (**self).smooth_reversed(b, x)
            }
        }
    )*};
}

forward_through!(&mut M, Box<M>);
