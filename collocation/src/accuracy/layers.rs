//! A first mesh that resolves the boundary layers which the coefficients foretell.
//!
//! Collocation does not damp a layer that is far thinner than its elements, but spreads it over the
//! whole axis as an oscillation. No estimate could then tell where to refine.

use super::survey::lattice;
use crate::problem::sampled;
use crate::search::increasing;
use crate::{Derivative, Error, Mesh, Planes, Problem};

/// A layer is given nodes if its element is more than this many times as wide.
const THIN: f64 = 12.0;
/// The first nodes, in widths of the layer. After them come elements that are three widths long, since
/// those damp it most, by 13 times each, and then ever longer ones.
const FIRST: [f64; 8] = [0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.5, 7.0];
const DAMPING: usize = 12;

/// The mesh through `planes`, graded towards each face or plane that has a thin layer.
pub(super) fn graded(problem: &Problem, planes: &Planes) -> Result<Mesh, Error> {
    let mesh = problem.mesh.through(planes)?;
    let terms = problem.equation.terms_on(&mesh)?;
    let along = |(axis, [low, high]): (usize, [f64; 2])| {
        let (nodes, mut grid) = (mesh.nodes(axis), lattice(&mesh, None));
        let walls = increasing([&[low, high], &planes[axis][..]].concat(), 0.0);
        let (mut kept, mut added) = (nodes.to_vec(), Vec::new());
        for (ends, side) in walls.windows(2).flat_map(|ends| [(ends, 0), (ends, 1)]) {
            let (wall, inward, room) = (ends[side], [1.0, -1.0][side], 0.45 * (ends[1] - ends[0]));
            let element = mesh.element_at(axis, wall + 1e-6 * inward * room);
            let width = nodes[element + 1] - nodes[element];
            grid[axis] = vec![wall + 0.2 * inward * width];
            let [c, b, a] = [0, 1, 2].map(|order| {
                let field =
                    Derivative::along(&[axis; 2][..order]).and_then(|term| terms.get(&term));
                sampled(field.map_or(&0.0, |field| field), &grid)
            });
            // exp(-rate distance) solves a u'' + b u' + c u = 0.
            let rate = |k: usize| {
                let half = 0.5 * inward * b[k] / a[k];
                half + (half * half - c[k] / a[k]).sqrt()
            };
            let rate = (0..a.len()).map(rate).filter(|rate| rate.is_finite()).fold(0.0, f64::max);
            let rate = rate.min(1e11 / wall.abs().max(width));
            if rate * width > THIN {
                let distances = distances(rate.recip(), width, room);
                let reach = 1.3 * distances[distances.len() - 1];
                kept.retain(|x| !(0.01 / rate..reach.min(room)).contains(&(inward * (x - wall))));
                added.extend(distances.into_iter().map(|distance| wall + inward * distance));
            }
        }
        increasing([kept, added].concat(), 0.0)
    };
    Mesh::from_nodes(mesh.domain().into_iter().enumerate().map(along).collect())
}

/// The distances of the nodes from the wall, for a `layer` this wide among elements of this `width`.
fn distances(layer: f64, width: f64, room: f64) -> Vec<f64> {
    let damping = (1..=DAMPING).map(|k| FIRST[FIRST.len() - 1] + 3.0 * k as f64);
    let mut all: Vec<f64> = FIRST.into_iter().chain(damping).map(|count| count * layer).collect();
    let growing = std::iter::successors(Some(3.0 * all[all.len() - 1]), |last| Some(3.0 * last));
    all.extend(growing.take_while(|&distance| distance < 0.7 * width));
    let fitting = all.iter().take_while(|&&distance| distance < 0.9 * room).count();
    all.truncate(fitting.max(1));
    all
}
