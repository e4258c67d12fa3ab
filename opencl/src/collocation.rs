//! The matrix-free collocation operator and its multigrid preconditioner.

use std::mem::swap;

use zakros_collocation::CollocationOperator;
use zakros_collocation::backend::CycleMatrices;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Operator, Preconditioner, Vector};
use zakros_multigrid::Hierarchy;

use crate::csr::Rows;
use crate::runtime::Argument::Index;
use crate::runtime::Array;
use crate::{Device, DeviceAmg, DeviceCsr, DeviceReal, DeviceVector};

/// A [`CollocationOperator`] on a [`Device`]: its 1-D matrices and its coefficients, never a matrix.
///
/// Upload the host operator's `right_side`, and give the downloaded unknowns to its `solution`.
pub struct DeviceCollocation<T> {
    /// For the product and for its adjoint. `kernels/collocation.cl` describes the arrays.
    bands: [(Array<u32>, Array<T>); 2],
    fields: Array<u32>,
    samples: Array<T>,
    shape: [usize; 3],
    terms: usize,
    host: CollocationOperator<T>,
    device: Device<T>,
}

impl<T: DeviceReal> DeviceCollocation<T> {
    /// Uploads the operator.
    pub fn new(device: &Device<T>, a: &CollocationOperator<T>) -> Result<Self, Error> {
        let (runtime, parts) = (device.runtime(), a.parts());
        let bands = |is_adjoint: bool| {
            let (mut columns, mut weights) = (Vec::new(), Vec::new());
            for axis in 0..3 {
                let matrix = |order: usize| match parts.derivative(axis, order) {
                    Ok(matrix) if is_adjoint => matrix.transpose(),
                    outcome => outcome,
                };
                let orders = [matrix(0)?, matrix(1)?, matrix(2)?];
                for row in 0..orders[0].nrows() {
                    let own = orders[0].row(row).0;
                    columns.extend([own.first().copied().unwrap_or(0), own.len() as u32]);
                    let weight = |k: usize| orders[k / 4].row(row).1.get(k % 4).copied();
                    weights.extend((0..12).map(|k| weight(k).unwrap_or(T::zero())));
                }
            }
            Ok::<_, Error>((runtime.upload(&columns)?, runtime.upload(&weights)?))
        };

        let (mut fields, mut samples, terms) = (Vec::new(), Vec::new(), parts.terms());
        for (orders, field) in [([0; 3], parts.row_scales())].iter().chain(&terms) {
            let numbers = [&orders[..], &field.strides, &[samples.len()]].concat();
            fields.extend(numbers.into_iter().map(|k| k as u32));
            samples.extend_from_slice(&field.values);
        }
        Ok(Self {
            bands: [bands(false)?, bands(true)?],
            fields: runtime.upload(&fields)?,
            samples: runtime.upload(&samples)?,
            shape: parts.unknowns().shape(),
            terms: terms.len(),
            host: a.clone(),
            device: device.clone(),
        })
    }

    /// The preconditioner of the `multigrid` solver, for BiCGSTAB or GMRES: a cycle on finite
    /// differences at the Gauss points, and then interpolation along each axis.
    ///
    /// [`Error::Unsupported`] if a boundary condition changes its kind along a face.
    pub fn multigrid(&self, options: &DeviceAmg) -> Result<DeviceCollocationCycle<T>, Error> {
        let CycleMatrices { differences, interpolations, .. } =
            self.host.parts().cycle_matrices()?;
        let axis = |(slot, matrix): &(usize, _)| {
            let around =
                [&self.shape[..*slot], &self.shape[slot + 1..]].map(|lens| lens.iter().product());
            Ok((Rows::new(&self.device, matrix)?, around))
        };
        Ok(DeviceCollocationCycle {
            cycle: options.build(&DeviceCsr::new(&self.device, &differences)?)?,
            axes: interpolations.iter().map(axis).collect::<Result<_, Error>>()?,
            work: Workspace::new(),
        })
    }

    fn product(
        &self,
        is_adjoint: bool,
        x: &DeviceVector<T>,
        y: &mut DeviceVector<T>,
    ) -> Result<(), Error> {
        self.device.check_product([self.nrows(); 2], x, y)?;
        let (columns, weights) = &self.bands[usize::from(is_adjoint)];
        let counts = [&self.shape[..], &[self.terms]]
            .concat()
            .into_iter()
            .map(|count| Index::<T>(count as u32));
        let indices = [columns, &self.fields].map(Array::argument);
        let numbers = [weights, &self.samples, &x.array, &y.array].map(Array::argument);
        let kernel = if is_adjoint { "collocate_adjoint" } else { "collocate" };
        self.device.runtime().launch(
            kernel,
            y.len(),
            &counts.chain(indices).chain(numbers).collect::<Vec<_>>(),
        )
    }
}

impl<T: DeviceReal> Operator for DeviceCollocation<T> {
    type Vector = DeviceVector<T>;

    fn nrows(&self) -> usize {
        self.shape.iter().product()
    }

    fn ncols(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &DeviceVector<T>, y: &mut DeviceVector<T>) -> Result<(), Error> {
        self.product(false, x, y)
    }

    fn apply_adjoint(&self, x: &DeviceVector<T>, y: &mut DeviceVector<T>) -> Result<(), Error> {
        self.product(true, x, y)
    }
}

/// The preconditioner that [`DeviceCollocation::multigrid`] builds.
pub struct DeviceCollocationCycle<T: DeviceReal> {
    cycle: Hierarchy<DeviceVector<T>>,
    /// Each axis's interpolation, with the unknowns of the axes before it and after it.
    axes: Vec<(Rows<T>, [usize; 2])>,
    work: Workspace<DeviceVector<T>>,
}

impl<T: DeviceReal> Preconditioner<DeviceVector<T>> for DeviceCollocationCycle<T> {
    fn apply(&mut self, r: &DeviceVector<T>, z: &mut DeviceVector<T>) -> Result<(), Error> {
        self.cycle.apply(r, z)?;
        let mut next = self.work.scratch(z)?;
        for (interpolation, around) in &self.axes {
            interpolation.along(r.device(), *around, z, &mut next)?;
            swap(z, &mut *next);
        }
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        self.cycle.size()
    }
}
