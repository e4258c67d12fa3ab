//! Functions sampled on a block of points, and stored only along the slots in which they vary.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use zakros_linalg_core::Real;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{memory, parallel, simd};

use super::{Block, Space};
use crate::{Error, Field, Quantity};

/// The points handed to a field at once, unless one line is longer.
const BATCH: usize = 1 << 14;

/// Values on a block of points.
#[derive(Clone, Debug)]
pub struct Samples<T> {
    values: Vec<T>,
    /// The points that are stored: one index in each slot that does not vary.
    stored: Block,
    strides: [usize; 3],
}

/// The values along the last slot.
#[derive(Clone, Copy, Debug)]
pub enum Line<'a, T> {
    /// The same at every point.
    Constant(T),
    /// One value for each point.
    Varying(&'a [T]),
}

impl<T: Real> Line<'_, T> {
    /// `out[k] *= self[k]`.
    #[inline(always)]
    pub fn multiply(self, out: &mut [T]) {
        match self {
            Self::Constant(c) => out.iter_mut().for_each(|out| *out *= c),
            Self::Varying(c) => out.iter_mut().zip(c).for_each(|(out, &c)| *out *= c),
        }
    }

    /// `out[k] /= self[k]`.
    #[inline(always)]
    pub fn divide(self, out: &mut [T]) {
        match self {
            Self::Constant(c) => Self::Constant(c.recip()).multiply(out),
            Self::Varying(c) => out.iter_mut().zip(c).for_each(|(out, &c)| *out /= c),
        }
    }

    /// `out[k] = x[k] / self[k]`.
    #[inline(always)]
    pub(super) fn divide_into(self, x: &[T], out: &mut [T]) {
        let pairs = out.iter_mut().zip(x);
        match self {
            Self::Constant(c) => {
                let factor = c.recip();
                pairs.for_each(|(out, &x)| *out = x * factor);
            }
            Self::Varying(c) => pairs.zip(c).for_each(|((out, &x), &c)| *out = x / c),
        }
    }
}

fn stored_part(block: &Block, varies: [bool; 3]) -> Block {
    let end = |slot: usize| if varies[slot] { block.0[slot].end } else { block.0[slot].start + 1 };
    Block([0, 1, 2].map(|slot| block.0[slot].start..end(slot)))
}

impl<T: Real> Samples<T> {
    fn new(values: Vec<T>, stored: Block) -> Self {
        let shape = stored.shape();
        let stride = |slot: usize| {
            usize::from(shape[slot] > 1) * shape[slot + 1..].iter().product::<usize>()
        };
        Self { values, strides: [0, 1, 2].map(stride), stored }
    }

    /// The same value everywhere.
    pub fn constant(value: T) -> Self {
        Self::new(vec![value], Block::of_shape([1; 3]))
    }

    /// Evaluates `value` on `block`. The caller promises that it changes only along the slots
    /// marked in `varies`.
    pub fn from_fn(
        block: &Block,
        varies: [bool; 3],
        value: impl Fn([usize; 3]) -> T + Sync,
    ) -> Result<Self, zakros_linalg_core::Error> {
        let stored = stored_part(block, varies);
        let mut values = memory::zeros(stored.count())?;
        let len = stored.0[2].len();
        tasks::chunks(&mut values, len, BATCH / len, |line, out| {
            let [i, j, first] = stored.index(line * out.len());
            (first..).zip(out).for_each(|(k, out)| *out = value([i, j, k]));
        });
        Ok(Self::new(values, stored))
    }

    /// A field on `block`, whose points are `grid`.
    pub fn of_field(
        space: &Space,
        (what, field): (Quantity, &dyn Field),
        block: &Block,
        grid: &[Vec<f64>; 3],
    ) -> Result<Self, Error> {
        let first = space.slots().start;
        let stored =
            stored_part(block, [0, 1, 2].map(|s| s >= first && field.depends_on(s - first)));
        let mut values = memory::zeros(stored.count())?;
        let grid = [0, 1, 2].map(|slot| &grid[slot][..stored.0[slot].len()]);
        space.sample((what, field), grid, &mut values, &|_, _| ())?;
        Ok(Self::new(values, stored).compressed()?)
    }

    /// Drops the slots along which the values turn out not to change.
    pub fn compressed(self) -> Result<Self, zakros_linalg_core::Error> {
        let changes = |slot: usize| {
            let (stride, len) = (self.strides[slot], self.stored.0[slot].len());
            stride > 0
                && self
                    .values
                    .chunks(stride * len)
                    .any(|run| run[stride..] != run[..run.len() - stride])
        };
        let varies = [0, 1, 2].map(changes);
        if varies == self.varies() {
            return Ok(self);
        }
        Self::from_fn(&self.stored, varies, |index| self.at(index))
    }

