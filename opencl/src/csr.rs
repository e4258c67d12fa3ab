//! Sparse matrices in a device's memory.

use std::sync::{Arc, OnceLock};

use zakros_linalg_core::singular::{self, Projector};
use zakros_linalg_core::{Csr, Diagonal, Error, Operator, ToCsr, Vector};

use crate::null_space::DeviceNullSpace;
use crate::runtime::Argument::Index;
use crate::runtime::Array;
use crate::{Device, DeviceReal, DeviceVector};

/// A sparse matrix on a [`Device`]. Clones share its memory.
///
/// It keeps the host's matrix too, for set-ups. The first adjoint product uploads the transpose.
#[derive(Clone)]
pub struct DeviceCsr<T>(Arc<Shared<T>>);

struct Shared<T> {
    rows: Rows<T>,
    columns: OnceLock<Rows<T>>,
    host: Csr<T>,
    null_space: Option<DeviceNullSpace<T, DeviceCsr<T>>>,
    device: Device<T>,
}

pub(crate) struct Rows<T> {
    offsets: Array<u32>,
    indices: Array<u32>,
    values: Array<T>,
    cols: usize,
}

impl<T: DeviceReal> Rows<T> {
    pub fn new(device: &Device<T>, a: &Csr<T>) -> Result<Self, Error> {
        let runtime = device.runtime();
        let (offsets, indices) = (runtime.upload(a.offsets())?, runtime.upload(a.indices())?);
        Ok(Self { offsets, indices, values: runtime.upload(a.values())?, cols: a.ncols() })
    }

    /// `y = (I (x) A (x) I) x`, where the identities have the orders `outer` and `inner`.
    pub fn along(
        &self,
        device: &Device<T>,
        [outer, inner]: [usize; 2],
        x: &DeviceVector<T>,
        y: &mut DeviceVector<T>,
    ) -> Result<(), Error> {
        let rows = self.offsets.len - 1;
        device.check_product([outer * rows * inner, outer * self.cols * inner], x, y)?;
        let [rows, cols, inner] = [rows, self.cols, inner].map(|count| Index::<T>(count as u32));
        let [offsets, indices] = [&self.offsets, &self.indices].map(Array::argument);
        let [values, from, to] = [&self.values, &x.array, &y.array].map(Array::argument);
        match outer == 1 && matches!(inner, Index(1)) {
            true => device.runtime().launch(
                "sparse_product",
                y.len(),
                &[offsets, indices, values, from, to],
            ),
            false => device.runtime().launch(
                "sparse_along_axis",
                y.len(),
                &[rows, cols, inner, offsets, indices, values, from, to],
            ),
        }
    }
}

impl<T: DeviceReal> DeviceCsr<T> {
    /// Uploads any matrix that can give its entries. A [`Singular`](singular::Singular) keeps its
    /// null space.
    pub fn new(device: &Device<T>, a: &impl ToCsr<Vector = [T]>) -> Result<Self, Error> {
        let host = a.to_csr()?;
        let (rows, columns) = (Rows::new(device, &host)?, OnceLock::new());
        let upload = |basis: &Csr<T>| Self::new(device, basis);
        let stored = a.null_space().and_then(Projector::stored);
        let null_space = stored.map(|stored| DeviceNullSpace::new(stored, upload)).transpose()?;
        Ok(Self(Arc::new(Shared { rows, columns, host, null_space, device: device.clone() })))
    }

    /// The matrix that set-ups work on: see [`singular::regular`].
    pub(crate) fn regular(&self) -> Result<Self, Error> {
        let regular = singular::regular(self)?;
        if regular == self.0.host { Ok(self.clone()) } else { Self::new(self.device(), &regular) }
    }

    /// The device that it is on.
    pub fn device(&self) -> &Device<T> {
        &self.0.device
    }
}

impl<T: DeviceReal> Operator for DeviceCsr<T> {
    type Vector = DeviceVector<T>;

    fn nrows(&self) -> usize {
        self.0.host.nrows()
    }

    fn ncols(&self) -> usize {
        self.0.host.ncols()
    }

    fn apply(&self, x: &DeviceVector<T>, y: &mut DeviceVector<T>) -> Result<(), Error> {
        self.0.rows.along(self.device(), [1, 1], x, y)?;
        self.null_space().inspect(|projector| projector.onto_range(y));
        Ok(())
    }

    fn apply_adjoint(&self, x: &DeviceVector<T>, y: &mut DeviceVector<T>) -> Result<(), Error> {
        let Shared { columns, host, device, .. } = &*self.0;
        let columns = match columns.get() {
            Some(columns) => columns,
            None => {
                Rows::new(device, &host.transpose()?).map(|rows| columns.get_or_init(|| rows))?
            }
        };
        columns.along(device, [1, 1], x, y)?;
        self.null_space().inspect(|projector| projector.off_null_space(y));
        Ok(())
    }

    fn null_space(&self) -> Option<&dyn Projector<DeviceVector<T>>> {
        self.0.null_space.as_ref().map(|null_space| null_space as _)
    }

    fn unreachable_row(&self, b: &DeviceVector<T>) -> Option<usize> {
        self.0.host.unreachable_row(&b.download().ok()?)
    }
}

impl<T: DeviceReal> Diagonal for DeviceCsr<T> {
    fn diagonal(&self) -> Result<DeviceVector<T>, Error> {
        self.device().upload(&self.0.host.diagonal()?)
    }

    fn regular_diagonal(&self) -> Result<DeviceVector<T>, Error> {
        self.device().upload(&self.0.host.regular_diagonal()?)
    }
}

impl<T: DeviceReal> ToCsr for DeviceCsr<T> {
    fn to_csr(&self) -> Result<Csr<T>, Error> {
        Ok(self.0.host.clone())
    }
}
