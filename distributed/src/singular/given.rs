//! A null space from vectors that the user gives.

use zakros_linalg_core::{Csr, Error, Real, Vector};

use crate::{DistributedCsr, DistributedVector, Layout, Transferable};

/// Orthonormal vectors with the same span, by Gram-Schmidt applied twice.
pub(super) fn orthonormal<T: Transferable>(
    layout: &Layout,
    vectors: &[DistributedVector<T>],
) -> Result<Vec<DistributedVector<T>>, Error> {
    if vectors.is_empty() {
        return Err(Error::Invalid("a null space needs at least one vector".into()));
    }
    let mut basis: Vec<DistributedVector<T>> = Vec::new();
    for (k, vector) in vectors.iter().enumerate() {
        layout.check("a vector of the null space", vector)?;
        let (mut vector, whole) = (vector.clone(), vector.norm());
        if !whole.is_finite() {
            return Err(Error::NonFinite { what: "the null space", row: None });
        }
        basis.iter().chain(&basis).for_each(|q| vector.axpy(-q.dot(&vector), q));
        let left = vector.norm();
        if left <= 1000.0 * T::precision() * whole {
            return Err(Error::Invalid(format!(
                "vector {} of the null space, counting from 1, is zero or a combination of those before it",
                k + 1
            )));
        }
        vector.scale(T::of(1.0 / left));
        basis.push(vector);
    }
    Ok(basis)
}

pub(super) fn as_columns<T: Transferable>(
    layout: &Layout,
    vectors: &[DistributedVector<T>],
) -> Result<DistributedCsr<T>, Error> {
    let entries = vectors.iter().enumerate().flat_map(|(k, vector)| {
        vector.own.iter().enumerate().map(move |(i, &value)| (i, k, value))
    });
    let own_rows = Csr::from_triplets(layout.own().len(), vectors.len(), entries);
    DistributedCsr::with_rows(layout, &layout.world().agree(own_rows)?)
}

/// This rank's share of the pivots of Gaussian elimination on the vectors. No combination of the
/// vectors is zero at all the pivots.
pub(super) fn anchors<T: Transferable>(mut vectors: Vec<DistributedVector<T>>) -> Vec<usize> {
    let mut anchors = Vec::new();
    while let Some(vector) = vectors.pop() {
        let (world, largest) = (vector.layout.world(), vector.max_norm());
        let found = vector.own.iter().position(|value| value.modulus().as_f64() >= 0.5 * largest);
        let holder = world.max(found.map_or(-1.0, |_| world.rank() as f64));
        let pivot = found.filter(|_| holder == world.rank() as f64);
        for other in &mut vectors {
            let factor = world.total(pivot.map_or(T::zero(), |i| other.own[i].over(vector.own[i])));
            other.axpy(-factor, &vector);
        }
        anchors.extend(pivot);
    }
    anchors
}
