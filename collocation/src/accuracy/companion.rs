//! The second mesh, whose solution shows the error of the first.

use crate::problem::{evenly, is_even};
use crate::{Error, Mesh, Planes};

/// The most unknowns of a finer companion: for a plain solve, and while a mesh is being adapted.
const MOST_FINER: [usize; 2] = [1 << 15, 1 << 18];

/// Which way a companion mesh differs from its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Every element is halved. That gives the closer estimate, at several times the cost of the solve.
    Finer,
    /// The elements are two to four times as wide, which costs a small part of the solve.
    Coarser,
}

impl Effort {
    /// Finer if these meshes together are so small that the cost does not matter.
    pub fn for_meshes<'m>(meshes: impl IntoIterator<Item = &'m Mesh>, is_adapting: bool) -> Self {
        let finer =
            meshes.into_iter().map(|mesh| mesh.unknowns().saturating_mul(1 << mesh.dimension()));
        match finer.fold(0, usize::saturating_add) <= MOST_FINER[usize::from(is_adapting)] {
            true => Self::Finer,
            false => Self::Coarser,
        }
    }
}

/// The companion of a mesh. It keeps the lines that the mesh has on these planes. An axis that cannot
/// be made coarser is made finer.
pub fn companion(mesh: &Mesh, planes: &Planes, effort: Effort) -> Result<Mesh, Error> {
    if effort == Effort::Finer {
        return mesh.refined();
    }
    let least = (0..mesh.dimension()).map(|axis| mesh.elements(axis)).min().unwrap_or(0);
    let factor = match (mesh.dimension(), least) {
        (1, _) => 4,
        (2, 96..) => 3,
        _ => 2,
    };
    let along = |axis: usize| {
        let nodes = mesh.nodes(axis);
        let on_planes = planes[axis].iter().filter_map(|&x| mesh.node_on(axis, x));
        let mut kept: Vec<usize> =
            [0].into_iter().chain(on_planes).chain([nodes.len() - 1]).collect();
        kept.dedup();
        let mut coarse: Vec<f64> =
            kept.windows(2).flat_map(|j| coarsened(&nodes[j[0]..=j[1]], factor)).collect();
        if 3 * coarse.len() > 2 * mesh.elements(axis) {
            coarse = nodes.windows(2).flat_map(|x| evenly([x[0], x[1]], 2)).collect();
        }
        [&coarse[..], &nodes[nodes.len() - 1..]].concat()
    };
    Mesh::from_nodes((0..mesh.dimension()).map(along).collect())
}

/// The lower ends of elements that are about `factor` times as wide.
fn coarsened(nodes: &[f64], factor: usize) -> Vec<f64> {
    let elements = nodes.len() - 1;
    if !is_even(nodes) {
        // What is left over goes to the narrow end, since an element that stays as it is shows no error.
        let widens = nodes[elements] - nodes[elements - 1] > nodes[1] - nodes[0];
        let left_over = if widens { elements % factor } else { 0 };
        let is_kept = |j: &usize| *j == 0 || j % factor == left_over;
        return (0..elements).filter(is_kept).map(|j| nodes[j]).collect();
    }
    // Equal elements, in a number with small prime factors, keep the fast transforms.
    let is_smooth = |&count: &usize| {
        [2, 3, 5].into_iter().fold(count, |rest, prime| {
            (0..64).fold(rest, |rest, _| if rest % prime == 0 { rest / prime } else { rest })
        }) == 1
    };
    let count = (1..=elements.div_ceil(factor)).rev().find(is_smooth).unwrap_or(1);
    evenly([nodes[0], nodes[elements]], count).collect()
}
