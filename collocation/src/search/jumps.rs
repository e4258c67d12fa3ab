//! Finds where a field is discontinuous, from its values alone.
//!
//! The field is sampled on a grid. An interval over which its slope stands out from the neighbouring
//! ones is halved again and again. If the difference does not shrink with the interval, it is a jump.

use zakros_linalg_core::Vector;

use super::{increasing, landmarks, region};
use crate::problem::{block_of, evenly, point_at, sampled, value_at};
use crate::{Face, Field, Mesh, Planes};

/// The least and the most intervals along an axis, and the most landmarks on it, for a field that
/// varies along 1, 2 and 3 axes. Between the least and the most, the mesh decides.
const INTERVALS: [[usize; 3]; 3] = [[512, 4096, 512], [64, 256, 128], [24, 48, 24]];
/// As shares of an axis: how far the samples keep from its ends and from a landmark, and how far a
/// jump is followed sideways to see whether it lies in a plane.
const FROM_ENDS: f64 = 1e-7;
const FROM_LANDMARKS: f64 = 1e-9;
const SIDEWAYS: f64 = 1e-5;
/// A field is not searched further along an axis once this many jumps have been found off any plane.
const MOST_CURVED: usize = 8;

#[derive(Debug, Default)]
pub(crate) struct Jumps {
    /// The planes across which it jumps.
    pub planes: Planes,
    /// A point of a jump that lies in no such plane.
    pub elsewhere: Option<Vec<f64>>,
}

impl Jumps {
    /// Searches the box of a mesh, or one face of it.
    pub fn of(field: &dyn Field, mesh: &Mesh, face: Option<Face>) -> Self {
        let (domain, mut jumps) = (region(mesh, face), Self::default());
        let varies = |axis: &usize| field.depends_on(*axis) && domain[*axis][0] < domain[*axis][1];
        let axes: Vec<usize> = (0..domain.len()).filter(varies).collect();
        if !field.may_jump() || axes.is_empty() || field.axes_needed() > domain.len() {
            return jumps;
        }
        let [least, most, most_landmarks] = INTERVALS[axes.len() - 1];
        let along = |(axis, &ends): (usize, &[f64; 2])| match varies(&axis) {
            true => samples(
                ends,
                mesh.elements(axis).clamp(least, most),
                &landmarks(field, axis, ends, most_landmarks),
            ),
            false => vec![ends[0] + 0.5 * (ends[1] - ends[0])],
        };
        let grid: Vec<Vec<f64>> = domain.iter().enumerate().map(along).collect();
        let values = sampled(field, &grid);
        for &axis in &axes {
            let mut curved = 0;
            for (index, trend) in suspects(&grid, &values, axis) {
                let (point, end) = (point_at(&grid, index), grid[axis][index[axis] + 1]);
                let mut line =
                    Line { field, axis, point, length: domain[axis][1] - domain[axis][0] };
                let Some(size) = line.close_in(end, trend) else { continue };
                if axes
                    .iter()
                    .all(|&other| other == axis || line.extends(other, domain[other], size))
                {
                    jumps.planes[axis].push(line.point[axis]);
                } else {
                    jumps.elsewhere.get_or_insert(line.point);
                    curved += 1;
                }
                if curved == MOST_CURVED {
                    break;
                }
            }
            let slack = FROM_ENDS * (domain[axis][1] - domain[axis][0]);
            jumps.planes[axis] = increasing(std::mem::take(&mut jumps.planes[axis]), slack);
        }
        jumps
    }
}

fn samples([low, high]: [f64; 2], intervals: usize, landmarks: &[f64]) -> Vec<f64> {
    let gap = |share: f64| share * (high - low) + 16.0 * f64::EPSILON * low.abs().max(high.abs());
    let (first, last) = (low + gap(FROM_ENDS), high - gap(FROM_ENDS));
    // The odd shift keeps the samples off round numbers, where jumps tend to be.
    let regular =
        evenly([low, high], intervals).map(|x| x + 0.4371 * (high - low) / intervals as f64);
    let beside = landmarks.iter().flat_map(|x| [x - gap(FROM_LANDMARKS), x + gap(FROM_LANDMARKS)]);
    let inner = regular.chain(beside).filter(|&x| first < x && x < last);
    increasing(inner.chain([first, last]).collect(), 0.0)
}

