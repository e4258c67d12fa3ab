//! Keeps the meshes on the two sides of each interface alike while they are refined.
//!
//! An interface resolves no more than its master's mesh does. A box that needs no refinement itself,
//! such as a good conductor, could otherwise hold back its neighbour for ever.

use zakros_collocation::accuracy::Adaptation;
use zakros_collocation::{Error, Mesh};

use super::Interface;

/// An element is halved while it is more than this many times as wide as one that it faces.
const UNEVEN: f64 = 2.5;

/// The meshes with such elements halved, for as long as the limit on unknowns allows.
pub(crate) fn matched(mut meshes: Vec<Mesh>, interfaces: &[Interface]) -> Result<Vec<Mesh>, Error> {
    loop {
        let mut next = meshes.clone();
        for interface in interfaces {
            let [below, above] = interface.between;
            for axis in interface.tangents() {
                next[below] = halved(&next[below], axis, meshes[above].nodes(axis))?;
                next[above] = halved(&next[above], axis, meshes[below].nodes(axis))?;
            }
        }
        if next == meshes
            || next.iter().map(Mesh::unknowns).sum::<usize>() > Adaptation::MOST_UNKNOWNS
        {
            return Ok(meshes);
        }
        meshes = next;
    }
}

fn halved(mesh: &Mesh, axis: usize, facing: &[f64]) -> Result<Mesh, Error> {
    let divided = |x: &[f64]| {
        let near = &facing[facing.partition_point(|&node| node < x[0]).saturating_sub(1)..];
        let held = near
            .windows(2)
            .take_while(|y| y[0] < x[1])
            .filter(|y| (x[0]..x[1]).contains(&(0.5 * (y[0] + y[1]))));
        let is_wide = held.into_iter().any(|y| x[1] - x[0] > UNEVEN * (y[1] - y[0]));
        is_wide.then_some(0.5 * (x[0] + x[1])).into_iter().chain([x[1]])
    };
    let mut nodes: Vec<Vec<f64>> = mesh.grid().into_iter().map(<[f64]>::to_vec).collect();
    nodes[axis] =
        [nodes[axis][0]].into_iter().chain(nodes[axis].windows(2).flat_map(divided)).collect();
    Mesh::from_nodes(nodes)
}
