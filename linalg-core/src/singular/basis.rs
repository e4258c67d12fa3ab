//! Orthonormal vectors, stored as the rows of a sparse matrix.

use crate::kernels::{memory, normaliser};
use crate::sparse::Lists;
use crate::{Csr, Error, Real, Scalar, Vector};

/// The most entries of vectors that overlap, which are made orthogonal as a dense matrix.
const MOST_DENSE_ENTRIES: usize = 1 << 31;
/// The most vectors that overlap. Making them orthogonal takes time in the square of their number.
const MOST_DENSE_VECTORS: usize = 1000;

/// Orthonormal rows that span those of `vectors`.
#[inline(never)]
pub fn orthonormal<T: Scalar>(vectors: &Csr<T>) -> Result<Csr<T>, Error> {
    if let Err(Error::NonFinite { .. }) = vectors.check_finite() {
        return Err(Error::NonFinite { what: "the null space", row: None });
    }
    let dependent = |k: usize| {
        let what = "is zero or a combination of those before it";
        Error::Invalid(format!("vector {} of the null space, counting from 1, {what}", k + 1))
    };
    if are_disjoint(vectors)? {
        let mut basis = vectors.clone();
        for (k, ends) in vectors.offsets().windows(2).enumerate() {
            let vector = &mut basis.values_mut()[ends[0] as usize..ends[1] as usize];
            normalise(vector).then_some(()).ok_or_else(|| dependent(k))?;
        }
        return Ok(basis);
    }
    let mut dense = densely(vectors)?;
    for k in 0..dense.len() {
        let (done, vector) = dense.split_at_mut(k);
        let vector = &mut vector[0][..];
        // One pass of Gram-Schmidt leaves errors that a second removes.
        for _ in 0..2 {
            normalise(vector);
            done.iter().for_each(|q| vector.axpy(-q.dot(vector), q));
            if vector.norm() <= 1000.0 * T::precision() {
                return Err(dependent(k));
            }
        }
        normalise(vector);
    }
    whole_rows(&dense.iter().map(Vec::as_slice).collect::<Vec<_>>())
}

/// The matrix with these rows, of which there is at least one. Zeros are left out.
pub fn whole_rows<T: Scalar>(rows: &[&[T]]) -> Result<Csr<T>, Error> {
    let n = rows[0].len();
    rows.iter()
        .try_for_each(|row| Error::check_size("a vector of the null space", n, row.len()))?;
    Csr::<T>::check_capacity(rows.len(), n, 0)?;
    let nonzero = |(j, &value): (usize, &T)| (j as u32, value, !value.is_zero());
    let lists = Lists::build(
        rows.len(),
        rows.len() * n,
        || Ok(()),
        |(), k, row| {
            row.push_wanted(rows[k].iter().enumerate().map(nonzero));
        },
    );
    lists?.into_csr(n)
}

/// Scales to length 1, unless it is zero. Returns whether it did.
fn normalise<T: Scalar>(vector: &mut [T]) -> bool {
    vector.scale(T::of(normaliser::<T>(vector.max_norm())));
    let norm = vector.norm();
    vector.scale(T::of(if norm > 0.0 { 1.0 / norm } else { 0.0 }));
    norm > 0.0
}

fn are_disjoint<T: Scalar>(vectors: &Csr<T>) -> Result<bool, Error> {
    let mut taken = memory::filled(vectors.ncols(), false)?;
    Ok(vectors.indices().iter().all(|&j| !std::mem::replace(&mut taken[j as usize], true)))
}

fn densely<T: Scalar>(vectors: &Csr<T>) -> Result<Vec<Vec<T>>, Error> {
    let (count, n) = (vectors.nrows(), vectors.ncols());
    if count > MOST_DENSE_VECTORS || count * n > MOST_DENSE_ENTRIES {
        return Err(Error::Invalid(format!(
            "a null space of {count} overlapping vectors of length {n} is past the limit of \
             {MOST_DENSE_VECTORS} vectors and {MOST_DENSE_ENTRIES} entries"
        )));
    }
    let mut dense = (0..count).map(|_| memory::zeros(n)).collect::<Result<Vec<Vec<T>>, _>>()?;
    vectors.triplets().for_each(|(k, j, value)| dense[k][j] = value);
    Ok(dense)
}

/// Takes from `v` its part in the span of the orthonormal `basis`.
#[inline(never)]
pub fn remove<T: Scalar>(basis: &Csr<T>, v: &mut [T]) {
    assert_eq!(v.len(), basis.ncols());
    for k in 0..basis.nrows() {
        let whole = basis.row(k).1;
        if whole.len() == v.len() {
            v.axpy(-whole.dot(v), whole);
        } else {
            let part: T = basis.row_entries(k).map(|(j, q)| q.conj() * v[j]).sum();
            basis.row_entries(k).for_each(|(j, q)| v[j] -= part * q);
        }
    }
}

/// One unknown for each vector, such that no combination of the vectors is zero at all of them.
///
/// Among unknowns that serve equally well, it takes the one for which `preference` is largest.
pub fn anchors<T: Scalar>(
    basis: &Csr<T>,
    preference: &dyn Fn(usize) -> f64,
) -> Result<Vec<usize>, Error> {
    let best = |entries: &mut dyn Iterator<Item = (usize, T)>| {
        let ranked = entries.map(|(j, value)| ((value.modulus().as_f64(), preference(j)), j));
        ranked
            .reduce(|best, next| if next.0 > best.0 { next } else { best })
            .map_or(0, |best| best.1)
    };
    if are_disjoint(basis)? {
        return Ok((0..basis.nrows()).map(|k| best(&mut basis.row_entries(k))).collect());
    }
    // These are the pivots of Gaussian elimination on the vectors.
    let (mut dense, mut anchors) = (densely(basis)?, Vec::new());
    while let Some(vector) = dense.pop() {
        let j = best(&mut vector.iter().copied().enumerate());
        for other in &mut dense {
            let factor = other[j].over(vector[j]);
            other.axpy(-factor, &vector);
        }
        anchors.push(j);
    }
    anchors.reverse();
    Ok(anchors)
}

crate::precompile!(T: orthonormal::<T>, remove::<T>);
