//! Stencils from the user's own coefficients.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::{Error, Real, Scalar};

use super::{Coefficients, Field, Grid, Index, Offset, Stencil, index_of, link_of, offsets};

/// How many points one task fills.
const TASK: usize = 8192;

/// Writes the coefficients of the point with this index.
type Fill<'a, T> = &'a (dyn Fn([usize; 3], &mut [T]) + Sync);

impl<T: Scalar> Stencil<T> {
    /// The same `(offset, coefficient)` pairs at every point, as in [`from_fn`](Self::from_fn).
    #[inline(never)]
    pub fn constant(grid: &Grid, entries: &[([i8; 3], T)]) -> Result<Self, Error> {
        let (offsets, values): (Vec<_>, Vec<_>) = entries.iter().copied().unzip();
        let field = |value| Field::constant(grid.extent(), value);
        let links = values.iter().map(|&value| field(value)).collect();
        let a = Pattern::new(grid, &offsets)?.assemble(grid, links, field(row_sum(&values)));
        Self::new(grid.clone(), a, None)
    }

    /// `(A x)[p]` is the sum of `row[l] x[p + offsets[l]]`, where `fill(p, row)` sets `row`.
    ///
    /// Each offset steps by -1, 0 or 1 along each axis: [`Grid::star`] lists the usual ones. `p` is
    /// the point's index along each axis, and `row` starts as zeros. `x` counts as zero outside the
    /// grid. Rows may be finite differences or be integrated over their cells, and have any sign.
    pub fn from_fn(
        grid: &Grid,
        offsets: &[[i8; 3]],
        fill: impl Fn([usize; 3], &mut [T]) + Sync,
    ) -> Result<Self, Error> {
        Self::from_rows(grid, offsets, &fill)
    }

    #[inline(never)]
    fn from_rows(grid: &Grid, offsets: &[[i8; 3]], fill: Fill<'_, T>) -> Result<Self, Error> {
        let (pattern, extent, count) = (Pattern::new(grid, offsets)?, grid.extent(), offsets.len());
        memory::require(grid.size() as u64 * (count * size_of::<T>()) as u64)?;
        let arrays = (0..count).map(|_| memory::zeros(grid.size()));
        let mut arrays: Vec<Vec<T>> = arrays.collect::<Result<_, _>>()?;
        let mut shares: Vec<Vec<&mut [T]>> = Vec::new();
        shares.resize_with(grid.size().div_ceil(TASK), Vec::new);
        for array in &mut arrays {
            shares.iter_mut().zip(array.chunks_mut(TASK)).for_each(|(task, part)| task.push(part));
        }
        tasks::map(shares.into_iter().enumerate(), |(task, mut parts)| {
            let mut row = vec![T::zero(); count];
            for at in 0..parts[0].len() {
                let (inner, mut index) = (index_of(extent, task * TASK + at), [0; 3]);
                index.iter_mut().zip(grid.inner_axes()).for_each(|(i, &axis)| *i = inner[axis]);
                row.fill(T::zero());
                fill(index, &mut row);
                // The centre's array keeps the row's sum.
                row[pattern.centre] = row_sum(&row);
                parts.iter_mut().zip(&row).for_each(|(part, &value)| part[at] = value);
            }
        });
        let mut sums = std::mem::take(&mut arrays[pattern.centre]);
        pattern.move_leaks_to_links(grid, &mut arrays, &mut sums);
        let field = |array: Vec<T>| match array.is_empty() {
            true => Field::constant(extent, T::zero()),
            false => Field::full(extent, array).compressed(),
        };
        let a = pattern.assemble(grid, arrays.into_iter().map(field).collect(), field(sums));
        Self::new(grid.clone(), a.with_shared_edges()?, None)
    }
}

/// The sum of a row, or exactly zero if it is small enough to be only rounding error.
fn row_sum<T: Scalar>(row: &[T]) -> T {
    let sum: T = row.iter().copied().sum();
    let size: f64 = row.iter().map(|value| value.modulus().as_f64()).sum();
    if sum.modulus().as_f64() < 2.0 * T::precision() * size { T::zero() } else { sum }
}

/// The user's offsets, along the inner axes.
struct Pattern {
    given: Vec<Offset>,
    centre: usize,
    all: Vec<Offset>,
}

impl Pattern {
    fn new(grid: &Grid, user: &[[i8; 3]]) -> Result<Self, Error> {
        let (dimension, mut given) = (grid.dimension(), Vec::new());
        for offset in user {
            let (used, unused) = offset.split_at(dimension);
            let mut inner = [0; 3];
            grid.inner_axes().iter().zip(used).for_each(|(&axis, &by)| inner[axis] = by);
            if used.iter().any(|by| !(-1..=1).contains(by)) || unused.iter().any(|&by| by != 0) {
                return Err(Error::Invalid(format!(
                    "the offset {offset:?} does not lead to a nearest neighbour in {dimension}-D"
                )));
            } else if given.contains(&inner) {
                return Err(Error::Invalid(format!("the offset {offset:?} is given twice")));
            }
            given.push(inner);
        }
        let Some(centre) = given.iter().position(|&offset| offset == [0; 3]) else {
            return Err(Error::Invalid("a stencil needs the offset [0, 0, 0]".into()));
        };
        let is_box = given.iter().any(|offset| offset.iter().filter(|&&by| by != 0).count() > 1);
        Ok(Self { given, centre, all: offsets(dimension, is_box) })
    }

    fn place(&self, offset: Offset) -> Option<usize> {
        self.given.iter().position(|&given| given == offset)
    }

    fn assemble<T: Scalar>(
        self,
        grid: &Grid,
        given: Vec<Field<T>>,
        sums: Field<T>,
    ) -> Coefficients<T> {
        let mut given: Vec<_> = given.into_iter().map(Some).collect();
        let link = |&offset: &Offset| {
            let field = self.place(offset).and_then(|place| given[place].take());
            field.unwrap_or_else(|| Field::constant(grid.extent(), T::zero()))
        };
        let links = self.all.iter().map(link).collect();
        Coefficients { dimension: grid.dimension(), offsets: self.all, links, sums }
    }

    /// Moves boundary terms from the row sums into the links that leave the grid.
    ///
    /// The user may write a boundary condition in either way, and the matrix is the same. But
    /// coarsening treats a row sum as a reaction, so it needs the second form.
    fn move_leaks_to_links<T: Scalar>(&self, grid: &Grid, links: &mut [Vec<T>], sums: &mut [T]) {
        let extent = grid.extent();
        let number = |[k, j, i]: Index| (k * extent[1] + j) * extent[2] + i;
        for &axis in grid.inner_axes().iter().filter(|&&axis| extent[axis] > 2) {
            for (end, [edge, inside]) in
                [[0, 1], [1, 2].map(|i| extent[axis] - i)].iter().enumerate()
            {
                let link = |end: usize| self.place(self.all[link_of(axis) + end]);
                let (Some(outward), Some(inward)) = (link(end), link(1 - end)) else { continue };
                let mut face = extent;
                face[axis] = 1;
                for mut index in (0..face.iter().product()).map(|n| index_of(face, n)) {
                    let [p, q] = [edge, inside].map(|&at| {
                        index[axis] = at;
                        number(index)
                    });
                    let leak = sums[p] - sums[q];
                    let size = links[inward][p].modulus().as_f64();
                    if leak.modulus().as_f64() > 64.0 * T::precision() * size {
                        links[outward][p] -= leak;
                        sums[p] = sums[q];
                    }
                }
            }
        }
    }
}

zakros_linalg_core::precompile!(T: Stencil::<T>::constant, Stencil::<T>::from_rows);
