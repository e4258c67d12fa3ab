//! Solves a problem file, on one set of meshes or on several that are each twice as fine.

mod one_box;
mod results;
mod subdomains;

use zakros::collocation::Mesh;
use zakros::collocation::accuracy::Survey;
use zakros::{Reason, Vector};

use self::results::Outcome;
use crate::{Error, Failure, Level, ProblemFile, Settings, Solved, nodal_values};

impl ProblemFile {
    /// Solves it. The result is `Ok` only if the solve converged on every mesh.
    pub fn solve(&self, settings: &Settings) -> Result<Solved, Failure> {
        let solved = self.solve_levels(settings)?;
        match solved.levels.iter().find(|level| !level.record.converged) {
            None => Ok(solved),
            Some(level) => Err(Failure {
                error: Error::NotSolved(level.record.message.clone()),
                unsolved: Some(Box::new(solved)),
            }),
        }
    }

    fn solve_levels(&self, settings: &Settings) -> Result<Solved, Error> {
        if settings.tolerance.is_some() && settings.refine.is_some() {
            return Err(Error::Input(
                "a tolerance chooses the meshes itself, so it does not go with `refine`".into(),
            ));
        }
        let tolerance =
            settings.tolerance.or(self.tolerance()).filter(|_| settings.refine.is_none());
        let settings = &Settings::clone(settings).with_tolerance(tolerance);
        let mut meshes = tolerance.map_or_else(
            || self.meshes(&settings.elements),
            |_| self.first_meshes(&settings.elements),
        )?;
        let mut coarser = Vec::new();
        for _ in 0..settings.refine.unwrap_or(0) {
            let refined = meshes.iter().map(Mesh::refined).collect::<Result<_, _>>()?;
            coarser.push(std::mem::replace(&mut meshes, refined));
        }
        // Solve the finest mesh first, so that one too large for memory is refused before any work
        // is done.
        let Outcome { solved: mut finest, cells } = self.solve_on(&meshes, settings)?;
        finest.record.warnings.extend(self.idle_lines(&cells));
        if !cells.is_empty() && (finest.record.converged || finest.record.reason == results::MISSED)
        {
            finest.report = self.measure(&cells, &mut finest.record.warnings)?;
        }
        let (mut levels, mut finer) = (vec![level(&meshes, &finest, None)?], None);
        while let Some(meshes) = coarser.pop().filter(|_| finest.record.converged) {
            let solved = self.solve_on(&meshes, settings)?.solved;
            levels.insert(0, level(&meshes, &solved, Some(finer.as_ref().unwrap_or(&finest)))?);
            finer = Some(solved);
        }
        // Each level's elements are half the size of those before, so the order is a binary
        // logarithm.
        for k in 1..levels.len() {
            let errors = levels[k - 1].error().zip(levels[k].error());
            let order = errors.map(|(coarse, fine)| (coarse / fine).log2());
            levels[k].order = order.filter(|order| order.is_finite());
        }
        finest.record.warnings.extend(no_convergence(&levels, &finest));
        levels.last_mut().into_iter().for_each(|last| last.record = finest.record.clone());
        finest.levels = levels;
        Ok(finest)
    }

