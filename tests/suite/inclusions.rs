//! The high-contrast problem and its block-diagonal preconditioner.

use zakros::gallery::Model;
use zakros::precond::Inclusions;
use zakros::prelude::*;
use zakros::{ToCsr, Vector};

use crate::{distance, model, random};

/// As published: BiCGSTAB on `b = 0` from a random start in (0, 1), until the residual falls by 1e12.
fn count(name: &str) -> usize {
    let a = model(name);
    let mut x: Vec<f64> = random(a.nrows()).iter().map(|x| 0.5 * (x + 1.0)).collect();
    let mut m = a.inclusions().unwrap().build().unwrap();
    let solver = Bicgstab::new().criterion(zakros::Criterion::InitialResidual).rtol(1e-12);
    solver.solve_in_place(&a, &mut m, &vec![0.0; a.nrows()], &mut x).unwrap().iterations
}

#[test]
fn counts_are_near_the_published_ones_and_do_not_grow_with_contrast() {
    for (size, published) in [
        ("32:2", [163, 130, 176, 160]),
        ("64:2", [292, 271, 334, 285]),
        ("32:4", [284, 290, 375, 309]),
    ] {
        let found = ["1e2", "1e6", "1e2:random", "1e6:random"]
            .map(|d| count(&format!("inclusions:{size}:{d}")));
        println!("{size}: {found:?}");
        for (found, published) in found.into_iter().zip(published) {
            assert!(found as f64 <= 1.7 * f64::from(published), "{size}: {found} for {published}");
        }
        assert!(found[1] <= found[0] && found[3] <= found[2], "{size}: {found:?}");
    }
}

#[test]
fn the_matrix_is_the_background_plus_the_inclusions() {
    // One inclusion of 2 x 2 cells fills the 3 x 3 unknowns.
    let a = model("inclusions:1:2:11").to_csr().unwrap();
    assert_eq!([a.get(0, 0), a.get(1, 1), a.get(4, 4)], [14.0, 24.0, 44.0]);
    assert_eq!([a.get(0, 1), a.get(1, 4), a.get(0, 4)], [-6.0, -11.0, 0.0]);
    assert_eq!(model("inclusions:32:2:1e6").nrows(), 16_129);
}

#[test]
fn it_inverts_its_defining_matrix_at_any_contrast() {
    let background = Csr::from_diagonal(&[2.0, 3.0, 2.0, 1.0]).unwrap();
    let neumann = Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap();
    for contrast in [1.0, 7.0, 1e18] {
        let mut inclusions = Inclusions::new(&background, &[1.0, 1.0, 2.0, 1.0]).unwrap();
        inclusions.add(&[3, 1], &neumann, &[0.5, 1.5], contrast).unwrap();
        let mut m = inclusions.build::<f64>().unwrap();
        // Z = diag(3, 3, 6, 3), alpha = 4, and the projected mass is 3/8 of the Neumann matrix.
        let (c, mut z) = (1.5 * (contrast - 1.0), [0.0; 4]);
        m.apply(&[3.0, 6.0, 6.0, 6.0], &mut z).unwrap();
        assert!(distance(&z, &[1.0, 2.0, 1.0, 2.0]) < 1e-15, "{z:?}");
        m.apply(&[0.0, 3.0 + 2.0 * c, 0.0, -3.0 - 2.0 * c], &mut z).unwrap();
        assert!(contrast > 1e9 || distance(&z, &[0.0, 1.0, 0.0, -1.0]) < 1e-14, "{z:?}");
        assert!(z.max_norm().is_finite());

        assert!(inclusions.add(&[0, 1], &neumann, &[1.0, 1.0], 2.0).is_err());
        assert!(inclusions.part(0..2).is_err() && inclusions.part(1..4).is_ok());
    }
}

#[test]
fn the_gallery_refuses_what_it_cannot_make() {
    for name in [
        "poisson",
        "poisson4d:3",
        "poisson2d:0",
        "poisson2d:-3",
        "poisson2d:3:1",
        "inclusions:2:1:10",
        "inclusions:2:2:0.5",
        "convection2d:3:nan",
    ] {
        assert!(name.parse::<Model>().is_err(), "{name}");
    }
    for name in ["poisson3d:4000000000", "inclusions:4000000000:4000000000:2"] {
        assert!(name.parse::<Model>().unwrap().build::<f64>().is_err(), "{name}");
    }
}

#[test]
fn the_parts_of_a_model_make_up_its_matrix() {
    use zakros::ToCsr;
    for name in [
        "poisson1d:9",
        "variable2d:7",
        "variable3d:4",
        "anisotropic3d:3",
        "convection2d:6:-30",
        "inclusions:3:2:1e3:random",
        "inclusions:2:5:10",
    ] {
        let model: Model = name.parse().unwrap();
        let whole = model.build::<f64>().unwrap().to_csr().unwrap();
        for parts in [1, 2, 5, 12] {
            let mut first = 0;
            for part in 0..parts {
                let (rows, inclusions) = model.part::<f64>(part, parts).unwrap();
                assert_eq!(inclusions.is_some(), name.starts_with("inclusions"));
                for i in 0..rows.nrows() {
                    let (own, expected) = (rows.row(i), whole.row(first + i));
                    assert_eq!(own.0, expected.0, "{name}");
                    assert!(
                        own.1.iter().zip(expected.1).all(|(a, b)| (a - b).abs() <= 1e-13 * b.abs()),
                        "{name}"
                    );
                }
                first += rows.nrows();
            }
            assert_eq!(first, whole.nrows(), "{name}");
        }
    }
}
