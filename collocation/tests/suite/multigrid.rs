//! The solver for everything that does not separate.

use zakros_collocation::*;

use crate::support::*;

/// The iterations to the default tolerance.
fn count(problem: &Problem) -> usize {
    solve(problem, SolverKind::Multigrid, 1e-8).report().unwrap().iterations
}

/// The iterations with a rough right side and zero boundary data.
fn rough_count(mesh: Mesh, terms: &Terms, kind: Kind) -> usize {
    let problem = Exact::smooth(mesh.dimension()).problem(mesh, terms, kind);
    let mut solver: Solver =
        Collocation::new().solver(SolverKind::Multigrid).max_iter(400).build(&problem).unwrap();
    let rough = noise();
    let solution = solver.solve_with(&Data::new().source(function(move |p| 0.5 + rough.0(p))));
    solution.unwrap().report().unwrap().iterations
}

/// The Laplacian with some terms replaced or added.
fn changed(dimension: usize, changes: &Terms) -> Vec<(Derivative, Function)> {
    let mut terms = laplacian(dimension);
    terms.retain(|(term, _)| changes.iter().all(|(other, _)| other != term));
    [&terms, changes].concat()
}

const SIZES: [(usize, usize); 2] = [(2, 48), (3, 12)];

fn peak_count(n: usize) -> usize {
    count(&Exact::product(10.0, &[peak as Factor; 3]).problem(
        unit_mesh(3, n),
        &laplacian(3),
        dirichlet,
    ))
}

fn variable_count(n: usize) -> usize {
    let mesh = Mesh::uniform(&[[0.0, 1.0], [0.0, 2.0], [0.0, 1.5]], &[n; 3]).unwrap();
    let kind = |face| match face {
        Face::X_MAX => robin(0.0, 1.0),
        Face::Z_MIN => robin(2.0, 1.0),
        _ => dirichlet(face),
    };
    count(&Exact::smooth(3).problem(mesh, &general(3), kind))
}

fn check_level(sizes: &[usize]) {
    let first = variable_count(8);
    for &n in sizes {
        let (peak, variable) = (peak_count(n), variable_count(n));
        assert!(
            peak <= 8 && variable <= first + 2,
            "{n} elements: {peak} and {variable} after {first}"
        );
    }
}

#[test]
fn counts_stay_level() {
    check_level(&[8, 16, 24]);
}

#[test]
#[ignore = "takes 3 GB"]
fn counts_stay_level_on_fine_meshes() {
    check_level(&[32, 64, 128]);
}

#[test]
fn graded_meshes() {
    let gradings: [fn(f64) -> f64; 4] = [
        |t| t * t,
        |t| 0.5 - 0.5 * (std::f64::consts::PI * t).cos(),
        |t| if t < 0.5 { 0.002 * t } else { 0.001 + 1.998 * (t - 0.5) },
        |t| t + 0.036 * t * (1.0 - t) * (1e4 * t * t).sin(),
    ];
    for (dimension, n) in SIZES {
        for (number, grade) in gradings.into_iter().enumerate() {
            let count =
                rough_count(graded_mesh(dimension, n, grade), &general(dimension), dirichlet);
            assert!(count <= 13, "grading {number} in {dimension}-D: {count}");
        }
    }
}

#[test]
fn every_kind_of_face() {
    for (dimension, n) in SIZES.into_iter().chain([(1, 400)]) {
        for (name, kind) in KINDS {
            let count = rough_count(unit_mesh(dimension, n), &general(dimension), kind);
            assert!(
                count <= if name == "Dirichlet on a part" { 16 } else { 10 },
                "{name} in {dimension}-D: {count}"
            );
        }
    }
}

#[test]
fn hard_coefficients() {
    use Derivative as D;
    let turning = function(|[x, y, _]| (7.0 * (3.0 * x + 6.0 * y).sin()).exp());
    let jump = function(|[x, y, _]| if x + y > 0.8 { 1e6 } else { 1.0 });
    let swirl =
        [(D::X, function(|p| 300.0 * (p[1] - 0.5))), (D::Y, function(|p| 300.0 * (0.5 - p[0])))];
    let cases: [(&str, &Terms, usize); 10] = [
        ("stiff along x", &[(D::XX, constant(1e3))], 10),
        ("soft along y", &[(D::YY, constant(1e-3))], 10),
        ("turning anisotropy", &[(D::XX, turning)], 12),
        ("jump", &[(D::XX, jump.clone()), (D::YY, jump)], 12),
        ("convection", &[(D::X, constant(100.0)), (D::Y, constant(50.0))], 14),
        ("swirl", &swirl, 18),
        ("weakly mixed", &[(D::XY, constant(0.9))], 12),
        ("strongly mixed", &[(D::XY, constant(-1.8))], 14),
        ("absorption", &[(D::U, constant(-1e6))], 10),
        ("a few waves", &[(D::U, constant(100.0))], 12),
    ];
    for (dimension, n) in SIZES {
        for (name, changes, most) in cases {
            let count =
                rough_count(unit_mesh(dimension, n), &changed(dimension, changes), dirichlet);
            assert!(count <= most, "{name} in {dimension}-D: {count}");
        }
    }
}

#[test]
fn auto_turns_to_the_direct_solver_when_multigrid_fails() {
    let exact = Exact::smooth(2);
    let terms = changed(
        2,
        &[(Derivative::X, constant(1e5)), (Derivative::Y, function(|p| 5e4 * (1.0 + p[0])))],
    );
    let mut solver: Solver =
        Collocation::new().build(&exact.problem(unit_mesh(2, 24), &terms, dirichlet)).unwrap();
    assert_eq!(solver.kind(), SolverKind::Multigrid);
    assert!(exact.error(&solver.solve().unwrap()) < 1e-4);
    assert_eq!((solver.kind(), solver.preconditioner_name()), (SolverKind::Direct, "lu"));
}
