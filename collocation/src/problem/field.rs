//! Functions of position: coefficients, right sides and boundary data.

use std::sync::Arc;

use zakros_linalg_core::tensor::Block;

pub(crate) type SharedField<'a> = Arc<dyn Field + 'a>;

/// A function of position that is evaluated a block of a tensor grid at a time.
///
/// Numbers are fields, and closures become fields through [`IntoField`]. Implement it to share
/// work between the points of a block.
pub trait Field: Send + Sync {
    /// Writes the values on the product of the lists in `grid`, one list per axis of the mesh, with
    /// the last axis running fastest. Blocks are filled from several threads at once.
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]);

    /// Whether the value may change along `axis` (0 is x). If not, it is sampled and stored once.
    fn depends_on(&self, axis: usize) -> bool {
        let _ = axis;
        true
    }

    /// The least number of axes on which it can be evaluated.
    fn axes_needed(&self) -> usize {
        0
    }

    /// Whether it may be discontinuous. If not, no search is made for its jumps.
    fn may_jump(&self) -> bool {
        true
    }

    /// Coordinates along `axis` at which it may have a feature too narrow for sampling to find, such
    /// as the centre of a small source. The search for jumps and the error estimate look there.
    /// Only those between the `ends` are needed.
    fn landmarks(&self, axis: usize, ends: [f64; 2]) -> Vec<f64> {
        let _ = (axis, ends);
        Vec::new()
    }
}

/// A field on the product of the lists in `grid`.
pub(crate) fn sampled(field: &dyn Field, grid: &[impl AsRef<[f64]>]) -> Vec<f64> {
    let grid: Vec<&[f64]> = grid.iter().map(AsRef::as_ref).collect();
    let mut values = vec![0.0; grid.iter().map(|axis| axis.len()).product()];
    if !values.is_empty() {
        field.fill(&grid, &mut values);
    }
    values
}

pub(crate) fn value_at(field: &dyn Field, point: &[f64]) -> f64 {
    sampled(field, &Vec::from_iter(point.chunks(1)))[0]
}

/// The indices of the points of a grid. An axis that it lacks has the single index 0.
pub(crate) fn block_of(grid: &[impl AsRef<[f64]>]) -> Block {
    Block::of_shape([0, 1, 2].map(|axis| grid.get(axis).map_or(1, |list| list.as_ref().len())))
}

/// The point of a grid that has this index.
pub(crate) fn point_at(grid: &[impl AsRef<[f64]>], index: [usize; 3]) -> Vec<f64> {
    grid.iter().zip(index).map(|(list, k)| list.as_ref()[k]).collect()
}

impl Field for f64 {
    fn fill(&self, _: &[&[f64]], out: &mut [f64]) {
        out.fill(*self);
    }

    fn depends_on(&self, _: usize) -> bool {
        false
    }

    fn may_jump(&self) -> bool {
        false
    }
}

impl<F: Field + ?Sized> Field for Arc<F> {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        (**self).fill(grid, out);
    }

    fn depends_on(&self, axis: usize) -> bool {
        (**self).depends_on(axis)
    }

    fn axes_needed(&self) -> usize {
        (**self).axes_needed()
    }

    fn may_jump(&self) -> bool {
        (**self).may_jump()
    }

    fn landmarks(&self, axis: usize, ends: [f64; 2]) -> Vec<f64> {
        (**self).landmarks(axis, ends)
    }
}

/// A number, a [`Field`], or a closure of `x`, of `x, y` or of `x, y, z`.
///
/// Write the closure's types out: `|x: f64, y: f64| x * y`. `M` only tells the forms apart.
pub trait IntoField<'a, M> {
    /// The field.
    fn into_field(self) -> Arc<dyn Field + 'a>;
}

impl<'a, F: Field + 'a> IntoField<'a, ()> for F {
    fn into_field(self) -> Arc<dyn Field + 'a> {
        Arc::new(self)
    }
}

macro_rules! closure_field {
    ($axes:literal, $($name:ident: $type:ty),*) => {
        impl<'a, F> IntoField<'a, [f64; $axes]> for F
        where
            F: Fn($($type),*) -> f64 + Send + Sync + 'a,
        {
            fn into_field(self) -> Arc<dyn Field + 'a> {
                let value = move |[$($name,)* ..]: [f64; 3]| self($($name),*);
                Arc::new(Pointwise { value, axes: 0..$axes })
            }
        }
    };
}

closure_field!(1, x: f64);
closure_field!(2, x: f64, y: f64);
closure_field!(3, x: f64, y: f64, z: f64);

/// A function of the one coordinate `axis` (0 is x), which is then sampled along that axis alone.
pub fn along(axis: usize, value: impl Fn(f64) -> f64 + Send + Sync) -> impl Field {
    let value = move |point: [f64; 3]| point.get(axis).map_or(f64::NAN, |&t| value(t));
    Pointwise { value, axes: axis..axis.saturating_add(1) }
}

struct Pointwise<F> {
    value: F,
    axes: std::ops::Range<usize>,
}

impl<F: Fn([f64; 3]) -> f64 + Send + Sync> Field for Pointwise<F> {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| grid.get(axis).copied().unwrap_or(&[f64::NAN]));
        let mut out = out.iter_mut();
        for &x in xs {
            for &y in ys {
                zs.iter().zip(&mut out).for_each(|(&z, out)| *out = (self.value)([x, y, z]));
            }
        }
    }

    fn depends_on(&self, axis: usize) -> bool {
        self.axes.contains(&axis)
    }

    fn axes_needed(&self) -> usize {
        self.axes.end
    }
}
