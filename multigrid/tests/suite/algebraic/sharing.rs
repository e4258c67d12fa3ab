//! Clones, and several vectors at once.

use zakros_linalg_core::{Complex, Csr, Preconditioner, Scalar};

use super::problems::*;
use zakros_multigrid::{AlgebraicMultigrid, Amg, Cycle, Geometric, SmoothedAggregation, Stencil};

fn assert_many_match<T: Scalar>(mut m: AlgebraicMultigrid<T>) {
    let n = m.size().unwrap();
    let vector = |k: usize| {
        let scale = T::of([1.0, 1e-60, 0.0, 1e60][k % 4]);
        random_vector::<T>(n, k as u64).into_iter().map(|value| value * scale).collect()
    };
    let vectors: Vec<Vec<T>> = (0..11).map(vector).collect();
    let expected: Vec<_> = vectors.iter().map(|r| applied(&mut m, r)).collect();
    let r: Vec<&[T]> = vectors.iter().map(Vec::as_slice).collect();
    for count in [11, 9, 0] {
        let mut results = vec![vec![T::of(f64::NAN); n]; count];
        let mut z: Vec<&mut [T]> = results.iter_mut().map(Vec::as_mut_slice).collect();
        m.apply_many(&r[..count], &mut z).unwrap();
        assert!(m.apply_many(&r[..1], &mut z).is_err());
        assert!(results == expected[..count], "{m}");
    }
    assert!(m.apply_many(&r[..1], &mut [&mut vec![T::zero(); n + 1]]).is_err());
}

#[test]
fn several_vectors_get_the_bits_that_each_gets_alone() {
    let (a, elastic) = (shuffled(&convection(125, 2.0)), beam(&[24, 5, 5], 0.3).0);
    for single in [false, true] {
        assert_many_match(Amg::new().single_precision(single).sweeps(2, 1).build(&a).unwrap());
        assert_many_match(
            SmoothedAggregation::new().single_precision(single).build(&elastic).unwrap(),
        );
    }
    assert_many_match(Amg::new().build(&poisson(&[240, 211])).unwrap());
    let small = poisson(&[20, 20]);
    assert_many_match(Amg::new().cycle(Cycle::Full).build(&small).unwrap());
    assert_many_match(Amg::new().build(&small.map(Complex::from).unwrap()).unwrap());
    for diagonal in [&[][..], &[2.0; 7], &[2.0; 100]] {
        assert_many_match(Amg::new().build(&Csr::from_diagonal(diagonal).unwrap()).unwrap());
    }
}

#[test]
fn clones_run_at_once_and_are_refreshed_apart() {
    let (a, r) = (poisson(&[50, 50]), random_vector::<f64>(2500, 1));
    for options in [Amg::new(), Amg::new().max_levels(2), Amg::new().single_precision(true)] {
        let mut m = options.build(&a).unwrap();
        let (first, mut clones) = (applied(&mut m, &r), [m.clone(), m.clone()]);
        m.refresh(&a.map(|v| 3.0 * v).unwrap()).unwrap();
        assert!(applied(&mut m, &r) != first);
        std::thread::scope(|scope| {
            for clone in &mut clones {
                scope.spawn(|| assert!(applied(clone, &r) == first));
            }
        });
    }
}

#[test]
fn a_clone_of_any_cycle_outlives_it_and_gives_the_same_bits() {
    let stencil = Stencil::<f64>::poisson(&[50, 50]).unwrap();
    let (a, r) = (poisson(&[50, 50]), random_vector::<f64>(2500, 1));
    let ssor = |a: &Csr<f64>| zakros_precond::Relaxation::ssor(1.0).build(a);
    let boxed = Amg::new().build(&a).unwrap().with_smoother(&a, ssor);
    for (mut m, at_once) in [(Geometric::new().build(&stencil).unwrap(), 2), (boxed.unwrap(), 1)] {
        let (first, mut clones) = (applied(&mut m, &r), [m.clone(), m.clone()]);
        drop(m);
        for together in clones.chunks_mut(at_once) {
            std::thread::scope(|scope| {
                for clone in together {
                    scope.spawn(|| assert!(applied(clone, &r) == first));
                }
            });
        }
    }
}
