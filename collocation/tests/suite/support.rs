//! Problems made from a chosen solution.

use std::sync::Arc;

use zakros_collocation::*;

/// A function of a point whose missing coordinates are 0.
#[derive(Clone)]
pub struct Function(pub Arc<dyn Fn([f64; 3]) -> f64 + Send + Sync>);

pub fn function(value: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Function {
    Function(Arc::new(value))
}

pub fn constant(value: f64) -> Function {
    function(move |_| value)
}

/// A right side that holds every mode.
pub fn noise() -> Function {
    function(|[x, y, z]| (1e4 * (x + 1.3 * y + 1.7 * z + 1.0).powi(2)).sin())
}

impl Field for Function {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        let padded = [0, 1, 2].map(|axis| grid.get(axis).copied().unwrap_or(&[0.0]));
        (|x: f64, y: f64, z: f64| self.0([x, y, z])).into_field().fill(&padded, out);
    }
}

/// A solution, as a function of the point and the orders of a derivative.
#[derive(Clone)]
pub struct Exact(pub Arc<dyn Fn([f64; 3], [usize; 3]) -> f64 + Send + Sync>);

/// A function of one variable, with its first two derivatives.
pub type Factor = fn(f64) -> [f64; 3];

impl Exact {
    pub fn product(scale: f64, factors: &[Factor]) -> Self {
        let factors = factors.to_vec();
        Self(Arc::new(move |p, orders| {
            factors.iter().enumerate().fold(scale, |all, (axis, f)| all * f(p[axis])[orders[axis]])
        }))
    }

    /// A product with no symmetry, and no zero on a face.
    pub fn smooth(dimension: usize) -> Self {
        let factors: [Factor; 3] =
            [|x| wave(2.0, 0.4, x), |y| wave(1.5, 1.1, y), |z| wave(2.5, 0.2, z)];
        Self::product(1.0, &factors[..dimension])
    }

    pub fn derivative(&self, derivative: Derivative) -> Function {
        let exact = self.clone();
        function(move |p| exact.0(p, derivative.orders()))
    }

    pub fn error(&self, solution: &Solution<impl zakros_linalg_core::Real>) -> f64 {
        solution.max_nodal_error(self.derivative(Derivative::U)).unwrap()
    }

    /// The problem that it solves, with `alpha` and `beta` on each face from `condition`.
    pub fn problem(
        &self,
        mesh: Mesh,
        terms: &Terms,
        condition: impl Fn(Face) -> [Function; 2],
    ) -> Problem {
        let equation =
            terms.iter().fold(Equation::new(), |all, (term, a)| all.term(*term, a.clone()));
        let (exact, terms, faces) = (self.clone(), terms.to_vec(), mesh.faces());
        let f = function(move |p| {
            terms.iter().map(|(term, a)| a.0(p) * exact.0(p, term.orders())).sum()
        });
        faces.fold(Problem::new(mesh, equation).source(f), |problem, face| {
            let [alpha, beta] = condition(face);
            let (exact, a, b) = (self.clone(), alpha.clone(), beta.clone());
            let normal = Derivative::along(&[face.axis()]).unwrap().orders();
            let outward = if face.is_max() { 1.0 } else { -1.0 };
            let g = function(move |p| {
                a.0(p) * exact.0(p, [0; 3]) + b.0(p) * outward * exact.0(p, normal)
            });
            problem.boundary(face, Condition::robin(alpha, beta, g))
        })
    }
}

pub type Terms = [(Derivative, Function)];

/// `sin(k t + phase)`.
pub fn wave(k: f64, phase: f64, t: f64) -> [f64; 3] {
    let (sin, cos) = (k * t + phase).sin_cos();
    [sin, k * cos, -k * k * sin]
}

pub fn times([a, da, dda]: [f64; 3], [b, db, ddb]: [f64; 3]) -> [f64; 3] {
    [a * b, da * b + a * db, dda * b + 2.0 * da * db + a * ddb]
}

