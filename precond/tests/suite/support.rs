//! Test matrices, plain dense algebra and the checks that every preconditioner passes.

pub use zakros_linalg_core::kernels::random;
pub use zakros_linalg_core::*;
pub use zakros_precond::*;

pub type C64 = Complex<f64>;

/// Runs each `check::<T>(order, seed)` on random orders and seeds, for real and complex `T`.
macro_rules! properties {
    ($($check:ident),* $(,)?) => {
        mod property {
            use proptest::prelude::*;
            use proptest::test_runner::RngSeed;

            proptest! {
                #![proptest_config(ProptestConfig {
                    cases: 32,
                    rng_seed: RngSeed::Fixed(1),
                    failure_persistence: None,
                    ..ProptestConfig::default()
                })]
                $(#[test]
                fn $check(n in 1usize..24, seed in 0u64..1 << 32) {
                    super::$check::<f64>(n, seed);
                    super::$check::<crate::support::C64>(n, seed);
                })*
            }
        }
    };
}

pub fn abs<T: Scalar>(value: T) -> f64 {
    value.modulus().as_f64()
}

pub fn vector<T: Scalar>(n: usize, seed: u64) -> Vec<T> {
    (0..n as u64).map(|i| random::scalar(seed, i)).collect()
}

/// The matrix with the entries `entry(i, j)`, leaving out the zeros.
pub fn matrix<T: Scalar>(n: usize, entry: impl Fn(usize, usize) -> T) -> Csr<T> {
    let rows: Vec<Vec<T>> = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
    Csr::from_rows(&rows).unwrap()
}

pub fn entry<T: Scalar>(seed: u64, i: usize, j: usize) -> T {
    random::scalar(seed, (1000 * i + j) as u64)
}

/// Nonsymmetric in pattern and values, with a strong diagonal.
pub fn sparse<T: Scalar>(n: usize, seed: u64) -> Csr<T> {
    matrix(n, |i, j| match random::unit(seed + 1, (1000 * i + j) as u64) < 0.2 {
        _ if i == j => T::of(6.0) + entry(seed, i, j),
        true => entry(seed, i, j),
        false => T::zero(),
    })
}

/// Hermitian and positive definite.
pub fn definite<T: Scalar>(n: usize, seed: u64) -> Csr<T> {
    let a = sparse::<T>(n, seed);
    matrix(n, |i, j| a.get(i, j) + a.get(j, i).conj())
}

/// The Laplacian on a grid with these sides, plus `wind` times an upwind difference.
pub fn grid<T: Scalar>(sides: &[usize], wind: f64) -> Csr<T> {
    let (n, mut stride, mut entries) = (sides.iter().product(), 1, Vec::new());
    for &side in sides {
        for i in 0..n {
            entries.push((i, i, T::of(2.0 + wind)));
            if i / stride % side > 0 {
                entries.extend([(i, i - stride, T::of(-1.0 - wind)), (i - stride, i, -T::one())]);
            }
        }
        stride *= side;
    }
    Csr::from_triplets(n, n, entries).unwrap()
}

pub fn scaled<T: Scalar>(a: &Csr<T>, factor: f64) -> Csr<T> {
    a.map(|value| value * T::of(factor)).unwrap()
}

pub fn shuffled(n: usize, seed: u64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by_key(|&i| random::bits(seed, i as u64));
    order
}

/// What `write` leaves in a vector that held NaN.
pub fn written<T: Scalar>(n: usize, write: impl FnOnce(&mut [T]) -> Result<(), Error>) -> Vec<T> {
    let mut z = vec![T::of(f64::NAN); n];
    write(&mut z).unwrap();
    z
}

pub fn times<T: Scalar>(a: &Csr<T>, x: &[T]) -> Vec<T> {
    written(a.nrows(), |y| a.apply(x, y))
}

pub fn applied<T: Scalar>(m: &mut impl Preconditioner<[T]>, r: &[T]) -> Vec<T> {
    written(r.len(), |z| m.apply(r, z))
}

pub fn solved<T: Scalar>(a: &Csr<T>, b: &[T]) -> Vec<T> {
    applied(&mut SparseLu::new(a).unwrap(), b)
}

/// `x + factor y`.
pub fn plus<T: Scalar>(x: &[T], factor: f64, y: &[T]) -> Vec<T> {
    x.iter().zip(y).map(|(&x, &y)| x + T::of(factor) * y).collect()
}

