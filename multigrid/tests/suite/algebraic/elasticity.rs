//! Systems with several unknowns at a node: their block size, rigid-body modes and cycle.

use zakros_linalg_core::kernels::random;
use zakros_linalg_core::{Csr, Operator, Preconditioner, Vector};

use super::algebra::on_threads;
use super::problems::*;
use zakros_multigrid::{
    AlgebraicMultigrid, Cycle, SmoothedAggregation, block_size, rigid_body_modes,
};

fn with_modes(
    options: SmoothedAggregation,
    a: &Csr<f64>,
    places: &[f64],
    d: usize,
) -> AlgebraicMultigrid<f64> {
    options.build_with(a, &rigid_body_modes(places, d, a.nrows(), d).unwrap()).unwrap()
}

fn filtered(a: &Csr<f64>, keeps: impl Fn(usize, usize, f64) -> bool) -> Csr<f64> {
    let entries = a.triplets().filter(|&(i, j, value)| keeps(i, j, value));
    Csr::from_triplets(a.nrows(), a.ncols(), entries).unwrap()
}

#[test]
fn beams_take_few_iterations_and_fewer_with_rotations() {
    for cells in [&[40, 10][..], &[100, 25], &[12, 3, 3], &[24, 6, 6]] {
        let ((a, places), options) = (beam(cells, 0.3), SmoothedAggregation::new());
        let mut m = with_modes(options, &a, &places, cells.len());
        let counts = [iterations(&a, &mut m), iterations(&a, &mut options.build(&a).unwrap())];
        assert!(
            counts[0] <= 14 && counts[0] < counts[1] && counts[1] <= 45,
            "{counts:?} with\n{m}"
        );
    }
}

#[test]
fn the_block_size_is_found_despite_dropped_zeros_and_unit_rows() {
    for cells in [&[24, 11][..], &[12, 5, 3], &[6, 1, 1]] {
        let a = beam(cells, 0.0).0;
        assert_eq!(block_size(&a), cells.len());
        assert_eq!(block_size(&filtered(&a, |_, _, value| value.abs() > 1e-12)), cells.len());
        let is_held = |i: usize| random::unit(1, i as u64) < 0.1;
        assert_eq!(block_size(&filtered(&a, |i, j, _| i == j || !is_held(i))), cells.len());
    }
    for shape in [&[840][..], &[24, 35], &[12, 10, 14], &[1]] {
        let a = poisson(shape);
        let wide = zakros_linalg_core::sparse::product(&a, &a).unwrap();
        assert_eq!([&a, &shuffled(&a), &wide].map(block_size), [1; 3], "{shape:?}");
    }
    for diagonal in [&[][..], &[1.0; 24]] {
        assert_eq!(block_size(&Csr::from_diagonal(diagonal).unwrap()), 1);
    }
}

#[test]
fn rigid_body_modes_strain_nothing_wherever_the_body_is() {
    for cells in [&[6, 3][..], &[6, 2, 3]] {
        let ((a, places), d) = (beam(cells, 0.3), cells.len());
        let far: Vec<f64> = places.iter().map(|x| 1e200 * (x + 100.0)).collect();
        let modes = rigid_body_modes::<f64>(&far, d, a.nrows(), d).unwrap();
        let repeated: Vec<f64> = far.chunks(d).flat_map(|place| place.repeat(d)).collect();
        assert_eq!(modes, rigid_body_modes::<f64>(&repeated, d, a.nrows(), d).unwrap());
        assert_eq!(modes.len(), d * (d + 1) / 2);
        for mode in modes {
            let mut force = vec![0.0; a.nrows()];
            a.apply(&mode, &mut force).unwrap();
            let mut free = (0..a.nrows()).filter(|i| !(i / d).is_multiple_of(cells[0]));
            assert!(free.all(|i| force[i].abs() < 1e-12) && mode.max_norm() < 1.01);
        }
    }
}

