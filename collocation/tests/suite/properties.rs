//! What holds on any mesh, with any coefficients and boundary conditions.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zakros_collocation::*;
use zakros_linalg_core::{Diagonal, Operator, ToCsr, Vector};

use crate::support::*;

/// A problem with a tensor cubic as its solution.
#[derive(Clone, Debug)]
struct Case {
    /// The element widths along each axis.
    widths: Vec<Vec<f64>>,
    faces: [u8; 6],
    separable: bool,
    numbers: Vec<f64>,
}

fn cases() -> impl Strategy<Value = Case> {
    let graded = prop::collection::vec(0.05..0.6, 1..6);
    let uniform = (1..8usize, 0.1..0.4).prop_map(|(n, h)| vec![h; n]);
    let widths = prop::collection::vec(prop_oneof![graded, uniform], 1..=3);
    let faces = prop::array::uniform6(0..5u8);
    (widths, faces, any::<bool>(), prop::collection::vec(-1.0..1.0, 96))
        .prop_map(|(widths, faces, separable, numbers)| Case { widths, faces, separable, numbers })
}

impl Case {
    fn exact(&self) -> Exact {
        let c = self.numbers.clone();
        let power = |t: f64, order: usize| {
            [[1.0, t, t * t, t * t * t], [0.0, 1.0, 2.0 * t, 3.0 * t * t], [0.0, 0.0, 2.0, 6.0 * t]]
                [order]
        };
        Exact(Arc::new(move |p, orders| {
            let [x, y, z] = [0, 1, 2].map(|axis| power(p[axis], orders[axis]));
            (0..64).map(|k| c[k] * x[k / 16] * y[k / 4 % 4] * z[k % 4]).sum()
        }))
    }

    fn problem(&self) -> Problem {
        let nodes = |widths: &Vec<f64>| {
            let sums = widths.iter().scan(-0.5, |x, h| Some(*x + h).inspect(|next| *x = *next));
            [-0.5].into_iter().chain(sums).collect()
        };
        let mesh = Mesh::from_nodes(self.widths.iter().map(nodes).collect()).unwrap();
        let (mut numbers, separable) = (self.numbers[64..].iter().copied(), self.separable);
        let sign = numbers.next().unwrap().signum();
        let mut coefficient = |axis: usize, mean: f64, swing: f64| {
            let (k, phase) = (3.0 * numbers.next().unwrap(), 3.0 * numbers.next().unwrap());
            // A third of the coefficients are constant.
            let k = if k.abs() < 1.0 { 0.0 } else { k };
            let along =
                move |p: [f64; 3]| if separable { p[axis] } else { p[0] - p[1] + 0.5 * p[2] };
            function(move |p| sign * (mean + swing * (k * along(p) + phase).sin()))
        };
        let mut terms = vec![(Derivative::U, coefficient(0, -2.0, 1.0))];
        for axis in 0..mesh.dimension() {
            terms.push((Derivative::along(&[axis, axis]).unwrap(), coefficient(axis, 2.0, 1.0)));
            if self.numbers[axis] > 0.0 {
                terms.push((Derivative::along(&[axis]).unwrap(), coefficient(axis, 0.0, 1.0)));
            }
            for other in (0..axis).filter(|_| !separable) {
                terms.push((
                    Derivative::along(&[other, axis]).unwrap(),
                    coefficient(axis, 0.0, 0.8),
                ));
            }
        }
        self.exact().problem(mesh, &terms, |face| match self.faces[face.index()] {
            2 => robin(-1.5, -0.7),
            3 if !separable => [function(|[x, y, z]| 2.0 + (x + y + z).sin()), constant(1.0)],
            4 if !separable => [constant(1.0), function(|[x, y, z]| f64::from(x + y + z > 0.0))],
            1 | 4 => robin(0.0, 1.0),
            _ => robin(1.0, 0.0),
        })
    }
}

fn random(len: usize, seed: u64) -> Vec<f64> {
    let mut x = vec![0.0; len];
    x.set_random(seed);
    x
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn tensor_cubics_are_solved_exactly(case in cases()) {
        let (exact, problem) = (case.exact(), case.problem());
        for kind in [SolverKind::Direct, SolverKind::Multigrid, SolverKind::Auto] {
            let solution = solve(&problem, kind, 1e-12);
            let size = solution.unknowns().unwrap().max_norm().max(1.0);
            prop_assert!(exact.error(&solution) < 1e-9 * size, "{kind}: {:e}", exact.error(&solution));
            let mut point = [0.0; 3];
            point[..case.widths.len()].fill(-0.47);
            let slope = solution.derivative(Derivative::X, &point[..case.widths.len()]).unwrap();
            prop_assert!((slope - exact.0(point, [1, 0, 0])).abs() < 1e-8 * size);
        }
    }

    #[test]
    fn matrix_free_equals_assembled(case in cases()) {
        check_against_assembled(&case.problem());
    }
}

pub fn check_against_assembled(problem: &Problem) {
    let a = CollocationOperator::<f64>::new(problem).unwrap();
    let (matrix, x, b) = (a.to_csr().unwrap(), random(a.ncols(), 1), random(a.ncols(), 2));
    type Product<'a> = &'a dyn Fn(&dyn Operator<Vector = [f64]>, &mut [f64]);
    let products: [Product; 3] =
        [&|a, y| a.apply(&x, y).unwrap(), &|a, y| a.apply_adjoint(&x, y).unwrap(), &|a, y| {
            a.residual(&b, &x, y).unwrap()
        }];
    for product in products {
        let (mut free, mut stored) = (vec![f64::NAN; x.len()], vec![f64::NAN; x.len()]);
        product(&a, &mut free);
        product(&matrix, &mut stored);
        assert!(free.axpy_norm(-1.0, &stored) <= 1e-13 * stored.norm());
    }
    let stored = matrix.diagonal().unwrap();
    assert!(a.diagonal().unwrap().axpy_norm(-1.0, &stored) <= 1e-13 * stored.norm());
}

#[test]
fn matrix_free_equals_assembled_across_the_kernel_blocks() {
    for elements in [&[700][..], &[45, 257], &[5, 9, 130]] {
        let dimension = elements.len();
        let mesh = Mesh::uniform(&vec![[0.0, 1.0]; dimension], elements).unwrap();
        let kind =
            |face: Face| [function(move |p| 1.0 + p[0] * face.index() as f64), constant(1.0)];
        check_against_assembled(&Exact::smooth(dimension).problem(mesh, &general(dimension), kind));
    }
}