    fn solve_on(&self, meshes: &[Mesh], settings: &Settings) -> Result<Outcome, Error> {
        let surveys: Vec<Survey> =
            self.parts().zip(meshes).map(|(part, mesh)| part.survey(mesh)).collect();
        let solve = |settings: &Settings| match (self.parts().next(), meshes, &surveys[..]) {
            (Some(part), [mesh], [survey]) if !part.is_layered(survey) => {
                one_box::solve(part, mesh, &survey.planes, settings)
            }
            _ => subdomains::solve(self, meshes, settings),
        };
        let mut outcome = solve(settings)?;
        // The tight tolerance of a refinement may be out of reach of an answer that is right to rounding.
        if outcome.solved.record.reason == Reason::Stagnation.name()
            && settings.refine.is_some()
            && settings.options.rtol.is_none()
        {
            let mut plain = settings.clone();
            plain.refine = None;
            outcome = solve(&plain)?;
        }
        let remarks = remarks(&outcome.solved, &surveys);
        outcome.solved.record.warnings.extend(remarks);
        let Solved { record, planes, .. } = &mut outcome.solved;
        for survey in &surveys {
            let used = survey
                .planes
                .iter()
                .filter(|_| outcome.cells.len() > 1 || !settings.solver.is_published());
            planes.iter_mut().zip(used).for_each(|(all, own)| all.extend(own));
            // The solvers do not look for these without an estimate, nor on one box in a flux's known part.
            let untold = survey
                .warnings
                .iter()
                .map(ToString::to_string)
                .filter(|text| !record.warnings.contains(text));
            let untold = Vec::from_iter(untold);
            let is_wrong = survey.has_curved_kink && outcome.cells.len() == 1 && !untold.is_empty();
            if is_wrong && settings.tolerance.is_some() {
                (record.converged, record.reason) = (false, results::MISSED);
                record.message =
                    "no mesh meets the tolerance, since a flux jumps across a curve".into();
            }
            if is_wrong || record.estimated_error.is_none() {
                record.estimated_error = None;
                record.warnings.extend(untold);
            }
        }
        for planes in planes {
            planes.sort_by(f64::total_cmp);
            planes.dedup();
        }
        Ok(outcome)
    }
}

/// A warning that only the file as a whole can give cause for.
fn remarks(solved: &Solved, surveys: &[Survey]) -> Option<String> {
    let Solved { record, pieces, .. } = solved;
    if record.reason == "subdomain_failed" && surveys.iter().any(|survey| survey.may_resonate) {
        let cause = "a box, or a part between two jumps, may be singular or nearly so with u held on its \
                     interfaces, though the whole is not; divide it into two subdomains";
        return Some(cause.into());
    }
    let (error, estimate) = solved.max_nodal_error().zip(record.estimated_error)?;
    let size = pieces.iter().map(|piece| piece.values.max_norm()).fold(0.0, f64::max);
    (record.warnings.is_empty() && error > (100.0 * estimate).max(1e-8 * size)).then(|| {
        format!(
            "u differs from `exact` by {error:.1e}, far more than its estimated error, so `exact` may not \
             solve the problem as stated; `auto` ignores jumps, kinks and the conditions between boxes"
        )
    })
}

/// A warning if the last errors of a refinement fall too slowly to be believed, and are above rounding.
fn no_convergence(levels: &[Level], finest: &Solved) -> Option<String> {
    const LEAST_ORDER: f64 = 0.3;
    let last = levels.iter().rev().find(|level| level.order.is_some())?;
    let (order, error) = last.order.zip(last.error())?;
    let size = finest.pieces.iter().map(|piece| piece.values.max_norm()).fold(0.0, f64::max);
    (order < LEAST_ORDER && error > 1e-8 * size).then(|| {
        format!(
            "the refinement shows no convergence (order {order:.2}): the meshes are still too coarse, or \
             u is singular somewhere, or the problem has no solution"
        )
    })
}

fn level(meshes: &[Mesh], solved: &Solved, finer: Option<&Solved>) -> Result<Level, Error> {
    let (max_nodal_error, mut max_nodal_change) = (solved.max_nodal_error(), None);
    let finer = finer.filter(|_| max_nodal_error.is_none()).map_or(&[][..], |finer| &finer.pieces);
    for (piece, finer) in solved.pieces.iter().zip(finer) {
        let mut change = nodal_values(&*finer.u, &piece.mesh)?;
        change.axpy(-1.0, &piece.values);
        max_nodal_change = Some(change.max_norm().max(max_nodal_change.unwrap_or(0.0)));
    }
    let counts = |mesh: &Mesh| (0..mesh.dimension()).map(|axis| mesh.elements(axis)).collect();
    let used = meshes
        .iter()
        .enumerate()
        .map(|(k, mesh)| solved.pieces.get(k).map_or(mesh, |piece| &piece.mesh));
    let (record, elements) = (solved.record.clone(), used.map(counts).collect());
    Ok(Level { record, elements, max_nodal_error, max_nodal_change, order: None })
}
