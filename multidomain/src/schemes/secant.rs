//! The schemes that learn their step length from the last two iterates.

use std::ops::Range;

use zakros_linalg_core::Vector;

use super::Scheme;
use crate::interface::System;

/// If the residual grows past this multiple of its lowest norm, the secant steps are suspended
/// until it falls to half of that lowest norm.
const EXCURSION: f64 = 100.0;
/// The step while they are suspended, as a fraction of the first step. It damps the rough errors
/// that long steps leave.
const CAUTIOUS: f64 = 0.7;

/// `g += a r`, with `a = |change in g| / |change in r|` on each group of unknowns: one point for
/// [`Scheme::New`], and one interface for [`Scheme::Sho`].
pub(crate) struct Secant {
    groups: Vec<Range<usize>>,
    first_step: f64,
    /// The last residual, and the change that it led to.
    last: Option<[Vec<f64>; 2]>,
    lowest: f64,
    is_cautious: bool,
}

impl Secant {
    pub fn new(system: &System<'_>, scheme: Scheme, rho: f64) -> Self {
        let groups = match scheme {
            Scheme::New => (0..system.size()).map(|k| k..k + 1).collect(),
            _ => system.interfaces.iter().map(|interface| interface.range.clone()).collect(),
        };
        Self {
            groups,
            first_step: 2.0 * rho,
            last: None,
            lowest: f64::INFINITY,
            is_cautious: false,
        }
    }

    /// The change of the values for the residual `r`.
    pub fn step(&mut self, r: &[f64]) -> Vec<f64> {
        let norm = r.norm();
        self.is_cautious = norm > self.lowest * if self.is_cautious { 0.5 } else { EXCURSION };
        if !self.is_cautious {
            self.lowest = self.lowest.min(norm);
        }
        let mut change = r.to_vec();
        for group in &self.groups {
            let step = match &self.last {
                _ if self.is_cautious => CAUTIOUS * self.first_step,
                Some([before, moved]) => {
                    let (moved, mut fall) = (&moved[group.clone()], before[group.clone()].to_vec());
                    fall.axpy(-1.0, &r[group.clone()]);
                    let size = fall.norm();
                    let step = moved.norm() / size;
                    // A slope that is zero or has the wrong sign is caused by changes in the
                    // neighbouring groups, so the first step is used instead.
                    fall.scale(1.0 / size);
                    if step.is_normal() && fall.dot(moved) > 0.0 { step } else { self.first_step }
                }
                None => self.first_step,
            };
            change[group.clone()].scale(step);
        }
        self.last = Some([r.to_vec(), change.clone()]);
        change
    }
}
