//! Shifts, multiples, sums and products of operators. None of them forms a matrix until a set-up asks
//! for its entries.

use std::cell::RefCell;

use num_traits::One;

use super::{Operator, ScalarOf};
use crate::solver::Workspace;
use crate::{Error, Preconditioner, Scalar, Vector};

/// The items of an adapter whose shape is that of its operators `$rows` and `$cols`.
macro_rules! shape_of {
    ($rows:tt, $cols:tt) => {
        type Vector = A::Vector;

        fn nrows(&self) -> usize {
            self.$rows.nrows()
        }

        fn ncols(&self) -> usize {
            self.$cols.ncols()
        }
    };
}

/// `A + shift I`.
pub struct Shifted<A: Operator> {
    pub(super) a: A,
    pub(super) shift: ScalarOf<A>,
}

impl<A: Operator> Shifted<A> {
    /// Fails unless `a` is square.
    pub fn new(a: A, shift: ScalarOf<A>) -> Result<Self, Error> {
        Error::check_square("a shift", a.nrows(), a.ncols())?;
        Ok(Self { a, shift })
    }
}

impl<A: Operator> Operator for Shifted<A> {
    shape_of!(a, a);

    fn apply(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        self.a.apply(x, y).map(|()| y.axpy(self.shift, x))
    }

    fn apply_adjoint(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        self.a.apply_adjoint(x, y).map(|()| y.axpy(self.shift.conj(), x))
    }
}

/// `factor A`.
pub struct Scaled<A: Operator> {
    pub(super) a: A,
    pub(super) factor: ScalarOf<A>,
}

impl<A: Operator> Scaled<A> {
    /// The multiple of `a`.
    pub fn new(a: A, factor: ScalarOf<A>) -> Self {
        Self { a, factor }
    }
}

impl<A: Operator> Operator for Scaled<A> {
    shape_of!(a, a);

    fn apply(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        self.a.apply(x, y).map(|()| y.scale(self.factor))
    }

    fn apply_adjoint(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        self.a.apply_adjoint(x, y).map(|()| y.scale(self.factor.conj()))
    }
}

/// `A^H`, the conjugate transpose of an operator that has [`apply_adjoint`](Operator::apply_adjoint).
pub struct Adjoint<A>(pub A);

impl<A: Operator> Operator for Adjoint<A> {
    type Vector = A::Vector;

    fn nrows(&self) -> usize {
        self.0.ncols()
    }

    fn ncols(&self) -> usize {
        self.0.nrows()
    }

    fn apply(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        self.0.apply_adjoint(x, y)
    }

    fn apply_adjoint(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        self.0.apply(x, y)
    }
}

/// `A + B`.
pub struct Sum<A: Operator, B> {
    pub(super) a: A,
    pub(super) b: B,
    work: Workspace<A::Vector>,
}

impl<A: Operator, B: Operator<Vector = A::Vector>> Sum<A, B> {
    /// Fails unless the shapes are equal.
    pub fn new(a: A, b: B) -> Result<Self, Error> {
        let sum = Self::unchecked(a, b);
        sum.check_shapes().map(|()| sum)
    }

    /// For `+`, which cannot fail. Unequal shapes are then an error of the first use.
    pub(super) fn unchecked(a: A, b: B) -> Self {
        Self { a, b, work: Workspace::new() }
    }

    pub(super) fn check_shapes(&self) -> Result<(), Error> {
        Error::check_size("a column of the second term", self.a.nrows(), self.b.nrows())?;
        Error::check_size("a row of the second term", self.a.ncols(), self.b.ncols())
    }
}

impl<A: Operator, B: Operator<Vector = A::Vector>> Operator for Sum<A, B> {
    shape_of!(a, a);

    fn apply(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        self.check_shapes()?;
        let mut term = self.work.scratch(y)?;
        self.a.apply(x, y)?;
        self.b.apply(x, &mut term).map(|()| y.axpy(One::one(), &term))
    }

    fn apply_adjoint(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        self.check_shapes()?;
        let mut term = self.work.scratch(y)?;
        self.a.apply_adjoint(x, y)?;
        self.b.apply_adjoint(x, &mut term).map(|()| y.axpy(One::one(), &term))
    }
}

/// `A B`: applies `B`, then `A`.
pub struct Product<A: Operator, B> {
    pub(super) a: A,
    pub(super) b: B,
    work: Workspace<A::Vector>,
}

impl<A: Operator, B: Operator<Vector = A::Vector>> Product<A, B> {
    /// Fails unless `a` has as many columns as `b` has rows.
    pub fn new(a: A, b: B) -> Result<Self, Error> {
        Error::check_size("a column of the right factor", a.ncols(), b.nrows())?;
        Ok(Self { a, b, work: Workspace::new() })
    }
}

impl<A: Operator, B: Operator<Vector = A::Vector>> Operator for Product<A, B> {
    shape_of!(a, b);

    fn apply(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        let mut between = self.work.scratch_of_len(x, self.b.nrows())?;
        self.b.apply(x, &mut between)?;
        self.a.apply(&between, y)
    }

    fn apply_adjoint(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        let mut between = self.work.scratch_of_len(x, self.b.nrows())?;
        self.a.apply_adjoint(x, &mut between)?;
        self.b.apply_adjoint(&between, y)
    }
}

/// `M^-1 A`, whose spectrum decides how fast a preconditioned method converges.
pub struct Preconditioned<A: Operator, M> {
    a: A,
    m: RefCell<M>,
    work: Workspace<A::Vector>,
}

impl<A: Operator, M: Preconditioner<A::Vector>> Preconditioned<A, M> {
    /// Fails unless the sizes agree.
    pub fn new(a: A, m: M) -> Result<Self, Error> {
        Error::check_size("the preconditioner", a.nrows(), m.size().unwrap_or(a.nrows()))?;
        Ok(Self { a, m: RefCell::new(m), work: Workspace::new() })
    }
}

impl<A: Operator, M: Preconditioner<A::Vector>> Operator for Preconditioned<A, M> {
    shape_of!(a, a);

    fn apply(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        let mut image = self.work.scratch(y)?;
        self.a.apply(x, &mut image)?;
        self.m.borrow_mut().apply(&image, y)
    }

    fn apply_adjoint(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
        let mut image = self.work.scratch(x)?;
        self.m.borrow_mut().apply_adjoint(x, &mut image)?;
        self.a.apply_adjoint(&image, y)
    }
}
