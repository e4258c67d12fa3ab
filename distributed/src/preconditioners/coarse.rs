//! The second level of a domain decomposition.

use std::collections::BTreeMap;

use zakros_linalg_core::operator::Adjoint;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Csr, Error, Operator, Preconditioner, Real, SparseLu, Vector};

use super::aggregates::aggregates;
use crate::halo::Halo;
use crate::{DistributedCsr, DistributedVector, Layout, Transferable};

/// Adds a coarse correction to a one-level preconditioner, so that the iteration count does not
/// grow as ranks are added.
///
/// Each rank groups its unknowns into a few aggregates, and each column of `P` is constant on one
/// of them. With `Q = P (P^T A P)^-1 P^T`, it applies `Q + (I - Q A) M^-1 (I - A Q)` (Mandel's
/// balancing form), which is Hermitian if `A` and `M` are. Every rank factors the coarse matrix,
/// and each `Q` costs one gather.
pub struct CoarseSpace<T: Transferable, M> {
    a: DistributedCsr<T>,
    /// This rank's empty rows. They share an aggregate with other unknowns, but must stay zero.
    empty_rows: Vec<usize>,
    one_level: M,
    coarse: Coarse<T>,
    work: Workspace<DistributedVector<T>>,
}

struct Coarse<T> {
    layout: Layout,
    /// The aggregate of each own unknown, counted from this rank's first.
    groups: Vec<usize>,
    factors: SparseLu<T>,
    /// This rank's part of the right-hand side, all of it, and the solution.
    buffers: [Vec<T>; 3],
}

impl<T: Transferable, M: Preconditioner<DistributedVector<T>>> CoarseSpace<T, M> {
    /// With 64 aggregates a rank.
    pub fn new(a: &DistributedCsr<T>, one_level: M) -> Result<Self, Error> {
        Self::with_aggregates(a, one_level, 64)
    }

    /// With at most this many aggregates on each rank, from 1 to 4,096.
    pub fn with_aggregates(
        a: &DistributedCsr<T>,
        one_level: M,
        per_rank: usize,
    ) -> Result<Self, Error> {
        Error::check_square("a coarse space", a.nrows(), a.ncols())?;
        let (empty_rows, a) = (a.empty_rows(), &a.regular()?);
        let world = a.row_layout().world();
        let range =
            || Error::Invalid(format!("a rank has from 1 to 4096 aggregates, not {per_rank}"));
        world.agree((1..=4096).contains(&per_rank).then_some(()).ok_or_else(range))?;
        let (groups, count) = aggregates(a.block(), per_rank);
        let layout = Layout::from_own_len(world, count);
        let matrix = coarse_matrix(a, &layout, &groups);
        let factors =
            world.agree(matrix.and_then(|matrix| SparseLu::new(&matrix)).map_err(|error| {
                match error {
                    Error::Singular { .. } => {
                        Error::Backend("the matrix of the coarse space is singular".into())
                    }
                    other => other,
                }
            }))?;
        let buffers = [count, layout.total(), layout.total()].map(|len| vec![T::zero(); len]);
        Ok(Self {
            a: a.clone(),
            empty_rows,
            one_level,
            coarse: Coarse { layout, groups, factors, buffers },
            work: Workspace::new(),
        })
    }

    fn run(
        &mut self,
        is_adjoint: bool,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        let Self { a, empty_rows, one_level, coarse, work } = self;
        a.row_layout().check("the input vector", r)?;
        a.row_layout().check("the output vector", z)?;
        let a: &dyn Operator<Vector = _> = if is_adjoint { &Adjoint(&*a) } else { a };
        let (mut left, mut step) = (work.scratch(r)?, work.scratch(r)?);
        z.set_zero();
        coarse.add(is_adjoint, r, z)?;
        a.residual(r, z, &mut left)?;
        if is_adjoint {
            one_level.apply_adjoint(&left, &mut step)?
        } else {
            one_level.apply(&left, &mut step)?
        }
        z.axpy(T::one(), &step);
        a.residual(r, z, &mut left)?;
        coarse.add(is_adjoint, &left, z)?;
        empty_rows.iter().for_each(|&i| z.own[i] = T::zero());
        Ok(())
    }
}

/// `P^T A P`, whole on every rank.
fn coarse_matrix<T: Transferable>(
    a: &DistributedCsr<T>,
    layout: &Layout,
    groups: &[usize],
) -> Result<Csr<T>, Error> {
    let (rows, own, first) = (a.own_rows()?, a.row_layout().own(), layout.own().start);
    let labels: Vec<f64> = groups.iter().map(|group| (first + group) as f64).collect();
    let mut halo = Halo::<f64>::new(a.row_layout(), rows.indices().iter().map(|&j| j as usize));
    halo.fetch(&labels, || ());
    let label = |j: usize| {
        halo.place(j).map_or_else(|| labels[j - own.start], |place| halo.values[place]) as usize
    };
    let mut sums = BTreeMap::new();
    for (i, j, value) in rows.triplets() {
        // Enlarge the diagonal by a few rounding errors of the diagonal entries summed into it.
        // That keeps the coarse matrix of a Neumann problem nonsingular.
        let shift = if own.start + i == j {
            value.times(T::Real::from_f64(8.0 * T::precision()))
        } else {
            T::zero()
        };
        let sum = sums.entry([first + groups[i], label(j)]).or_insert([T::zero(); 2]);
        *sum = [sum[0] + value, sum[1] + shift];
    }
    let (places, values): (Vec<[usize; 2]>, Vec<T>) =
        sums.into_iter().map(|(place, [sum, shift])| (place, sum + shift)).unzip();
    let (places, values) = (layout.world().gather(&places), layout.world().gather(&values));
    Csr::from_triplets(
        layout.total(),
        layout.total(),
        places.into_iter().zip(values).map(|([i, j], value)| (i, j, value)),
    )
}

impl<T: Transferable> Coarse<T> {
    /// `z += Q r`.
    fn add(
        &mut self,
        is_adjoint: bool,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        let Self { layout, groups, factors, buffers: [own, right, solution] } = self;
        own.fill(T::zero());
        groups.iter().zip(&r.own).for_each(|(&group, &r)| own[group] += r);
        layout.world().gather_into(own, layout.ranges().map(|range| range.len()), right);
        if is_adjoint {
            factors.apply_adjoint(right, solution)?
        } else {
            factors.apply(right, solution)?
        }
        let own = &solution[layout.own()];
        groups.iter().zip(&mut z.own).for_each(|(&group, z)| *z += own[group]);
        Ok(())
    }
}

impl<T: Transferable, M: Preconditioner<DistributedVector<T>>> Preconditioner<DistributedVector<T>>
    for CoarseSpace<T, M>
{
    fn apply(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.run(false, r, z)
    }

    fn size(&self) -> Option<usize> {
        Some(self.a.nrows())
    }

    fn apply_adjoint(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.run(true, r, z)
    }
}
