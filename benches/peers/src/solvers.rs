//! Solves of the gallery's systems.

use std::hint::black_box;
use std::path::Path;

use zakros::choice::Matrix;
use zakros::faer::dyn_stack::{MemBuffer, MemStack};
use zakros::faer::linalg::solvers::Solve as _;
use zakros::faer::matrix_free::conjugate_gradient::{
    CgParams, conjugate_gradient, conjugate_gradient_scratch,
};
use zakros::faer::matrix_free::{IdentityPrecond, InitialGuessStatus};
use zakros::faer::sparse::SparseColMat;
use zakros::faer::{MatMut, MatRef, Par};
use zakros::gallery::Model;
use zakros::kernels::memory;
use zakros::prelude::*;
use zakros::{FromCsr, ToCsr, Vector};

use crate::{Figures, Outcome, exchange, median_time, timed};

/// A model of the gallery with a random right side, or for `stored` the system in `folder`.
pub fn system(folder: &Path, model: &str) -> Outcome<(Matrix<f64>, Vec<f64>)> {
    if model == "stored" {
        return exchange::read_system(folder).map(|(a, b)| (a.into(), b));
    }
    let a = model.parse::<Model>()?.build()?;
    let mut b = memory::zeros(a.nrows())?;
    b.set_random(1);
    Ok((a, b))
}

pub fn export(folder: &Path, model: &str) -> Outcome<Figures> {
    let (a, b) = system(folder, model)?;
    exchange::write_system(folder, &a.to_csr()?, &b).map(|()| Vec::new())
}

/// Set-up and solve. Only geometric multigrid sees the grid: the others get a CSR matrix.
pub fn solve(folder: &Path, model: &str, method: &str, preconditioner: &str) -> Outcome<Figures> {
    let (model, b) = system(folder, model)?;
    let stored = (preconditioner != "gmg").then(|| model.to_csr()).transpose()?;
    let (m, setup) = timed(|| -> Outcome<Box<dyn Preconditioner<[f64]>>> {
        Ok(match (preconditioner, &stored, model.stencil()) {
            ("jacobi", Some(a), _) => Box::new(Jacobi::new().build(a)?),
            ("ilu", Some(a), _) => Box::new(Ilu::level(0).build(a)?),
            ("amg", Some(a), _) => Box::new(Amg::new().build(a)?),
            ("gmg", _, Some(a)) => Box::new(Geometric::new().build(a)?),
            _ => return Err(format!("no {preconditioner} for this matrix").into()),
        })
    });
    let (a, mut m): (&dyn Operator<Vector = [f64]>, _) =
        (stored.as_ref().map_or(&model, |a| a), m?);
    let (solution, solve) = timed(|| match method {
        "gmres" => Gmres::new().solve(a, &mut m, &b),
        _ => Cg::new().solve(a, &mut m, &b),
    });
    let solution = solution?;
    exchange::write_solution(folder, || Ok(solution.x))?;
    let (iterations, unknowns) = (solution.report.iterations as f64, b.len() as f64);
    Ok(vec![
        ("seconds", setup + solve),
        ("setup", setup),
        ("iterations", iterations),
        ("unknowns", unknowns),
    ])
}

pub fn faer_lu(folder: &Path) -> Outcome<Figures> {
    let (a, mut x) = exchange::read_system(folder)?;
    let (n, a) = (a.nrows(), SparseColMat::<usize, f64>::from_csr(a)?);
    let rhs = MatMut::from_column_major_slice_mut(&mut x, n, 1);
    let (outcome, seconds) = timed(|| a.sp_lu().map(|lu| lu.solve_in_place(rhs)));
    outcome?;
    exchange::write_solution(folder, || Ok(x)).map(|()| vec![("seconds", seconds)])
}

/// Plain CG on 100 unknowns, with its work vectors kept.
pub fn small(folder: &Path, is_faer: bool) -> Outcome<Figures> {
    let (a, b) = system(folder, "poisson2d:10")?;
    let (a, mut x, mut r) = (a.to_csr()?, vec![0.0; 100], vec![0.0; 100]);
    let seconds = if is_faer {
        let (a, m) = (SparseColMat::<u32, f64>::from_csr(a.clone())?, IdentityPrecond { dim: 100 });
        let mut scratch = MemBuffer::new(conjugate_gradient_scratch(m, a.as_ref(), 1, Par::Seq));
        // Told that the guess is zero, faer 0.24 never sets its residual.
        let params = CgParams {
            rel_tolerance: 1e-8,
            initial_guess: InitialGuessStatus::MaybeNonZero,
            ..Default::default()
        };
        median_time(20_001, || {
            x.fill(0.0);
            let (x, b) = (
                MatMut::from_column_major_slice_mut(&mut x, 100, 1),
                MatRef::from_column_major_slice(&b, 100, 1),
            );
            let stack = MemStack::new(&mut scratch);
            black_box(
                conjugate_gradient(x, m, a.as_ref(), b, params, |_| (), Par::Seq, stack).is_ok(),
            );
        })
    } else {
        let mut solver = Cg::new().reusable();
        median_time(20_001, || {
            x.fill(0.0);
            black_box(solver.solve_in_place(&a, &mut Identity, &b, &mut x).is_ok());
        })
    };
    a.residual(&b, &x, &mut r)?;
    Ok(vec![("seconds", seconds), ("residual", r.norm() / b.norm())])
}
