//! A solution in one dimension.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::Axis;
use super::canvas::{COLOURS, Drawn, Picture, framed, labelled, padded};
use zakros_problem::Piece;

/// The points drawn on each piece, beside its nodes.
const SAMPLES: usize = 600;
/// A mesh with more nodes than this does not have them marked.
const MOST_MARKS: usize = 65;

pub struct Curve<'a> {
    pub title: &'a str,
    pub pieces: &'a [Piece],
}

fn sampled(piece: &Piece) -> Vec<(f64, f64)> {
    let ([low, high], nodes) = (piece.bounds(0), piece.mesh.nodes(0));
    let mut xs: Vec<f64> =
        (0..=SAMPLES).map(|k| (low + (high - low) * k as f64 / SAMPLES as f64).min(high)).collect();
    // On a graded mesh, the nodes are where the detail is.
    xs.extend(nodes.iter().step_by(nodes.len().div_ceil(SAMPLES)));
    xs.sort_by(f64::total_cmp);
    let mut us = vec![0.0; xs.len()];
    piece.u.fill(&[&xs], &mut us);
    xs.into_iter().zip(us).collect()
}

impl Picture for Curve<'_> {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let curves: Vec<_> = self.pieces.iter().map(sampled).collect();
        let points = || curves.iter().flatten();
        let ranges = (padded(points().map(|p| p.0), 0.0), padded(points().map(|p| p.1), 0.0));
        let mut chart = framed(area, self.title)
            .build_cartesian_2d(Axis::new(ranges.0), Axis::new(ranges.1))?;
        labelled(&mut chart, "x", "u")?;
        for ((curve, piece), colour) in
            curves.into_iter().zip(self.pieces).zip(COLOURS.iter().cycle())
        {
            chart.draw_series(LineSeries::new(curve, colour.stroke_width(2)))?;
            let nodes = piece
                .mesh
                .nodes(0)
                .iter()
                .zip(&piece.values)
                .filter(|_| piece.values.len() <= MOST_MARKS);
            chart.draw_series(nodes.map(|(&x, &u)| Circle::new((x, u), 3, colour.filled())))?;
        }
        Ok(())
    }
}
