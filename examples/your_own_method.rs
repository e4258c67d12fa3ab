//! A method and a preconditioner written outside Zakros, and checked by its contract.
//!
//! `cargo run --example your_own_method --features proptest`

use zakros::contract::{Class, Contract, Norm};
use zakros::prelude::*;
use zakros::solver::{Properties, Run};
use zakros::{Breakdown, Error, Method, Reason, Scalar, Vector, operator};

/// Steepest descent: go along the preconditioned residual until the energy is least.
struct SteepestDescent;

impl Method for SteepestDescent {
    fn properties(&self) -> Properties {
        Properties::new("steepest descent").hermitian().definite().one_sided()
    }

    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let (mut z, mut w) = (work.scratch(r)?, work.scratch(r)?);
        loop {
            run.apply(r, &mut z, &mut w)?; // z = M^-1 r, w = A z
            let alpha = run.quotient(z.dot(r), z.dot(&w), Breakdown::Pivot)?;
            d.axpy(alpha, &z);
            if run.is_done(d, r.axpy_norm(-alpha, &w)) {
                return Ok(());
            }
        }
    }
}

/// Divides each entry by the sum of the absolute values in its row.
struct RowSums<T>(Vec<T>);

impl<T: Scalar> RowSums<T> {
    fn new(a: &Csr<T>) -> Result<Self, Error> {
        let inverse = |row: usize| {
            let sum = T::from_real(a.row(row).1.iter().map(|value| value.modulus()).sum());
            let inverse = Some(T::one().over(sum)).filter(|inverse| inverse.finite());
            inverse.ok_or(Error::ZeroPivot { needed_by: "row sums", row })
        };
        (0..a.nrows()).map(inverse).collect::<Result<_, _>>().map(Self)
    }
}

impl<T: Scalar> Preconditioner<[T]> for RowSums<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        operator::check_product(self.0.len(), self.0.len(), r, z)?;
        z.set_product(&self.0, r);
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let contract = Contract::new();
    contract.method::<f64>(&SteepestDescent)?;
    contract.method::<Complex<f32>>(&SteepestDescent)?;
    contract.preconditioner::<Complex<f64>, _>(Class::General, RowSums::new)?;

    // Restarts lead even a wrong method to the answer, so hold it to its theory too. It is exact if
    // there is one eigenvalue, it keeps Kantorovich's rate, and its first step is CG's.
    contract.terminates::<f64>(&SteepestDescent, |distinct| if distinct == 1 { 1 } else { 50 })?;
    let rate = |condition: f64, k: usize| ((condition - 1.0) / (condition + 1.0)).powi(k as i32);
    contract.converges::<f64>(&SteepestDescent, Norm::Energy, rate)?;
    contract.same_iterates::<f64>(Class::Definite, &SteepestDescent, &Cg::new(), 1)?;
    // CG may use the preconditioner only if it passes this.
    contract.symmetric_definite::<f64, _>(Class::Definite, RowSums::new)?;

    // Each now works with everything else.
    let a = Stencil::poisson(&[63, 63])?;
    let b = vec![1.0; a.nrows()];
    let descent = SteepestDescent.rtol(1e-10).solve(&a, &mut Geometric::new().build(&a)?, &b)?;
    println!("steepest descent with multigrid: {}", descent.report);
    let cg = Cg::new().solve(&a, &mut RowSums::new(&zakros::ToCsr::to_csr(&a)?)?, &b)?;
    println!("CG with row sums: {}", cg.report);
    Ok(())
}
