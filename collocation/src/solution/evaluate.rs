//! Values and derivatives at points and on tensor grids.

use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{memory, serial};
use zakros_linalg_core::{self as core, Real, Vector};

use crate::discrete::Block;
use crate::problem::sampled;
use crate::{Derivative, Error, Face, Field, IntoField, Point, Quantity, Solution};

/// The points in one task.
const TASK: usize = 1 << 13;

/// The first of the four basis functions at a coordinate, and their values.
type Taps<T> = (usize, [T; 4]);

impl<T: Real> Solution<T> {
    /// `u` at a point of the box, boundary included.
    pub fn value(&self, point: &[f64]) -> Result<T, Error> {
        self.derivative(Derivative::U, point)
    }

    /// A derivative at a point. `u_xx`, `u_yy` and `u_zz` jump at nodes, where they are taken from
    /// the element on the upper side.
    pub fn derivative(&self, derivative: Derivative, point: &[f64]) -> Result<T, Error> {
        let orders = self.orders(derivative)?;
        let outside = || Error::Outside(Point(point.to_vec()));
        if point.len() != self.space.axes.len() {
            return Err(outside());
        }
        let taps = |slot: usize| {
            let x = slot.checked_sub(self.space.slots().start).map_or(0.0, |axis| point[axis]);
            self.taps(slot, x, orders[slot]).ok_or_else(outside)
        };
        let (first, weights) = taps(2)?;
        let mut line = [T::zero(); 4];
        self.combine_lines(&self.space.all(), [taps(0)?, taps(1)?], first, &mut line);
        Ok(dot(weights, &line))
    }

    /// `u` at every node, with the last axis running fastest.
    pub fn nodal_values(&self) -> Result<Vec<T>, Error> {
        self.on_grid(Derivative::U, &self.mesh().grid())
    }

    /// `u` or a derivative on the product of one list of coordinates per axis, with the last axis
    /// running fastest.
    #[inline(never)]
    pub fn on_grid(&self, derivative: Derivative, grid: &[&[f64]]) -> Result<Vec<T>, Error> {
        core::Error::check_size("the grid's list of axes", self.space.axes.len(), grid.len())?;
        let mut out =
            memory::zeros(grid.iter().fold(1, |count, axis| axis.len().saturating_mul(count)))?;
        self.fill_grid(derivative, grid, &mut out).map(|()| out)
    }