    /// Along which slots it varies.
    pub fn varies(&self) -> [bool; 3] {
        self.strides.map(|stride| stride > 0)
    }

    /// The value, if it is the same everywhere.
    pub fn as_constant(&self) -> Option<T> {
        (self.values.len() == 1).then(|| self.values[0])
    }

    /// The points of the stored values.
    pub fn stored(&self) -> &Block {
        &self.stored
    }

    /// The stored values.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub(crate) fn into_values(self) -> Vec<T> {
        self.values
    }

    #[inline(always)]
    fn offset(&self, index: [usize; 3]) -> usize {
        let step =
            |s: usize| index[s].wrapping_sub(self.stored.0[s].start).wrapping_mul(self.strides[s]);
        step(0) + step(1) + step(2)
    }

    /// The value at a point.
    #[inline(always)]
    pub fn at(&self, index: [usize; 3]) -> T {
        self.values[self.offset(index)]
    }

    /// Changes the value at a point, and at all those that share its storage.
    pub(super) fn set(&mut self, index: [usize; 3], value: T) {
        let offset = self.offset(index);
        self.values[offset] = value;
    }

    /// The values from a point onwards along the last slot.
    #[inline(always)]
    pub fn line(&self, index: [usize; 3]) -> Line<'_, T> {
        match self.strides[2] {
            0 => Line::Constant(self.at(index)),
            _ => Line::Varying(&self.values[self.offset(index)..]),
        }
    }
}

impl Space {
    /// Writes a field's values on `grid` to `out`, and passes each line with its offset to
    /// `finish`.
    ///
    /// Fails at the first value that is not finite after `finish`.
    pub fn sample<T: Real>(
        &self,
        (what, field): (Quantity, &dyn Field),
        grid: [&[f64]; 3],
        out: &mut [T],
        finish: &(dyn Fn(usize, &mut [T]) + Sync),
    ) -> Result<(), Error> {
        self.check_axes(what, field.axes_needed())?;
        let [xs, ys, zs] = grid;
        // A batch is some lines of one plane, or else some whole planes.
        let plane = ys.len() * zs.len();
        let (planes, lines) = ((BATCH / plane).max(1), (BATCH / zs.len()).max(1));
        let batch = |scratch: &mut Vec<f64>, i: usize, j: usize, out: &mut [T]| {
            let part = [
                &xs[i..][..out.len().div_ceil(plane)],
                &ys[j..][..out.len().min(plane) / zs.len()],
                zs,
            ];
            scratch.resize(out.len(), 0.0);
            field.fill(&part[self.slots()], scratch);
            let start = (i * ys.len() + j) * zs.len();
            let pairs = out.chunks_mut(zs.len()).zip(scratch.chunks(zs.len()));
            (start..).step_by(zs.len()).zip(pairs).find_map(|(offset, (out, values))| {
                out.iter_mut().zip(values).for_each(|(out, &value)| *out = T::of(value));
                finish(offset, out);
                first_non_finite(out).map(|k| offset + k)
            })
        };
        let threaded = parallel::is_worth_threads(8 * out.len());
        let mut batches: Vec<_> = (out.chunks_mut(planes * plane).enumerate())
            .flat_map(|(a, slab)| {
                slab.chunks_mut(lines * zs.len())
                    .enumerate()
                    .map(move |(b, out)| (a * planes, b * lines, out))
            })
            .collect();
        let bad = AtomicUsize::new(usize::MAX);
        tasks::batches(&mut batches, 1, if threaded { 1 } else { usize::MAX }, |_, items| {
            let mut scratch = Vec::new();
            let found = items.iter_mut().find_map(|(i, j, out)| batch(&mut scratch, *i, *j, out));
            bad.fetch_min(found.unwrap_or(usize::MAX), Relaxed);
        });
        let bad = Some(bad.into_inner()).filter(|&offset| offset < usize::MAX);
        bad.map_or(Ok(()), |offset| {
            Err(Error::NonFinite { what, point: self.point_of(grid, offset) })
        })
    }
}

fn first_non_finite<T: Real>(values: &[T]) -> Option<usize> {
    let all_finite = simd(
        #[inline(always)]
        || values.iter().fold(true, |all, value| all & value.finite()),
    );
    if all_finite { None } else { values.iter().position(|value| !value.finite()) }
}
