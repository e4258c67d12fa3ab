//! Identities that hold to rounding, or to the bit.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zakros_linalg_core::kernels::random;
use zakros_linalg_core::{Complex, Csr, Preconditioner, Vector};

use super::problems::*;
use zakros_multigrid::{Amg, Cycle};

type C = Complex<f64>;

pub fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    for a in [poisson(&[220, 220]), shuffled(&convection(150, 2.0))] {
        let r = random_vector(a.nrows(), 1);
        let run = || set_ups(&a).map(|(_, m)| applied(&mut m.unwrap(), &r));
        assert!(on_threads(1, run) == on_threads(3, run));
    }
}

/// `y^H (M x)` against `(adjoint y)^H x`.
fn assert_adjoint(m: &mut impl Preconditioner<[C]>, is_its_own: bool) {
    let n = m.size().unwrap();
    let (x, y, mut back) = (random_vector::<C>(n, 1), random_vector::<C>(n, 2), vec![C::ZERO; n]);
    let forth = applied(m, &x);
    if is_its_own { m.apply(&y, &mut back) } else { m.apply_adjoint(&y, &mut back) }.unwrap();
    assert!((y.dot(&forth) - back.dot(&x)).norm() <= 1e-12 * y.norm() * forth.norm());
}

#[test]
fn the_cycle_of_a_hermitian_matrix_is_hermitian() {
    let twist =
        |i: usize, j: usize, v: f64| v * C::cis(0.01 * (i as f64 - j as f64).clamp(-1.0, 1.0));
    for a in [poisson(&[125, 125]), shuffled(&poisson(&[125, 125]))] {
        set_ups(&changed(&a, twist))
            .into_iter()
            .for_each(|(_, m)| assert_adjoint(&mut m.unwrap(), true));
    }
}

#[test]
fn every_cycle_has_its_adjoint() {
    let a = changed(&shuffled(&convection(125, 3.0)), |i, j, v| {
        C::new(v, if i == j { 0.2 } else { 0.01 })
    });
    set_ups(&a).into_iter().for_each(|(_, m)| assert_adjoint(&mut m.unwrap(), false));
    for options in [
        Amg::new().cycle(Cycle::Full).sweeps(2, 0),
        Amg::new().cycle(Cycle::F).symmetric(false).sweeps(1, 2),
        Amg::new().coarse_size(700).sweeps(0, 1),
    ] {
        assert_adjoint(&mut options.build(&a).unwrap(), false);
    }
    let dominant =
        changed(&convection(20, 3.0), |i, j, v| C::new(v, if i == j { 500.0 } else { 0.1 }));
    assert_adjoint(&mut Amg::new().build(&dominant).unwrap(), false);
}

fn random_matrix(rows: usize, cols: usize, seed: u64) -> Csr<C> {
    let place = |k: u64, axis: u64, len: usize| random::bits(seed, 2 * k + axis) as usize % len;
    let entries = (0..2 * rows as u64)
        .map(|k| (place(k, 0, rows), place(k, 1, cols), random::scalar(!seed, k)));
    Csr::from_triplets(rows, cols, entries).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_matrix_gives_a_finite_cycle_or_an_error(n in 1..300usize, seed: u64, weight in -3.0..3.0) {
        let entries = random_matrix(n, n, seed);
        let diagonal = (0..n).map(|i| (i, i, C::from(weight)));
        let a = Csr::from_triplets(n, n, entries.triplets().chain(diagonal)).unwrap();
        let real = a.map(|v| v.re).unwrap();
        for mut m in set_ups(&a).into_iter().filter_map(|(_, m)| m.ok()) {
            prop_assert!(applied(&mut m, &random_vector(n, 1)).norm().is_finite());
        }
        for mut m in set_ups(&real).into_iter().filter_map(|(_, m)| m.ok()) {
            prop_assert!(applied(&mut m, &random_vector(n, 1)).norm().is_finite());
        }
    }
}
