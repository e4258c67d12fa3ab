//! Finite differences on uniform grids.

use std::f64::consts::TAU;

use crate::choice::Matrix;
use crate::kernels::memory;
use crate::multigrid::{Coefficient, Equation, Grid};
use crate::{Csr, Error, Scalar};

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
        let unknowns = self.points.saturating_pow(self.dimension as u32);
        memory::require((unknowns as u64).saturating_mul(2 * size_of::<T>() as u64))?;
        Csr::<T>::check_capacity(unknowns, unknowns, unknowns)?;
        let poisson = Equation::new();
        let equation = match self.physics {
            Physics::Poisson => poisson,
            Physics::Variable => poisson.diffusion(Coefficient::from_fn(|[x, y, z]| {
                T::of(10f64.powf((TAU * x).sin() * (TAU * y).cos() * (TAU * z).cos()))
            })),
            Physics::Anisotropic(ratio) => poisson.diffusion_along(0, T::of(ratio)),
            Physics::Convection(speed) => (0..self.dimension)
                .fold(poisson.upwind(true), |equation, axis| {
                    equation.convection(axis, T::of(speed / f64::from(1 << axis)))
                }),
        };
        let grid = Grid::unit(&vec![self.points; self.dimension])?;
        Ok(equation.build(&grid)?.operator().clone().into())
    }
}
