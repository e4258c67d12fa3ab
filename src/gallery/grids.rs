//! Finite differences on uniform grids.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::choice::Matrix;
use crate::kernels::memory;
use crate::multigrid::{Coefficient, Equation, Grid};
use crate::sparse::{Lists, Row};
use crate::{Csr, Error, Scalar, ToCsr};

#[derive(Clone, Copy, Debug)]
pub(super) enum Physics {
    Poisson,
    Variable,
    Anisotropic(f64),
    Convection(f64),
}

#[derive(Clone, Debug)]
pub(super) struct GridProblem {
    pub physics: Physics,
    pub dimension: usize,
    pub points: usize,
}

impl GridProblem {
    pub fn build<T: Scalar>(&self) -> Result<Matrix<T>, Error> {
        // Nothing can be done with an operator whose input and output do not fit.
        let unknowns = self.unknowns();
        memory::require((unknowns as u64).saturating_mul(2 * size_of::<T>() as u64))?;
        Csr::<T>::check_capacity(unknowns, unknowns, unknowns)?;
        let grid = Grid::unit(&vec![self.points; self.dimension])?;
        Ok(self.equation(1.0).build(&grid)?.operator().clone().into())
    }

    pub fn unknowns(&self) -> usize {
        self.points.saturating_pow(self.dimension as u32)
    }

    /// These rows of the matrix, from a grid of only their planes and the next on either side.
    pub fn rows<T: Scalar>(&self, rows: Range<usize>) -> Result<Csr<T>, Error> {
        let (n, plane) = (self.unknowns(), self.unknowns() / self.points);
        let planes = (rows.start / plane).saturating_sub(1)..self.points.min(rows.end / plane + 2);
        // With the spacing as the unit of length all coordinates are whole numbers, so two parts
        // agree to the bit on the entries that join them.
        let (spacing, side) = (1.0 / (self.points + 1) as f64, (self.points + 1) as f64);
        let mut axes = vec![(0.0, side, self.points); self.dimension];
        axes[0] = (planes.start as f64, (planes.end + 1) as f64, planes.len());
        let slab =
            self.equation::<T>(spacing).build(&Grid::uniform(&axes)?)?.operator().to_csr()?;
        let first = planes.start * plane;
        let shifted = |(): &mut (), i: usize, row: &mut Row<T>| {
            let entries = slab.row_entries(rows.start + i - first);
            entries.for_each(|(j, value)| row.push((first + j) as u32, value * T::of(side * side)));
        };
        Lists::build(rows.len(), slab.nnz(), || Ok(()), shifted)?.into_csr(n)
    }

    /// The equation in a `unit` of length, times the square of that unit.
    fn equation<T: Scalar>(&self, unit: f64) -> Equation<'static, T> {
        let (poisson, turn) = (Equation::new(), TAU * unit);
        match self.physics {
            Physics::Poisson => poisson,
            Physics::Variable => poisson.diffusion(Coefficient::from_fn(move |[x, y, z]| {
                T::of(10f64.powf((turn * x).sin() * (turn * y).cos() * (turn * z).cos()))
            })),
            Physics::Anisotropic(ratio) => poisson.diffusion_along(0, T::of(ratio)),
            Physics::Convection(speed) => {
                (0..self.dimension).fold(poisson.upwind(true), |equation, axis| {
                    equation.convection(axis, T::of(unit * speed / f64::from(1 << axis)))
                })
            }
        }
    }
}
