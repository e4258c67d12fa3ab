//! Test matrices, and ways to measure a cycle on them.

use zakros_krylov::{Cg, Gmres};
use zakros_linalg_core::kernels::random;
use zakros_linalg_core::{Csr, Error, Operator, Preconditioner, Scalar, Solve, Vector};

use zakros_multigrid::{AlgebraicMultigrid, Amg, Coarsening, Interpolation, SmoothedAggregation};

/// A matrix on a box of points. `pull(axis, forwards)` is minus the entry of that neighbour.
pub fn stencil(shape: &[usize], dirichlet: bool, pull: impl Fn(usize, bool) -> f64) -> Csr<f64> {
    let n = shape.iter().product();
    let mut entries = Vec::new();
    for i in 0..n {
        let mut stride = 1;
        for (axis, &len) in shape.iter().enumerate() {
            let at = i / stride % len;
            let sides =
                [(false, (at > 0).then(|| i - stride)), (true, (at + 1 < len).then(|| i + stride))];
            for (forwards, j) in sides.into_iter().filter(|side| dirichlet || side.1.is_some()) {
                entries.push((i, i, pull(axis, forwards)));
                entries.extend(j.map(|j| (i, j, -pull(axis, forwards))));
            }
            stride *= len;
        }
    }
    Csr::from_triplets(n, n, entries).unwrap()
}

pub fn poisson(shape: &[usize]) -> Csr<f64> {
    stencil(shape, true, |_, _| 1.0)
}

/// Upwind convection at this cell Péclet number, against the numbering on one axis.
pub fn convection(side: usize, peclet: f64) -> Csr<f64> {
    stencil(
        &[side, side],
        true,
        |axis, forwards| if forwards == (axis == 0) { 1.0 + peclet } else { 1.0 },
    )
}

/// The matrix with each entry replaced by `change(i, j, entry)`.
pub fn changed<T: Scalar>(a: &Csr<f64>, change: impl Fn(usize, usize, f64) -> T) -> Csr<T> {
    a.with_values(a.triplets().map(|(i, j, value)| change(i, j, value)).collect()).unwrap()
}

pub fn shuffled(a: &Csr<f64>) -> Csr<f64> {
    let mut order: Vec<usize> = (0..a.nrows()).collect();
    order.sort_by_key(|&i| random::bits(7, i as u64));
    Csr::from_triplets(
        order.len(),
        order.len(),
        a.triplets().map(|(i, j, v)| (order[i], order[j], v)),
    )
    .unwrap()
}

pub fn random_vector<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
    let mut x = vec![T::zero(); len];
    x.set_random(seed);
    x
}

pub fn applied<T: Scalar>(m: &mut impl Preconditioner<[T]>, r: &[T]) -> Vec<T> {
    let mut z = vec![T::of(f64::NAN); r.len()];
    m.apply(r, &mut z).unwrap();
    z
}

/// The iterations to 1e-8 (1e-4 in single precision), by CG if `a` is Hermitian and else by GMRES.
#[track_caller]
pub fn iterations<T: Scalar>(a: &Csr<T>, m: &mut impl Preconditioner<[T]>) -> usize {
    let mut b = vec![T::zero(); a.nrows()];
    a.apply(&random_vector(a.nrows(), 1), &mut b).unwrap();
    let rtol = if T::precision() > f64::EPSILON { 1e-4 } else { 1e-8 };
    let solution = match a.is_hermitian() {
        true => Cg::new().rtol(rtol).max_iter(200).solve(a, m, &b),
        false => Gmres::new().rtol(rtol).max_iter(200).solve(a, m, &b),
    };
    solution.map_err(|failure| failure.error).unwrap().report.iterations
}

/// Each kind of set-up: its name, and what it builds.
pub fn set_ups<T: Scalar>(a: &Csr<T>) -> [(&'static str, Result<AlgebraicMultigrid<T>, Error>); 5] {
    let original =
        Amg::new().coarsening(Coarsening::RugeStueben).interpolation(Interpolation::Classical);
    let parallel = Amg::new().coarsening(Coarsening::Pmis).interpolation(Interpolation::Extended);
    [
        ("default", Amg::new().build(a)),
        ("Ruge-Stueben", original.build(a)),
        ("PMIS", parallel.build(a)),
        ("aggressive", Amg::new().aggressive_levels(1).build(a)),
        ("aggregation", SmoothedAggregation::new().build(a)),
    ]
}

/// Asserts that the first three set-ups take at most `most` iterations, and the two that coarsen
/// faster twice that. Returns the counts.
#[track_caller]
pub fn assert_all_converge<T: Scalar>(a: &Csr<T>, most: usize) -> Vec<usize> {
    let mut counts = Vec::new();
    for ((name, m), factor) in set_ups(a).into_iter().zip([1, 1, 1, 2, 2]) {
        let mut m = m.unwrap();
        let count = iterations(a, &mut m);
        assert!(count <= factor * most, "{name} took {count} iterations with\n{m}");
        counts.push(count);
    }
    counts
}
