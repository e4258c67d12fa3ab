//! Block Jacobi, SOR and SSOR by mesh lines: Lai, Hadjidimos, Houstis and Rice (1992), and
//! Mathioudakis (2001).

use std::cmp::Ordering::{self, Equal, Greater, Less};

use zakros_linalg_core::{self as core, Csr, Multiply, Preconditioner, Real, Split};
use zakros_precond::{Ilu, Relaxation, Relaxer};

use super::LineSystem;
use crate::Error;

type Boxed<T> = Box<dyn Preconditioner<[T]> + Send>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Splitting {
    Jacobi,
    Sor,
    Ssor,
}

/// A splitting `A = D + L + U` of a [`LineSystem`], with the lines as the blocks of `D`.
///
/// What it builds preconditions any method, and has an adjoint. Under
/// [`Richardson`](zakros_precond::Richardson) it is the stationary iteration of its name.
#[derive(Clone, Copy, Debug)]
pub struct LineRelaxation {
    splitting: Splitting,
    omega: f64,
    red_black: bool,
    incomplete: Option<Ilu>,
}

impl LineRelaxation {
    /// `M = D`.
    pub fn jacobi() -> Self {
        Self { splitting: Splitting::Jacobi, ..Self::gauss_seidel() }
    }

    /// SOR with `omega = 1`.
    pub fn gauss_seidel() -> Self {
        Self::sor(1.0)
    }

    /// `M = (D + omega L) / omega`, for `omega` between 0 and 2.
    /// [`jacobi_ellipse`](super::jacobi_ellipse) gives the best one.
    pub fn sor(omega: f64) -> Self {
        Self { splitting: Splitting::Sor, omega, red_black: false, incomplete: None }
    }

    /// Symmetric Gauss-Seidel: SSOR with `omega = 1`.
    pub fn sgs() -> Self {
        Self::ssor(1.0)
    }

    /// `M = (D + omega L) D^-1 (D + omega U) / (omega (2 - omega))`, for `omega` between 0 and 2.
    pub fn ssor(omega: f64) -> Self {
        Self { splitting: Splitting::Ssor, ..Self::sor(omega) }
    }

    /// Visits the even lines and then the odd ones, each colour on all threads. By default the
    /// lines run from left to right.
    pub fn red_black(self, red_black: bool) -> Self {
        Self { red_black, ..self }
    }

    /// Replaces each block triangular factor of `M` by its own incomplete factorisation. By default
    /// the lines are solved exactly.
    pub fn incomplete(self, ilu: Ilu) -> Self {
        Self { incomplete: Some(ilu), ..self }
    }

    /// The preconditioner of [`LineSystem::matrix`].
    pub fn build<T: Real>(
        &self,
        lines: &LineSystem<T>,
    ) -> Result<Box<dyn Preconditioner<[T]> + Send>, Error> {
        check_omega(self.omega)?;
        Ok(match self.incomplete {
            None => Box::new(self.exact(lines)?),
            Some(ilu) => self.factored(lines, ilu)?,
        })
    }

    pub(super) fn exact<T: Real>(&self, lines: &LineSystem<T>) -> Result<Relaxer<T>, core::Error> {
        let relaxation = match self.splitting {
            Splitting::Jacobi => Relaxation::jacobi(),
            Splitting::Sor => Relaxation::sor(self.omega),
            Splitting::Ssor => Relaxation::ssor(self.omega),
        };
        relaxation.build_blocks(lines.matrix(), &lines.partition(self.red_black)?)
    }

    /// Factors the parts of the matrix with its lines in the order of the sweep.
    fn factored<T: Real>(&self, lines: &LineSystem<T>, ilu: Ilu) -> Result<Boxed<T>, core::Error> {
        let (a, n, omega) = (lines.matrix(), lines.matrix().nrows(), self.omega);
        let order = lines.order(self.red_black).into_iter().flat_map(|line| lines.unknowns(line));
        let mut places = vec![0; n];
        order.enumerate().for_each(|(place, i)| places[i] = place);
        // The matrix `diagonal * D`, plus the block triangle on the given side of `D`.
        let part = |diagonal: f64, side: Ordering| {
            let entries = a.triplets().filter_map(|(i, j, value)| {
                let (row, column) = (places[i], places[j]);
                if lines.line_of(i) == lines.line_of(j) {
                    return Some((row, column, value * T::of(diagonal)));
                }
                (column.cmp(&row) == side).then_some((row, column, value))
            });
            Csr::from_triplets(n, n, entries)
        };
        let factor = |side: Ordering| ilu.build(&part(1.0 / omega, side)?);
        let ordered: Boxed<T> = match self.splitting {
            Splitting::Jacobi => Box::new(factor(Equal)?),
            Splitting::Sor => Box::new(factor(Less)?),
            Splitting::Ssor => {
                let middle = Multiply(part((2.0 - omega) / omega, Equal)?);
                Box::new(Split::new(factor(Less)?, Split::new(middle, factor(Greater)?)))
            }
        };
        if !self.red_black {
            return Ok(ordered);
        }
        let back = Csr::from_triplets(n, n, (0..n).map(|i| (i, places[i], T::one())))?;
        Ok(Box::new(Split::new(Multiply(back.transpose()?), Split::new(ordered, Multiply(back)))))
    }
}

pub(crate) fn check_omega(omega: f64) -> Result<(), core::Error> {
    if omega > 0.0 && omega < 2.0 {
        return Ok(());
    }
    Err(core::Error::Invalid(format!("omega must lie between 0 and 2, not {omega}")))
}
