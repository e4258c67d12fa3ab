//! The matrix-free collocation operator and its multigrid preconditioner.

use std::mem::swap;

use zakros_collocation::CollocationOperator;
use zakros_collocation::discrete::{Band, Samples};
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
    host: CollocationOperator<T>,
    device: Device<T>,
}

impl<T: DeviceReal> DeviceCollocation<T> {
    /// Uploads the operator.
    pub fn new(device: &Device<T>, a: &CollocationOperator<T>) -> Result<Self, Error> {
        let (runtime, active) = (device.runtime(), a.space().active());
        let bands = |turn: fn(&Band<T>) -> Band<T>| {
            let (mut columns, mut weights) = (Vec::new(), Vec::new());
            for (slot, range) in active.0.iter().enumerate() {
                let orders = [0, 1, 2].map(|order| turn(a.band(slot, order)));
                for row in range.clone() {
                    let entries =
                        orders.each_ref().map(|band| band.entries(row, range).collect::<Vec<_>>());
                    columns.extend(
                        [
                            entries[0].first().map_or(0, |entry| entry.0 - range.start),
                            entries[0].len(),
                        ]
                        .map(|k| k as u32),
                    );
                    weights.extend(
                        (0..12)
                            .map(|k| entries[k / 4].get(k % 4).map_or(T::zero(), |entry| entry.1)),
                    );
                }
            }
            Ok::<_, Error>((runtime.upload(&columns)?, runtime.upload(&weights)?))
        };

        let (mut fields, mut samples) = (Vec::new(), Vec::new());
        let mut add = |orders: [usize; 3], field: &Samples<T>| {
            let mut stored = active.clone();
            (0..3)
                .filter(|&slot| !field.varies()[slot])
                .for_each(|slot| stored.0[slot].end = stored.0[slot].start + 1);
            let [_, ny, nz] = stored.shape();
            let strides =
                [0, 1, 2].map(|slot| [ny * nz, nz, 1][slot] * usize::from(field.varies()[slot]));
            fields.extend(
                [&orders[..], &strides, &[samples.len()]].concat().into_iter().map(|k| k as u32),
            );
            samples.extend(stored.indices().map(|index| field.at(index)));
        };
        add([0; 3], a.row_scales());
        a.terms().iter().for_each(|term| add(term.orders, &term.coefficient));
        Ok(Self {
            bands: [bands(Band::clone)?, bands(Band::transposed)?],
            fields: runtime.upload(&fields)?,
            samples: runtime.upload(&samples)?,
            shape: active.shape(),
            host: a.clone(),
            device: device.clone(),
        })
    }

    /// The preconditioner of the `multigrid` solver, for BiCGSTAB or GMRES: a cycle on finite
    /// differences at the Gauss points, and then interpolation along each axis.
    ///
    /// [`Error::Unsupported`] if a boundary condition changes its kind along a face.
    pub fn multigrid(&self, options: &DeviceAmg) -> Result<DeviceCollocationCycle<T>, Error> {
        let (differences, interpolations) = self.host.gauss_point_matrices()?;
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
        let counts = [&self.shape[..], &[self.host.terms().len()]]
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
