//! The entries and diagonals of the adapters, so that `M + dt K` can be handed to any set-up.

use std::borrow::{Borrow, BorrowMut};

use num_traits::One;

use super::{Adjoint, OwnedOf, Product, ScalarOf, Scaled, Shifted, Sum};
use crate::kernels::memory;
use crate::{Csr, Diagonal, Error, ToCsr, Vector, sparse};

impl<A: ToCsr> ToCsr for Shifted<A> {
    fn to_csr(&self) -> Result<Csr<ScalarOf<A>>, Error> {
        let shifts = Csr::from_diagonal(&memory::filled(self.a.nrows(), self.shift)?)?;
        sparse::sum(&[(One::one(), &self.a.to_csr()?), (One::one(), &shifts)])
    }
}

impl<A: Diagonal> Diagonal for Shifted<A> {
    fn diagonal(&self) -> Result<OwnedOf<A>, Error> {
        let mut owned = self.a.diagonal()?;
        let diagonal: &mut A::Vector = owned.borrow_mut();
        let mut shifts = diagonal.zeros(diagonal.len())?;
        BorrowMut::<A::Vector>::borrow_mut(&mut shifts).set_all(self.shift);
        diagonal.axpy(One::one(), shifts.borrow());
        Ok(owned)
    }
}

impl<A: ToCsr> ToCsr for Scaled<A> {
    fn to_csr(&self) -> Result<Csr<ScalarOf<A>>, Error> {
        let mut a = self.a.to_csr()?;
        a.values_mut().scale(self.factor);
        Ok(a)
    }
}

impl<A: Diagonal> Diagonal for Scaled<A> {
    fn diagonal(&self) -> Result<OwnedOf<A>, Error> {
        let mut diagonal = self.a.diagonal()?;
        BorrowMut::<A::Vector>::borrow_mut(&mut diagonal).scale(self.factor);
        Ok(diagonal)
    }
}

impl<A: ToCsr, B: ToCsr<Vector = A::Vector>> ToCsr for Sum<A, B> {
    fn to_csr(&self) -> Result<Csr<ScalarOf<A>>, Error> {
        self.check_shapes()?;
        sparse::sum(&[(One::one(), &self.a.to_csr()?), (One::one(), &self.b.to_csr()?)])
    }
}

impl<A: Diagonal, B: Diagonal<Vector = A::Vector>> Diagonal for Sum<A, B> {
    fn diagonal(&self) -> Result<OwnedOf<A>, Error> {
        self.check_shapes()?;
        let (mut diagonal, other) = (self.a.diagonal()?, self.b.diagonal()?);
        BorrowMut::<A::Vector>::borrow_mut(&mut diagonal).axpy(One::one(), other.borrow());
        Ok(diagonal)
    }
}

impl<A: ToCsr, B: ToCsr<Vector = A::Vector>> ToCsr for Product<A, B> {
    fn to_csr(&self) -> Result<Csr<ScalarOf<A>>, Error> {
        sparse::product(&self.a.to_csr()?, &self.b.to_csr()?)
    }
}

impl<A: ToCsr> ToCsr for Adjoint<A> {
    fn to_csr(&self) -> Result<Csr<ScalarOf<A>>, Error> {
        self.0.to_csr()?.adjoint()
    }
}
