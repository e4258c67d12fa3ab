//! Solves a problem file, on one set of meshes or on several that are each twice as fine.

mod one_box;
mod results;
mod subdomains;

use zakros::Vector;
use zakros::collocation::Mesh;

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
        let (mut meshes, mut coarser) = (self.meshes(&settings.elements)?, Vec::new());
        for _ in 0..settings.refine.unwrap_or(0) {
            let refined = meshes.iter().map(Mesh::refined).collect::<Result<_, _>>()?;
            coarser.push(std::mem::replace(&mut meshes, refined));
        }
        // Solve the finest mesh first, so that one too large for memory is refused before any work
        // is done.
        let mut finest = self.solve_on(&meshes, settings)?;
        let (mut levels, mut finer) = (vec![level(&meshes, &finest, None)?], None);
        while let Some(meshes) = coarser.pop().filter(|_| finest.record.converged) {
            let solved = self.solve_on(&meshes, settings)?;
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
        finest.levels = levels;
        Ok(finest)
    }

    fn solve_on(&self, meshes: &[Mesh], settings: &Settings) -> Result<Solved, Error> {
        match (self.parts().next(), meshes) {
            (Some(part), [mesh]) => one_box::solve(part, mesh, settings),
            _ => subdomains::solve(self, meshes, settings),
        }
    }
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
    let (record, elements) = (solved.record.clone(), meshes.iter().map(counts).collect());
    Ok(Level { record, elements, max_nodal_error, max_nodal_change, order: None })
}
