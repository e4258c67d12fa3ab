//! A solution in two dimensions, or a slice of one in three.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;

use super::axis::Axis;
use super::canvas::{Drawn, FONT, Picture, framed, labelled, padded, tick};
use zakros_problem::{AXES, Piece};

const BAR_WIDTH: u32 = 150;
/// A domain is drawn to scale unless one side is more than this many times the other.
const MOST_ASPECT: f64 = 4.0;

/// The plane on which one coordinate has one value.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub axis: usize,
    pub at: f64,
}

impl Slice {
    /// The plane of constant z through the node where `|u|` is largest.
    pub fn through_peak(pieces: &[Piece]) -> Self {
        let nodes = pieces.iter().flat_map(|piece| {
            piece.values.iter().enumerate().map(move |(k, u)| (piece, k, u.abs()))
        });
        let peak = nodes.max_by(|a, b| a.2.total_cmp(&b.2));
        Self { axis: 2, at: peak.map_or(0.0, |(piece, k, _)| piece.node(k)[2]) }
    }
}

pub struct HeatMap<'a> {
    pub title: &'a str,
    pub pieces: &'a [Piece],
    pub slice: Option<Slice>,
}

impl HeatMap<'_> {
    /// The axes that run across and up.
    fn axes(&self) -> [usize; 2] {
        self.slice.map_or([0, 1], |slice| [[1, 2], [0, 2], [0, 1]][slice.axis])
    }

    fn extent(&self, axis: usize) -> Range<f64> {
        let ends = || self.pieces.iter().flat_map(|piece| piece.bounds(axis));
        ends().fold(f64::INFINITY, f64::min)..ends().fold(f64::NEG_INFINITY, f64::max)
    }

    /// `u` at the centre of each pixel, row by row from the top, and NaN outside the domain.
    fn raster(&self, size: [usize; 2]) -> Vec<f64> {
        let (axes, mut raster) = (self.axes(), vec![f64::NAN; size[0] * size[1]]);
        let centres = [0, 1].map(|k| {
            let Range { start, end } = self.extent(axes[k]);
            (0..size[k])
                .map(|i| start + (end - start) * (i as f64 + 0.5) / size[k] as f64)
                .collect::<Vec<_>>()
        });
        for piece in self.pieces {
            let [columns, rows] = [0, 1].map(|k| {
                let [low, high] = piece.bounds(axes[k]);
                centres[k].partition_point(|&x| x < low)..centres[k].partition_point(|&x| x <= high)
            });
            let mut grid = vec![&centres[0][columns.clone()], &centres[1][rows.clone()]];
            if let Some(Slice { axis, at }) = &self.slice {
                let [low, high] = piece.bounds(*axis);
                grid.insert(
                    *axis,
                    if (low..=high).contains(at) { std::slice::from_ref(at) } else { &[] },
                );
            }
            let mut values = vec![0.0; grid.iter().map(|axis| axis.len()).product()];
            if !values.is_empty() {
                piece.u.fill(&grid, &mut values);
            }
            for (k, value) in values.into_iter().enumerate() {
                raster[(size[1] - 1 - rows.start - k % rows.len()) * size[0]
                    + columns.start
                    + k / rows.len()] = value;
            }
        }
        raster
    }
}

/// Fills a plotting area with the colours of these values, given row by row.
fn paint<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    values: impl Iterator<Item = f64>,
    scale: &Range<f64>,
) -> Drawn<B> {
    let colour = |value: f64| match (value - scale.start) / (scale.end - scale.start) {
        share if share.is_nan() => WHITE,
        share => ViridisRGB::get_color(share.clamp(0.0, 1.0)),
    };
    let pixels =
        values.map(colour).flat_map(|RGBColor(red, green, blue)| [red, green, blue]).collect();
    let image: Option<BitMapElement<'_, _>> =
        BitMapElement::with_owned_buffer((0, 0), area.dim_in_pixel(), pixels);
    image.map_or(Ok(()), |image| area.draw(&image))
}

impl Picture for HeatMap<'_> {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let [across, up] = self.axes().map(|axis| self.extent(axis));
        let aspect = ((across.end - across.start) / (up.end - up.start))
            .clamp(1.0 / MOST_ASPECT, MOST_ASPECT);
        // The frame's labels and margins take about this much of each side.
        let (width, height) = area.dim_in_pixel();
        let room = (f64::from(width - BAR_WIDTH) - 136.0, f64::from(height) - 120.0);
        let side = room.1.min(room.0 / aspect);
        let spare = ((room.0 - side * aspect) as u32 / 2, (room.1 - side) as u32 / 2);
        let title = match self.slice {
            Some(Slice { axis, at }) => {
                format!("{}, {} = {}", self.title, AXES[axis], crate::output::decimal(at, 5))
            }
            None => self.title.into(),
        };
        let (left, right) = area
            .margin(spare.1, spare.1, spare.0, spare.0)
            .split_horizontally(width - BAR_WIDTH - 2 * spare.0);

        let mut chart =
            framed(&left, &title).build_cartesian_2d(Axis::new(across), Axis::new(up))?;
        labelled(&mut chart, AXES[self.axes()[0]], AXES[self.axes()[1]])?;
        let map = chart.plotting_area().strip_coord_spec();
        let (columns, rows) = map.dim_in_pixel();
        let raster = self.raster([columns as usize, rows as usize]);
        let known = || raster.iter().copied().filter(|value| value.is_finite());
        let (low, high) =
            (known().fold(f64::INFINITY, f64::min), known().fold(f64::NEG_INFINITY, f64::max));
        let scale = if high - low > 1e-9 * low.abs() { low..high } else { padded(known(), 0.0) };
        paint(&map, raster.iter().copied(), &scale)?;

        let top = map.get_base_pixel().1 - right.get_base_pixel().1;
        colour_bar(&right, (top, rows), &scale)
    }
}

/// The scale from the pixel row `top` down, with its ticks on the right.
fn colour_bar<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    (top, rows): (i32, u32),
    scale: &Range<f64>,
) -> Drawn<B> {
    const COLUMNS: u32 = 24;
    let level =
        |k: u32| scale.end + (scale.start - scale.end) * f64::from(k / COLUMNS) / f64::from(rows);
    paint(&area.clone().shrink((0, top), (COLUMNS, rows)), (0..COLUMNS * rows).map(level), scale)?;
    let (axis, style, edge) =
        (Axis::new(scale.clone()), TextStyle::from((FONT, 16)), COLUMNS as i32);
    area.draw_text("u", &style, (7, top - 22))?;
    axis.key_points((rows as usize / 36).max(3)).into_iter().try_for_each(|value| {
        let row = axis.map(&value, (top + rows as i32 - 1, top));
        area.draw(&PathElement::new([(edge, row), (edge + 4, row)], BLACK))?;
        area.draw_text(&tick(&value), &style, (edge + 8, row - 7))
    })
}
