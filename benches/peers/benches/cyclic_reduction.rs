//! The two cyclic reductions on the work of the plane solver: one line of 64 blocks of order 4.
//!
//! It shows why the collocation crate keeps one of its own beside the general one.

#[path = "../../../collocation/src/published/planes/reduction.rs"]
mod reduction;

use std::array::from_fn;
use std::hint::black_box;

use criterion::Criterion;
use zakros::kernels::{random, simd};
use zakros::precond::{CyclicReduction, Partition};
use zakros::{Csr, Error, Preconditioner};

const NODES: usize = 64;
/// The planes that the plane solver takes together.
const PLANES: usize = 8;

/// An entry of the block before (0), on (1) or after (2) the diagonal.
fn entry(node: usize, side: usize, i: usize, j: usize) -> f64 {
    let is_inside = (1..=NODES).contains(&(node + side));
    let noise = random::unit(1, (((node * 3 + side) * 4 + i) * 4 + j) as u64);
    f64::from(is_inside) * noise + if side == 1 && i == j { 16.0 } else { 0.0 }
}

fn main() -> Result<(), Error> {
    let blocks = |node| from_fn(|side| from_fn(|i| from_fn(|j| entry(node, side, i, j))));
    let special = reduction::Reduction::new((0..NODES).map(blocks).collect())?;
    let entries = (0..4 * NODES).flat_map(|row| {
        let columns = (row / 4).saturating_sub(1) * 4..(row / 4 + 2).min(NODES) * 4;
        columns.map(move |column| {
            (row, column, entry(row / 4, column / 4 + 1 - row / 4, row % 4, column % 4))
        })
    });
    let a = Csr::from_triplets(4 * NODES, 4 * NODES, entries)?;
    let mut general = CyclicReduction::new(&a, &Partition::uniform(4 * NODES, 4)?)?;

    let (b, mut x, mut lanes) = ([1.0; 4 * NODES], [0.0; 4 * NODES], [[[1.0; PLANES]; 4]; NODES]);
    general.apply(&b, &mut x)?;
    special.solve(&mut lanes);
    assert!(x.iter().zip(lanes.as_flattened()).all(|(x, lanes)| (x - lanes[0]).abs() < 1e-14));

    let mut criterion = Criterion::default().configure_from_args();
    criterion.bench_function("general", |bench| {
        bench.iter(|| (0..PLANES).try_for_each(|_| general.apply(black_box(&b), &mut x)));
    });
    criterion.bench_function("blocks of order 4", |bench| {
        bench.iter(|| {
            lanes = black_box([[[1.0; PLANES]; 4]; NODES]);
            simd(
                #[inline(always)]
                || special.solve(&mut lanes),
            );
            black_box(&lanes);
        });
    });
    criterion.final_summary();
    Ok(())
}
