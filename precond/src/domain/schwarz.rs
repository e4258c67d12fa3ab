//! Overlapping domain decomposition: Dryja and Widlund (1987), Cai and Sarkis (1999).

use std::sync::Arc;

use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Csr, Error, Operator, Preconditioner, Scalar, ToCsr};

use super::{LocalSolvers, Partition};
use crate::checks::{at_least_one, square_matrix};
use crate::{Ilu, IncompleteFactors, Order};
use zakros_linalg_core::sparse::{Graph, Lists, NONE};

/// By default, subdomains have about this many unknowns, as far as `DEFAULT_COUNTS` allows.
const DEFAULT_SIZE: usize = 1 << 15;
const DEFAULT_COUNTS: (usize, usize) = (4, 64);

/// One-level Schwarz: `M^-1` is the sum over subdomains of `R^T A_s^-1 R`, where `R` picks the
/// unknowns of a subdomain with its overlap. The subdomains are solved in parallel.
#[derive(Clone, Debug)]
pub struct Schwarz {
    restricted: bool,
    overlap: usize,
    layout: Layout,
}

#[derive(Clone, Debug)]
enum Layout {
    Count(Option<usize>),
    Given(Partition),
}

impl Schwarz {
    /// Adds the solutions where subdomains overlap. It is Hermitian if the local solvers are.
    pub fn additive() -> Self {
        Self { restricted: false, overlap: 1, layout: Layout::Count(None) }
    }

    /// Takes each unknown from the subdomain that owns it. It needs fewer iterations, but is not
    /// Hermitian.
    pub fn restricted() -> Self {
        Self { restricted: true, ..Self::additive() }
    }

    /// Sets the layers of neighbours added to each subdomain. Default 1; 0 gives block Jacobi.
    pub fn overlap(self, overlap: usize) -> Self {
        Self { overlap, ..self }
    }

    /// Cuts the [bandwidth order](Order::Bandwidth) into this many equal parts. By default there is
    /// one for every 32,768 unknowns, at least 4 and at most 64, whatever the number of threads.
    pub fn subdomains(self, count: usize) -> Self {
        Self { layout: Layout::Count(Some(count)), ..self }
    }

    /// Takes these blocks as the subdomains, before overlap.
    pub fn partition(self, partition: Partition) -> Self {
        Self { layout: Layout::Given(partition), ..self }
    }

    /// The preconditioner with ILU(0) on each subdomain.
    pub fn build<T: Scalar>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
    ) -> Result<Subdomains<T, IncompleteFactors<T>>, Error> {
        self.with_ilu(&square_matrix("Schwarz", a)?)
    }

    #[inline(never)]
    pub(crate) fn with_ilu<T: Scalar>(
        &self,
        a: &Csr<T>,
    ) -> Result<Subdomains<T, IncompleteFactors<T>>, Error> {
        self.with_solver(a, |local| Ilu::level(0).build(local))
    }

    /// The preconditioner with what `solver` builds from each subdomain's matrix, whose unknowns
    /// keep their order. Errors name the rows of `a`.
    pub fn build_with<T: Scalar, P: Preconditioner<[T]> + Send>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        solver: impl Fn(&Csr<T>) -> Result<P, Error> + Sync,
    ) -> Result<Subdomains<T, P>, Error> {
        self.with_solver(&square_matrix("Schwarz", a)?, solver)
    }

    fn with_solver<T: Scalar, P: Preconditioner<[T]> + Send>(
        &self,
        a: &Csr<T>,
        solver: impl Fn(&Csr<T>) -> Result<P, Error> + Sync,
    ) -> Result<Subdomains<T, P>, Error> {
        let (n, graph) = (a.nrows(), Graph::of(a)?);
        let cores = self.cores(&graph)?;
        let sets = grown(&cores, &graph, self.overlap)?;
        let owner = cores.labels();
        let copies =
            sets.iter().zip(0..).flat_map(|(set, k)| set.iter().map(move |&i| (k, i as usize)));
        let used = copies.enumerate().filter(|&(_, (k, i))| !self.restricted || owner[i] == k);
        let entries = used.map(|(place, (_, i))| (i, place, T::one()));
        let combine = Csr::from_triplets(n, sets.entries(), entries)?;
        Ok(Subdomains {
            local: LocalSolvers::new(a, sets, solver)?,
            combine,
            owner: owner.into(),
            restricted: self.restricted,
        })
    }

    /// The subdomains before overlap, none of them empty.
    fn cores(&self, graph: &Graph) -> Result<Lists, Error> {
        let n = graph.len();
        let count = match &self.layout {
            Layout::Given(partition) => return partition.occupied(n),
            Layout::Count(Some(count)) => *count,
            Layout::Count(None) => (n / DEFAULT_SIZE).clamp(DEFAULT_COUNTS.0, DEFAULT_COUNTS.1),
        };
        at_least_one("the number of subdomains", count)?;
        let count = count.min(n);
        let order = Order::Bandwidth.of(n, || Ok(graph.clone()))?;
        Lists::new((0..count).map(|k| order[k * n / count..(k + 1) * n / count].iter().copied()))
    }
}

/// Adds this many layers of neighbours to each subdomain, and sorts its unknowns.
fn grown(cores: &Lists, graph: &Graph, layers: usize) -> Result<Lists, Error> {
    let mut seen_by = vec![NONE; graph.len()];
    Lists::new(cores.iter().zip(0..).map(|(core, k)| {
        core.iter().for_each(|&i| seen_by[i as usize] = k);
        let (mut set, mut searched) = (core.to_vec(), 0);
        for _ in 0..layers {
            let frontier = std::mem::replace(&mut searched, set.len())..set.len();
            if frontier.is_empty() {
                break;
            }
            for place in frontier {
                let around = graph.neighbours(set[place] as usize).iter();
                set.extend(
                    around.filter(|&&j| std::mem::replace(&mut seen_by[j as usize], k) != k),
                );
            }
        }
        set.sort_unstable();
        set
    }))
}

/// The local solvers of a [`Schwarz`] preconditioner.
#[derive(Clone)]
pub struct Subdomains<T, P> {
    local: LocalSolvers<T, P>,
    /// The matrix that maps the local solutions, laid end to end, to the global result.
    combine: Csr<T>,
    owner: Arc<[u32]>,
    restricted: bool,
}

impl<T: Scalar, P: Preconditioner<[T]> + Send> Preconditioner<[T]> for Subdomains<T, P> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        check_product(self.owner.len(), self.owner.len(), r, z)?;
        self.local.solve_all(false, |_, i| r[i])?;
        self.combine.apply(&self.local.solutions, z)
    }

    fn size(&self) -> Option<usize> {
        Some(self.owner.len())
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let Self { local, owner, restricted, .. } = self;
        check_product(owner.len(), owner.len(), r, z)?;
        local.solve_all(true, |k, i| {
            if !*restricted || owner[i] as usize == k { r[i] } else { T::zero() }
        })?;
        z.fill(T::zero());
        local.solved().for_each(|(i, value)| z[i] += value);
        Ok(())
    }

    fn stored_entries(&self) -> Option<usize> {
        self.local.stored_entries()
    }
}
