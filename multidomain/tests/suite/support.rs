//! Problems with known solutions.

pub use std::f64::consts::PI;

pub use zakros_collocation::{Derivative, Equation, Face, Field, Mesh};
pub use zakros_linalg_core::{Complex, Reason, Vector};
pub use zakros_multidomain::*;

/// A box and its elements.
pub type Cell<const D: usize> = ([[f64; 2]; D], [usize; D]);

pub fn mesh<const D: usize>((domain, elements): Cell<D>, factor: usize) -> Mesh {
    Mesh::uniform(&domain, &elements.map(|n| n * factor)).unwrap()
}

pub fn solve(subdomains: &[Subdomain]) -> Solution {
    solve_by(InterfaceRelaxation::new(), subdomains)
}

pub fn solve_by(relaxation: InterfaceRelaxation, subdomains: &[Subdomain]) -> Solution {
    relaxation.build(subdomains).unwrap().solve().unwrap()
}

pub fn count(solution: &Solution) -> usize {
    solution.report().iterations
}

/// A sum of derivatives of `exp(0.5 x - 0.4 y + 0.3 z) sin(2 x + 1.5 y + z + 0.3)`.
#[derive(Clone)]
pub struct Wave(pub Vec<(Derivative, f64)>);

impl Wave {
    pub fn u() -> Self {
        Self(vec![(Derivative::U, 1.0)])
    }

    /// The Laplacian with its sign changed, and these terms added.
    pub fn poisson(dimension: usize, more: &[(Derivative, f64)]) -> Self {
        let pure = [Derivative::XX, Derivative::YY, Derivative::ZZ].map(|term| (term, -1.0));
        Self([&pure[..dimension], more].concat())
    }

    /// The subdomain with these terms as its equation, which the wave solves.
    pub fn on(&self, mesh: Mesh) -> Subdomain {
        let equation = self.0.iter().fold(Equation::new(), |sum, &(term, c)| sum.term(term, c));
        self.loaded(Subdomain::collocation(mesh, equation))
    }

    pub fn loaded(&self, subdomain: Subdomain) -> Subdomain {
        subdomain.source(self.clone()).boundary_all(Boundary::dirichlet(Self::u()))
    }

    /// Sets `sigma u + u_n` to that of the wave on these faces.
    pub fn robin(subdomain: Subdomain, sigma: f64, faces: impl Iterator<Item = Face>) -> Subdomain {
        faces.fold(subdomain, |subdomain, face| {
            let normal = (
                Derivative::along(&[face.axis()]).unwrap(),
                if face.is_max() { 1.0 } else { -1.0 },
            );
            subdomain.boundary(
                face,
                Boundary::robin(sigma, 1.0, Self(vec![(Derivative::U, sigma), normal])),
            )
        })
    }
}

impl Field for Wave {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        let rates = [Complex::new(0.5, 2.0), Complex::new(-0.4, 1.5), Complex::new(0.3, 1.0)];
        let symbol = |&(term, c): &(Derivative, f64)| {
            rates
                .iter()
                .zip(term.orders())
                .map(|(rate, k)| rate.powi(k as i32))
                .product::<Complex<f64>>()
                * c
        };
        let mut values = vec![self.0.iter().map(symbol).sum::<Complex<f64>>() * Complex::cis(0.3)];
        for (axis, rate) in grid.iter().zip(rates) {
            let factors: Vec<_> = axis.iter().map(|x| (rate * x).exp()).collect();
            values =
                values.iter().flat_map(|value| factors.iter().map(move |f| value * f)).collect();
        }
        out.iter_mut().zip(values).for_each(|(out, value)| *out = value.im);
    }
}

pub fn peak(x: f64, y: f64) -> f64 {
    (y * (x + 4.0)).exp() * x * (x - 1.0) * (x - 0.7) * y * (y - 0.5)
}

/// `-u_xx - u_yy + 2 u = f` on three rectangles of different heights, which `peak` solves.
pub fn three_rectangles(factor: usize) -> Vec<Subdomain> {
    let f = |x: f64, y: f64| {
        let (p, r, s) = (x * (x - 1.0) * (x - 0.7), y * (y - 0.5), x + 4.0);
        let (dp, ddp, dr) = (3.0 * x * x - 3.4 * x + 0.7, 6.0 * x - 3.4, 2.0 * y - 0.5);
        (y * s).exp()
            * (2.0 * p * r
                - r * (ddp + 2.0 * y * dp + y * y * p)
                - p * (2.0 + 2.0 * s * dr + s * s * r))
    };
    let cells = [
        ([[0.0, 1.0 / 3.0], [0.0, 2.0]], [8, 48]),
        ([[1.0 / 3.0, 2.0 / 3.0], [1.5, 2.0]], [10, 15]),
        ([[2.0 / 3.0, 1.0], [1.0, 2.0]], [8, 24]),
    ];
    let operator = Wave::poisson(2, &[(Derivative::U, 2.0)]);
    cells
        .map(|cell| {
            operator.on(mesh(cell, factor)).source(f).boundary_all(Boundary::dirichlet(peak))
        })
        .into()
}

/// `n x n` unit squares. `make` gets each one's mesh and whether it is black, as the corners are.
pub fn board(
    n: usize,
    elements: [usize; 2],
    make: impl Fn(Mesh, bool) -> Subdomain,
) -> Vec<Subdomain> {
    let square = |k: usize| {
        let (x, y, colour) = ((k / n) as f64, (k % n) as f64, (k / n + k % n) % 2);
        make(mesh(([[x, x + 1.0], [y, y + 1.0]], [elements[colour]; 2]), 1), colour == 0)
    };
    (0..n * n).map(square).collect()
}

/// Checks the default scheme's counts, to a fixed tolerance, on meshes with these factors.
#[track_caller]
pub fn assert_level(factors: &[usize], make: impl Fn(usize) -> Vec<Subdomain>) {
    let fixed = InterfaceRelaxation::new().rtol(1e-8).estimate(false);
    let counts: Vec<usize> =
        factors.iter().map(|&factor| count(&solve_by(fixed, &make(factor)))).collect();
    assert!(counts.iter().all(|&count| count <= 15 && count <= counts[0] + 3), "{counts:?}");
}

/// Checks the order between each mesh and the next.
#[track_caller]
pub fn assert_order(
    least: f64,
    factors: &[usize],
    make: impl Fn(usize) -> Vec<Subdomain>,
    error: impl Fn(&Solution) -> f64,
) {
    let tight = InterfaceRelaxation::new().rtol(1e-10).estimate(false);
    let errors: Vec<f64> =
        factors.iter().map(|&factor| error(&solve_by(tight, &make(factor)))).collect();
    let order = |(e, f): (&[f64], &[usize])| (e[0] / e[1]).log(f[1] as f64 / f[0] as f64);
    let orders: Vec<f64> = errors.windows(2).zip(factors.windows(2)).map(order).collect();
    assert!(orders.iter().all(|&order| order >= least), "{errors:?}, {orders:?}");
}

/// Both checks, for a problem that the wave solves.
#[track_caller]
pub fn assert_solves_wave(order: f64, factors: &[usize], make: impl Fn(usize) -> Vec<Subdomain>) {
    assert_order(order, factors, &make, |solution| solution.max_nodal_error(Wave::u()));
    assert_level(factors, make);
}
