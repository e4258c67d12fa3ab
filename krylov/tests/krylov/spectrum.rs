use std::f64::consts::PI;

use zakros_krylov::spectrum::*;
use zakros_linalg_core::operator::{Preconditioned, Scaled};
use zakros_linalg_core::{Complex, Identity, Multiply, Operator};

use super::*;

type C64 = Complex<f64>;

/// The eigenvalues of `tridiag(below, 2, above)`, ascending for a positive product of the two.
fn eigenvalues(n: usize, product: f64) -> Vec<C64> {
    let angle = |k: usize| k as f64 * PI / (n + 1) as f64;
    (1..=n).map(|k| 2.0 - 2.0 * C64::from(product).sqrt() * angle(k).cos()).collect()
}

#[test]
fn arnoldi_is_an_orthonormal_reduction() {
    let a = tridiagonal(40, C64::new(-1.0, 0.3), C64::new(0.5, 0.5));
    let parts = Arnoldi::steps(12).decompose(&a, &random(40, 0)).unwrap();
    assert_eq!(parts.basis.len(), 12);
    for (j, v) in parts.basis.iter().enumerate() {
        let mut image = v.clone();
        a.apply(v, &mut image).unwrap();
        for (i, u) in parts.basis.iter().enumerate() {
            assert!((u.dot(v) - f64::from(i == j)).norm() < 1e-14);
            let entry = parts.hessenberg[j].get(i).copied().unwrap_or_default();
            assert!((u.dot(&image) - entry).norm() < 1e-13);
        }
    }
}

#[test]
fn with_all_steps_ritz_values_are_eigenvalues_at_any_scale() {
    for scale in [1.0, 1e170, 1e-170] {
        let unscaled =
            |ritz: RitzValues| ritz.values().iter().map(|z| z / scale).collect::<Vec<_>>();
        let a = Scaled::new(tridiagonal(20, -1.0, -1.0), scale);
        let lanczos = Lanczos::steps(50).ritz_values(&a, &mut Identity).unwrap();
        assert!(distance(&unscaled(lanczos), &eigenvalues(20, 1.0)) < 1e-13);

        let a = Scaled::new(tridiagonal(20, -1.0, 1.0), scale);
        let mut arnoldi = unscaled(Arnoldi::steps(50).ritz_values(&a).unwrap());
        arnoldi.sort_by(|a, b| a.im.total_cmp(&b.im));
        assert!(distance(&arnoldi, &eigenvalues(20, -1.0)) < 1e-13);
    }
}

#[test]
fn both_processes_see_the_same_preconditioned_operator() {
    let a = tridiagonal(15, -1.0, -1.0);
    let weights: Vec<f64> = (0..15).map(|i| -1.0 - f64::from(i)).collect();
    let m = Csr::from_diagonal(&weights).unwrap();
    let lanczos = Lanczos::steps(15).ritz_values(&a, &mut Multiply(&m)).unwrap();
    let arnoldi =
        Arnoldi::steps(15).ritz_values(&Preconditioned::new(&a, Multiply(&m)).unwrap()).unwrap();
    assert!(distance(lanczos.values(), arnoldi.values()) < 1e-12);
}

#[test]
fn estimates_approach_the_truth_from_below() {
    let (a, exact) = (tridiagonal(200, -0.95, -0.95), eigenvalues(200, 0.95 * 0.95));
    let (radius, condition) = (exact[199].re, exact[199].re / exact[0].re);
    let ritz = Lanczos::steps(60).ritz_values(&a, &mut Identity).unwrap();
    assert!((0.999..=1.0).contains(&(ritz.spectral_radius() / radius)));
    assert!((0.95..=1.0).contains(&(ritz.condition_number() / condition)));
}

#[test]
fn an_invariant_space_ends_the_process() {
    let a = Csr::from_diagonal(&[1.0, 3.0].repeat(20)).unwrap();
    assert_eq!(Arnoldi::steps(9).ritz_values(&a).unwrap().values().len(), 2);
    assert_eq!(Lanczos::steps(9).ritz_values(&a, &mut Identity).unwrap().values().len(), 2);
    let singular = GolubKahan::steps(9).singular_values(&a).unwrap();
    assert!((singular.condition_number() - 3.0).abs() < 1e-12, "{singular:?}");
}

#[test]
fn singular_values_see_what_eigenvalues_miss() {
    // Both eigenvalues are 1. The singular values are sqrt(1 + t^2) +- t with t = 50.
    let a = Csr::from_rows(&[[1.0, 100.0, 0.0], [0.0, 1.0, 0.0]]).unwrap();
    let found = GolubKahan::steps(5).singular_values(&a).unwrap();
    assert!(distance(&[found.largest, 1.0 / found.smallest], &[2501f64.sqrt() + 50.0; 2]) < 1e-10);
}

#[test]
fn bad_operators_are_errors() {
    assert!(Arnoldi::steps(5).ritz_values(&tridiagonal(5, f64::NAN, 1.0)).is_err());
    assert!(Arnoldi::steps(0).ritz_values(&tridiagonal(5, 1.0, 1.0)).is_err());
    let empty = Csr::<f64>::from_triplets(0, 0, []).unwrap();
    assert!(Lanczos::steps(5).ritz_values(&empty, &mut Identity).unwrap().values().is_empty());
    assert!(Ellipse::enclosing(&[C64::new(1.0, 0.0)]).is_err());
}

#[test]
fn the_ellipse_gives_the_published_omega() {
    let ellipse = Ellipse::new(0.91621, 0.02379).unwrap();
    assert!((ellipse.optimal_omega() - 1.4271).abs() < 5e-5);
    assert!((ellipse.sor_spectral_radius() - 0.4499).abs() < 5e-5);
}

#[test]
fn the_enclosing_ellipse_is_the_best_one() {
    let rim = |k: u32| {
        C64::new(0.9 * (f64::from(k) * PI / 8.0).cos(), 0.2 * (f64::from(k) * PI / 8.0).sin())
    };
    let (a, b) = Ellipse::enclosing(&(0..16).map(rim).collect::<Vec<_>>()).unwrap().semi_axes();
    assert!(distance(&[a, b], &[0.9, 0.2]) < 1e-6);

    // One eigenvalue off both axes: no ellipse through it does better.
    let best = Ellipse::enclosing(&[C64::new(0.6, 0.3)]).unwrap().sor_spectral_radius();
    let through = |a: f64| {
        Ellipse::new(a, 0.3 / (1.0 - 0.36 / (a * a)).sqrt()).unwrap().sor_spectral_radius()
    };
    let scanned = (601..1000).map(|k| through(f64::from(k) / 1000.0)).fold(1.0, f64::min);
    assert!(best <= scanned && scanned < best + 1e-4, "{best} and {scanned}");
}
