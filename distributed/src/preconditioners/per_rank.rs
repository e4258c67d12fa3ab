//! A preconditioner on each rank's own entries.

use zakros_linalg_core::{Csr, Error, Half, Operator, Preconditioner};

use crate::agreement::with_global_row;
use crate::{DistributedCsr, DistributedVector, Layout, Transferable};

/// A block-diagonal preconditioner with one block a rank. Applying it sends no message.
///
/// If a block fails, the next reduction tells all ranks, and the solve ends with that error.
pub struct PerRank<P> {
    layout: Layout,
    own: P,
}

impl<P> PerRank<P> {
    /// From each rank's attempt to build a preconditioner for its own entries.
    ///
    /// For the `bdp` preconditioner, pass `inclusions.part(layout.own()).and_then(|part|
    /// part.build())`.
    pub fn new<T: Transferable>(layout: &Layout, own: Result<P, Error>) -> Result<Self, Error>
    where
        P: Preconditioner<[T]>,
    {
        let range = layout.own();
        let fits = |own: P| {
            Error::check_size(
                "a rank's preconditioner",
                range.len(),
                own.size().unwrap_or(range.len()),
            )
            .map(|()| own)
        };
        let own =
            own.and_then(fits).map_err(|error| with_global_row(error, |row| range.start + row));
        Ok(Self { layout: layout.clone(), own: layout.world().agree(own)? })
    }

    /// Block Jacobi, with what `build` makes of each rank's diagonal block.
    pub fn block_jacobi<T: Transferable>(
        a: &DistributedCsr<T>,
        build: impl FnOnce(&Csr<T>) -> Result<P, Error>,
    ) -> Result<Self, Error>
    where
        P: Preconditioner<[T]>,
    {
        Error::check_square("block Jacobi", a.nrows(), a.ncols())?;
        Self::new(a.row_layout(), build(a.regular()?.block()))
    }

    fn run<T: Transferable>(
        &mut self,
        (r, z): (&DistributedVector<T>, &mut DistributedVector<T>),
        apply: impl FnOnce(&mut P, &[T], &mut [T]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.layout.check("the input vector", r)?;
        self.layout.check("the output vector", z)?;
        let outcome = apply(&mut self.own, &r.own, &mut z.own);
        self.layout.world().defer(outcome.inspect_err(|_| z.own.fill(T::of(f64::NAN))));
        Ok(())
    }
}

impl<T: Transferable, P: Preconditioner<[T]>> Preconditioner<DistributedVector<T>> for PerRank<P> {
    fn apply(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.run((r, z), P::apply)
    }

    fn size(&self) -> Option<usize> {
        Some(self.layout.total())
    }

    fn apply_adjoint(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.run((r, z), P::apply_adjoint)
    }

    fn apply_half(
        &mut self,
        half: Half,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.run((r, z), |own, r, z| own.apply_half(half, r, z))
    }

    fn apply_dot(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<T, Error> {
        let mut dot = T::zero();
        self.run((r, z), |own, r, z| own.apply_dot(r, z).map(|own| dot = own))?;
        Ok(self.layout.world().total(dot))
    }
}
