//! The integrals and the extremes of a field on a mesh.

use zakros_linalg_core::kernels::tasks;

use crate::problem::{block_of, evenly, point_at, sampled};
use crate::search::{Jumps, details, increasing, region};
use crate::{Face, Field, Mesh, Point};

/// The points handed to a field at once, unless one plane of them is larger.
const BATCH: usize = 1 << 16;
/// An integral has settled if halving changes it by this share of that of the field's size.
const SETTLED: f64 = 1e-9;
const LEAST_POINTS: usize = 2000;
const MOST_POINTS: usize = 1 << 22;
/// The best samples round which an extreme is sought, and the times that the search closes in.
const STARTS: usize = 4;
const ZOOMS: usize = 24;
/// The least samples along an axis from which that search starts, in 1, 2 and 3 dimensions.
const SAMPLES: [usize; 3] = [4096, 256, 32];

/// The places and weights of Gauss's three-point rule on the intervals between `ends`.
pub(crate) fn gauss_rule(ends: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let side = 0.5 * 0.6f64.sqrt();
    let rule = [(0.5 - side, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.5 + side, 5.0 / 18.0)];
    ends.windows(2)
        .flat_map(|x| rule.map(|(t, weight)| (x[0] + t * (x[1] - x[0]), weight * (x[1] - x[0]))))
        .unzip()
}

/// Calls `work` on batches of the grid's planes of constant x, with the index of the first.
fn in_batches<R: Send>(
    field: &dyn Field,
    grid: &[Vec<f64>],
    work: impl Fn(usize, &[&[f64]], Vec<f64>) -> R + Sync,
) -> Vec<R> {
    let planes = BATCH.div_ceil(grid[1..].iter().map(Vec::len).product());
    tasks::map(grid[0].chunks(planes).enumerate(), |(number, xs)| {
        let part: Vec<&[f64]> =
            [xs].into_iter().chain(grid[1..].iter().map(Vec::as_slice)).collect();
        work(number * planes, &part, sampled(field, &part))
    })
}

/// The `ends`, with each interval between them cut into equal parts.
fn subdivided(ends: &[f64], parts: usize) -> Vec<f64> {
    let lower = ends.windows(2).flat_map(|x| evenly([x[0], x[1]], parts));
    lower.chain(ends.last().copied()).collect()
}

/// The integrals of a field and of its size, with each interval between `ends` cut into equal parts.
fn by_gauss(field: &dyn Field, ends: &[Vec<f64>], parts: usize) -> [f64; 2] {
    let rule = |ends: &Vec<f64>| {
        if ends.len() == 1 {
            (ends.clone(), vec![1.0])
        } else {
            gauss_rule(&subdivided(ends, parts))
        }
    };
    let (grid, weights): (Vec<_>, Vec<_>) = ends.iter().map(rule).unzip();
    let add = |[sum, size]: [f64; 2], [a, b]: [f64; 2]| [sum + a, size + b];
    let sums = in_batches(field, &grid, |first, part, values| {
        let weight = |[i, j, k]: [usize; 3]| {
            weights.iter().zip([first + i, j, k]).map(|(axis, k)| axis[k]).product::<f64>()
        };
        let terms =
            block_of(part).indices().zip(values).map(|(index, value)| weight(index) * value);
        terms.map(|term| [term, term.abs()]).fold([0.0; 2], add)
    });
    sums.into_iter().fold([0.0; 2], add)
}

impl Mesh {
    /// The integral of a field over the box, by three Gauss points along each axis of each element.
    /// An element is divided where the field jumps across a plane. All are then halved until the result
    /// settles, or four million points are reached. That leaves three or four digits at a curved jump.
    pub fn integral(&self, field: &dyn Field) -> f64 {
        self.integral_and_change(None, field).0
    }

    /// The same over a face. In one dimension that is the field's value there. It is NaN if the mesh
    /// lacks the face.
    pub fn face_integral(&self, face: Face, field: &dyn Field) -> f64 {
        self.integral_and_change(Some(face), field).0
    }

