//! Every method, on every scalar type, against the published contract.

use zakros::contract::{Class, Contract, Violation};
use zakros::krylov::*;
use zakros::multigrid::{Amg, SmoothedAggregation};
use zakros::precond::*;
use zakros::solver::{Properties, Run};
use zakros::{Complex, Csr, Error, Method, Preconditioner, Reason, Scalar, Vector};
use zakros::{SparseCholesky, SparseLu};

/// Runs `$check` with `$T` as each of the four scalar types.
macro_rules! for_each_scalar {
    (|$T:ident| $check:expr) => {{
        for_each_scalar!(@ $T, $check, f32, f64, Complex<f32>, Complex<f64>);
        Ok(())
    }};
    (@ $T:ident, $check:expr, $($scalar:ty),*) => {$({
        type $T = $scalar;
        $check.inspect_err(|_| eprintln!("with {}", stringify!($scalar)))?;
    })*};
}

/// A test per method, with the iterations that `k` distinct eigenvalues may take.
macro_rules! krylov_methods {
    ($($name:ident: $method:expr, $iterations:expr;)*) => {$(
        #[test]
        fn $name() -> Result<(), Violation> {
            let contract = Contract::new();
            for_each_scalar!(|T| {
                contract.method::<T>(&$method).and_then(|()| contract.terminates::<T>(&$method, $iterations))
            })
        }
    )*};
}

krylov_methods! {
    bicg: Bicg::new(), |k| k;
    bicgstab: Bicgstab::new(), |k| k;
    bicgstab_2: BicgstabL::new(), |k| k;
    bicgstab_4: BicgstabL::new().degree(4), |k| k;
    cg: Cg::new(), |k| k;
    cgne: Cgne::new(), |k| k;
    cgnr: Cgnr::new(), |k| k;
    cgs: Cgs::new(), |k| k;
    fgmres: Fgmres::new().restart(6), |k| k;
    fom: Fom::new().restart(6), |k| k;
    gcr: Gcr::new().restart(6), |k| k;
    gmres: Gmres::new(), |k| k;
    gmres_restarted: Gmres::new().restart(4), |k| k;
    idr_1: Idrs::new().shadows(1), |k| 2 * k;
    idr_4: Idrs::new(), |k| k + k / 4;
    lsqr: Lsqr::new(), |k| k;
    minres: Minres::new(), |k| k;
    orthomin: Orthomin::new().keep(2), |k| k;
    qmr: Qmr::new(), |k| k;
    tfqmr: Tfqmr::new(), |k| k;
}

#[test]
fn stationary_methods() -> Result<(), Violation> {
    let contract = Contract::new();
    for_each_scalar!(|T| contract
        .method::<T>(&Richardson::new().minimal_residual())
        .and_then(|()| contract.method::<T>(&Chebyshev::new()))
        .and_then(|()| contract.clone().needs_preconditioner().method::<T>(&Richardson::new())))
}

#[test]
fn least_squares() -> Result<(), Violation> {
    let contract = Contract::new();
    for_each_scalar!(|T| contract
        .least_squares::<T>(&Lsqr::new())
        .and_then(|()| contract.least_squares::<T>(&Cgnr::new())))
}

/// A test per preconditioner, on the class of matrices that it is for.
macro_rules! preconditioners {
    ($($name:ident: $class:ident, |$a:ident| $build:expr;)*) => {$(
        #[test]
        fn $name() -> Result<(), Violation> {
            for_each_scalar!(|T| Contract::new().preconditioner::<T, _>(Class::$class, |$a| $build))
        }
    )*};
}

preconditioners! {
    sparse_lu: General, |a| SparseLu::new(a);
    sparse_cholesky: Definite, |a| SparseCholesky::new(a);
    banded_lu: General, |a| BandedLu::new(a);
    jacobi: General, |a| Jacobi::new().omega(0.8).build(a);
    block_jacobi: General, |a| BlockJacobi::size(3).build(a);
    neumann: General, |a| Neumann::degree(2).build(a.clone());
    chebyshev: Definite, |a| Chebyshev::new().build(a.clone());
    gauss_seidel: General, |a| Relaxation::gauss_seidel().sweep(Sweep::Backward).build(a);
    multicolour_ssor: General, |a| Relaxation::ssor(1.2).multicolour(true).build(a);
    block_aor: General, |a| Relaxation::aor(0.7, 1.1).build_blocks(a, &Partition::uniform(a.nrows(), 4)?);
    ilu: General, |a| Ilu::level(1).build(a);
    ilut: Indefinite, |a| Ilut::new().build(a);
    ilu2: General, |a| Ilut::second_order().drop(0.1).build(a);
    incomplete_cholesky: Definite, |a| IncompleteCholesky::level(0).build(a);
    additive_schwarz: General, |a| Schwarz::additive().build(a);
    restricted_schwarz: General, |a| Schwarz::restricted().build_with(a, SparseLu::new);
    classical_amg: General, |a| Amg::new().coarse_size(4).build(a);
    smoothed_aggregation: Definite, |a| SmoothedAggregation::new().coarse_size(4).build(a);
}

/// Minimal-residual steps, with one fault that the contract must find.
#[derive(Clone, Copy, PartialEq)]
enum Faulty {
    Flatters,
    Allocates,
    Squares,
    Unconjugated,
}

impl Method for Faulty {
    fn properties(&self) -> Properties {
        Properties::new("faulty")
    }

    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let (mut z, mut w) = (run.workspace().scratch(r)?, run.workspace().scratch(r)?);
        if *self == Self::Allocates {
            r.zeros(r.len())?;
        }
        loop {
            run.apply(r, &mut z, &mut w)?;
            let norm = V::Scalar::of(w.norm());
            let alpha = match self {
                Self::Squares => w.dot(r).over(w.dot(&w)),
                _ => w.dot(r).over(norm).over(norm),
            };
            d.axpy(if *self == Self::Unconjugated { alpha.conj() } else { alpha }, &z);
            let told = r.axpy_norm(-alpha, &w) * if *self == Self::Flatters { 0.5 } else { 1.0 };
            if run.is_done(d, told) {
                return Ok(());
            }
        }
    }
}

#[test]
fn the_contract_finds_faults_in_a_method() {
    let clause =
        |method: Faulty| Contract::new().method::<Complex<f64>>(&method).unwrap_err().clause;
    assert_eq!(clause(Faulty::Flatters), "estimates the true residual");
    assert_eq!(clause(Faulty::Allocates), "reuses its vectors");
    assert_eq!(clause(Faulty::Squares), "ignores scale");
    assert!(
        ["agrees with a direct solve", "estimates the true residual"]
            .contains(&clause(Faulty::Unconjugated))
    );
}

#[test]
fn the_contract_finds_a_wrong_adjoint() {
    struct OwnAdjoint(SparseLu<f64>);
    impl Preconditioner<[f64]> for OwnAdjoint {
        fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
            self.0.apply(r, z)
        }
        fn apply_adjoint(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
            self.0.apply(r, z)
        }
    }
    let build = |a: &Csr<f64>| SparseLu::new(a).map(OwnAdjoint);
    let violation = Contract::new().preconditioner(Class::General, build).unwrap_err();
    assert!(violation.details.contains("A^H"), "{violation}");
}
