//! A null space in a device's memory.

use zakros_linalg_core::operator::Product;
use zakros_linalg_core::singular::{NullSpace, Projector, remove_span};
use zakros_linalg_core::{Csr, Error, Operator, Scalar, Vector};

use crate::{DeviceReal, DeviceVector};

/// One work item sums one row of a sparse product, so a long vector is cut into pieces this long.
const PIECE: usize = 1024;

/// `Q` is the type of a sparse matrix on the device.
pub(crate) struct DeviceNullSpace<T, Q> {
    host: NullSpace<T>,
    /// Each basis is the product of two matrices. The first has the pieces of the vectors as its
    /// columns, and the second adds up each vector's pieces.
    right: [Q; 2],
    left: [Q; 2],
}

impl<T: DeviceReal, Q> DeviceNullSpace<T, Q> {
    pub fn new(
        host: &NullSpace<T>,
        upload: impl Fn(&Csr<T>) -> Result<Q, Error>,
    ) -> Result<Self, Error> {
        let factors = |basis: &Csr<T>| {
            let (mut entries, mut owners) = (Vec::new(), Vec::new());
            for k in 0..basis.nrows() {
                for (at, (i, value)) in basis.row_entries(k).enumerate() {
                    if at % PIECE == 0 {
                        owners.push((owners.len(), k, T::one()));
                    }
                    entries.push((i, owners.len() - 1, value));
                }
            }
            let pieces = Csr::from_triplets(basis.ncols(), owners.len(), entries)?;
            let sums = Csr::from_triplets(owners.len(), basis.nrows(), owners)?;
            Ok::<_, Error>([upload(&pieces)?, upload(&sums)?])
        };
        let (right, left) = (factors(host.basis())?, factors(host.adjoint().basis())?);
        Ok(Self { host: host.clone(), right, left })
    }
}

fn remove<Q: Operator>([pieces, sums]: &[Q; 2], v: &mut Q::Vector) {
    match Product::new(pieces, sums) {
        Ok(basis) => remove_span(&basis, v),
        Err(_) => v.set_all(Scalar::of(f64::NAN)),
    }
}

impl<T: DeviceReal, Q: Operator<Vector = DeviceVector<T>>> Projector<DeviceVector<T>>
    for DeviceNullSpace<T, Q>
{
    fn dimension(&self) -> usize {
        self.host.dimension()
    }

    fn off_null_space(&self, x: &mut DeviceVector<T>) {
        remove(&self.right, x);
    }

    fn onto_range(&self, b: &mut DeviceVector<T>) {
        remove(&self.left, b);
    }

    fn stored(&self) -> Option<&NullSpace<T>> {
        Some(&self.host)
    }
}
