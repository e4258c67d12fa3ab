//! A closure as the operator, an inner solve as its preconditioner, and the spectrum that results.

use zakros::krylov::spectrum::Arnoldi;
use zakros::operator::{self, Preconditioned};
use zakros::prelude::*;

fn main() -> Result<(), zakros::Error> {
    // -u'' + 50 u' + 20 mean(u): the last term is dense, and is never stored.
    let (n, h) = (500, 1.0 / 501.0);
    let (diffusion, convection) = (1.0 / (h * h), 25.0 / h);
    let a = operator::from_fn(n, |u: &[f64], y: &mut [f64]| {
        let mean = u.iter().sum::<f64>() / n as f64;
        let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
        for (i, y) in y.iter_mut().enumerate() {
            let (left, right) = (at(i.wrapping_sub(1)), at(i + 1));
            *y =
                diffusion * (2.0 * u[i] - left - right) + convection * (right - left) + 20.0 * mean;
        }
    });

    let laplacian = Stencil::poisson(&[n])?;
    let mut exact = SparseCholesky::new(&laplacian)?;
    let ritz = Arnoldi::steps(40).ritz_values(&Preconditioned::new(&a, &mut exact)?)?;
    println!(
        "preconditioned by the Laplacian, the spectral radius is {:.2}",
        ritz.spectral_radius()
    );

    // An inner solve differs at each application, so the outer method is the flexible one.
    let mut inner =
        Cg::new().rtol(1e-2).into_preconditioner(&laplacian, Geometric::new().build(&laplacian)?);
    println!("{}", Fgmres::new().restart(50).solve(&a, &mut inner, &vec![1.0; n])?.report);
    Ok(())
}
