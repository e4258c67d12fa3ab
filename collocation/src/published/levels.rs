//! The same problem on ever coarser meshes.

use zakros_linalg_core::Real;
use zakros_multigrid::{Cycle, CycleOptions};

use crate::{CollocationOperator, Error, Mesh, Problem, SolverKind};

/// The operator of `problem`, if a cycle can be built on it.
pub(super) fn regular_operator<T: Real>(
    solver: SolverKind,
    problem: &Problem,
) -> Result<CollocationOperator<T>, Error> {
    let a = CollocationOperator::new(problem)?;
    if !a.is_singular() {
        return Ok(a);
    }
    let reason = "a pure-Neumann matrix is singular; choose the solver through `Collocation`, \
                  which fixes the mean";
    Err(Error::Unsuited { solver, reason: reason.into() })
}

/// The operators of all levels, starting with `a`. The problem is discretised again on coarser
/// meshes until the last two axes have at most `coarsest` elements.
pub(super) fn rediscretise<T: Real>(
    a: &CollocationOperator<T>,
    problem: &Problem,
    coarsest: usize,
) -> Result<Vec<CollocationOperator<T>>, Error> {
    let (mut levels, mut mesh) = (vec![a.clone()], problem.mesh().clone());
    let axes = mesh.dimension() - 2..mesh.dimension();
    while axes.clone().any(|axis| mesh.elements(axis) > coarsest) {
        let nodes = |axis: usize| match axes.contains(&axis) && mesh.elements(axis) > coarsest {
            true => every_other(mesh.nodes(axis)),
            false => mesh.nodes(axis).to_vec(),
        };
        mesh = Mesh::from_nodes((0..axes.end).map(nodes).collect())?;
        let coarse = CollocationOperator::new(&problem.clone().with_mesh(mesh.clone()))?;
        // For a singular problem, `a` has been given a small term in `u`. Every level needs it too.
        levels.push(match a.coefficient(&[]).filter(|_| coarse.is_singular()) {
            Some(shift) => coarse.with_reaction(shift.values()[0].as_f64()),
            None => coarse,
        });
    }
    Ok(levels)
}

/// Joins the elements in pairs. If their number is odd, the last three are joined.
fn every_other(nodes: &[f64]) -> Vec<f64> {
    let last = nodes.len() - 1;
    nodes.iter().step_by(2).take(last / 2).chain(&nodes[last..]).copied().collect()
}

/// The checked options of a cycle whose sweeps all run forwards.
pub(super) fn cycle_options(cycle: Cycle, sweeps: (usize, usize)) -> Result<CycleOptions, Error> {
    let mut options = CycleOptions::default();
    (options.cycle, options.sweeps, options.symmetric) = (cycle, sweeps, false);
    options.validate()?;
    Ok(options)
}