    /// The largest `|u - exact|` at a node.
    pub fn max_nodal_error<'a, M>(&self, exact: impl IntoField<'a, M>) -> Result<f64, Error> {
        let values = self.nodal_values()?;
        let mut errors = memory::zeros::<f64>(values.len())?;
        let subtract = |offset: usize, line: &mut [f64]| {
            line.iter_mut().zip(&values[offset..]).for_each(|(exact, u)| *exact -= u.as_f64());
        };
        let grid = self.space.per_slot(vec![0.0], |basis| basis.nodes().to_vec());
        let exact = (Quantity::Exact, &*exact.into_field());
        self.space.sample(exact, grid.each_ref().map(Vec::as_slice), &mut errors, &subtract)?;
        Ok(errors.max_norm())
    }

    /// A derivative as a field, for example to [integrate](crate::Mesh::integral). It is NaN outside
    /// the box.
    pub fn field(&self, derivative: Derivative) -> impl Field + '_ {
        View(self, derivative)
    }

    /// The integral of `conductivity * u_n` over a face, where `u_n` is the outward derivative. For
    /// a temperature, that is the heat that enters there.
    pub fn flux<'a, M>(&self, face: Face, conductivity: impl IntoField<'a, M>) -> f64 {
        let normal = [Derivative::X, Derivative::Y, Derivative::Z][face.axis()];
        let (k, slope) = (conductivity.into_field(), self.field(normal));
        face.outward() * self.mesh().face_integral(face, &Product([&*k, &slope]))
    }

    fn orders(&self, derivative: Derivative) -> Result<[usize; 3], Error> {
        self.space.check_axes(Quantity::Derivative(derivative), derivative.axes_needed())?;
        Ok(self.space.orders(derivative))
    }

    fn taps(&self, slot: usize, x: f64, order: usize) -> Option<Taps<T>> {
        let Some(basis) = self.space.basis(slot) else {
            return Some((0, [1.0, 0.0, 0.0, 0.0].map(T::of)));
        };
        let (element, t) = basis.locate(x)?;
        Some((2 * element, basis.shapes(element, t, order).map(T::of)))
    }

    /// Evaluates along the first two slots with the taps `x` and `y`. That leaves a line of
    /// coefficients along the last slot, which is added to `out` from index `first` on.
    fn combine_lines(&self, all: &Block, [x, y]: [Taps<T>; 2], first: usize, out: &mut [T]) {
        let used = |(first, weights): Taps<T>| (first..).zip(weights).filter(|(_, w)| !w.is_zero());
        for (i, a) in used(x) {
            for (j, b) in used(y) {
                serial::axpy(out, a * b, &self.coefficients[all.offset([i, j, first])..]);
            }
        }
    }

    #[inline(never)]
    fn fill_grid(
        &self,
        derivative: Derivative,
        grid: &[&[f64]],
        out: &mut [T],
    ) -> Result<(), Error> {
        let orders = self.orders(derivative)?;
        if out.is_empty() {
            return Ok(());
        }
        let list = |slot: usize| -> Result<Vec<Taps<T>>, Error> {
            let axis = slot.wrapping_sub(self.space.slots().start);
            let outside = |x: f64| {
                let point =
                    grid.iter().enumerate().map(|(a, list)| if a == axis { x } else { list[0] });
                Error::Outside(Point(point.collect()))
            };
            let xs = grid.get(axis).copied().unwrap_or(&[0.0]);
            xs.iter().map(|&x| self.taps(slot, x, orders[slot]).ok_or_else(|| outside(x))).collect()
        };
        let (xs, ys, zs, all) = (list(0)?, list(1)?, list(2)?, self.space.all());
        let (low, high) =
            zs.iter().fold((usize::MAX, 0), |(low, high), z| (z.0.min(low), z.0.max(high)));
        tasks::batches(out, zs.len(), TASK / zs.len(), |first, batch| {
            let line = &mut vec![T::zero(); high + 4 - low][..];
            for (place, out) in (first..).zip(batch.chunks_mut(zs.len())) {
                line.fill(T::zero());
                self.combine_lines(&all, [xs[place / ys.len()], ys[place % ys.len()]], low, line);
                out.iter_mut().zip(&zs).for_each(|(out, z)| *out = dot(z.1, &line[z.0 - low..]));
            }
        });
        Ok(())
    }
}

fn dot<T: Real>(w: [T; 4], x: &[T]) -> T {
    (w[0] * x[0] + w[2] * x[2]) + (w[1] * x[1] + w[3] * x[3])
}

/// A solution can be the coefficient or the data of another problem. It is NaN outside its box.
impl<T: Real> Field for Solution<T> {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        self.field(Derivative::U).fill(grid, out);
    }

    fn depends_on(&self, axis: usize) -> bool {
        axis < self.space.axes.len()
    }

    fn axes_needed(&self) -> usize {
        self.space.axes.len()
    }

    fn may_jump(&self) -> bool {
        false
    }
}

struct View<'s, T>(&'s Solution<T>, Derivative);

impl<T: Real> Field for View<'_, T> {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        let (own, others) = grid.split_at(self.axes_needed().min(grid.len()));
        let repeats = others.iter().map(|axis| axis.len()).product::<usize>().max(1);
        match self.0.on_grid(self.1, own) {
            Ok(values) => {
                out.chunks_mut(repeats).zip(values).for_each(|(out, u)| out.fill(u.as_f64()))
            }
            Err(_) => out.fill(f64::NAN),
        }
    }

    fn axes_needed(&self) -> usize {
        self.0.axes_needed()
    }

    /// A second derivative jumps only on mesh lines.
    fn may_jump(&self) -> bool {
        false
    }
}

struct Product<'f>([&'f dyn Field; 2]);

impl Field for Product<'_> {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        out.set_product(&sampled(self.0[0], grid), &sampled(self.0[1], grid));
    }

    fn may_jump(&self) -> bool {
        self.0.iter().any(|field| field.may_jump())
    }
}