#[test]
fn other_kinds_of_node_get_their_modes_and_bad_places_are_refused() {
    let places = [0.0, 0.0, 0.0, 4.0, 2.0, 1.0];
    for (dimension, size, count) in
        [(3, 1, 1), (3, 2, 3), (2, 3, 4), (3, 4, 7), (2, 6, 6), (1, 2, 2)]
    {
        let modes = rigid_body_modes::<f32>(&places, dimension, 6 / dimension * size, size);
        assert_eq!(modes.unwrap().len(), count);
    }
    // A turn by half a radian about z moves the second node, at (2, 1) from the centre, by (-0.5, 1).
    let shell = rigid_body_modes::<f64>(&places, 3, 12, 6).unwrap();
    assert_eq!(shell[5][6..], [-0.5, 1.0, 0.0, 0.0, 0.0, 0.5]);
    for (outcome, cause) in [
        (rigid_body_modes::<f64>(&places, 0, 6, 3), "1 to 3"),
        (rigid_body_modes(&places, 3, 6, 0), "block_size"),
        (rigid_body_modes(&places, 3, 7, 3), "does not divide"),
        (rigid_body_modes(&places[1..], 3, 6, 3), "whole rows"),
        (rigid_body_modes(&places, 3, 9, 3), "have 2 rows"),
        (rigid_body_modes(&[0.0, 0.0, 1.0, f64::NAN], 2, 4, 2), "row 2"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_cycle_is_symmetric_and_the_same_on_any_threads_in_any_numbering() {
    let (a, places) = beam(&[24, 6, 6], 0.3);
    let (n, nodes) = (a.nrows(), a.nrows() / 3);
    let moved = |i: usize| i / 3 * 509 % nodes * 3 + i % 3;
    let a =
        Csr::from_triplets(n, n, a.triplets().map(|(i, j, v)| (moved(i), moved(j), v))).unwrap();
    let mut scattered = places.clone();
    (0..n).for_each(|i| scattered[moved(i)] = places[i]);
    let (x, y) = (random_vector::<f64>(n, 1), random_vector::<f64>(n, 2));
    let double = SmoothedAggregation::new().single_precision(false);
    for options in
        [double, double.sweeps(2, 2).cycle(Cycle::F), double.sweeps(0, 1).cycle(Cycle::Full)]
    {
        let build = || with_modes(options, &a, &scattered, 3);
        let (forth, mut back) = (on_threads(1, || applied(&mut build(), &x)), vec![0.0; n]);
        let mut m = on_threads(3, build);
        assert!(forth == on_threads(3, || applied(&mut m, &x)));
        m.apply_adjoint(&y, &mut back).unwrap();
        assert!((y.dot(&forth) - back.dot(&x)).abs() <= 1e-12 * y.norm() * forth.norm());
    }
    assert!(iterations(&a, &mut with_modes(double, &a, &scattered, 3)) <= 14);
}

#[test]
fn rollers_free_bodies_and_nodes_of_unequal_size_converge() {
    let ((a, places), options) = (beam(&[40, 10], 0.3), SmoothedAggregation::new());
    let on_rollers = changed(&a, |i, j, v| if i == j && i < 80 && i % 2 == 1 { 1e30 } else { v });
    let mut m = with_modes(options, &on_rollers, &places, 2);
    let b = random_vector::<f64>(a.nrows(), 1);
    let solution =
        zakros_linalg_core::Solve::solve(&zakros_krylov::Cg::new(), &on_rollers, &mut m, &b);
    assert!(solution.unwrap().report.iterations <= 14);

    // Where all nodes have one place, an aggregate has no rotation, and so one unknown fewer.
    let half: Vec<f64> =
        places.iter().enumerate().map(|(k, &x)| if k < 400 { 0.0 } else { x }).collect();
    assert!(iterations(&a, &mut with_modes(options, &a, &half, 2)) <= 60);

    // Each of these pieces floats, and shrinks to one node whose block is rounding noise.
    let (pieces, coupling) =
        (stencil(&[4, 4, 60], false, |axis, _| [0.1, 0.3, 0.0][axis]), [2.0, -1.0]);
    let blocks = pieces.triplets().flat_map(|(i, j, v)| {
        (0..4).map(move |k| (2 * i + k / 2, 2 * j + k % 2, v * coupling[(k / 2) ^ (k % 2)]))
    });
    let a = Csr::from_triplets(1920, 1920, blocks).unwrap();
    assert!(iterations(&a, &mut options.block_size(2).build(&a).unwrap()) <= 12);
}
