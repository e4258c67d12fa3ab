//! Ritz values in the complex plane.

use plotters::coord::Shift;
use plotters::prelude::*;
use zakros::Complex;

use super::axis::Axis;
use super::canvas::{COLOURS, Drawn, Picture, framed, labelled, padded};

pub struct Spectrum<'a> {
    pub title: &'a str,
    pub values: &'a [Complex<f64>],
}

impl Picture for Spectrum<'_> {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        // The origin is always in view, since the distance from it is what matters.
        let across = padded(self.values.iter().map(|z| z.re).chain([0.0]), 0.0);
        let least_height = 0.1 * (across.end - across.start);
        let up = padded(self.values.iter().map(|z| z.im).chain([0.0]), least_height);
        let mut chart =
            framed(area, self.title).build_cartesian_2d(Axis::new(across), Axis::new(up))?;
        labelled(&mut chart, "real part", "imaginary part")?;
        chart.draw_series([Cross::new((0.0, 0.0), 5, BLACK)])?;
        let dot = |z: &Complex<f64>| Circle::new((z.re, z.im), 4, COLOURS[0].mix(0.7).filled());
        chart.draw_series(self.values.iter().map(dot)).map(drop)
    }
}