/// For each interval along `axis` in which a jump may lie, the index of its lower end on the line
/// where that is likeliest, and the slope that the field would have there without it.
fn suspects(grid: &[Vec<f64>], values: &[f64], axis: usize) -> Vec<([usize; 3], f64)> {
    let (block, xs) = (block_of(grid), &grid[axis]);
    let stride: usize = block.shape()[axis + 1..].iter().product();
    let (mut best, mut slopes) = (vec![(0.0, None); xs.len()], Vec::new());
    for mut index in block.with(axis, 0..1).indices() {
        let line = &values[block.offset(index)..];
        slopes.clear();
        slopes.extend(
            (1..xs.len())
                .map(|k| (line[k * stride] - line[(k - 1) * stride]) / (xs[k] - xs[k - 1])),
        );
        for (k, &slope) in slopes.iter().enumerate() {
            let before = *slopes.get(k.wrapping_sub(1)).or(slopes.get(k + 1)).unwrap_or(&0.0);
            let after = *slopes.get(k + 1).unwrap_or(&before);
            let trend = if before.abs() < after.abs() { before } else { after };
            let excess = (slope - trend).abs() * (xs[k + 1] - xs[k]);
            let stands_out =
                (slope - before) * (slope - after) > 0.0 || slope.abs() > 2.0 * trend.abs();
            if stands_out
                && excess > best[k].0
                && excess > 1e-7 * line[k * stride].abs()
                && excess.is_finite()
            {
                index[axis] = k;
                best[k] = (excess, Some((index, trend)));
            }
        }
    }
    best.into_iter().filter_map(|(_, suspect)| suspect).collect()
}

/// The field on a line along `axis`.
struct Line<'f> {
    field: &'f dyn Field,
    axis: usize,
    point: Vec<f64>,
    length: f64,
}

impl Line<'_> {
    fn at(&self, x: f64, point: &[f64]) -> f64 {
        let mut point = point.to_vec();
        point[self.axis] = x;
        value_at(self.field, &point)
    }

    /// If the field jumps between the point and `end`, moves the point there and returns the size.
    fn close_in(&mut self, end: f64, trend: f64) -> Option<f64> {
        let mut ends = [self.point[self.axis], end].map(|x| (x, self.at(x, &self.point)));
        let excess = |[a, b]: [(f64, f64); 2]| (b.1 - a.1 - trend * (b.0 - a.0)).abs();
        let mut history = vec![excess(ends)];
        loop {
            let x = ends[0].0 + 0.5 * (ends[1].0 - ends[0].0);
            if x <= ends[0].0 || x >= ends[1].0 || x - ends[0].0 < 1e-17 * self.length {
                break;
            }
            let middle = (x, self.at(x, &self.point));
            if !middle.1.is_finite() {
                break;
            }
            let [lower, upper] = [[ends[0], middle], [middle, ends[1]]];
            ends = if excess(lower) >= excess(upper) { lower } else { upper };
            history.push(excess(ends));
            if excess(ends) < 1e-3 * history[0] {
                return None;
            }
        }
        // `step` takes half of its jump at the place itself, so only half need last.
        let size = excess(ends);
        let lasts = size >= 0.4 * history[history.len().saturating_sub(16)];
        self.point[self.axis] = shortest([ends[0].0, ends[1].0], self.length);
        (lasts && size > 1e-7 * [ends[0].1, ends[1].1].max_norm() && self.is_steady(size))
            .then_some(size)
    }

    /// The least distance from the point that is safely to one side of its jump.
    fn gap(&self) -> f64 {
        1e-13 * self.length + 64.0 * f64::EPSILON * self.point[self.axis].abs()
    }

    /// Whether the field is monotonic on each side of the point, and differs across it. Terms that
    /// cancel leave only rounding, which jumps everywhere but is not steady anywhere.
    fn is_steady(&self, size: f64) -> bool {
        let side = |sign: f64| {
            let at = |k: i32| {
                self.at(self.point[self.axis] + sign * self.gap() * 1.7f64.powi(k), &self.point)
            };
            let values: Vec<f64> = (0..16).map(at).collect();
            let variation: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
            variation <= (values[15] - values[0]).abs() + 1e-4 * size
        };
        side(-1.0) && side(1.0) && self.rise(self.gap(), &self.point) > 1e-4 * size
    }

    /// Whether a jump of about this size is also found a little way along another axis.
    fn extends(&self, other: usize, [low, high]: [f64; 2], size: f64) -> bool {
        let gap = self.gap();
        [-SIDEWAYS, SIDEWAYS].into_iter().any(|shift| {
            let mut point = self.point.clone();
            point[other] += shift * (high - low);
            let (near, far) = (self.rise(gap, &point), self.rise(1e3 * gap, &point));
            (low..=high).contains(&point[other]) && near > 0.1 * far && near > 1e-4 * size
        })
    }

    fn rise(&self, gap: f64, point: &[f64]) -> f64 {
        (self.at(point[self.axis] + gap, point) - self.at(point[self.axis] - gap, point)).abs()
    }
}

/// A number within rounding of the interval, with as few decimal digits as can be.
fn shortest([low, high]: [f64; 2], length: f64) -> f64 {
    let slack = 4.0 * f64::EPSILON * low.abs() + 1e-16 * length;
    let rounded = (0..15).filter_map(|digits| format!("{low:.digits$e}").parse().ok());
    let mut near =
        [0.0].into_iter().chain(rounded).filter(|x| (low - slack..=high + slack).contains(x));
    near.next().unwrap_or(high)
}
