//! The cycle on sparse levels in one dimension.

use zakros_krylov::Cg;
use zakros_linalg_core::kernels::normaliser;
use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar, Smoother, Solve, SparseLu, Vector};

use zakros_multigrid::*;

struct GaussSeidel<T>(Csr<T>);

impl<T: Scalar> GaussSeidel<T> {
    fn sweep(&self, rows: impl Iterator<Item = usize>, b: &[T], x: &mut [T]) -> Result<(), Error> {
        for i in rows {
            let product: T = self.0.row_entries(i).map(|(j, value)| value * x[j]).sum();
            x[i] += (b[i] - product) / self.0.get(i, i);
        }
        Ok(())
    }
}

impl<T: Scalar> Smoother<[T]> for GaussSeidel<T> {
    fn smooth(&mut self, b: &[T], x: &mut [T]) -> Result<(), Error> {
        self.sweep(0..b.len(), b, x)
    }

    fn smooth_reversed(&mut self, b: &[T], x: &mut [T]) -> Result<(), Error> {
        self.sweep((0..b.len()).rev(), b, x)
    }
}

/// `scale (-u'' + wind u')` on `n` points, times the spacing.
fn matrix<T: Scalar>(n: usize, wind: f64, scale: f64) -> Csr<T> {
    let inverse = (n + 1) as f64;
    let row = [-inverse - wind / 2.0, 2.0 * inverse, wind / 2.0 - inverse];
    let entries = (0..n).flat_map(|i| (0..3).map(move |k| (i, (i + k).wrapping_sub(1), row[k])));
    let inside = entries.filter(|entry| entry.1 < n);
    Csr::from_triplets(n, n, inside.map(|(i, j, value)| (i, j, T::of(scale * value)))).unwrap()
}

fn stage<T: Scalar>(a: Csr<T>) -> Stage<Csr<T>, GaussSeidel<T>, impl Transfer<[T]>> {
    let (n, weights) = (a.nrows(), [0.5, 1.0, 0.5].map(T::of));
    let entries = (0..n / 2).flat_map(|j| (0..3).map(move |k| (2 * j + k, j, weights[k])));
    let p = Csr::from_triplets(n, n / 2, entries).unwrap();
    let transfers = Transfers::new(p.adjoint().unwrap(), p).unwrap();
    Stage::new(a.clone(), GaussSeidel(a.clone()), transfers).entries(a.nnz())
}

fn hierarchy<T: Scalar>(wind: f64, scale: f64) -> Hierarchy<[T]> {
    let level = |n| {
        let a = matrix::<T>(n, wind, scale);
        let plain = stage(a.clone());
        let adjoint = move || Ok(stage(a.adjoint()?));
        let level = if wind == 0.0 { plain.hermitian() } else { plain.with_adjoint(adjoint) };
        Box::new(level) as Box<dyn Level<[T]> + Send>
    };
    let coarse = SparseLu::new(&matrix::<T>(3, wind, scale)).unwrap();
    Hierarchy::new([63, 31, 15, 7].map(level).into(), coarse).unwrap()
}

/// The gap between `u.dot(M v)` and `(M u).dot(v)`, or `(M^H u).dot(v)`, relative to their size.
fn asymmetry(mut m: Hierarchy<[f64]>, adjoint: bool) -> f64 {
    let [mut u, mut v, mut mu, mut mv] = [[f64::NAN; 63]; 4];
    u.set_random(1);
    v.set_random(2);
    m.apply(&v, &mut mv).unwrap();
    if adjoint { m.apply_adjoint(&u, &mut mu) } else { m.apply(&u, &mut mu) }.unwrap();
    (u.dot(&mv) / mu.dot(&v) - 1.0).abs()
}

#[test]
fn v_w_and_f_are_symmetric_unless_told_otherwise() {
    for cycle in [Cycle::V, Cycle::W, Cycle::F] {
        assert!(asymmetry(hierarchy(0.0, 1.0).cycle(cycle), false) < 1e-12, "{cycle}");
        assert!(asymmetry(hierarchy(0.0, 1.0).cycle(cycle).symmetric(false), false) > 1e-6);
    }
}

#[test]
fn every_cycle_has_its_adjoint() {
    for cycle in [Cycle::V, Cycle::W, Cycle::F, Cycle::Full] {
        for (wind, symmetric, before) in [(0.0, false, 2), (5.0, true, 0), (5.0, false, 1)] {
            let m = hierarchy(wind, 1.0).cycle(cycle).symmetric(symmetric).sweeps(before, 1);
            assert!(asymmetry(m, true) < 1e-12, "{cycle}, {wind}, {symmetric}");
        }
    }
}

#[test]
fn single_precision_levels_reach_double_accuracy_at_any_scale() {
    for scale in [1.0, 1e-170, 1e170] {
        let factor = normaliser::<f64>(scale);
        let mut m = Multigrid::from_single(hierarchy(0.0, scale * factor), factor).unwrap();
        let (a, b) = (matrix::<f64>(63, 0.0, scale), [scale; 63]);
        let solution = Cg::new().rtol(1e-11).solve(&a, &mut m, &b).unwrap();
        assert!(solution.report.iterations <= 11, "{}", solution.report);
        let mut z = [0.0; 63];
        m.apply(&b, &mut z).unwrap();
        assert!((z[31] / 8.0 - 1.0).abs() < 0.2, "{}", z[31]);
    }
}

#[test]
fn a_hierarchy_prints_its_levels_and_complexities() {
    let m = hierarchy::<f64>(0.0, 1.0).coarse_summary(LevelSummary::new(3).entries(7).note("LU"));
    let text = m.cycle(Cycle::W).to_string();
    assert!(text.starts_with("W(1,1) on 5 levels\n"), "{text}");
    assert!(text.ends_with("7  LU\ngrid complexity 1.89, operator complexity 1.86"), "{text}");
}

#[test]
fn mismatched_parts_and_options_are_refused() {
    let coarse = SparseLu::new(&matrix::<f64>(4, 0.0, 1.0)).unwrap();
    let refused = Hierarchy::new(vec![Box::new(stage(matrix(7, 0.0, 1.0)))], coarse);
    assert!(matches!(refused, Err(Error::SizeMismatch { expected: 3, found: 4, .. })));
    let mut m = hierarchy::<f64>(0.0, 1.0);
    assert!(matches!(m.apply(&[0.0; 5], &mut [0.0; 5]), Err(Error::SizeMismatch { .. })));
    assert!(matches!(m.sweeps(0, 0).apply(&[0.0; 63], &mut [0.0; 63]), Err(Error::Invalid(_))));
}