    /// The integral over the box or a face, and how much the last halving changed it, as a share of the
    /// integral of the field's size. That is over 1e-9 if it has not settled, and 0 if nothing was halved.
    pub fn integral_and_change(&self, face: Option<Face>, field: &dyn Field) -> (f64, f64) {
        if face.is_some_and(|face| face.axis() >= self.dimension()) {
            return (f64::NAN, 0.0);
        }
        let ends = self.divided(face, field);
        let cells = ends.iter().filter(|ends| ends.len() > 1).map(|ends| ends.len() - 1);
        let points = |parts: usize| {
            cells.clone().fold(1, |count: usize, cells| count.saturating_mul(3 * parts * cells))
        };
        let (mut parts, mut last) = (1, f64::NAN);
        loop {
            let [sum, size] = by_gauss(field, &ends, parts);
            let is_settled = (sum - last).abs() <= SETTLED * size && points(parts) >= LEAST_POINTS;
            if is_settled || !sum.is_finite() || points(2 * parts) > MOST_POINTS || points(1) == 1 {
                return (sum, 0f64.max((sum - last).abs() / size));
            }
            (parts, last) = (2 * parts, sum);
        }
    }

    /// The nodes of the box or a face, with the places between them where the field is not smooth.
    fn divided(&self, face: Option<Face>, field: &dyn Field) -> Vec<Vec<f64>> {
        let (jumps, details) = (Jumps::of(field, self, face).planes, details(field, self, face));
        let along = |(axis, [low, high]): (usize, [f64; 2])| match low < high {
            true => increasing(
                [self.nodes(axis), &jumps[axis], &details[axis]].concat(),
                1e-13 * (high - low),
            ),
            false => vec![low],
        };
        region(self, face).into_iter().enumerate().map(along).collect()
    }

    /// The least and the greatest value of a field in the closed box, each with its place. The search
    /// starts from the nodes and from at least one point between them, and from at least 4096, 256 or 32
    /// along an axis in 1, 2 or 3 dimensions. A value that is NaN is returned as both.
    pub fn extremes(&self, field: &dyn Field) -> [(f64, Point); 2] {
        let filled = |ends: Vec<f64>| {
            let parts = SAMPLES[self.dimension() - 1].div_ceil(ends.len() - 1).max(2);
            subdivided(&ends, parts)
        };
        let grid: Vec<Vec<f64>> = self.divided(None, field).into_iter().map(filled).collect();
        let of_planes = in_batches(field, &grid, |first, part, values| {
            let (block, len) = (block_of(part), values.len() / part[0].len());
            let of_plane = |(i, plane): (usize, &[f64])| {
                [-1.0, 1.0].map(|sign| {
                    let (k, value) = highest(plane, sign);
                    let [_, j, k] = block.index(k);
                    (value, [first + i, j, k])
                })
            };
            values.chunks(len).enumerate().map(of_plane).collect::<Vec<_>>()
        });
        [(0, -1.0), (1, 1.0)].map(|(end, sign)| {
            let mut starts: Vec<_> = of_planes.iter().flatten().map(|both| both[end]).collect();
            starts.sort_by(|a, b| height(b.0, sign).total_cmp(&height(a.0, sign)));
            let peaks =
                starts.into_iter().take(STARTS).map(|(_, index)| climb(field, &grid, index, sign));
            peaks
                .max_by(|a, b| height(a.0, sign).total_cmp(&height(b.0, sign)))
                .unwrap_or((f64::NAN, Point(Vec::new())))
        })
    }
}

/// `sign * value`, with NaN above everything so that it is not hidden.
fn height(value: f64, sign: f64) -> f64 {
    if value.is_nan() { f64::INFINITY } else { sign * value }
}

fn highest(values: &[f64], sign: f64) -> (usize, f64) {
    let higher = |best: (usize, f64), next: (usize, f64)| {
        if height(next.1, sign) > height(best.1, sign) { next } else { best }
    };
    values.iter().copied().enumerate().fold((0, values[0]), higher)
}

/// Samples ever more finely between the neighbours of the best sample so far.
fn climb(field: &dyn Field, grid: &[Vec<f64>], mut index: [usize; 3], sign: f64) -> (f64, Point) {
    let (mut grid, mut value) = (grid.to_vec(), f64::NAN);
    for _ in 0..ZOOMS {
        for (xs, k) in grid.iter_mut().zip(index) {
            let [before, at, after] =
                [k.saturating_sub(1), k, (k + 1).min(xs.len() - 1)].map(|k| xs[k]);
            *xs = increasing(vec![before, 0.5 * (before + at), at, 0.5 * (at + after), after], 0.0);
        }
        let offset;
        (offset, value) = highest(&sampled(field, &grid), sign);
        index = block_of(&grid).index(offset);
    }
    (value, Point(point_at(&grid, index)))
}