#[track_caller]
pub fn assert_close<T: Scalar>(found: &[T], expected: &[T], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let error = plus(found, -1.0, expected).norm();
    assert!(error <= tolerance * expected.norm(), "{found:?} is not {expected:?}");
}

/// `(y, F x) = (G y, x)`.
fn assert_adjoint<T: Scalar>(n: usize, mut apply: impl FnMut(bool, &[T]) -> Vec<T>) {
    let (x, y) = (vector::<T>(n, 11), vector::<T>(n, 12));
    let (image, back) = (apply(false, &x), apply(true, &y));
    let size = image.norm() * y.norm() + back.norm() * x.norm();
    assert!(abs(y.dot(&image) - back.dot(&x)) <= 1e-11 * size, "the adjoint is wrong");
}

/// The adjoint, the fused product and the refusal of other sizes.
pub fn check_contract<T: Scalar>(n: usize, m: &mut impl Preconditioner<[T]>) {
    assert_adjoint(n, |adjoint, r| {
        written(n, |z| if adjoint { m.apply_adjoint(r, z) } else { m.apply(r, z) })
    });
    let (r, mut z) = (vector::<T>(n, 13), vector::<T>(n, 14));
    let dot = m.apply_dot(&r, &mut z).unwrap();
    assert_eq!(z, applied(m, &r));
    assert!(abs(dot - r.dot(&z)) <= 1e-13 * r.norm() * z.norm());
    assert!(matches!(m.apply(&r[1..], &mut z), Err(Error::SizeMismatch { .. })));
    assert!(matches!(m.apply(&r, &mut z[1..]), Err(Error::SizeMismatch { .. })));
    assert!(matches!(m.apply_adjoint(&r[1..], &mut z[1..]), Err(Error::SizeMismatch { .. })));
}

/// [`check_contract`], and that the halves make the whole and have the right adjoints.
pub fn check_factors<T: Scalar>(n: usize, m: &mut impl Preconditioner<[T]>) {
    check_contract(n, m);
    let r = vector::<T>(n, 15);
    let whole = applied(m, &r);
    let mut half = |half: Half, r: &[T]| written(n, |z| m.apply_half(half, r, z));
    let between = half(Half::Left, &r);
    assert_close(&half(Half::Right, &between), &whole, 1e-9);
    for halves in [[Half::Left, Half::LeftAdjoint], [Half::Right, Half::RightAdjoint]] {
        assert_adjoint(n, |adjoint, r| half(halves[usize::from(adjoint)], r));
    }
}

/// What is built on `s A` is `1 / s` times what is built on `A`, for huge and tiny `s`.
pub fn check_scaling<T: Scalar, P: Preconditioner<[T]>>(a: &Csr<T>, build: impl Fn(&Csr<T>) -> P) {
    let r = vector::<T>(a.nrows(), 16);
    let expected = applied(&mut build(a), &r);
    for factor in [2f64.powi(565), -2f64.powi(-565)] {
        let mut found = applied(&mut build(&scaled(a, factor)), &r);
        found.scale(T::of(factor));
        assert_close(&found, &expected, 1e-9);
    }
}

/// Built and applied on 1, 2 and 7 threads, it gives the same bits.
pub fn check_threads<P: Preconditioner<[f64]>>(n: usize, build: impl Fn() -> P + Sync) {
    let r = vector::<f64>(n, 17);
    let [one, two, seven] = [1, 2, 7].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut m = build();
            (applied(&mut m, &r), written(n, |z| m.apply_adjoint(&r, z)))
        })
    });
    assert!(one == two && one == seven);
}

#[track_caller]
pub fn refusal<P>(result: Result<P, Error>) -> Error {
    result.err().expect("the set-up must fail")
}

/// [`sparse`] with its rows shuffled, and its rows and columns scaled unevenly.
pub fn scrambled<T: Scalar>(n: usize, seed: u64) -> Csr<T> {
    let (a, rows) = (sparse::<T>(n, seed), shuffled(n, seed));
    let unit = |k: usize| 100f64.powf(entry(seed + 2, k, 0));
    matrix(n, |i, j| a.get(rows[i], j) * T::of(unit(i) * unit(n + j)))
}
