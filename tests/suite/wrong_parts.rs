//! Methods and preconditioners with one deliberate fault each, which the contract must refuse.

use zakros::contract::{Class, Contract, Norm, Violation};
use zakros::prelude::*;
use zakros::solver::{Properties, Run};
use zakros::{Error, Method, Reason, Scalar, Vector};

use crate::contract::chebyshev_rate;

type C64 = Complex<f64>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum FaultyCg {
    Sound,
    BetaOfPlainResiduals,
    BetaOfWrongSign,
    NoBeta,
    StaleRho,
    ShortSteps,
    IgnoresPreconditioner,
    RestartsEveryFifthStep,
    Flatters,
    Allocates,
    Squares,
    TurnsTheCorrection,
}

impl Method for FaultyCg {
    fn properties(&self) -> Properties {
        Properties::new("faulty CG").hermitian().definite().one_sided()
    }

    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let (work, of) = (run.workspace(), V::Scalar::of);
        let (mut p, mut z, mut w) = (work.zeros(r)?, work.scratch(r)?, work.scratch(r)?);
        if *self == Self::Allocates {
            r.zeros(r.len())?;
        }
        let (mut old_rho, mut old_square) = (of(1.0), of(1.0));
        for step in 0.. {
            match self {
                Self::IgnoresPreconditioner => z.set(r),
                _ => run.precondition(r, &mut z)?,
            }
            let (rho, square) = (r.dot(&z), r.dot(r));
            let beta = match self {
                _ if step == 0 => of(0.0),
                Self::BetaOfPlainResiduals => square.over(old_square),
                Self::BetaOfWrongSign => -rho.over(old_rho),
                Self::NoBeta => of(0.0),
                Self::RestartsEveryFifthStep if step % 5 == 0 => of(0.0),
                _ => rho.over(old_rho),
            };
            p.axpby(of(1.0), &z, beta);
            let curvature = run.product_dot(&p, &mut w)?;
            let alpha = match self {
                Self::ShortSteps => rho.over(curvature) * of(0.95),
                Self::Squares => (rho * curvature).over(curvature * curvature),
                _ => rho.over(curvature),
            };
            d.axpy(if *self == Self::TurnsTheCorrection { -alpha } else { alpha }, &p);
            let told = r.axpy_norm(-alpha, &w) * if *self == Self::Flatters { 0.5 } else { 1.0 };
            if run.is_done(d, told) {
                break;
            }
            if *self != Self::StaleRho || step == 0 {
                (old_rho, old_square) = (rho, square);
            }
        }
        Ok(())
    }
}

/// The clause that each of the four checks of a method finds broken, if any.
fn broken_by(method: FaultyCg) -> [Option<&'static str>; 4] {
    let contract = Contract::new().cases(6);
    let needs_the_whole_contract = matches!(
        method,
        FaultyCg::Sound
            | FaultyCg::Flatters
            | FaultyCg::Allocates
            | FaultyCg::Squares
            | FaultyCg::TurnsTheCorrection
    );
    [
        if needs_the_whole_contract { contract.method::<f64>(&method) } else { Ok(()) },
        contract.terminates::<f64>(&method, |k| k),
        contract.converges::<f64>(&method, Norm::Energy, chebyshev_rate),
        contract.same_iterates::<f64>(Class::Definite, &method, &Cg::new(), 8),
    ]
    .map(|outcome| outcome.err().map(|violation| violation.clause))
}

#[test]
fn the_sound_form_passes() {
    assert_eq!(broken_by(FaultyCg::Sound), [None; 4]);
}

#[test]
fn a_wrong_recurrence_breaks_every_clause_of_theory() {
    use FaultyCg::*;
    for method in
        [BetaOfPlainResiduals, BetaOfWrongSign, NoBeta, StaleRho, ShortSteps, IgnoresPreconditioner]
    {
        assert!(
            broken_by(method)[1..].iter().all(Option::is_some),
            "{method:?}: {:?}",
            broken_by(method)
        );
    }
}

#[test]
fn a_fault_that_shows_late_breaks_the_rate() {
    let [_, terminates, rate, iterates] = broken_by(FaultyCg::RestartsEveryFifthStep);
    assert!(terminates.is_none() && rate.is_some() && iterates.is_some());
}

#[test]
fn other_faults_break_their_own_clauses() {
    assert_eq!(broken_by(FaultyCg::Flatters)[0], Some("estimates the true residual"));
    assert_eq!(broken_by(FaultyCg::Allocates)[0], Some("reuses its vectors"));
    assert_eq!(broken_by(FaultyCg::Squares)[0], Some("ignores scale"));
    assert_eq!(broken_by(FaultyCg::TurnsTheCorrection)[0], Some("agrees with a direct solve"));
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    FlipsOneSign,
    DropsOneEntry,
    Turns,
    Clips,
    Accumulates,
    IsItsOwnAdjoint,
}

struct Faulty(SparseLu<C64>, Fault);

impl Preconditioner<[C64]> for Faulty {
    fn apply(&mut self, r: &[C64], z: &mut [C64]) -> Result<(), Error> {
        let old = z.to_vec();
        self.0.apply(r, z)?;
        match (self.1, z) {
            (Fault::FlipsOneSign, [_, .., last]) => *last -= 2.0 * r[r.len() - 1],
            (Fault::DropsOneEntry, [_, .., last]) => *last = C64::ZERO,
            (Fault::Turns, z) => z.scale(C64::new(1.0, 0.1)),
            (Fault::Clips, z) => z.iter_mut().for_each(|z| z.re = z.re.max(-0.1)),
            (Fault::Accumulates, z) => z.axpy(C64::ONE, &old),
            _ => {}
        }
        Ok(())
    }

    fn apply_adjoint(&mut self, r: &[C64], z: &mut [C64]) -> Result<(), Error> {
        match self.1 {
            Fault::IsItsOwnAdjoint => self.apply(r, z),
            _ => Err(Error::Unsupported("none")),
        }
    }
}

#[test]
fn faulty_preconditioners_are_refused() {
    let refusal = |class: Class, fault: Fault| -> Violation {
        let build = |a: &Csr<C64>| SparseLu::new(a).map(|lu| Faulty(lu, fault));
        Contract::new().preconditioner(class, build).unwrap_err()
    };
    assert_eq!(refusal(Class::Definite, Fault::FlipsOneSign).clause, "is definite");
    assert_eq!(refusal(Class::Definite, Fault::Turns).clause, "is symmetric");
    assert_eq!(refusal(Class::General, Fault::DropsOneEntry).clause, "preconditions at any scale");
    assert!(refusal(Class::General, Fault::Clips).details.contains("not linear"));
    assert!(refusal(Class::General, Fault::Accumulates).details.contains("output was read"));
    assert!(refusal(Class::General, Fault::IsItsOwnAdjoint).details.contains("A^H"));
}

#[test]
fn what_cg_or_minres_cannot_use_is_refused() {
    let contract = Contract::new();
    let forward =
        contract.preconditioner::<f64, _>(Class::Definite, |a| Relaxation::gauss_seidel().build(a));
    assert_eq!(forward.unwrap_err().clause, "is symmetric");
    let signed =
        contract.symmetric_definite::<f64, _>(Class::Indefinite, |a| Jacobi::new().build(a));
    assert_eq!(signed.unwrap_err().clause, "is definite");
}
