//! Residuals against iterations.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::Axis;
use super::canvas::{COLOURS, Drawn, FONT, GRID, Picture, framed};

/// A curve of more points is thinned to the extremes of this many stretches.
const STRETCHES: usize = 2000;

/// The relative residuals of one solve, from iteration 0.
pub struct History {
    pub name: String,
    pub residuals: Vec<f64>,
}

pub struct Convergence<'a> {
    pub title: &'a str,
    pub histories: &'a [History],
    pub rtol: f64,
}

impl History {
    /// Iterations and decimal logarithms. Below the rounding error of `b`, zero too, is drawn at it.
    fn points(&self) -> Vec<(f64, f64)> {
        let all = self.residuals.iter().enumerate().filter(|(_, residual)| residual.is_finite());
        let all: Vec<_> =
            all.map(|(k, residual)| (k as f64, residual.max(1e-17).log10())).collect();
        let extremes = |stretch: &[(f64, f64)]| {
            let by_height = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
            let ends = [stretch.iter().min_by(by_height), stretch.iter().max_by(by_height)];
            let mut ends: Vec<_> = ends.into_iter().flatten().copied().collect();
            ends.sort_by(|a, b| a.0.total_cmp(&b.0));
            ends.dedup();
            ends
        };
        all.chunks(all.len().div_ceil(STRETCHES).max(1)).flat_map(extremes).collect()
    }
}

impl Picture for Convergence<'_> {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let curves: Vec<_> = self.histories.iter().map(History::points).collect();
        let goal = (self.rtol > 1e-17).then(|| self.rtol.log10());
        let heights = || curves.iter().flatten().map(|point| point.1).chain(goal);
        let low = (heights().fold(-1.0, f64::min) - 0.1).floor();
        let high = (heights().fold(0.0, f64::max) + 0.1).ceil();
        let last = curves.iter().flatten().map(|point| point.0).fold(1.0, f64::max);

        let mut chart = framed(area, self.title)
            .build_cartesian_2d(Axis::whole(0.0..last), Axis::whole(low..high))?;
        chart
            .configure_mesh()
            .x_desc("iteration")
            .y_desc("relative residual")
            .y_labels(13)
            .x_label_formatter(&f64::to_string)
            .y_label_formatter(&|power| format!("1e{}", power.round() as i32))
            .label_style((FONT, 16))
            .bold_line_style(GRID)
            .max_light_lines(0)
            .draw()?;
        if let Some(goal) = goal {
            chart.draw_series(DashedLineSeries::new(
                [(0.0, goal), (last, goal)],
                6,
                6,
                BLACK.mix(0.5).into(),
            ))?;
        }
        for (k, (curve, history)) in curves.into_iter().zip(self.histories).enumerate() {
            // When the colours come round again, the lines are thinner.
            let width = if (k / COLOURS.len()).is_multiple_of(2) { 3 } else { 1 };
            let style = COLOURS[k % COLOURS.len()].stroke_width(width);
            chart.draw_series(curve.last().map(|&end| Circle::new(end, 4, style.filled())))?;
            chart
                // Joined into one thick line, sharp turns would grow spikes that are not in the data.
                .draw_series(curve.windows(2).map(|ends| PathElement::new(ends, style)))?
                .label(&history.name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperRight)
            .label_font((FONT, 16))
            .background_style(WHITE.mix(0.85))
            .border_style(GRID)
            .draw()
    }
}
