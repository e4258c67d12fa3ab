//! The bytes that a solve must move, as `docs/performance.md` counts them.
//!
//! Each pass counts every array that it reads or writes once, in the precision that we store it. That
//! is how a triad comes to 24 bytes an entry. Nothing is taken off for what stays in the cache.

use std::path::Path;

use zakros::ToCsr;
use zakros::prelude::*;

use crate::{Figures, Outcome, solvers};

/// For each unknown in a step of CG: the product 16, and the updates of `x`, `r` and `p` 24 each.
const CG: usize = 88;
/// The same where the update of `x` shares its pass with that of `p`.
const FUSED_CG: usize = CG - 8;
/// For each unknown in a step of GMRES(30): the product 16, the two triangular solves 32, the new
/// vector 28, and two passes over an average of 15.5 basis vectors in `f32`.
const GMRES: usize = 16 + 32 + 28 + 124;
/// For each unknown of a cycle in `f32`: its right side is written, and its result read.
const ROUNDING: usize = 8;

/// The bytes of the set-up, and of each iteration.
pub fn count(folder: &Path, model: &str, preconditioner: &str) -> Outcome<Figures> {
    let (a, is_constant) = (solvers::system(folder, model)?.0, model.starts_with("poisson"));
    let n = a.nrows();
    let [set_up, iteration] = match (preconditioner, a.stencil()) {
        ("gmg", Some(a)) => geometric(a, is_constant)?,
        // Both of the updates read the diagonal.
        ("jacobi", _) => [8 * n, (FUSED_CG + 16) * n],
        ("ilu", _) => a.to_csr().map(|a| [20 * a.nnz(), GMRES * n + 8 * a.nnz()])?,
        _ => {
            // A product reads a grid's columns once for many rows, and its values too if they repeat.
            let per_entry = if is_constant {
                0
            } else if model == "stored" {
                12
            } else {
                8
            };
            algebraic(&a.to_csr()?, per_entry)?
        }
    };
    Ok(vec![("set_up_bytes", set_up as f64), ("iteration_bytes", iteration as f64)])
}

fn geometric(a: &Stencil<f64>, is_constant: bool) -> Outcome<[usize; 2]> {
    let levels = Geometric::new().build(a)?.summary().levels;
    // A symmetric stencil needs its diagonal and half of the rest.
    let coefficients = |k: usize| match is_constant {
        true => 0,
        false => (levels[k].entries.unwrap_or(0) + levels[k].unknowns) / 2,
    };
    let [mut set_up, mut iteration] = [8 * coefficients(0); 2];
    iteration += (FUSED_CG + ROUNDING) * a.nrows();
    for (k, pair) in levels.windows(2).enumerate() {
        // The way down reads `b` and writes `x`, and the way up reads both and writes `x`.
        iteration += 20 * pair[0].unknowns + 8 * pair[1].unknowns + 8 * coefficients(k);
        set_up += 8 * coefficients(k);
    }
    Ok([set_up, iteration])
}

fn algebraic(a: &Csr<f64>, per_entry: usize) -> Outcome<[usize; 2]> {
    let (mut set_up, mut iteration) = (0, (CG + ROUNDING) * a.nrows() + per_entry * a.nnz());
    let mut entries = a.nnz();
    let m = Amg::new().build(a)?;
    for (coarse, fine) in m.coarse_levels(a)?.iter().zip(m.summary().levels) {
        let (p, next) = (&coarse.prolongation, coarse.matrix.nnz());
        // An eliminated level is read only for its splitting, its weights and the Galerkin product.
        let [built, swept] = if fine.note.contains("elimination") { [36, 0] } else { [80, 16] };
        // For each entry: strength 16, splitting 16, interpolation 16, the Galerkin product 12 and
        // the smoother's copy 20. For each weight: 12 to write it, and 24 each for its transpose,
        // the product and the rounding.
        set_up += built * entries + 84 * p.nnz() + 12 * next;
        // The cycle reads the matrix twice, and `P` and `R` once, at 8 bytes an entry.
        iteration += swept * entries + 16 * p.nnz() + 40 * p.nrows() + 8 * p.ncols();
        entries = next;
    }
    Ok([set_up, iteration])
}
