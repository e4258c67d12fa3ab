//! The interface problem as an operator and a preconditioner, for use with any Krylov method.

use std::cell::RefCell;
use std::rc::Rc;

use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{self as core, Operator, Preconditioner, Vector};

use crate::Error;
use crate::interface::System;
use crate::schemes::Linear;

/// The preconditioner's last result `z`, with `S z`. A Krylov method asks for that product next, so
/// keeping it saves a solve of every subdomain.
pub(super) type Known = RefCell<Option<[Vec<f64>; 2]>>;

/// The map from the values on the interfaces to the jump in flux, with all other data zero.
///
/// Each product solves every subdomain. Each row is integrated over its point's part of the
/// interface, so a self-adjoint problem on uniform meshes that match gives a symmetric matrix.
#[derive(Clone)]
pub struct InterfaceOperator<'a> {
    pub(super) system: &'a System<'a>,
    /// The factor on each row of the system.
    pub(super) scales: Rc<[f64]>,
    pub(super) known: &'a Known,
}

impl Operator for InterfaceOperator<'_> {
    type Vector = [f64];

    fn nrows(&self) -> usize {
        self.scales.len()
    }

    fn ncols(&self) -> usize {
        self.scales.len()
    }

    fn apply(&self, g: &[f64], jump: &mut [f64]) -> Result<(), core::Error> {
        check_product(self.nrows(), self.ncols(), g, jump)?;
        let product = match self.known.take() {
            Some([z, product]) if z == g => product,
            _ => self.system.apply(g).map_err(|error| self.system.lower(error))?,
        };
        jump.set_product(&self.scales, &product);
        Ok(())
    }
}

/// One step of a linear scheme, as an approximate inverse of the [`InterfaceOperator`].
pub struct InterfacePreconditioner<'a> {
    pub(super) operator: InterfaceOperator<'a>,
    pub(super) linear: &'a Linear,
    /// The tolerance of its subdomain solves.
    pub(super) rtol: f64,
}

impl InterfacePreconditioner<'_> {
    /// With a coarse inverse `Q`, `M^-1` becomes `Q + (I - Q S) M^-1 (I - S Q)`.
    pub(super) fn balanced(&self, mut r: Vec<f64>) -> Result<Vec<f64>, Error> {
        let InterfaceOperator { system, known, .. } = self.operator;
        let Some(coarse) = &self.linear.coarse else {
            return self.linear.apply(system, &r, self.rtol);
        };
        let [mut z, mut product] = coarse.correct(system, &r)?;
        r.axpy(-1.0, &product);
        let fine = self.linear.apply(system, &r, self.rtol)?;
        let of_fine = system.apply(&fine)?;
        let [excess, of_excess] = coarse.correct(system, &of_fine)?;
        z.axpbypcz(1.0, &fine, -1.0, &excess, 1.0);
        product.axpbypcz(1.0, &of_fine, -1.0, &of_excess, 1.0);
        known.replace(Some([z.clone(), product]));
        Ok(z)
    }
}

impl Preconditioner<[f64]> for InterfacePreconditioner<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), core::Error> {
        let InterfaceOperator { system, scales, .. } = &self.operator;
        check_product(scales.len(), scales.len(), r, z)?;
        let unscaled = r.iter().zip(scales.iter()).map(|(r, scale)| r / scale).collect();
        z.set(&self.balanced(unscaled).map_err(|error| system.lower(error))?);
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(self.operator.nrows())
    }
}
