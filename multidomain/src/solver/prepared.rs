//! A region with its subdomains and its scheme set up.

use std::collections::HashSet;
use std::ops::ControlFlow;

use zakros_collocation::Warning;
use zakros_linalg_core::{self as core, Progress, Reason, Report, Vector};

use super::algebra::Known;
use super::continuation::Ending;
use super::estimate::Assessment;
use super::iterate::Monitor;
use super::state::State;
use super::{Failure, InterfaceOperator, InterfacePreconditioner, InterfaceRelaxation, Solution};
use crate::cutting::Region;
use crate::interface::{Interface, System};
use crate::schemes::Linear;
use crate::{Error, Processes, Scheme};

/// An iterate with jumps below this is accurate enough to have its flux balance checked and its
/// mean removed, even if it missed the tolerance.
const SETTLED: f64 = 1e-6;

/// An iteration that stalls with jumps below this may have been stopped by rounding alone.
const STALLED: f64 = 1e-3;

/// A problem that is ready to be solved. Made by [`InterfaceRelaxation::build`].
///
/// [`solve`](Self::solve) runs the scheme. Any other Krylov method can run it too:
///
/// ```
/// # use zakros_collocation::{Equation, Mesh};
/// # use zakros_linalg_core::Solve;
/// # use zakros_multidomain::{InterfaceRelaxation, Scheme, Subdomain};
/// # let square = |x| Mesh::uniform(&[x, [0.0, 1.0]], &[8, 8]);
/// # let subdomains = [square([0.0, 1.0])?, square([1.0, 3.0])?]
/// #     .map(|mesh| Subdomain::collocation(mesh, Equation::laplacian(2)).source(1.0));
/// let solver = InterfaceRelaxation::new().scheme(Scheme::Spo).build(&subdomains)?;
/// let (s, b) = (solver.operator(), solver.right_side()?);
/// let g = zakros_krylov::Cg::new().rtol(1e-10).solve(&s, &mut solver.preconditioner()?, &b)?;
/// let solution = solver.solution(&g.x)?;
/// assert!(solution.flux_jump() <= 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Solver<'p> {
    pub(super) settings: InterfaceRelaxation,
    pub(super) region: Region,
    pub(super) system: System<'p>,
    pub(super) linear: Linear,
    pub(super) known: Known,
    pub(super) monitor: Option<Monitor<'p>>,
}

impl<'p> Solver<'p> {
    pub(super) fn new(
        settings: InterfaceRelaxation,
        region: Region,
        processes: &'p dyn Processes,
    ) -> Result<Self, Error> {
        let system =
            System::new((&region.boxes, region.periodic), processes, settings.tolerance())?;
        let linear = Linear::new(&system, settings.scheme, settings.parameter)?;
        Ok(Self { settings, region, system, linear, known: Known::default(), monitor: None })
    }

    /// Calls `monitor` at every interface iteration, and stops if it breaks.
    ///
    /// With several processes, it must break in all of them at once or in none.
    pub fn monitor(self, monitor: impl FnMut(Progress) -> ControlFlow<()> + Send + 'p) -> Self {
        Self { monitor: Some(Box::new(monitor)), ..self }
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.settings.scheme
    }

    /// The scheme's parameter, given or chosen. `None` for `Auto`, and for `Ave` when its weights
    /// come from the conductivities.
    pub fn parameter(&self) -> Option<f64> {
        self.linear.parameter
    }

    /// The two subdomains of each interface, the one at lower coordinates first.
    pub fn interfaces(&self) -> impl ExactSizeIterator<Item = [usize; 2]> {
        let (origin, mut seen) = (|index: usize| self.region.boxes[index].origin.0, HashSet::new());
        let outer = self.system.interfaces.iter().filter(|interface| !interface.is_inner);
        let pairs = outer.map(|interface| interface.between.map(origin));
        pairs.filter(|&pair| seen.insert(pair)).collect::<Vec<_>>().into_iter()
    }

    /// Iterates from zero on the interfaces until the jumps in value and flux meet the tolerance.
    pub fn solve(&mut self) -> Result<Solution, Failure> {
        let ending = self.iterate()?;
        self.conclude(ending, false)
    }

    /// Gives a solution that floats a mean of zero.
    pub(super) fn centred(&self, state: State) -> Result<State, Error> {
        if !self.system.floats() {
            return Ok(state);
        }
        // Removing the mean can shrink the reference flux. Keep the larger reference, so that
        // the jump is still compared with the size that `u` had when it met the tolerance.
        let centred = State::new(&self.system, state.g.iter().map(|g| g - state.mean).collect())?;
        Ok(State { reference: state.reference.max(centred.reference), ..centred })
    }

