//! The coefficients of a stencil, stored as row sums and the weights of differences to neighbours.
//!
//! The weight of one neighbour is a *link*. A *star* has links only along the axes, and a *box* has
//! diagonal ones too. The diagonal entry is not stored: it is the row sum less the links.

use zakros_linalg_core::kernels::{memory, parallel};
use zakros_linalg_core::{Csr, Error, Real, Scalar};

use super::field::is_close;
use super::{Edges, Field, Index, index_of};

/// A step of -1, 0 or 1 along each axis.
pub(crate) type Offset = [i8; 3];

/// The offsets of a star, of which a grid uses the first two, four or six.
pub(crate) const STAR: [Offset; 6] =
    [[0, 0, -1], [0, 0, 1], [-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0]];

/// The offsets of a star or of a whole box. Opposite ones are adjacent, and the star's come first.
pub(crate) fn offsets(dimension: usize, is_box: bool) -> Vec<Offset> {
    let star = STAR.into_iter().skip(1).step_by(2).take(dimension);
    let all = (14..27).map(|n: i8| [n / 9 - 1, n / 3 % 3 - 1, n % 3 - 1]);
    let is_corner = |offset: &Offset| offset.iter().filter(|&&by| by != 0).count() > 1;
    let fits = |offset: &Offset| is_box && dimension > 1 && (dimension == 3 || offset[1] == 0);
    let ups = star.chain(all.filter(is_corner).filter(fits));
    ups.flat_map(|up| [up.map(|by| -by), up]).collect()
}

/// The index of the link to the lower neighbour along `axis`. The next index is that of the upper.
#[inline(always)]
pub(crate) fn link_of(axis: usize) -> usize {
    [2, 4, 0][axis]
}

/// The neighbour of `index` at `offset`, if the grid has it.
#[inline(always)]
pub(crate) fn step(extent: Index, index: Index, offset: Offset) -> Option<Index> {
    let along = |axis: usize| index[axis].wrapping_add_signed(offset[axis].into());
    let [k, j, i] = [along(0), along(1), along(2)];
    (k < extent[0] && j < extent[1] && i < extent[2]).then_some([k, j, i])
}

/// `(A x)[p] = sums[p] x[p] + sum over l of links[l][p] (x[p + offsets[l]] - x[p])`.
///
/// `x` is zero outside the grid. A link that leaves the grid therefore carries a Dirichlet or Robin
/// condition, and `sums` holds only the reaction. In this form, the differences of a constant
/// vanish exactly, whatever precision the coefficients are rounded to.
#[derive(Clone, Debug)]
pub(crate) struct Coefficients<S> {
    pub dimension: usize,
    pub offsets: Vec<Offset>,
    pub links: Vec<Field<S>>,
    pub sums: Field<S>,
}

impl<S: Scalar> Coefficients<S> {
    pub fn extent(&self) -> Index {
        self.sums.extent()
    }

    pub fn size(&self) -> usize {
        self.extent().iter().product()
    }

    pub fn is_star(&self) -> bool {
        self.links.len() == 2 * self.dimension
    }

    /// Whether any field is stored point by point.
    pub fn is_stored(&self) -> bool {
        self.fields().any(|field| matches!(field, Field::Full(..)))
    }

    /// The inner axes that the grid has.
    pub fn axes(&self) -> &'static [usize] {
        [&[2][..], &[0, 2], &[0, 1, 2]][self.dimension - 1]
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field<S>> {
        self.links.iter().chain([&self.sums])
    }

    /// The links that step by `by` along `axis`, whatever they do along the others.
    pub fn links_along(&self, axis: usize, by: i8) -> impl Iterator<Item = &Field<S>> {
        let pairs = self.offsets.iter().zip(&self.links);
        pairs.filter(move |(offset, _)| offset[axis] == by).map(|(_, link)| link)
    }

    /// The sum at one point of the links that step by `by` along `axis`.
    pub fn collapsed(&self, index: Index, axis: usize, by: i8) -> S {
        self.links_along(axis, by).map(|link| link.at(index)).sum()
    }

    /// The same stencil with each field changed.
    pub fn map<U>(
        &self,
        change: impl Fn(&Field<S>) -> Result<Field<U>, Error>,
    ) -> Result<Coefficients<U>, Error> {
        let links = self.links.iter().map(&change).collect::<Result<_, _>>()?;
        let (dimension, offsets) = (self.dimension, self.offsets.clone());
        Ok(Coefficients { dimension, offsets, links, sums: change(&self.sums)? })
    }

    /// [`map`](Self::map), for a change that is the same at every point. Two links that share their
    /// [`Edges`] are changed as one array, and still share it afterwards.
    pub fn map_arrays<U: Scalar>(
        &self,
        change: impl Fn(&Field<S>) -> Result<Field<U>, Error>,
    ) -> Result<Coefficients<U>, Error> {
        let mut links = Vec::new();
        for pair in self.links.chunks(2) {
            links.extend(match Edges::behind(pair) {
                Some(Edges { axis, weights }) => Edges { axis, weights: change(&weights)? }.links(),
                None => [change(&pair[0])?, change(&pair[1])?],
            });
        }
        let (dimension, offsets) = (self.dimension, self.offsets.clone());
        Ok(Coefficients { dimension, offsets, links, sums: change(&self.sums)? })
    }

    /// The diagonal entries of the first `out.len()` points of a row.
    #[inline(always)]
    pub fn diagonal_row(&self, k: usize, j: usize, out: &mut [S]) {
        out.iter_mut().zip(self.sums.row(k, j).iter()).for_each(|(out, sum)| *out = sum);
        for link in &self.links {
            out.iter_mut().zip(link.row(k, j).iter()).for_each(|(out, link)| *out -= link);
        }
    }

