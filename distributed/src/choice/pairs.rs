//! The methods and preconditioners that are tried on ranks, and their order.

use zakros::choice::{MethodName as M, PreconditionerName as P, Settings, Suggestion};
use zakros_linalg_core::{Csr, Error, Identity, Method, Preconditioner, SparseLu};
use zakros_multigrid::{Amg, SmoothedAggregation};
use zakros_precond::{Ilu, Ilut, IncompleteCholesky, Jacobi};

use super::vocabulary::Boxed;
use crate::{DistributedCsr, DistributedMultigrid, DistributedVector, Schwarz, Transferable};

/// A method, and what preconditions it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pair {
    pub method: M,
    pub settings: Settings,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// An incomplete factorisation stands for Schwarz over it.
    Named(P),
    /// Schwarz over sparse LU.
    ExactSubdomains,
    /// The caller builds it, and gives it this name.
    Own(&'static str),
}

impl Pair {
    pub fn needs_symmetry(&self) -> bool {
        self.method.method(self.settings).properties().hermitian
    }

    pub fn name(&self) -> &'static str {
        match self.kind {
            Kind::Named(P::Ic | P::Ilu | P::Ilut) | Kind::ExactSubdomains => "schwarz",
            Kind::Named(name) => name.name(),
            Kind::Own(name) => name,
        }
    }

    /// The iterations after which another pair that waits is the better hope.
    pub fn patience(&self) -> usize {
        if matches!(self.kind, Kind::Named(P::Jacobi | P::Amg)) { 300 } else { 1000 }
    }

    /// The last argument holds the block size, if it is known, and the near-null space.
    pub fn build<T: Transferable>(
        &self,
        a: &DistributedCsr<T>,
        (block_size, modes): (Option<usize>, &[DistributedVector<T>]),
    ) -> Result<Boxed<T>, Error> {
        let is_symmetric = self.needs_symmetry();
        let schwarz = if is_symmetric { Schwarz::additive() } else { Schwarz::restricted() };
        let over = |schwarz: Schwarz, local: fn(&Csr<T>) -> Result<Local<T>, Error>| {
            Ok(Box::new(schwarz.build(a, local)?) as Boxed<T>)
        };
        let cycle = self.settings.cycle.unwrap_or_default();
        match self.kind {
            Kind::Named(P::None) => Ok(Box::new(Identity)),
            Kind::Named(P::Jacobi) => Ok(Box::new(Jacobi::new().build(a)?)),
            Kind::Named(P::Amg) => {
                Ok(Box::new(DistributedMultigrid::classical(&Amg::new().cycle(cycle), a)?))
            }
            Kind::Named(P::SaAmg) => {
                let options = SmoothedAggregation::new().cycle(cycle);
                let options = block_size.map_or(options, |size| options.block_size(size));
                Ok(Box::new(DistributedMultigrid::aggregation(&options, a, modes)?))
            }
            Kind::Named(P::Ic) => {
                over(schwarz, |a| Ok(Box::new(IncompleteCholesky::level(0).build(a)?)))
            }
            Kind::Named(P::Ilu) => over(schwarz, |a| Ok(Box::new(Ilu::level(0).build(a)?))),
            Kind::Named(P::Ilut) => over(schwarz, |a| Ok(Box::new(Ilut::new().build(a)?))),
            Kind::ExactSubdomains => over(schwarz.overlap(2), |a| Ok(Box::new(SparseLu::new(a)?))),
            _ => Err(Error::Invalid(format!(
                "{} does not run on ranks; choose from auto, none, jacobi, ic, ilu, ilut, amg and sa-amg",
                self.name()
            ))),
        }
    }
}

type Local<T> = Box<dyn Preconditioner<[T]>>;

/// The pairs to try in turn. What the `wish` names stays.
pub(super) fn ladder(wish: Pair, suggestion: &Suggestion) -> Vec<Pair> {
    let pair = |method: M, kind: Kind| Pair { method, kind, ..wish };
    let mut longer = wish.settings;
    longer.restart.get_or_insert(100);
    let mut pairs: Vec<Pair> = if wish.kind == Kind::Named(P::Auto) {
        let first = suggestion.pairs.iter().map(|&(method, m)| pair(method, Kind::Named(m)));
        let robust = [Kind::Named(P::Ilut), Kind::ExactSubdomains];
        first.chain(robust.map(|kind| Pair { settings: longer, ..pair(M::Gmres, kind) })).collect()
    } else {
        let is_definite = suggestion.may_be_definite && wish.kind != Kind::Named(P::Ilut);
        is_definite
            .then_some(M::Cg)
            .into_iter()
            .chain([M::Gmres])
            .map(|method| pair(method, wish.kind))
            .collect()
    };
    if wish.method != M::Auto {
        pairs
            .iter_mut()
            .for_each(|pair| (pair.method, pair.settings) = (wish.method, wish.settings));
        let needs_adjoint = wish.method.method(wish.settings).properties().adjoint;
        pairs.retain(|pair| match pair.kind {
            Kind::Named(P::Ilut) => !pair.needs_symmetry(),
            Kind::Named(P::Amg | P::SaAmg) => !needs_adjoint || suggestion.may_be_definite,
            _ => true,
        });
    }
    pairs
}
