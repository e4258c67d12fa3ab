//! A linear axis with round ticks.
//!
//! Plotters' own has no ticks on a range under 1e-16 wide, and can loop for ever on others.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

#[derive(Clone)]
pub(super) struct Axis {
    range: Range<f64>,
    least_step: f64,
}

impl Axis {
    pub fn new(range: Range<f64>) -> Self {
        Self { range, least_step: 0.0 }
    }

    /// With ticks at whole numbers only.
    pub fn whole(range: Range<f64>) -> Self {
        Self { range, least_step: 1.0 }
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let share = (value - self.range.start) / (self.range.end - self.range.start);
        first + (f64::from(last - first) * share.clamp(0.0, 1.0)).round() as i32
    }

    /// The multiples of 1, 2 or 5 times a power of ten.
    fn key_points<H: KeyPointHint>(&self, hint: H) -> Vec<f64> {
        let (Range { start, end }, most) = (self.range.clone(), hint.max_num_points());
        let least = ((end - start) / most.saturating_sub(1).max(1) as f64).max(self.least_step);
        let steps =
            [0.2, 0.5, 1.0, 2.0, 5.0, 10.0].map(|digit| digit * 10f64.powf(least.log10().floor()));
        let ticks = |step: f64| {
            let first = (start / step - 1e-9).ceil();
            let multiples = (0..most.max(5)).map(|k| (first + k as f64) * step);
            multiples.filter(|&tick| tick <= end + 1e-9 * step).collect::<Vec<f64>>()
        };
        let fitting =
            steps.iter().position(|&step| step >= 0.999 * least).unwrap_or(steps.len() - 1);
        // One tick gives no scale, so the ticks are put closer until there are two.
        let closer = steps[..=fitting].iter().rev().filter(|&&step| step >= self.least_step);
        closer
            .map(|&step| ticks(step))
            .find(|ticks| ticks.len() > 1)
            .unwrap_or_else(|| ticks(steps[fitting]))
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}
