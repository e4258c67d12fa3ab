//! Random sparse systems, as proptest strategies.

use proptest::collection::vec;
use proptest::prelude::*;

use crate::{Complex, Csr, Scalar};

type C64 = Complex<f64>;

/// A family of random matrices.
///
/// In the first three the diagonal lies in [1, 4] by size and is at least 1.25 times the rest of its
/// row and of its column. So the condition number is below 40, and any sound method converges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// Hermitian positive definite.
    Definite,
    /// Hermitian, with diagonal entries of both signs.
    Indefinite,
    /// Not Hermitian, with a positive definite Hermitian part.
    General,
    /// A `General` matrix above further random rows, so that the system has no solution.
    Tall,
    /// Square, with small whole entries and often singular: no method has to converge on these.
    Arbitrary,
}

/// `A x = b`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct System<T> {
    /// The matrix.
    pub a: Csr<T>,
    /// The right-hand side, which is not zero.
    pub b: Vec<T>,
}

/// A number whose parts lie in [-1, 1), on a grid so that shrinking ends and nothing underflows.
fn number<T: Scalar>() -> impl Strategy<Value = C64> + Clone {
    let part = || (-4096..4096).prop_map(|k: i32| f64::from(k) / 4096.0);
    (part(), part()).prop_map(|(re, im)| C64::new(re, if T::IS_COMPLEX { im } else { 0.0 }))
}

/// Vectors of this length, whose parts lie in [-1, 1).
pub fn vectors<T: Scalar>(len: usize) -> impl Strategy<Value = Vec<T>> + Clone {
    vec(number::<T>().prop_map(Scalar::cast), len)
}

/// Systems of this class with from 1 to `most_unknowns` unknowns.
pub fn systems<T: Scalar>(class: Class, most_unknowns: usize) -> impl Strategy<Value = System<T>> {
    (1..=most_unknowns.max(1)).prop_flat_map(move |n| {
        let rows = if class == Class::Tall { n + n / 2 + 1 } else { n };
        let entries = vec((0..rows, 0..n, number::<T>()), 0..=4 * rows);
        (entries, vec(number::<T>(), n), vectors::<T>(rows)).prop_map(
            move |(entries, seeds, mut b)| {
                let entries = match class {
                    Class::Arbitrary => entries.into_iter().map(whole).collect(),
                    _ => dominant(class, entries, &seeds),
                };
                let entries = entries.into_iter().map(|(i, j, value)| (i, j, value.cast()));
                if b.iter().all(|entry| entry.is_zero()) {
                    b[0] = T::one();
                }
                System { a: Csr::from_triplets(rows, n, entries).expect("indices are in range"), b }
            },
        )
    })
}

type Entry = (usize, usize, C64);

fn whole((i, j, value): Entry) -> Entry {
    (i, j, C64::new((2.0 * value.re).round(), value.im.round()))
}

/// Makes a diagonal of `seeds`, and shrinks the other entries until it dominates.
fn dominant(class: Class, mut entries: Vec<Entry>, seeds: &[C64]) -> Vec<Entry> {
    let n = seeds.len();
    entries.retain(|(i, j, _)| i != j);
    if matches!(class, Class::Definite | Class::Indefinite) {
        let mirrored: Vec<Entry> =
            entries.iter().map(|&(i, j, value)| (j, i, value.conj())).collect();
        entries.extend(mirrored);
    }
    let size = |i: usize| 1.0 + 2.5 * seeds[i].re.abs();
    let (mut in_row, mut in_column) = (vec![0.0; 2 * n + 1], vec![0.0; n]);
    for &(i, j, value) in &entries {
        in_row[i] += value.norm();
        in_column[j] += value.norm();
    }
    let room = |k: usize| (0.8 * size(k) / f64::max(in_row[k], in_column[k])).min(4.0);
    for (i, j, value) in &mut entries {
        *value *= room(*j).min(if *i < n { room(*i) } else { 1.0 });
    }
    entries.extend(seeds.iter().enumerate().map(|(i, seed)| match class {
        Class::Definite => (i, i, size(i).into()),
        Class::Indefinite => (i, i, size(i).copysign(seed.re).into()),
        _ => (i, i, C64::new(size(i), 0.25 * seed.im)),
    }));
    entries
}
