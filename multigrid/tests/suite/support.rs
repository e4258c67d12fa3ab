//! Random grids, stencils and vectors.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zakros_linalg_core::kernels::random;
use zakros_linalg_core::tensor::Block;
use zakros_linalg_core::{Csr, Operator, Scalar, Vector};
use zakros_multigrid::{Grid, Stencil};

pub fn config(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

pub fn random_vector<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
    (0..len).map(|i| random::scalar(seed, i as u64)).collect()
}

/// The largest difference, relative to the largest entry of `expected`.
pub fn gap<T: Scalar>(found: &[T], expected: &[T]) -> f64 {
    let mut difference = found.to_vec();
    difference.axpy(-T::one(), expected);
    difference.max_norm() / expected.max_norm().max(f64::MIN_POSITIVE)
}

pub fn times<T: Scalar>(a: &impl Operator<Vector = [T]>, x: &[T]) -> Vec<T> {
    let mut y = vec![T::of(f64::NAN); a.nrows()];
    a.apply(x, &mut y).unwrap();
    y
}

/// Shapes in 1 to 3 dimensions, whose last axis spans several blocks.
pub fn shapes() -> impl Strategy<Value = Vec<usize>> {
    (prop::collection::vec(1..8usize, 0..3), 1..40usize).prop_map(|(mut shape, lanes)| {
        shape.push(lanes);
        shape
    })
}

pub fn uneven_grid(shape: &[usize], seed: u64) -> Grid {
    let nodes = |(axis, &points): (usize, &usize)| -> Vec<f64> {
        let shift = |i: usize| 0.8 * random::unit(seed + axis as u64, i as u64);
        (0..points + 2).map(|i| (i as f64 + shift(i)) / points as f64).collect()
    };
    Grid::from_nodes(&shape.iter().enumerate().map(nodes).collect::<Vec<_>>()).unwrap()
}

/// A diagonally dominant stencil with random links, and the matrix that it should be.
pub fn random_stencil<T: Scalar>(shape: &[usize], is_box: bool, seed: u64) -> (Stencil<T>, Csr<T>) {
    mirrored_stencil(shape, is_box, [false; 3], seed)
}

/// The same, but along the `mirrored` axes each link up equals the next point's link down.
pub fn mirrored_stencil<T: Scalar>(
    shape: &[usize],
    is_box: bool,
    mirrored: [bool; 3],
    seed: u64,
) -> (Stencil<T>, Csr<T>) {
    let grid = Grid::unit(shape).unwrap();
    let all = (0..27).map(|n: i8| [n % 3 - 1, n / 3 % 3 - 1, n / 9 - 1]);
    let fitting = all.filter(|offset| offset[shape.len()..].iter().all(|&by| by == 0));
    let offsets = if is_box { fitting.collect() } else { grid.star() };
    let extent = [0, 1, 2].map(|axis| shape.get(axis).copied().unwrap_or(1));
    let number = |[x, y, z]: [usize; 3]| (x * extent[1] + y) * extent[2] + z;
    let draw = |mut p: [usize; 3], mut l: usize| {
        let step = |axis: usize, by: i8| [0, 1, 2].map(|a| if a == axis { by } else { 0 });
        if let Some(axis) = (0..3).find(|&a| mirrored[a] && p[a] > 0 && offsets[l] == step(a, -1)) {
            p[axis] -= 1;
            l = offsets.iter().position(|&up| up == step(axis, 1)).unwrap();
        }
        random::scalar::<T>(seed, (27 * number(p) + l) as u64)
    };
    let entry = |p: [usize; 3], l: usize| {
        let noise = draw(p, l) * T::of(0.4);
        noise + T::of(if offsets[l] == [0; 3] { 1.2 * offsets.len() as f64 } else { -1.0 })
    };
    let fill = |p, row: &mut [T]| (0..row.len()).for_each(|l| row[l] = entry(p, l));
    let mut triplets = Vec::new();
    for p in Block::of_shape(extent).indices() {
        for (l, &offset) in offsets.iter().enumerate() {
            let q = [0, 1, 2].map(|axis| p[axis].wrapping_add_signed(offset[axis].into()));
            if (0..3).all(|axis| q[axis] < extent[axis]) {
                triplets.push((number(p), number(q), entry(p, l)));
            }
        }
    }
    let matrix = Csr::from_triplets(grid.size(), grid.size(), triplets).unwrap();
    (Stencil::from_fn(&grid, &offsets, fill).unwrap(), matrix)
}