    /// The number of entries in the matrix, on a grid of this extent.
    pub fn entries(&self, extent: Index) -> usize {
        let reach = |offset: &Offset| -> usize {
            (0..3).map(|axis| extent[axis] - usize::from(offset[axis] != 0)).product()
        };
        let used = self.offsets.iter().zip(&self.links).filter(|(_, link)| !link.is_absent());
        extent.iter().product::<usize>() + used.map(|(offset, _)| reach(offset)).sum::<usize>()
    }

    /// The number of the first point at which `wanted` holds.
    pub fn find(&self, wanted: impl Fn(Index) -> bool + Sync) -> Option<usize> {
        let extent @ [slabs, rows, lanes] = self.extent();
        let in_row = |row: usize| {
            let [k, j, _] = index_of(extent, row * lanes);
            (0..lanes).find(|&i| wanted([k, j, i])).map(|i| row * lanes + i)
        };
        parallel::sum(slabs * rows, lanes, |mut rows| rows.find_map(in_row), Option::or)
    }

    /// The largest finite `measure` of a point.
    pub fn largest_of(&self, measure: impl Fn(Index) -> f64 + Sync) -> f64 {
        let extent = self.extent();
        let largest = |part: std::ops::Range<usize>| {
            let measures = part.map(|number| measure(index_of(extent, number)));
            measures.filter(|value| value.is_finite()).fold(0.0, f64::max)
        };
        parallel::sum(self.size(), 8, largest, f64::max)
    }

    pub fn is_hermitian(&self) -> bool {
        let extent = self.extent();
        let differs = |index: Index| {
            let mirrored = |l: usize| {
                step(extent, index, self.offsets[l]).is_none_or(|other| {
                    is_close(self.links[l].at(index), self.links[l - 1].at(other).conj())
                })
            };
            let is_real = || {
                let links = self.links.iter().map(|link| link.at(index));
                let size: S::Real = links.clone().map(S::modulus).sum();
                let imaginary = (self.sums.at(index) - links.sum()).im().modulus();
                imaginary.as_f64() <= 16.0 * S::precision() * size.as_f64()
            };
            !(1..self.links.len()).step_by(2).all(mirrored) || (S::IS_COMPLEX && !is_real())
        };
        !differs(extent.map(|len| len / 2)) && self.find(differs).is_none()
    }

    /// The edges that the two links along `axis` share, if they share any.
    pub fn edges(&self, axis: usize) -> Option<Edges<S>> {
        Edges::behind(self.links.get(link_of(axis)..link_of(axis) + 2)?)
    }

    /// The same stencil, with the two links along each axis in one array wherever that is exact.
    pub fn with_shared_edges(mut self) -> Result<Self, Error> {
        for &axis in self.axes() {
            let pair = link_of(axis)..link_of(axis) + 2;
            if let Some(edges) = Edges::merged(&self.links[pair.clone()], axis)? {
                self.links.splice(pair, edges.links());
            }
        }
        Ok(self)
    }

    /// Whether it maps constants to zero: no reaction, and no link that leaves the grid.
    pub fn annihilates_constants(&self) -> bool {
        let extent = self.extent();
        let leaks = |index: Index| {
            let mut links = self.offsets.iter().zip(&self.links);
            links.any(|(&by, link)| step(extent, index, by).is_none() && !link.at(index).is_zero())
        };
        !leaks([0; 3]) && self.sums.largest() == 0.0 && self.find(leaks).is_none()
    }

    /// `A^H`.
    pub fn adjoint(&self) -> Result<Self, Error> {
        let extent = self.extent();
        let link = |l: usize, index: Index| match step(extent, index, self.offsets[l]) {
            Some(other) => self.links[l ^ 1].at(other).conj(),
            None => self.links[l].at(index).conj(),
        };
        let count = self.links.len();
        let links = (0..count).map(|l| Field::from_fn(extent, |index| link(l, index)));
        let sums = Field::from_fn(extent, |index| {
            let change = (0..count).map(|l| link(l, index) - self.links[l].at(index).conj());
            self.sums.at(index).conj() + change.sum()
        })?;
        let links = links.map(|link| link.map(Field::compressed)).collect::<Result<_, _>>()?;
        let (dimension, offsets) = (self.dimension, self.offsets.clone());
        Self { dimension, offsets, links, sums: sums.compressed() }.with_shared_edges()
    }

    /// The matrix, with its diagonal summed in the precision of `U`.
    pub fn to_csr<U: Scalar>(&self) -> Result<Csr<U>, Error> {
        let (extent, size, entries) = (self.extent(), self.size(), self.entries(self.extent()));
        Csr::<U>::check_capacity(size, size, entries)?;
        let used = self.offsets.iter().zip(&self.links).filter(|(_, link)| !link.is_absent());
        let mut columns: Vec<_> = used.map(|(&offset, link)| (offset, Some(link))).collect();
        columns.push(([0; 3], None));
        columns.sort_by_key(|column| column.0);
        let mut starts = memory::with_capacity(size + 1)?;
        let mut indices = memory::with_capacity(entries)?;
        let mut values = memory::with_capacity(entries)?;
        for index in (0..size).map(|number| index_of(extent, number)) {
            starts.push(indices.len() as u32);
            let value = |field: &Field<S>| field.at(index).cast::<U>();
            let diagonal = self.links.iter().fold(value(&self.sums), |d, link| d - value(link));
            for &(offset, link) in &columns {
                let Some([k, j, i]) = step(extent, index, offset) else { continue };
                indices.push(((k * extent[1] + j) * extent[2] + i) as u32);
                values.push(link.map_or(diagonal, value));
            }
        }
        starts.push(indices.len() as u32);
        Csr::new(size, starts, indices, values)
    }
}