    /// The matrix `S` of the interface problem `S g = b`.
    pub fn operator(&self) -> InterfaceOperator<'_> {
        let area = |interface: &Interface| {
            interface.tangents().map(|axis| interface.length(axis)).product::<f64>()
        };
        let factors = self.system.spread(|interface| interface.conductivity() * area(interface));
        self.scaled(
            factors
                .iter()
                .zip(&self.system.weights)
                .map(|(factor, weight)| factor * weight)
                .collect(),
        )
    }

    fn scaled(&self, scales: std::rc::Rc<[f64]>) -> InterfaceOperator<'_> {
        InterfaceOperator { system: &self.system, scales, known: &self.known }
    }

    /// The vector `b` of the interface problem.
    pub fn right_side(&self) -> Result<Vec<f64>, Error> {
        let State { mut g, residual, .. } =
            State::new(&self.system, vec![0.0; self.system.size()])?;
        g.set_product(&self.operator().scales, &residual);
        Ok(g)
    }

    /// The scheme as a preconditioner of `S`. Fails unless it [is linear](Scheme::is_linear).
    pub fn preconditioner(&self) -> Result<InterfacePreconditioner<'_>, Error> {
        self.settings.check_linear()?;
        Ok(InterfacePreconditioner {
            operator: self.operator(),
            linear: &self.linear,
            rtol: self.system.rtol,
        })
    }

    /// The solution with the interface values `g`. Fails unless its jumps meet the tolerance.
    pub fn solution(&self, g: &[f64]) -> Result<Solution, Failure> {
        core::Error::check_size("the vector of interface values", self.system.size(), g.len())
            .map_err(Error::from)?;
        let state = State::new(&self.system, g.to_vec())?;
        self.conclude(Ending { state, reason: Reason::Converged, iterations: 0, error: 0.0 }, false)
    }

    /// `is_adapting` asks for an estimate, and for a closer one.
    pub(super) fn conclude(
        &self,
        mut ending: Ending,
        is_adapting: bool,
    ) -> Result<Solution, Failure> {
        let may_pass = ending.reason == Reason::Stagnation
            && self.settings.is_open()
            && ending.state.error() <= STALLED;
        if self.system.floats()
            && (ending.reason.is_success() || may_pass || ending.state.error() <= SETTLED)
        {
            self.check_compatible(&ending.state)?;
            ending.state = self.centred(ending.state)?;
        }
        let error = ending.state.error();
        if ending.reason.is_success() && (error.is_nan() || error > self.settings.tolerance()) {
            ending.reason = Reason::Stagnation;
        }
        let is_wanted =
            ending.reason.is_success() && (is_adapting || !self.settings.skips_estimate);
        let mut assessment = if is_wanted || may_pass {
            self.assess(&ending, is_adapting)?
        } else {
            Assessment::default()
        };
        if may_pass
            && assessment.estimate.as_ref().is_some_and(|estimate| estimate.survives_rounding())
        {
            ending.reason = Reason::Rounding;
        }
        // Only an open tolerance or an estimate measures what the jump leaves of the error in `u`.
        let is_checked = self.settings.is_open() || assessment.estimate.is_some();
        if self.system.is_barely_anchored(if is_checked { 0.0 } else { error }) {
            assessment.warnings.insert(0, Warning::of_weak_level());
        }
        let Ending { state, reason, iterations, .. } = ending;
        let mut report = Report::measured(reason, iterations, state.jump, state.reference);
        report.relative_residual = error;
        let solution = Solution::new(&self.system, state, report.clone(), assessment);
        if report.reason.is_success() {
            return Ok(solution);
        }
        let error = Error::NotConverged {
            scheme: self.scheme(),
            parameter: self.parameter(),
            report: Box::new(report),
        };
        Err(Failure { error, solution: Some(Box::new(solution)) })
    }

    /// With only flux conditions, the sources must balance the flux through the boundary. A small
    /// imbalance is put down to the mesh, and a larger one is an error.
    ///
    /// The relative imbalance may be `min(h^2, 0.05)` plus the tolerance, where `h` is the largest
    /// ratio of an element's width to its box's.
    fn check_compatible(&self, state: &State) -> Result<(), Error> {
        let coarseness = |nodes: &[f64]| {
            let widest = nodes.windows(2).map(|x| x[1] - x[0]).fold(0.0, f64::max);
            widest / (nodes[nodes.len() - 1] - nodes[0])
        };
        let axes = self.system.subdomains.iter().flat_map(|subdomain| subdomain.mesh().grid());
        let allowance =
            axes.map(coarseness).fold(0.0, f64::max).powi(2).min(0.05) + self.settings.tolerance();
        let imbalance = state.imbalance.abs() / state.reference;
        if imbalance > allowance {
            Err(Error::Incompatible { imbalance, allowance })
        } else {
            Ok(())
        }
    }
}
