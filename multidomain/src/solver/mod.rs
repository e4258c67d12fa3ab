//! Choosing, setting up and running a scheme.

mod adaptive;
mod algebra;
mod continuation;
mod estimate;
mod iterate;
mod joined;
mod prepared;
mod solution;
mod state;

pub use algebra::{InterfaceOperator, InterfacePreconditioner};
pub use prepared::Solver;
pub use solution::{Cell, Failure, Solution};
use zakros_linalg_core::solver::Options;

use crate::cutting::Region;
use crate::processes::agreed;
use crate::{Error, OneProcess, Processes, Scheme, Subdomain};

/// The choice of scheme and its stopping test.
#[derive(Clone, Copy, Debug, Default)]
pub struct InterfaceRelaxation {
    scheme: Scheme,
    parameter: Option<f64>,
    accelerated: bool,
    options: Options,
    /// A bit for each axis that is periodic.
    periodic: usize,
    skips_estimate: bool,
}

impl InterfaceRelaxation {
    /// [`Scheme::Auto`], to a tolerance of 1e-8 in at most 10,000 iterations.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the scheme.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Sets the scheme's parameter, which is otherwise chosen in the set-up.
    pub fn parameter(self, parameter: f64) -> Self {
        Self { parameter: Some(parameter), ..self }
    }

    /// Runs a linear scheme as the preconditioner of flexible GMRES, as `Auto` always does.
    pub fn accelerated(self, accelerated: bool) -> Self {
        Self { accelerated, ..self }
    }

    /// Joins the two ends of the region along `axis` (0 is x).
    pub fn periodic(self, axis: usize) -> Self {
        Self { periodic: self.periodic | 1 << axis.min(3), ..self }
    }

    /// Whether each solve estimates its error and looks for reasons to warn. By default it does.
    pub fn estimate(self, estimate: bool) -> Self {
        Self { skips_estimate: !estimate, ..self }
    }

    /// Sets the bound on [`Solution::value_jump`] and [`Solution::flux_jump`]. If it is not set, a
    /// scheme under GMRES goes on past the default until its error is hidden by that of the meshes.
    pub fn rtol(mut self, rtol: f64) -> Self {
        self.options.rtol = Some(rtol);
        self
    }

    /// Sets the cap on interface iterations.
    pub fn max_iter(mut self, max_iter: usize) -> Self {
        self.options.max_iter = max_iter;
        self
    }

    /// Finds the interfaces, and sets up the subdomains and the scheme.
    pub fn build(&self, subdomains: &[Subdomain]) -> Result<Solver<'static>, Error> {
        self.build_on(subdomains, &OneProcess)
    }

    /// As [`build`](Self::build), with the subdomains shared among `processes`.
    pub fn build_on<'p>(
        &self,
        subdomains: &[Subdomain],
        processes: &'p dyn Processes,
    ) -> Result<Solver<'p>, Error> {
        self.options.validate()?;
        self.parameter.map_or(Ok(()), |parameter| self.scheme.check(parameter))?;
        if self.accelerated {
            self.check_linear()?;
        }
        agreed(processes, check(subdomains))?;
        if self.periodic >> subdomains[0].mesh.dimension() > 0 {
            return Err(Error::Invalid("a periodic axis is one that the region lacks".into()));
        }
        let region = Region::new(subdomains, [0, 1, 2].map(|axis| self.periodic >> axis & 1 == 1));
        Solver::new(*self, agreed(processes, region)?, processes)
    }

    fn check_linear(&self) -> Result<(), Error> {
        let refusal = || {
            Error::Invalid(format!(
                "the scheme {} is not linear, so it cannot precondition",
                self.scheme
            ))
        };
        self.scheme.is_linear().then_some(()).ok_or_else(refusal)
    }

    fn uses_gmres(&self) -> bool {
        self.accelerated || self.scheme == Scheme::Auto
    }

    /// Whether the caller has left it to the solver when to stop.
    fn is_open(&self) -> bool {
        self.options.rtol.is_none() && self.uses_gmres()
    }

    fn tolerance(&self) -> f64 {
        self.options.rtol_for::<f64>()
    }
}

fn check(subdomains: &[Subdomain]) -> Result<(), Error> {
    let first = subdomains.first().ok_or_else(|| Error::Invalid("there is no subdomain".into()))?;
    for (number, subdomain) in (1..).zip(subdomains) {
        let (k, axes) = (subdomain.conductivity.unwrap_or(1.0), subdomain.mesh.dimension());
        let stray = (2 * axes..6).find(|&face| subdomain.boundaries[face].is_some());
        let fault = if axes != first.mesh.dimension() {
            format!("has {axes} axes, but subdomain 1 has {}", first.mesh.dimension())
        } else if !(1e-300..=1e300).contains(&k) {
            format!("needs a conductivity between 1e-300 and 1e300, not {k:?}")
        } else if let Some(face) = stray {
            format!(
                "has a condition on {}, which a {axes}-D box lacks",
                zakros_collocation::Face::ALL[face]
            )
        } else if subdomain.source.axes_needed() > axes {
            format!("has a right side that needs an axis that a {axes}-D box lacks")
        } else {
            // Every solver needs at least two vectors, and checks any further memory itself.
            let bytes = (subdomain.unknowns() as u64).saturating_mul(16);
            zakros_linalg_core::kernels::memory::require(bytes)?;
            continue;
        };
        return Err(Error::Invalid(format!("subdomain {number} {fault}")));
    }
    Ok(())
}
