use proptest::prelude::*;

use super::*;

/// Every kernel once. Returns the vectors and then the numbers that they gave.
fn all_kernels<T: Scalar>(n: usize, count: usize, seed: u64) -> (Vec<Vec<T>>, Vec<T>) {
    let [x, y, z] = [0, 1, 2].map(|k| random_vector::<T>(n, seed + k));
    let c = random_vector::<T>(count + 3, seed + 3);
    let basis: Vec<Vec<T>> = (0..count as u64).map(|k| random_vector(n, seed + 4 + k)).collect();
    let mut out = vec![z; 10];
    out[0].set(&x);
    out[1].set_scaled(c[0], &x);
    out[2].set_product(&x, &y);
    out[3].scale(c[0]);
    out[4].axpy(c[0], &x);
    out[5].axpby(c[0], &x, c[1]);
    out[6].axpbypcz(c[0], &x, c[1], &y, c[2]);
    let mut numbers = vec![x.dot(&y), T::of(x.norm()), T::of(x.max_norm())];
    numbers.extend([x.dot_norm(&y).0, T::of(x.dot_norm(&y).1)]);
    numbers.push(T::of(out[7].axpy_norm(c[0], &x)));
    numbers.push(out[8].set_product_dot(&x, &y));
    numbers.push(T::of(out[9].add_combination(&c, &basis)));
    let mut dots = vec![[T::zero(); 2]; count];
    <[T]>::dots(&basis, [&x, &y], &mut dots);
    numbers.extend(dots.into_flattened());
    (out, numbers)
}

fn check_against_plain<T: Scalar>(n: usize, count: usize, seed: u64) {
    let plain = |len: usize, k: u64| widen(&random_vector::<T>(len, seed + k));
    let (x, y, z, c) = (plain(n, 0), plain(n, 1), plain(n, 2), plain(count + 3, 3));
    let basis: Vec<_> = (0..count as u64).map(|k| plain(n, 4 + k)).collect();
    let each = |entry: &dyn Fn(usize) -> C64| (0..n).map(entry).collect::<Vec<_>>();
    let dot = |x: &[C64], y: &[C64]| x.iter().zip(y).map(|(x, y)| x.conj() * y).sum::<C64>();
    let norm = |x: &[C64]| dot(x, x).sqrt();
    let vectors = [
        x.clone(),
        each(&|i| c[0] * x[i]),
        each(&|i| x[i] * y[i]),
        each(&|i| c[0] * z[i]),
        each(&|i| z[i] + c[0] * x[i]),
        each(&|i| c[1] * z[i] + c[0] * x[i]),
        each(&|i| c[2] * z[i] + c[0] * x[i] + c[1] * y[i]),
        each(&|i| z[i] + c[0] * x[i]),
        each(&|i| x[i] * y[i]),
        each(&|i| z[i] + basis.iter().zip(&c).map(|(v, c)| c * v[i]).sum::<C64>()),
    ];
    let largest = x.iter().map(|x| x.norm()).fold(0.0, f64::max);
    let mut numbers = vec![dot(&x, &y), norm(&x), largest.into(), dot(&x, &y), norm(&x)];
    numbers.extend([norm(&vectors[7]), dot(&y, &vectors[8]), norm(&vectors[9])]);
    numbers.extend(basis.iter().flat_map(|v| [dot(v, &x), dot(v, &y)]));

    let found = all_kernels::<T>(n, count, seed);
    assert_close(&found.0.concat(), &vectors.concat(), 1.0 + count as f64);
    assert_close(&found.1, &numbers, (1 + n + count) as f64);
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn kernels_match_plain_loops(n in prop_oneof![0..40usize, 2000..7000usize], count in 0..40usize, seed in 0..1000u64) {
        check_against_plain::<f32>(n, count, seed);
        check_against_plain::<f64>(n, count, seed);
        check_against_plain::<Complex<f32>>(n, count, seed);
        check_against_plain::<C64>(n, count, seed);
    }

    #[test]
    fn norms_and_quotients_hold_at_any_scale(n in 1..100usize, exponent in -300..300i32) {
        let (mut x, scale) = (random_vector::<C64>(n, 0), 10f64.powi(exponent));
        let (norm, quotient) = (x.norm(), x[0] / x[n - 1]);
        x.scale(scale.into());
        prop_assert!((x.norm() / scale / norm - 1.0).abs() < 1e-14);
        prop_assert!((x[0].over(x[n - 1]) / quotient - 1.0).norm() < 1e-14);
    }

    #[test]
    fn no_norm_hides_a_nan(n in 1..5000usize, place: proptest::sample::Index) {
        let mut x = vec![C64::new(f64::INFINITY, 1.0); n];
        x[place.index(n)].im = f64::NAN;
        prop_assert!(x.norm().is_nan() && x.max_norm().is_nan());
    }
}

#[test]
fn threaded_kernels_match_plain_loops() {
    check_against_plain::<f64>(150_001, 5, 0);
}

#[test]
fn kernels_give_the_same_bits_on_any_threads() {
    on_any_threads(|| {
        (all_kernels::<f64>(300_007, 5, 1), all_kernels::<Complex<f32>>(140_001, 2, 2))
    });
}
