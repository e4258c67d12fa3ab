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

/// A beam of trilinear bricks or bilinear squares with Poisson's ratio 0.3, clamped at x = 0, and
/// the places of its nodes. The elements' lengths vary at random by up to `shake` of their mean.
pub fn beam(cells: &[usize], shake: f64) -> (Csr<f64>, Vec<f64>) {
    let (d, lambda) = (cells.len(), 1.5);
    let line = |axis: usize, k: usize| k as f64 + shake * random::unit(axis as u64, k as u64);
    // The nodes at x = 0 are left out, so that every axis but the first has one more than cells.
    let point = |mut number: usize, extra: usize| -> Vec<usize> {
        let mut digit = |len: usize| {
            let digit = number % len;
            number /= len;
            digit
        };
        (0..d).map(|axis| digit(cells[axis] + extra.min(axis))).collect()
    };
    let nodes = cells[0] * cells[1..].iter().map(|len| len + 1).product::<usize>();
    let mut entries = Vec::new();
    for cell in (0..cells.iter().product()).map(|number| point(number, 0)) {
        let node = |corner: usize| {
            let at = |axis: usize| cell[axis] + (corner >> axis & 1);
            let rest = (1..d).rev().fold(0, |rest, axis| rest * (cells[axis] + 1) + at(axis));
            Some(rest * cells[0] + at(0).checked_sub(1)?)
        };
        let h: Vec<f64> = (0..d).map(|k| line(k, cell[k] + 1) - line(k, cell[k])).collect();
        for (p, q) in (0..1 << (2 * d)).map(|pair| (pair >> d, pair % (1 << d))) {
            let (Some(row), Some(column)) = (node(p), node(q)) else { continue };
            // The integral of corner p's function derived along i, times q's derived along j.
            let integral = |i: usize, j: usize| -> f64 {
                let along = |k: usize| {
                    let [s, t] = [p, q].map(|corner: usize| 2.0 * (corner >> k & 1) as f64 - 1.0);
                    match (k == i, k == j) {
                        (true, true) => s * t / h[k],
                        (true, false) => s / 2.0,
                        (false, true) => t / 2.0,
                        (false, false) => h[k] * (3.0 + s * t) / 12.0,
                    }
                };
                (0..d).map(along).product()
            };
            let trace: f64 = (0..d).map(|k| integral(k, k)).sum();
            for (i, j) in (0..d * d).map(|k| (k / d, k % d)) {
                let value = lambda * integral(i, j) + integral(j, i) + f64::from(i == j) * trace;
                entries.push((d * row + i, d * column + j, value));
            }
        }
    }
    let place = |node| (0..).zip(point(node, 1)).map(|(k, at)| line(k, at + usize::from(k == 0)));
    (
        Csr::from_triplets(d * nodes, d * nodes, entries).unwrap(),
        (0..nodes).flat_map(place).collect(),
    )
}
