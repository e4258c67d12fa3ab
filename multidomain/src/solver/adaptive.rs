//! Solving to a tolerance on the error, on meshes that the solver chooses.

use zakros_collocation::accuracy::Adaptation;

use super::{Failure, Solution, Solver};
use crate::Error;
use crate::interface::{blame, matched};

impl Solver<'_> {
    /// Solves again and again, refining and grading the meshes, until the estimated error anywhere is
    /// at most `tolerance` times the range of `u`. The solver is left set up on the last meshes. At one
    /// of the limits of an [`Adaptation`], it fails with [`Error::Tolerance`].
    pub fn solve_to(&mut self, tolerance: f64) -> Result<Solution, Failure> {
        let mut adaptation =
            Adaptation::new(tolerance).map_err(|error| Error::Invalid(error.to_string()))?;
        let unable =
            || Error::Invalid("a tolerance needs subdomains that can be solved on any mesh".into());
        self.region.takes_any_mesh().then_some(()).ok_or_else(unable)?;
        let first = |(own, survey): (&crate::Subdomain, _)| {
            Adaptation::first_mesh(&own.problem(), survey).map_err(blame(own))
        };
        let mut meshes = self
            .region
            .boxes
            .iter()
            .zip(&self.region.surveys)
            .map(first)
            .collect::<Result<Vec<_>, _>>()?;
        loop {
            meshes = matched(meshes, &self.system.interfaces).map_err(Error::Tolerance)?;
            if meshes != self.region.meshes() {
                let next = Self::new(
                    self.settings,
                    self.region.on(meshes.clone()),
                    self.system.processes,
                )?;
                *self = Self { monitor: self.monitor.take(), ..next };
            }
            let ending = self.iterate()?;
            let solution = self.conclude(ending, true)?;
            match adaptation.next(&meshes, solution.estimate().ok_or_else(unable)?) {
                Ok(None) => return Ok(solution.judged_by(tolerance)),
                Ok(Some(next)) => meshes = next,
                Err(error) => {
                    return Err(Failure {
                        error: Error::Tolerance(error),
                        solution: Some(Box::new(solution)),
                    });
                }
            }
        }
    }
}
