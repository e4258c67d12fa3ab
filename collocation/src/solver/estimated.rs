//! Turns a pass into the result of a solve: estimates its error, and decides whether it succeeded.

use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{self as core, Real, Reason, Vector};

use super::monitor::Telling;
use super::neumann::check_compatible;
use super::pass::{Pass, is_open};
use super::{Collocation, Failure, Monitor, Solver};
use crate::accuracy::{Effort, Findings, Overlooked, Probe, Survey, companion, lattice};
use crate::multigrid::Character;
use crate::problem::sampled;
use crate::{Concern, Data, Error, Estimate, Face, Solution, SolverKind, Warning};

/// A solve that fails above this cell Peclet number is put down to convection.
const UNRESOLVED_PECLET: f64 = 100.0;
/// With no estimate, a level that is in doubt by this share of the size of `u` gets a warning.
const DOUBTFUL_LEVEL: f64 = 0.01;

impl<T: Real> Solver<T> {
    /// `is_adapting` asks for an estimate, and for a closer one.
    #[inline(never)]
    pub(super) fn run(
        &mut self,
        data: &Data<'_>,
        x: Vec<T>,
        is_adapting: bool,
    ) -> Result<Solution<T>, Failure<T>> {
        let options = self.settings.options;
        options.validate().map_err(Error::from)?;
        let mut pass = self.levelled_pass(data, x, options)?;
        let (converged, is_at_rounding) = (pass.report.reason.is_success(), pass.is_at_rounding());
        // Only the estimate can tell whether an answer at the limit of rounding is right.
        let may_pass = is_at_rounding && is_open(&options);
        if converged || may_pass {
            self.check_balance(data, &pass)?;
        }
        let is_wanted = is_adapting || !self.settings.skips_estimate;
        let [share, doubt] =
            if converged || may_pass { self.doubt_of_level(&pass)? } else { [0.0; 2] };
        if may_pass || is_wanted && converged {
            let survey = Survey::with(&self.problem, data);
            let estimate = self.estimate(data, &mut pass, (&survey, is_adapting))?;
            let left = self.error_left(data, &pass, &estimate)?;
            let estimate = estimate.with_iteration_blamed(left, doubt);
            if may_pass && estimate.survives_rounding() {
                pass.report.reason = Reason::Rounding;
            }
            pass.solution.warnings.extend(survey.warnings.into_iter().chain(estimate.warning()));
            pass.solution.estimate = Some(estimate);
        } else if share > DOUBTFUL_LEVEL {
            pass.solution.warnings.push(Warning::of_weak_level());
        }
        let Pass { mut solution, report, .. } = pass;
        solution.report = Some(report.clone());
        if report.reason.is_success() {
            return Ok(solution);
        }
        let is_stuck = matches!(
            report.reason,
            Reason::Stagnation | Reason::Breakdown(_) | Reason::Divergence | Reason::NonFinite
        );
        if is_wanted && is_stuck && solution.estimate.is_none() && report.relative_residual > 1e-8 {
            solution.warnings.extend(self.likely_cause(data));
        }
        // A singular matrix also stalls at the level of rounding, but its relative residual is not small.
        let resonates =
            solution.warnings.iter().any(|warning| warning.concern() == Concern::Resonance);
        let error = match is_at_rounding && report.relative_residual < 0.01 && !resonates {
            true => Error::RoundOff(Box::new(report)),
            false => core::Error::NotConverged(Box::new(report)).into(),
        };
        Err(Failure { error, solution: Some(Box::new(solution)) })
    }

    /// What may have made the matrix singular.
    fn likely_cause(&self, data: &Data<'_>) -> Option<Warning> {
        let axes = &self.operator.space.axes;
        let longest = axes.iter().map(|basis| basis.length()).fold(0.0, f64::max);
        let widths =
            axes.iter().flat_map(|basis| (0..basis.elements()).map(|element| basis.width(element)));
        let peclet = Character::of(&self.operator).cell_peclet;
        if Survey::with(&self.problem, data).may_resonate {
            Some(Warning::new(
                Concern::Resonance,
                "the problem may be singular or nearly so, as at a resonance",
            ))
        } else if peclet > UNRESOLVED_PECLET {
            let message = format!(
                "convection is {peclet:.0e} times as strong as diffusion across an element, so the \
                 mesh misses the layer at the outflow; grade the mesh towards it"
            );
            Some(Warning::new(Concern::Mesh, message))
        } else if widths.fold(f64::INFINITY, f64::min) < 10.0 * T::precision().sqrt() * longest {
            let message = "some elements are so thin beside the box that rounding hides its length; use \
                           fewer elements across a thin body, or leave that axis out";
            Some(Warning::new(Concern::Rounding, message))
        } else {
            None
        }
    }

    fn check_balance(&self, data: &Data<'_>, pass: &Pass<T>) -> Result<(), Error> {
        let check = |excess| {
            check_compatible(
                (&self.problem.equation, data),
                &pass.solution,
                excess,
                self.noise(pass),
            )
        };
        pass.excess.map_or(Ok(()), check)
    }

