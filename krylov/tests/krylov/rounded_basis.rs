//! GMRES on systems that are large and slow enough for it to round its basis.

use zakros_krylov::Gmres;
use zakros_linalg_core::{Complex, Identity, Operator, Solve};

use super::*;

/// Complex vectors are never rounded, so the same real system in complex numbers is the reference.
#[test]
fn a_rounded_basis_costs_neither_iterations_nor_accuracy() {
    let n = 150_003;
    let (a, exact) = (tridiagonal::<f64>(n, -1.09, -0.9), random::<f64>(n, 1));
    let mut b = vec![0.0; n];
    a.apply(&exact, &mut b).unwrap();
    let gmres = Gmres::new().restart(29).rtol(1e-13);
    let rounded = gmres.solve(&a, &mut Identity, &b).unwrap();
    let wide: Vec<_> = b.iter().map(Complex::from).collect();
    let full = gmres.solve(&a.map(Complex::from).unwrap(), &mut Identity, &wide).unwrap();
    assert!(full.report.restarts >= 3, "{}", full.report);
    assert!(rounded.report.iterations <= full.report.iterations + 1, "{}", rounded.report);
    assert!(distance(&rounded.x, &exact) < 1e-10);
}
