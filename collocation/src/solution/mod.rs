//! The solution as a function.

mod evaluate;

use std::fmt;
use std::sync::Arc;

use zakros_linalg_core::kernels::parallel::THREAD_THRESHOLD;
use zakros_linalg_core::kernels::{memory, tasks};
use zakros_linalg_core::{self as core, Operator, Real, Report};

use crate::discrete::{Lift, Space};
use crate::{CollocationOperator, Data, Error, Estimate, Mesh, Warning};

/// A piecewise cubic with continuous first derivatives.
///
/// Its values are of fourth order everywhere, and so are its first derivatives at the nodes.
#[derive(Clone)]
pub struct Solution<T = f64> {
    pub(crate) space: Arc<Space>,
    /// On all the indices of `space`.
    pub(crate) coefficients: Vec<T>,
    pub(crate) report: Option<Report>,
    pub(crate) estimate: Option<Estimate>,
    pub(crate) warnings: Vec<Warning>,
}

impl<T: Real> Solution<T> {
    /// Turns the `unknowns` into all the coefficients, by adding those that the boundary data fix. On
    /// success it has taken `room` for them, which saves an allocation if its capacity is enough.
    #[inline(never)]
    pub(crate) fn new(
        space: Arc<Space>,
        lift: &Lift<T>,
        unknowns: &[T],
        room: &mut Vec<T>,
    ) -> Result<Self, Error> {
        let (all, active) = (space.all(), space.active());
        if room.capacity() < all.count() {
            *room = memory::zeros(all.count())?;
        }
        let mut x = std::mem::take(room);
        x.resize(all.count(), T::zero());
        let (len, inner) = (all.0[2].len(), &active.0[2]);
        tasks::chunks(&mut x, len, THREAD_THRESHOLD / len, |line, out| {
            let [i, j, _] = all.index(line * len);
            if !(active.0[0].contains(&i) && active.0[1].contains(&j)) {
                return out.fill(T::zero());
            }
            [out[0], out[len - 1]] = [T::zero(); 2];
            let from = active.offset([i, j, inner.start]);
            out[inner.clone()].copy_from_slice(&unknowns[from..][..inner.len()]);
        });
        space.close_seams(&all, &mut x);
        for (face, layer) in &lift.layers {
            let entries = space.layer(&all, *face).indices().zip(layer);
            entries.for_each(|(index, &value)| x[all.offset(index)] += value);
        }
        Ok(Self { space, coefficients: x, report: None, estimate: None, warnings: Vec::new() })
    }

    /// Adds a constant.
    pub(crate) fn raise(&mut self, level: f64) {
        let one = self.space.per_slot(vec![1.0], |basis| basis.one());
        tasks::chunks(&mut self.coefficients, one[2].len(), 64, |line, out| {
            let level = level * one[0][line / one[1].len()] * one[1][line % one[1].len()];
            out.iter_mut().zip(&one[2]).for_each(|(out, one)| *out += T::of(level * one));
        });
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.space.mesh
    }

    /// How the solve ended, with the true residual of the linear system.
    ///
    /// `None` only for one made by [`CollocationOperator::solution`].
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    /// Its estimated error, unless [that was turned off](crate::Collocation::estimate).
    pub fn estimate(&self) -> Option<&Estimate> {
        self.estimate.as_ref()
    }

    /// Reasons not to trust it. The list is empty if all is well, or if no estimate was made.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The unknowns of the linear system, in the order of the
    /// [`CollocationOperator`].
    pub fn unknowns(&self) -> Result<Vec<T>, Error> {
        let (all, active) = (self.space.all(), self.space.active());
        let (mut x, len) = (memory::with_capacity(all.count())?, active.0[2].len());
        for from in (0..active.count()).step_by(len) {
            x.extend_from_slice(&self.coefficients[all.offset(active.index(from))..][..len]);
        }
        Ok(x)
    }
}

impl<T: Real> CollocationOperator<T> {
    /// Zero unknowns, in a vector that has room for all the coefficients of a solution.
    pub(crate) fn roomy_zeros(&self) -> Result<Vec<T>, Error> {
        let mut x = memory::zeros(self.space.all().count())?;
        x.truncate(self.ncols());
        Ok(x)
    }

    /// The function that the unknowns `x` and the boundary data stand for.
    pub fn solution(&self, data: &Data<'_>, x: Vec<T>) -> Result<Solution<T>, Error> {
        core::Error::check_size("the vector of unknowns", self.ncols(), x.len())?;
        Solution::new(self.space.clone(), &self.lift(data)?, &x, &mut Vec::new())
    }
}

/// Leaves out the coefficients, which may be millions.
impl<T> fmt::Debug for Solution<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution").field("report", &self.report).finish_non_exhaustive()
    }
}
