//! The error of a solution on a region, by the parts of [`zakros_collocation::accuracy`].

use std::sync::Arc;

use zakros_collocation::accuracy::{Effort, Findings, Overlooked, Probe, companion};
use zakros_collocation::{Concern, Condition, Estimate, Face, Field, Warning};
use zakros_linalg_core::kernels::tasks;

use super::continuation::Ending;
use super::state::State;
use super::{InterfaceRelaxation, Solver};
use crate::cutting::Region;
use crate::interface::{blame, disagreement};
use crate::processes::agreed;
use crate::{Error, Piece, Subdomain};

#[derive(Clone, Default)]
pub(super) struct Assessment {
    /// `None` if some subdomain cannot be solved on another mesh.
    pub estimate: Option<Estimate>,
    pub warnings: Vec<Warning>,
}

impl Solver<'_> {
    pub(super) fn assess(&self, ending: &Ending, is_adapting: bool) -> Result<Assessment, Error> {
        let (Region { boxes, surveys, .. }, state) = (&self.region, &ending.state);
        let mismatch =
            self.system.interfaces.iter().find_map(|interface| disagreement(interface, boxes));
        let mut warnings: Vec<Warning> = mismatch.into_iter().collect();
        for warning in surveys.iter().flat_map(|survey| &survey.warnings) {
            if !warnings.contains(warning) {
                warnings.push(warning.clone());
            }
        }
        if !self.region.takes_any_mesh() {
            return Ok(Assessment { estimate: None, warnings });
        }
        let effort = Effort::for_meshes(boxes.iter().map(|own| &own.mesh), is_adapting);
        let (other, second) = match self.on_companions(effort) {
            // A coarser mesh of finite differences may have no point on a narrow interface.
            Err(Error::Unresolved(..)) => self.on_companions(Effort::Finer)?,
            outcome => outcome?,
        };
        if Warning::true_imbalance([state.imbalance, second.imbalance], 1e-7 * state.reference)
            .is_some()
        {
            let message = "the sources do not balance the flux through the boundary, so the problem has no \
                           solution; this one loses the difference on an interface";
            warnings.push(Warning::new(Concern::Imbalance, message));
        }
        let precision = match ending.reason.is_success() {
            true if self.settings.uses_gmres() => {
                (f64::EPSILON * self.system.sensitivity()).min(1.0)
            }
            true => state.error(),
            false => state.error().sqrt(),
        };
        let compared =
            tasks::map(state.pieces.iter().zip(&second.pieces), |((index, u), (_, v))| {
                let own = &boxes[*index];
                Findings::compare(
                    (&own.mesh, &**u),
                    (&other.boxes[*index].mesh, &**v),
                    own.discretisation.order(),
                    precision,
                )
            });
        let mut findings: Vec<Findings> =
            boxes.iter().map(|own| Findings::blank(&own.mesh)).collect();
        state.pieces.iter().zip(compared).for_each(|((index, _), own)| findings[*index] = own);
        self.add_overlooked(state, &mut findings)?;
        self.add_probe(other, state.error(), &mut findings)?;
        Findings::share(&mut findings, |numbers| self.system.processes.sum(numbers));
        let estimate = Estimate::new(findings, surveys, ending.error);
        warnings.extend(estimate.warning());
        Ok(Assessment { estimate: Some(estimate), warnings })
    }

    fn on_companions(&self, effort: Effort) -> Result<(Region, State), Error> {
        let Region { boxes, surveys, .. } = &self.region;
        let meshes = boxes
            .iter()
            .zip(surveys)
            .map(|(own, survey)| companion(&own.mesh, &survey.planes, effort).map_err(blame(own)));
        self.solve_other(
            InterfaceRelaxation::new(),
            self.region.on(meshes.collect::<Result<_, _>>()?),
        )
    }

    /// The last iterate on another region, whether or not it has converged.
    fn solve_other(
        &self,
        settings: InterfaceRelaxation,
        region: Region,
    ) -> Result<(Region, State), Error> {
        let mut other = Solver::new(settings.estimate(false), region, self.system.processes)?;
        let state = other.iterate()?.state;
        let state = other.centred(state)?;
        Ok((other.region, state))
    }

    /// If the Gauss points of some box miss what may matter, solves for its effect on all the boxes.
    fn add_overlooked(&self, state: &State, findings: &mut [Findings]) -> Result<(), Error> {
        let (Region { boxes, surveys, .. }, outer) = (&self.region, self.system.outer_faces());
        let lengths = self.region.lengths();
        let of = |(index, u): &(usize, Arc<dyn Piece>)| {
            let (own, faces) = (
                &boxes[*index],
                Vec::from_iter(Face::ALL.into_iter().filter(|face| outer[*index][face.index()])),
            );
            let search = |u| {
                Overlooked::of(&own.problem(), &faces, (&surveys[*index].planes, &lengths), u)
                    .map_err(blame(own))
            };
            let found = u.cubics().map_or(Ok(None), search)?;
            Ok(found.filter(|found| findings[*index].may_be_outweighed_by(found)))
        };
        let found: Vec<Option<Overlooked>> =
            agreed(self.system.processes, tasks::map(&state.pieces, of).into_iter().collect())?;
        let flags = state
            .pieces
            .iter()
            .zip(&found)
            .map(|((index, _), own)| (*index, vec![f64::from(own.is_some())]));
        if !self.system.total(boxes.len(), flags).contains(&1.0) {
            return Ok(());
        }
        let mut region = self.region.clone();
        for ((index, _), found) in state.pieces.iter().zip(&found) {
            let source = found.as_ref().map_or(Arc::new(0.0) as _, Overlooked::source);
            replace_data(&mut region.boxes[*index], source, |face| {
                found.as_ref().map_or(Arc::new(0.0), |found| found.boundary(face))
            });
        }
        let (_, response) = self.solve_other(InterfaceRelaxation::new().rtol(1e-4), region)?;
        for ((index, u), found) in response.pieces.iter().zip(&found) {
            findings[*index].add_response((&boxes[*index].mesh, &**u), found.as_ref());
        }
        Ok(())
    }

    /// Solves for `u = 1` on the `companions` if a part may be cut off. The real solve has `reached` this jump.
    fn add_probe(
        &self,
        mut companions: Region,
        reached: f64,
        findings: &mut [Findings],
    ) -> Result<(), Error> {
        let problems: Vec<_> = companions.boxes.iter().map(Subdomain::problem).collect();
        let is_known = companions.boxes.iter().all(|own| own.discretisation.equation().is_some());
        if self.system.floats() || !is_known || !Probe::is_needed(&problems) {
            return Ok(());
        }
        for (own, problem) in companions.boxes.iter_mut().zip(&problems) {
            let probe = Probe::of(problem).map_err(blame(own))?;
            replace_data(own, probe.source(), |face| probe.boundary(face));
            own.known_fluxes
                .extend((0..3).filter_map(|axis| Some((axis, probe.known_flux(axis)?))));
        }
        let settings = InterfaceRelaxation::new().rtol(Probe::rtol(reached, f64::EPSILON));
        let (region, state) = self.solve_other(settings, companions)?;
        for (index, v) in &state.pieces {
            findings[*index].add_probe((&region.boxes[*index].mesh, &**v), state.error());
        }
        Ok(())
    }
}

/// Gives a box another source and other data on its faces, and no known fluxes.
fn replace_data(own: &mut Subdomain, source: Arc<dyn Field>, on: impl Fn(Face) -> Arc<dyn Field>) {
    own.known_fluxes.clear();
    own.source = source;
    for face in own.mesh.faces() {
        let stated = own.boundaries[face.index()].take();
        let condition = stated.unwrap_or_else(|| Condition::dirichlet(0.0));
        own.boundaries[face.index()] = Some(condition.with_data(on(face)));
    }
}
