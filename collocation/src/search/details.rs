//! Finds the features round a field's landmarks that are much narrower than the elements there.

use super::{landmarks, region};
use crate::problem::{block_of, sampled};
use crate::{Face, Field, Mesh, Planes};

/// The most landmarks along an axis, in 1, 2 and 3 dimensions.
const MOST_LANDMARKS: [usize; 3] = [256, 32, 8];
/// The field is sampled at this many distances from a landmark, each a quarter of the last, or until
/// rounding would take over.
const LEVELS: i32 = 24;

/// Coordinates that cut those features into parts on which the field is smooth. They are not sorted.
pub(crate) fn details(field: &dyn Field, mesh: &Mesh, face: Option<Face>) -> Planes {
    let (domain, mut cuts) = (region(mesh, face), Planes::default());
    let most = MOST_LANDMARKS[domain.len() - 1];
    let marks: Vec<Vec<f64>> =
        (0..domain.len()).map(|axis| landmarks(field, axis, domain[axis], most)).collect();
    // The lines run through the landmarks of the other axes, and through one ordinary place.
    let across = |(marks, [low, high]): (&Vec<f64>, &[f64; 2])| {
        [&marks[..], &[low + 0.37 * (high - low)]].concat()
    };
    let lines: Vec<Vec<f64>> = marks.iter().zip(&domain).map(across).collect();
    for (axis, [low, high]) in domain.iter().copied().enumerate() {
        for (&mark, side) in marks[axis].iter().flat_map(|mark| [(mark, -1.0), (mark, 1.0)]) {
            let (nodes, element) = (mesh.nodes(axis), mesh.element_at(axis, mark));
            let reach = (nodes[element + 1] - nodes[element]).min(if side < 0.0 {
                mark - low
            } else {
                high - mark
            });
            let mut grid = lines.clone();
            let distances = (0..=LEVELS).map(|level| 0.5 * reach * 0.25f64.powi(level));
            let clear =
                distances.take_while(|&distance| distance > 16.0 * f64::EPSILON * mark.abs());
            grid[axis] = clear.map(|distance| mark + side * distance).collect();
            if let Some([first, last]) =
                (grid[axis].len() > 2).then(|| levels(field, &grid, axis)).flatten()
            {
                cuts[axis].extend(grid[axis][first..=last].iter().chain([&mark]));
            }
        }
    }
    cuts
}

/// If on some line most of the variation lies very near the landmark, the levels between which it lies.
fn levels(field: &dyn Field, grid: &[Vec<f64>], axis: usize) -> Option<[usize; 2]> {
    let (values, block) = (sampled(field, grid), block_of(grid));
    let stride: usize = block.shape()[axis + 1..].iter().product();
    let of_line = |index: [usize; 3]| {
        let line: Vec<f64> = values[block.offset(index)..]
            .iter()
            .step_by(stride)
            .take(grid[axis].len())
            .copied()
            .collect();
        let within = |level: usize| {
            line[level..].windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>()
        };
        let (all, last) = (within(0), line.len() - 1);
        let is_narrow = all.is_finite() && all > 1e-6 * line[0].abs() && within(1) > 0.6 * all;
        let first_under =
            |share: f64| (1..last).find(|&level| within(level) < share * all).unwrap_or(last);
        is_narrow.then(|| [first_under(0.9999) - 1, first_under(0.05)])
    };
    block
        .with(axis, 0..1)
        .indices()
        .filter_map(of_line)
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}
