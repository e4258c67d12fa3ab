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
        let steps = [1.0, 2.0, 5.0, 10.0].map(|digit| digit * 10f64.powf(least.log10().floor()));
        let step = steps.into_iter().find(|&step| step >= 0.999 * least).unwrap_or(least);
        let first = (start / step - 1e-9).ceil();
        (0..most)
            .map(|k| (first + k as f64) * step)
            .filter(|&tick| tick <= end + 1e-9 * step)
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}
