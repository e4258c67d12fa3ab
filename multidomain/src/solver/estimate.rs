//! The error of a solution on a region, by the parts of [`zakros_collocation::accuracy`].

use std::sync::Arc;

use zakros_collocation::accuracy::{Effort, Findings, Overlooked, companion};
use zakros_collocation::{Concern, Condition, Estimate, Face, Warning};
use zakros_linalg_core::kernels::tasks;

use super::continuation::Ending;
use super::state::State;
use super::{InterfaceRelaxation, Solver};
use crate::cutting::Region;
use crate::interface::{blame, disagreement};
use crate::processes::agreed;
use crate::{Error, Piece};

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
            let own = &mut region.boxes[*index];
            own.known_fluxes.clear();
            own.source = found.as_ref().map_or(Arc::new(0.0), Overlooked::source);
            for face in own.mesh.faces() {
                let condition = own.boundaries[face.index()]
                    .take()
                    .unwrap_or_else(|| Condition::dirichlet(0.0));
                own.boundaries[face.index()] = Some(condition.with_data(
                    found.as_ref().map_or(Arc::new(0.0) as _, |found| found.boundary(face)),
                ));
            }
        }
        let (_, response) = self.solve_other(InterfaceRelaxation::new().rtol(1e-4), region)?;
        for ((index, u), found) in response.pieces.iter().zip(&found) {
            findings[*index].add_response((&boxes[*index].mesh, &**u), found.as_ref());
        }
        Ok(())
    }
}
