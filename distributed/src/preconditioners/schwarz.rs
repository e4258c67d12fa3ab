//! Overlapping Schwarz.

use zakros_linalg_core::{Csr, Error, Operator, Preconditioner};

use crate::agreement::with_global_row;
use crate::halo::Halo;
use crate::{DistributedCsr, DistributedVector, Layout, Transferable};

/// One-level Schwarz over any local preconditioner. [`CoarseSpace`](super::CoarseSpace) adds a
/// second level.
#[derive(Clone, Copy, Debug)]
pub struct Schwarz {
    overlap: usize,
    is_restricted: bool,
}

impl Schwarz {
    /// Adds the solutions where subdomains overlap. It is Hermitian if the local solvers are.
    pub fn additive() -> Self {
        Self { overlap: 1, is_restricted: false }
    }

    /// Takes each unknown from the rank that owns it. This needs one exchange instead of two, but
    /// is not Hermitian.
    pub fn restricted() -> Self {
        Self { overlap: 1, is_restricted: true }
    }

    /// Sets the layers of neighbours added to each rank's rows. Default 1.
    pub fn overlap(self, overlap: usize) -> Self {
        Self { overlap, ..self }
    }

    /// Builds the preconditioner, calling `solver` on each subdomain's matrix. The unknowns of that
    /// matrix keep their global order. Row numbers in errors are those of `a`.
    pub fn build<T: Transferable, P: Preconditioner<[T]>>(
        &self,
        a: &DistributedCsr<T>,
        solver: impl FnOnce(&Csr<T>) -> Result<P, Error>,
    ) -> Result<Overlapping<T, P>, Error> {
        Error::check_square("Schwarz", a.nrows(), a.ncols())?;
        let (layout, own_rows) = (a.row_layout(), a.regular()?.own_rows()?);
        let (mut halo, mut halo_rows) =
            (Halo::new(layout, [].into_iter()), Vec::<(usize, usize, T)>::new());
        for _ in 0..self.overlap {
            let reached = own_rows
                .indices()
                .iter()
                .map(|&j| j as usize)
                .chain(halo_rows.iter().map(|entry| entry.1));
            let wider = Halo::new(layout, reached);
            let has_grown =
                layout.world().max(f64::from(wider.indices.len() > halo.indices.len())) > 0.0;
            if !has_grown {
                break;
            }
            (halo_rows, halo) = (wider.fetch_rows(&own_rows), wider);
        }

        let own = layout.own();
        let (below, n) =
            (halo.indices.partition_point(|&j| j < own.start), own.len() + halo.indices.len());
        let of_halo = |place: usize| if place < below { place } else { place + own.len() };
        let local = |j: usize| {
            if own.contains(&j) { Some(below + j - own.start) } else { halo.place(j).map(of_halo) }
        };
        let global = |k: usize| match k.checked_sub(below) {
            Some(k) if k < own.len() => own.start + k,
            Some(_) => halo.indices[k - own.len()],
            None => halo.indices[k],
        };
        let entries = own_rows.triplets().map(|(i, j, value)| (below + i, j, value));
        let entries =
            entries.chain(halo_rows.iter().map(|&(place, j, value)| (of_halo(place), j, value)));
        let matrix = Csr::from_triplets(
            n,
            n,
            entries.filter_map(|(i, j, value)| Some((i, local(j)?, value))),
        );
        let built = matrix
            .and_then(|matrix| solver(&matrix))
            .map_err(|error| with_global_row(error, global));
        let (solver, buffers) =
            (layout.world().agree(built)?, [vec![T::zero(); n], vec![T::zero(); n]]);
        Ok(Overlapping {
            layout: layout.clone(),
            halo,
            below,
            solver,
            buffers,
            is_restricted: self.is_restricted,
        })
    }
}

/// The subdomains of a [`Schwarz`] preconditioner.
pub struct Overlapping<T, P> {
    layout: Layout,
    halo: Halo<T>,
    /// How many of the halo's unknowns come before the rank's own.
    below: usize,
    solver: P,
    /// The subdomain's right-hand side and solution.
    buffers: [Vec<T>; 2],
    is_restricted: bool,
}

impl<T: Transferable, P: Preconditioner<[T]>> Overlapping<T, P> {
    /// The restricted form ignores the overlap in the result, and its adjoint ignores it in the
    /// right-hand side. Each thereby skips one exchange.
    fn run(
        &mut self,
        is_adjoint: bool,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        let Self { layout, halo, below, solver, buffers: [right, solution], is_restricted } = self;
        layout.check("the input vector", r)?;
        layout.check("the output vector", z)?;
        let own = *below..*below + r.own.len();
        let mut copy_own = || right[own.clone()].copy_from_slice(&r.own);
        if *is_restricted && is_adjoint {
            copy_own();
            halo.values.fill(T::zero());
        } else {
            halo.fetch(&r.own, copy_own);
        }
        right[..own.start].copy_from_slice(&halo.values[..own.start]);
        right[own.end..].copy_from_slice(&halo.values[own.start..]);

        let outcome = if is_adjoint {
            solver.apply_adjoint(right, solution)
        } else {
            solver.apply(right, solution)
        };
        layout.world().defer(outcome.inspect_err(|_| solution.fill(T::of(f64::NAN))));

        let copy_own = |z: &mut [T]| z.copy_from_slice(&solution[own.clone()]);
        if *is_restricted && !is_adjoint {
            copy_own(&mut z.own);
        } else {
            halo.values[..own.start].copy_from_slice(&solution[..own.start]);
            halo.values[own.start..].copy_from_slice(&solution[own.end..]);
            halo.give_back(&mut z.own, copy_own);
        }
        Ok(())
    }
}

impl<T: Transferable, P: Preconditioner<[T]>> Preconditioner<DistributedVector<T>>
    for Overlapping<T, P>
{
    fn apply(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.run(false, r, z)
    }

    fn size(&self) -> Option<usize> {
        Some(self.layout.total())
    }

    fn apply_adjoint(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.run(true, r, z)
    }
}
