//! GMRES on systems that are large and slow enough for it to round its basis.

use zakros_krylov::{Gcr, Gmres};
use zakros_linalg_core::{Identity, Operator, Solve};

use super::*;

/// GCR has the same iterates and never rounds its vectors, so it is the reference.
#[test]
fn a_rounded_basis_costs_neither_iterations_nor_accuracy() {
    let n = 150_003;
    let (a, exact) = (tridiagonal::<f64>(n, -1.09, -0.9), random::<f64>(n, 1));
    let mut b = vec![0.0; n];
    a.apply(&exact, &mut b).unwrap();
    let gmres = Gmres::new().restart(29).rtol(1e-13);
    let rounded = gmres.solve(&a, &mut Identity, &b).unwrap();
    let full = Gcr::new().restart(29).rtol(1e-13).solve(&a, &mut Identity, &b).unwrap();
    assert!(full.report.restarts >= 3, "{}", full.report);
    assert!(rounded.report.iterations <= full.report.iterations + 1, "{}", rounded.report);
    assert!(distance(&rounded.x, &exact) < 1e-10);
}
