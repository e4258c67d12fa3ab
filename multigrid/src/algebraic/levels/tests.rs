use zakros_linalg_core::kernels::random;
use zakros_linalg_core::{Csr, Operator, Vector};

use super::gauss_seidel::{GaussSeidel, Source};
use crate::algebraic::operator::LevelMatrix;
use crate::problems::{convection, random_vector, shuffled};

/// Point 0 is a hub, connected to every other point. Its row is far longer than the others of its
/// slice, and its neighbours lie in every block.
#[test]
fn a_sweep_gives_the_true_residual_even_with_a_hub() {
    let grid = shuffled(&convection(300, 2.0));
    let n = grid.nrows();
    let hub = (1..n).flat_map(|j| [(0, j, -1e-3), (j, 0, -1e-3)]);
    let a = Csr::from_triplets(n, n, grid.triplets().chain(hub)).unwrap();
    let (level, b) = (LevelMatrix::finest(a.clone()).unwrap(), random_vector::<f64>(n, 1));
    let goes_first: Vec<bool> = (0..n as u64).map(|i| random::unit(2, i) < 0.2).collect();
    let source = Source { level: &level, factor: 1.0 };
    let mut smoother = GaussSeidel::<f64>::new(&source, Some(&goes_first)).unwrap();
    let (mut x, mut product) = (vec![f64::NAN; n], vec![0.0; n]);
    for from_zero in [true, false] {
        let (mut fused, mut plain) = (vec![f64::NAN; n], vec![f64::NAN; n]);
        smoother.forward(from_zero, &b, &mut x, Some(&mut fused));
        smoother.residual(&b, &x, &mut plain);
        a.apply(&x, &mut product).unwrap();
        for mut r in [fused, plain] {
            r.axpy(1.0, &product);
            assert!(r.axpy_norm(-1.0, &b) <= 1e-13 * b.norm());
        }
    }
}

/// Pure upwinding makes a triangular matrix, which one sweep with the flow solves.
#[test]
fn a_sweep_keeps_the_order_of_the_rows_of_a_matrix_that_is_not_hermitian() {
    let (side, b) = (100, random_vector::<f64>(100 * 100, 1));
    let upwind = convection(side, 2.0).triplets().filter(|&(i, j, _)| j <= i).collect::<Vec<_>>();
    let lower = Csr::from_triplets(b.len(), b.len(), upwind).unwrap();
    for (a, is_forward) in [(lower.clone(), true), (lower.transpose().unwrap(), false)] {
        let level = LevelMatrix::finest(a.clone()).unwrap();
        let source = Source { level: &level, factor: 1.0 };
        let mut smoother = GaussSeidel::<f64>::new(&source, None).unwrap();
        let (mut x, mut r) = (vec![0.0; b.len()], b.clone());
        match is_forward {
            true => smoother.forward(true, &b, &mut x, None),
            false => smoother.backward(&b, &mut x),
        }
        a.residual(&b, &x, &mut r).unwrap();
        assert!(r.norm() <= 1e-13 * b.norm(), "{is_forward}: {}", r.norm());
    }
}
