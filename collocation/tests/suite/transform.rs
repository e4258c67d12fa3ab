//! The solver for separable problems.

use zakros_collocation::*;
use zakros_linalg_core::Vector;

use crate::support::*;

/// One step, with no refinement to hide a fault.
#[track_caller]
fn assert_direct(problem: &Problem, rtol: f64) {
    let solution = solve(&problem.clone().source(noise()), SolverKind::Transform, rtol);
    assert_eq!(solution.report().unwrap().iterations, 1, "{:?}", problem.mesh());
}

#[test]
fn sines_and_cosines_of_every_length() {
    let mut terms = laplacian(2);
    terms.push((Derivative::U, constant(-3.0)));
    for n in (1..=36).chain([49, 64, 75, 97, 121, 128]) {
        for (axis, beta) in [(0, 0.0), (0, 1.0), (1, 0.0), (1, 1.0)] {
            let elements = if axis == 0 { [n, 11] } else { [11, n] };
            let mesh = Mesh::uniform(&[[0.0, 1.0], [-1.0, 2.0]], &elements).unwrap();
            let kind = |face: Face| {
                if face.axis() == axis { robin(1.0 - beta, beta) } else { robin(1.0, 1.0) }
            };
            assert_direct(&Exact::smooth(2).problem(mesh, &terms, kind), 1e-11);
        }
    }
}

/// Unless its ends differ or its nodes are stretched, each axis is its own mirror image.
#[test]
fn mirrored_axes_and_those_that_nearly_are() {
    for n in [16, 17, 40] {
        for (upper, stretch) in [(2.0, 1.0), (2.0, 1.0 + 1e-7), (2.0 + 1e-7, 1.0)] {
            let node = |j: usize| {
                (1.0 - (std::f64::consts::PI * j as f64 / n as f64).cos()) / 4.0
                    + j as f64 / n as f64
            };
            let graded = Vec::from_iter((0..=n).map(|j| node(j).powf(stretch)));
            let even = Vec::from_iter((0..=n).map(|j| j as f64 / n as f64));
            for nodes in [vec![graded.clone(); 2], vec![even.clone(); 2], vec![even; 3]] {
                let (dimension, mesh) = (nodes.len(), Mesh::from_nodes(nodes).unwrap());
                let kind = |face: Face| robin(if face.is_max() { upper } else { 2.0 }, 1.0);
                let problem = Exact::smooth(dimension).problem(mesh, &laplacian(dimension), kind);
                assert_direct(&problem, 1e-10);
            }
        }
    }
}

#[test]
fn every_axis_may_be_graded_variable_or_convective() {
    for hard in 0..3 {
        let mut terms = vec![(Derivative::U, function(|[x, y, z]| x - y * y - z.exp()))];
        for axis in 0..3 {
            let speed = if axis == hard { 500.0 } else { 2.0 };
            terms.push((
                Derivative::along(&[axis, axis]).unwrap(),
                function(move |p| 1.0 + p[axis]),
            ));
            terms.push((
                Derivative::along(&[axis]).unwrap(),
                function(move |p| speed * p[axis].cos()),
            ));
        }
        let nodes = [9, 10, 13].map(|n| (0..=n).map(|j| (j as f64 / n as f64).powf(1.5)).collect());
        let kind = |face: Face| {
            robin(
                (face.index() % 3) as f64,
                (face.index() % 2).max(face.axis().abs_diff(2) / 2) as f64,
            )
        };
        assert_direct(
            &Exact::smooth(3).problem(Mesh::from_nodes(nodes.to_vec()).unwrap(), &terms, kind),
            1e-9,
        );
    }
}

#[test]
fn a_surface_is_the_solution_on_the_faces() {
    // The first axes are long enough to have tiles of lines that touch no face.
    for (elements, beta) in [(&[9, 40][..], 1.0), (&[40, 9], 0.0), (&[3, 20, 26], 1.0)] {
        let dimension = elements.len();
        let graded = |&n: &usize| (0..=n).map(|j| (j as f64 / n as f64).powf(1.3)).collect();
        let mesh = Mesh::from_nodes(elements.iter().map(graded).collect()).unwrap();
        let problem = Exact::smooth(dimension)
            .problem(mesh.clone(), &laplacian(dimension), |_| robin(2.0, beta));
        let mut solver = Collocation::new().estimate(false).build::<f64>(&problem).unwrap();
        assert!(solver.surface(problem.data(), 1e-8).unwrap().is_none(), "it has no record yet");
        let whole = solver.solve().unwrap();
        assert!(solver.surface(problem.data(), 1e-20).unwrap().is_none());
        let surface = solver.surface(problem.data(), 1e-8).unwrap().unwrap();
        let slopes = [Derivative::U, Derivative::X, Derivative::Y, Derivative::Z];
        for face in mesh.faces() {
            let end = [f64::from(face.is_max())];
            let mut grid = vec![&[0.0, 0.013, 0.4, 0.77, 1.0][..]; dimension];
            grid[face.axis()] = &end;
            for &derivative in &slopes[..=dimension] {
                let mut gap = surface.on_grid(derivative, &grid).unwrap();
                gap.axpy(-1.0, &whole.on_grid(derivative, &grid).unwrap());
                assert!(gap.max_norm() < 1e-9, "{derivative} on {face}: {}", gap.max_norm());
            }
            assert!(surface.on_grid(Derivative::XX, &grid).is_err());
        }
        let (inside, mut value) = (vec![&[0.5][..]; dimension], [0.0]);
        surface.fill(&inside, &mut value);
        assert!(value[0].is_nan() && surface.on_grid(Derivative::U, &inside).is_err());
    }
}

#[test]
fn indefinite_equations() {
    for reaction in [100.0, 1500.0, 4000.0, 1e5] {
        let problem =
            Problem::new(unit_mesh(2, 16), Equation::laplacian(2).term(Derivative::U, reaction));
        assert_direct(&problem, 1e-11);
        let [fast, direct] = [SolverKind::Transform, SolverKind::Direct]
            .map(|kind| solve(&problem.clone().source(noise()), kind, 1e-11).unknowns().unwrap());
        assert!(fast.clone().axpy_norm(-1.0, &direct) < 1e-9 * direct.norm());
    }
}

#[test]
fn what_does_not_separate_is_named() {
    let with =
        |term, a: Function| Problem::new(unit_mesh(2, 8), Equation::laplacian(2).term(term, a));
    let convective = Equation::laplacian(2).term(Derivative::X, 300.0).term(Derivative::Y, 200.0);
    for (problem, text) in [
        (with(Derivative::XY, constant(0.5)), "mixed derivative u_xy"),
        (with(Derivative::YY, function(|p| 1.0 + p[0])), "u_yy varies with x"),
        (with(Derivative::U, function(|p| -p[0] * p[1])), "not a sum"),
        (
            with(Derivative::U, constant(0.0))
                .boundary(Face::Y_MAX, Condition::robin(|x: f64| x, 1.0, 0.0)),
            "y_max",
        ),
        (Problem::new(unit_mesh(2, 8), convective), "along y its modes"),
    ] {
        let error =
            Collocation::new().solver(SolverKind::Transform).build::<f64>(&problem).err().unwrap();
        assert!(
            matches!(error, Error::Unsuited { .. }) && error.to_string().contains(text),
            "{error}"
        );
        assert!(problem.source(1.0).solve().is_ok());
    }
}
