//! Algebraic multigrid: set up on the host, and cycled on the device by the toolkit's one cycle.

use zakros_linalg_core::{
    Csr, Error, Multiply, Operator, Preconditioner, Real, Smoother, ToCsr, dense,
};
use zakros_multigrid::CoarseLevel;
use zakros_multigrid::{Amg, Cycle, Hierarchy, Level, Stage, Transfers};
use zakros_precond::{Chebyshev, Correction, Jacobi};

use crate::{DeviceCsr, DeviceReal, DeviceVector};

/// The products in one smoothing.
const SMOOTHING_STEPS: usize = 2;
/// The share of the spectrum, from the top, that smoothing damps is `1 - 1 / SMOOTHED_RATIO`.
const SMOOTHED_RATIO: f64 = 4.0;
/// A last level with more unknowns than this, where coarsening stalled, is only smoothed.
const MOST_INVERTED: usize = 400;

/// Classical algebraic multigrid for a [`DeviceCsr`].
///
/// Gauss-Seidel is sequential, so a symmetric matrix is smoothed by Chebyshev's polynomial and any
/// other by damped Jacobi. The coarsest level is multiplied by its inverse.
#[derive(Clone, Debug, Default)]
pub struct DeviceAmg {
    set_up: Amg,
    cycle: Cycle,
}

impl DeviceAmg {
    /// A V-cycle on the default coarse spaces.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the coarsening and the interpolation from these options.
    pub fn set_up(self, set_up: Amg) -> Self {
        Self { set_up, ..self }
    }

    /// Sets the order of visits.
    pub fn cycle(self, cycle: Cycle) -> Self {
        Self { cycle, ..self }
    }

    /// Builds the levels and uploads them.
    pub fn build<T: DeviceReal>(
        &self,
        a: &DeviceCsr<T>,
    ) -> Result<Hierarchy<DeviceVector<T>>, Error> {
        let a = &a.regular()?;
        let (host, upload) = (a.to_csr()?, |matrix: &Csr<T>| DeviceCsr::new(a.device(), matrix));
        let is_symmetric = host.is_hermitian();
        let (mut levels, mut a) = (Vec::<Box<dyn Level<_> + Send>>::new(), a.clone());
        for CoarseLevel { restriction, prolongation, matrix: coarser, .. } in
            self.set_up.build(&host)?.coarse_levels(&host)?
        {
            let transfers = Transfers::new(upload(&restriction)?, upload(&prolongation)?)?;
            let stage = Stage::new(a.clone(), smoother(&a, is_symmetric)?, transfers)
                .entries(a.to_csr()?.nnz());
            levels.push(Box::new(if is_symmetric { stage.hermitian() } else { stage }));
            a = upload(&coarser)?;
        }
        let coarsest: Box<dyn Preconditioner<_> + Send> = match a.nrows() {
            0..=MOST_INVERTED => Box::new(Multiply(upload(&inverse(&a.to_csr()?)?)?)),
            _ => Box::new(damped_jacobi(&a)?),
        };
        Ok(Hierarchy::new(levels, coarsest)?.cycle(self.cycle))
    }
}

fn smoother<T: DeviceReal>(
    a: &DeviceCsr<T>,
    is_symmetric: bool,
) -> Result<Box<dyn Smoother<DeviceVector<T>> + Send>, Error> {
    Ok(match is_symmetric {
        true => Box::new(
            Chebyshev::new().degree(SMOOTHING_STEPS).ratio(SMOOTHED_RATIO).build(a.clone())?,
        ),
        false => Box::new(damped_jacobi(a)?),
    })
}

/// Damped for the same share of the spectrum, with Gershgorin's bound on its top.
fn damped_jacobi<T: DeviceReal>(
    a: &DeviceCsr<T>,
) -> Result<impl Smoother<DeviceVector<T>> + Preconditioner<DeviceVector<T>> + Send + use<T>, Error>
{
    let host = a.to_csr()?;
    let reach = |i: usize| {
        host.row(i).1.iter().map(|value| (*value / host.get(i, i)).abs().as_f64()).sum::<f64>()
    };
    let top = (0..host.nrows()).map(reach).filter(|reach| reach.is_finite()).fold(1.0, f64::max);
    let jacobi = Jacobi::new().omega(2.0 / (top + top / SMOOTHED_RATIO)).build(a)?;
    Ok(Correction::new(a.clone(), jacobi).steps(SMOOTHING_STEPS))
}

/// The pseudo-inverse after scaling to a unit diagonal, so that a Neumann problem has one too.
fn inverse<T: Real>(a: &Csr<T>) -> Result<Csr<T>, Error> {
    let n = a.nrows();
    let scale = |i: usize| {
        Some(a.get(i, i).abs().as_f64().sqrt().recip()).filter(|s| s.is_finite()).unwrap_or(1.0)
    };
    let scaled = |k: usize, value: f64| value * scale(k / n) * scale(k % n);
    let entries: Vec<f64> = (0..n * n).map(|k| scaled(k, a.get(k / n, k % n).as_f64())).collect();
    let inverse = dense::pseudo_inverse(n, &entries, 1e3 * T::precision())?;
    Csr::from_triplets(n, n, (0..n * n).map(|k| (k / n, k % n, T::of(scaled(k, inverse[k])))))
}