/// `exp(-100 (t - 0.1)^2) (t^2 - t)`.
pub fn peak(t: f64) -> [f64; 3] {
    let (bell, slope) = ((-100.0 * (t - 0.1).powi(2)).exp(), -200.0 * (t - 0.1));
    times([bell, slope * bell, (slope * slope - 200.0) * bell], [t * t - t, 2.0 * t - 1.0, 2.0])
}

pub fn laplacian(dimension: usize) -> Vec<(Derivative, Function)> {
    (0..dimension).map(|axis| (Derivative::along(&[axis, axis]).unwrap(), constant(1.0))).collect()
}

/// Nothing separates: variable coefficients, a mixed derivative, convection and reaction.
pub fn general(dimension: usize) -> Vec<(Derivative, Function)> {
    let terms = [
        (Derivative::XX, function(|[x, y, _]| 2.0 + (3.0 * x + 2.0 * y).sin())),
        (Derivative::YY, function(|[x, _, z]| 1.0 + x * z)),
        (Derivative::ZZ, constant(2.0)),
        (Derivative::XY, constant(0.5)),
        (Derivative::Z, function(|[_, y, _]| 5.0 * y)),
        (Derivative::U, function(|[x, y, _]| -1.0 - x * y)),
    ];
    terms
        .into_iter()
        .filter(|(term, _)| term.orders()[dimension..].iter().all(|&order| order == 0))
        .collect()
}

pub fn robin(alpha: f64, beta: f64) -> [Function; 2] {
    [constant(alpha), constant(beta)]
}

pub fn dirichlet(_: Face) -> [Function; 2] {
    robin(1.0, 0.0)
}

/// `alpha` and `beta` on each face.
pub type Kind = fn(Face) -> [Function; 2];

pub const KINDS: [(&str, Kind); 7] = [
    ("Dirichlet", dirichlet),
    ("Neumann", |_| robin(0.0, 1.0)),
    ("Robin", |_| robin(2.0, 0.5)),
    ("one of each", |face| {
        [robin(1.0, 0.0), robin(0.0, -3.0), robin(2.0, 1.0)][face.index() % 3].clone()
    }),
    ("scaled Neumann", |_| [constant(0.0), function(|[x, y, z]| 1.0 + x + y * z)]),
    ("varying Robin", |_| [function(|[x, y, z]| 1.0 + x + 2.0 * y * y + z), constant(1.0)]),
    ("Dirichlet on a part", |face| {
        let part = move |p: [f64; 3]| f64::from(p[usize::from(face.axis() == 0)] < 0.5);
        [function(part), function(move |p| 1.0 - part(p))]
    }),
];

pub fn unit_mesh(dimension: usize, n: usize) -> Mesh {
    Mesh::uniform(&vec![[0.0, 1.0]; dimension], &vec![n; dimension]).unwrap()
}

/// The unit box with its nodes moved by `grade`.
pub fn graded_mesh(dimension: usize, n: usize, grade: fn(f64) -> f64) -> Mesh {
    Mesh::from_nodes(vec![(0..=n).map(|j| grade(j as f64 / n as f64)).collect(); dimension])
        .unwrap()
}

pub fn solve(problem: &Problem, kind: SolverKind, rtol: f64) -> Solution {
    Collocation::new()
        .solver(kind)
        .rtol(rtol)
        .estimate(false)
        .build(problem)
        .unwrap()
        .solve()
        .unwrap()
}

/// `found` rounds to `expected`, which is given to `digits` significant digits.
#[track_caller]
pub fn assert_digits(found: f64, expected: f64, digits: i32) {
    let unit = 10f64.powi(expected.abs().log10().floor() as i32 + 1 - digits);
    assert!((found - expected).abs() <= 0.6 * unit, "found {found:.6e}, expected {expected:e}");
}
