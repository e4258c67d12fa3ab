//! Matrices that classical AMG renumbers inside. Nothing of that may show.

use zakros_linalg_core::sparse::triple_product;
use zakros_linalg_core::{Csr, Error, Operator, Preconditioner, Vector};
use zakros_multigrid::Amg;
use zakros_precond::Relaxation;

use super::algebra::on_threads;
use super::problems::*;

/// Two separate grids in one random order, with enough entries to be renumbered.
fn scattered(grid: &Csr<f64>) -> Csr<f64> {
    let n = grid.nrows();
    let both = grid.triplets().flat_map(|(i, j, v)| [(i, j, v), (n + i, n + j, 2.0 * v)]);
    shuffled(&Csr::from_triplets(2 * n, 2 * n, both).unwrap())
}

#[test]
fn the_cycle_works_in_the_callers_numbering() {
    let a = scattered(&poisson(&[150, 150]));
    let (mut m, r) = (Amg::new().build(&a).unwrap(), random_vector::<f64>(a.nrows(), 1));
    assert!(iterations(&a, &mut m) <= 11);
    assert_eq!(
        applied(&mut m, &r),
        on_threads(1, || applied(&mut Amg::new().build(&a).unwrap(), &r))
    );

    let mut z = r.clone();
    let dot = m.apply_dot(&r, &mut z).unwrap();
    assert!((dot - r.dot(&z)).abs() <= 1e-12 * dot);
    let (other, mut many) = (random_vector::<f64>(a.nrows(), 2), vec![r.clone(); 3]);
    let mut outputs: Vec<&mut [f64]> = many.iter_mut().map(|z| &mut z[..]).collect();
    m.apply_many(&[&other, &other, &r], &mut outputs).unwrap();
    assert_eq!(many[2], z);
    assert!(m.apply(&r[1..], &mut z[1..]).is_err());

    let shifted = changed(&a, |i, j, v| if i == j { 1.01 * v } else { v });
    m.refresh(&shifted).unwrap();
    assert!(iterations(&shifted, &mut m) <= 11);
}

#[test]
fn the_cycle_has_its_adjoint() {
    let a = scattered(&convection(150, 2.0));
    let [x, y] = [1, 2].map(|seed| random_vector::<f64>(a.nrows(), seed));
    let (mut m, mut back) = (Amg::new().build(&a).unwrap(), y.clone());
    m.apply_adjoint(&y, &mut back).unwrap();
    let forth = applied(&mut m, &x);
    assert!((y.dot(&forth) - back.dot(&x)).abs() <= 1e-12 * y.norm() * forth.norm());
}

#[test]
fn levels_and_smoothers_get_the_callers_matrix() {
    let a = scattered(&poisson(&[150, 150]));
    let m = Amg::new().build(&a).unwrap();
    let first = &m.coarse_levels(&a).unwrap()[0];
    let product = triple_product(&first.restriction, &a, &first.prolongation).unwrap();
    let x = random_vector::<f64>(product.nrows(), 1);
    let (mut expected, mut r) = (x.clone(), x.clone());
    product.apply(&x, &mut expected).unwrap();
    first.matrix.residual(&expected, &x, &mut r).unwrap();
    assert!(r.norm() <= 1e-13 * expected.norm());
    // The coarse points keep the inner order, in which neighbours are near each other.
    assert!(product.triplets().all(|(i, j, _)| i.abs_diff(j) < 2000));

    let smoother = |level: &Csr<f64>| {
        assert!(level.nrows() < a.nrows() || *level == a);
        Relaxation::ssor(1.0).build(level)
    };
    assert!(iterations(&a, &mut m.with_smoother(&a, smoother).unwrap()) <= 11);
}

#[test]
fn an_error_names_the_callers_row() {
    let a = scattered(&poisson(&[150, 150]));
    let a = changed(&a, |i, j, v| if i == j && i % 1000 == 777 { 0.0 } else { v });
    assert!(matches!(Amg::new().build(&a), Err(Error::ZeroPivot { row: 777, .. })));
}
