//! Every method, on every scalar type, against the published contract.

use zakros::contract::{Class, Contract, Norm, Violation};
use zakros::krylov::*;
use zakros::multigrid::{Amg, SmoothedAggregation};
use zakros::precond::*;
use zakros::{Complex, SparseCholesky, SparseLu};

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
    single_reduction_cg: SingleReductionCg::new(), |k| k;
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

/// The factor of the Chebyshev polynomial, which no Krylov method beats on every matrix.
pub fn chebyshev_rate(condition: f64, k: usize) -> f64 {
    2.0 * ((condition.sqrt() - 1.0) / (condition.sqrt() + 1.0)).powi(k as i32)
}

#[test]
fn optimal_methods_keep_the_rate_of_theory() -> Result<(), Violation> {
    let contract = Contract::new().cases(4);
    contract.converges::<f64>(&Cg::new(), Norm::Energy, chebyshev_rate)?;
    contract.converges::<Complex<f32>>(&Cg::new(), Norm::Energy, chebyshev_rate)?;
    contract.converges::<f64>(&Minres::new(), Norm::PreconditionedResidual, chebyshev_rate)?;
    contract.converges::<f64>(&Gmres::new(), Norm::Residual, chebyshev_rate)?;
    contract.converges::<f64>(&Lsqr::new(), Norm::Residual, |c, k| chebyshev_rate(c * c, k))
}

#[test]
fn equivalent_methods_have_the_same_iterates() -> Result<(), Violation> {
    let contract = Contract::new();
    contract.same_iterates::<f64>(Class::Definite, &Cg::new(), &Bicg::new(), 6)?;
    contract.same_iterates::<f64>(Class::Definite, &Cg::new(), &SingleReductionCg::new(), 6)?;
    contract.same_iterates::<Complex<f32>>(Class::General, &Gmres::new(), &Gcr::new(), 6)?;
    contract.unpreconditioned().same_iterates::<f64>(
        Class::Indefinite,
        &Minres::new(),
        &Gmres::new(),
        6,
    )
}

#[test]
fn preconditioners_for_cg_are_symmetric_and_definite() -> Result<(), Violation> {
    let (contract, class) = (Contract::new(), Class::Definite);
    contract.symmetric_definite::<f64, _>(class, |a| Relaxation::ssor(1.5).build(a))?;
    contract.symmetric_definite::<f64, _>(class, |a| Ilu::level(0).build(a))?;
    contract.symmetric_definite::<f64, _>(class, |a| Amg::new().coarse_size(4).build(a))?;
    contract.symmetric_definite::<f64, _>(class, |a| Schwarz::additive().build(a))?;
    contract
        .symmetric_definite::<Complex<f32>, _>(class, |a| IncompleteCholesky::level(0).build(a))?;
    // These serve GMRES on definite matrices.
    contract.preconditioner::<f64, _>(class, |a| Ilut::new().build(a))?;
    contract.nonsymmetric().preconditioner::<f64, _>(class, |a| Relaxation::gauss_seidel().build(a))
}