    /// The constant source `f` whose right-hand side is as large as the residual may be.
    fn noise(&self, pass: &Pass<T>) -> f64 {
        let scales = self.operator.row_scales().values();
        (pass.report.residual_norm + pass.rounding)
            / (scales.norm() * (self.unknowns() as f64 / scales.len() as f64).sqrt())
    }

    /// Also gives the solution a warning if its data do not balance.
    fn estimate(
        &mut self,
        data: &Data<'_>,
        pass: &mut Pass<T>,
        (survey, is_adapting): (&Survey, bool),
    ) -> Result<Estimate, Error> {
        let (mesh, noise) = (self.problem.mesh.clone(), self.noise(pass));
        let is_published = self.kind().is_published();
        let other = self.companion(survey, Effort::for_meshes([&mesh], is_adapting))?;
        let second = other.levelled_pass(data, other.zeros()?, Options::default())?;
        let excesses = pass.excess.zip(second.excess).map(<[f64; 2]>::from);
        if let Some(excess) =
            excesses.and_then(|both| Warning::true_imbalance(both, noise + other.noise(&second)))
        {
            let message = format!(
                "the source does not balance the flux through the faces, so the problem has no solution; \
                 this is the one with {:.3e} added to the right side",
                -excess
            );
            pass.solution.warnings.push(Warning::new(Concern::Imbalance, message));
        }
        let longest =
            (0..mesh.dimension()).map(|axis| mesh.elements(axis)).max().unwrap_or(1) as f64;
        let precision = match pass.report.reason.is_success() {
            // A published solver's preconditioner shows too little of the iteration's error.
            true if is_published => pass.report.relative_residual.max(T::precision()),
            // A floor above that of Poisson's equation shows a worse condition.
            true => (pass.floor / longest.powi(2)).clamp(T::precision(), 1.0),
            false => pass.report.relative_residual.max(T::precision()).sqrt(),
        };
        let mut findings = Findings::compare(
            (&mesh, &pass.solution),
            (second.solution.mesh(), &second.solution),
            4,
            precision,
        );
        drop(second);
        if other.grounded.is_none() && Probe::is_needed([&other.problem]) {
            let mut options = Options::default();
            options.rtol = Some(Probe::rtol(pass.report.relative_residual, T::precision()));
            let one = other.pass(&other.lowered(&Data::new(), -1.0)?, other.zeros()?, options)?;
            findings.add_probe((one.solution.mesh(), &one.solution), one.report.relative_residual);
        }

        let overlooked = Overlooked::with(
            (&self.problem, data),
            &Face::ALL,
            (&survey.planes, &[]),
            &pass.solution,
        )?;
        if let Some(overlooked) = overlooked.filter(|found| findings.may_be_outweighed_by(found)) {
            let with_face =
                |data: Data<'static>, face| data.boundary(face, overlooked.boundary(face));
            let defects = mesh.faces().fold(Data::new().source(overlooked.source()), with_face);
            let (monitor, mut rough) = (self.monitor.clone(), self.settings.options);
            (rough.rtol, rough.atol, rough.criterion) = (Some(1e-4), 0.0, Default::default());
            let response =
                monitor.telling(Telling::Nothing, || self.pass(&defects, self.zeros()?, rough))?;
            findings.add_response((&mesh, &response.solution), Some(&overlooked));
        }
        Ok(Estimate::new(vec![findings], [survey], pass.iteration_error))
    }

    /// The preconditioner may show too little of the error that a stated tolerance leaves. So before the
    /// mesh gets a warning, a solve with the tolerance left open measures that error.
    fn error_left(
        &mut self,
        data: &Data<'_>,
        pass: &Pass<T>,
        estimate: &Estimate,
    ) -> Result<f64, Error> {
        let blames_mesh = estimate.warning().is_some_and(|own| own.concern() == Concern::Mesh);
        if !blames_mesh || is_open(&self.settings.options) || self.kind().is_published() {
            return Ok(0.0);
        }
        let closer = self.monitor.clone().telling(Telling::Nothing, || {
            self.levelled_pass(data, self.zeros()?, Options::default())
        })?;
        let points = lattice(&self.problem.mesh, None);
        let mut difference = sampled(&pass.solution, &points);
        difference.axpy(-1.0, &sampled(&closer.solution, &points));
        Ok(if closer.report.reason.is_success() { difference.max_norm() } else { 0.0 })
    }

    /// The solver on the companion mesh, which is kept for the next solve.
    fn companion(&mut self, survey: &Survey, effort: Effort) -> Result<&mut Self, Error> {
        let mesh = companion(&self.problem.mesh, &survey.planes, effort)?;
        let kept = self.companion.take().filter(|other| other.problem.mesh == mesh);
        let kind = match (self.kind(), effort) {
            (SolverKind::Direct, Effort::Coarser) => SolverKind::Direct,
            _ => SolverKind::Auto,
        };
        let (settings, problem) =
            (Collocation::new().solver(kind).estimate(false), self.problem.clone().with_mesh(mesh));
        let build = || Self::new(settings, &problem, Monitor::default()).map(Box::new);
        Ok(self.companion.insert(kept.map_or_else(build, Ok)?))
    }
}
