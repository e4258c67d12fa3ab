//! One number at each grid point, stored in full or as a product of one factor per axis.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use zakros_linalg_core::kernels::{memory, parallel, serial};
use zakros_linalg_core::tensor::Block;
use zakros_linalg_core::{Error, Real, Scalar, Vector};

use super::rows::tabulate_rows;
use super::stored::Stored;

/// A point's index as `[slab, row, lane]`, or a grid's extent along those three axes.
pub(crate) type Index = [usize; 3];

/// The point with this number.
#[inline(always)]
pub(crate) fn index_of(extent: Index, number: usize) -> Index {
    Block::of_shape(extent).index(number)
}

/// A list for each axis.
type Factors<S> = [Vec<S>; 3];

#[derive(Clone, Debug)]
pub(crate) enum Field<S> {
    /// The value at `[k, j, i]` is `factors[0][k] * factors[1][j] * factors[2][i]`. Constant
    /// coefficients have this form on any grid and on its coarse levels, so they take almost no
    /// memory.
    Product(Factors<S>),
    Full(Stored<S>),
}

/// A field along one row: `scale values[lane]`.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, S> {
    pub values: &'a [S],
    pub scale: S,
}

impl<S: Scalar> Row<'_, S> {
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = S> {
        self.values.iter().map(move |&value| self.scale * value)
    }
}

impl<S: Scalar> Field<S> {
    pub fn constant(extent: Index, value: S) -> Self {
        Self::Product([0, 1, 2].map(|a| vec![if a == 0 { value } else { S::one() }; extent[a]]))
    }

    pub fn full(extent: Index, values: Vec<S>) -> Self {
        Self::Full(Stored::new(extent, values))
    }

    #[inline(always)]
    pub fn from_rows(
        extent: Index,
        fill: impl Fn(usize, usize, &mut [S]) + Sync,
    ) -> Result<Self, Error> {
        Ok(Self::full(extent, tabulate_rows(extent, Vec::new(), fill)?))
    }

    pub fn from_fn(extent: Index, value: impl Fn(Index) -> S + Sync) -> Result<Self, Error> {
        Self::from_rows(extent, |k, j, row| {
            row.iter_mut().enumerate().for_each(|(i, entry)| *entry = value([k, j, i]));
        })
    }

    pub fn extent(&self) -> Index {
        match self {
            Self::Product(factors) => [0, 1, 2].map(|axis| factors[axis].len()),
            Self::Full(stored) => stored.extent(),
        }
    }

    #[inline(always)]
    pub fn row(&self, k: usize, j: usize) -> Row<'_, S> {
        match self {
            Self::Product([slabs, rows, lanes]) => Row { values: lanes, scale: slabs[k] * rows[j] },
            Self::Full(stored) => Row { values: stored.row(k, j), scale: S::one() },
        }
    }

    #[inline(always)]
    pub fn at(&self, [k, j, i]: Index) -> S {
        let row = self.row(k, j);
        row.scale * row.values[i]
    }

    /// The largest absolute value, or NaN.
    pub fn largest(&self) -> f64 {
        if let Self::Product(factors) = self {
            return factors.iter().map(|factor| factor.max_norm()).product();
        }
        let [slabs, rows, lanes] = self.extent();
        parallel::sum(
            slabs * rows,
            lanes,
            #[inline(always)]
            |part| {
                let mut largest = 0.0;
                for row in part.map(|row| self.row(row / rows, row % rows)) {
                    largest = serial::larger(largest, serial::max_norm(row.values).as_f64());
                }
                largest
            },
            serial::larger,
        )
    }

    /// Whether `wanted` holds for any value.
    pub fn any(&self, wanted: impl Fn(S) -> bool + Sync) -> bool {
        let [slabs, rows, lanes] = self.extent();
        let in_row =
            |row: usize| self.row(row / rows, row % rows).iter().fold(false, |a, v| a | wanted(v));
        parallel::sum(slabs * rows, lanes, |mut part| part.any(in_row), |a, b| a || b)
    }

    /// Whether it is known to be zero everywhere.
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Product(factors) if factors.iter().any(|f| f.iter().all(S::is_zero)))
    }

    /// Whether it is known to be the same all along each row.
    pub fn is_uniform(&self) -> bool {
        matches!(self, Self::Product([.., lanes]) if lanes.iter().all(|&value| value == lanes[0]))
    }

    /// The sum over each plane across `axis`, of the real parts.
    pub fn plane_sums(&self, axis: usize) -> Vec<f64> {
        let real = |value: S| value.re().as_f64();
        let stored = match self {
            Self::Full(stored) => stored,
            Self::Product(factors) => {
                let others = (0..3).filter(|&other| other != axis);
                let across = others.fold(S::one(), |all, a| all * factors[a].iter().copied().sum());
                return factors[axis].iter().map(|&value| real(value * across)).collect();
            }
        };
        let total = |part: &[S]| -> f64 {
            let (blocks, rest) = part.as_chunks::<8>();
            let add =
                |sums: [f64; 8], block: &[S; 8]| std::array::from_fn(|l| sums[l] + real(block[l]));
            blocks.iter().fold([0.0; 8], add).into_iter().chain(rest.iter().map(|&v| real(v))).sum()
        };
        let [slabs, rows, lanes] = stored.extent();
        let mut sums = vec![0.0; stored.extent()[axis]];
        if axis == 2 {
            for row in (0..slabs).flat_map(|k| (0..rows).map(move |j| stored.row(k, j))) {
                sums.iter_mut().zip(row).for_each(|(sum, &value)| *sum += real(value));
            }
            return sums;
        }
        let in_plane = [rows, slabs][axis];
        parallel::for_each(&mut sums, in_plane * lanes, |first, sums| {
            for (plane, sum) in (first..).zip(sums) {
                let row = |n| if axis == 0 { stored.row(plane, n) } else { stored.row(n, plane) };
                *sum = (0..in_plane).map(|n| total(row(n))).sum();
            }
        });
        sums
    }

    /// `factor self weights`, point by point, in another precision.
    pub fn scaled<U: Scalar>(&self, factor: S, weights: Option<&Self>) -> Result<Field<U>, Error> {
        self.scaled_with_room(factor, weights, 0)
    }

    /// The same. If it is stored in full, its memory has room for at least `room` entries.
    pub fn scaled_with_room<U: Scalar>(
        &self,
        factor: S,
        weights: Option<&Self>,
        room: usize,
    ) -> Result<Field<U>, Error> {
        let ones = Self::constant(self.extent(), S::one());
        let weights = weights.unwrap_or(&ones);
        if let (Self::Product(own), Self::Product(weights)) = (self, weights) {
            let mut factors = own.clone();
            for (own, weights) in factors.iter_mut().zip(weights) {
                own.iter_mut().zip(weights).for_each(|(own, &weight)| *own *= weight);
            }
            // The whole size goes into one factor before any is rounded to a narrower range.
            let size = factor * normalise(&mut factors[1]) * normalise(&mut factors[2]);
            factors[0].scale(size);
            return Ok(Field::Product(factors.map(|list| list.into_iter().map(S::cast).collect())));
        }
        let data = tabulate_rows(
            self.extent(),
            memory::with_capacity(room)?,
            #[inline(always)]
            |k, j, row: &mut [U]| {
                let values = self.row(k, j).iter().zip(weights.row(k, j).iter());
                row.iter_mut().zip(values).for_each(|(new, (v, w))| *new = (factor * v * w).cast());
            },
        )?;
        Ok(Field::full(self.extent(), data))
    }

    /// A copy whose rows have `lanes` entries, each row filled by `change(old_row, new_row)`.
    /// `change` must be linear, since for a product it is applied only to the last factor. A
    /// field that is stored in full takes the memory of `spare`, if that has room.
    #[inline(always)]
    pub fn rearranged(
        &self,
        lanes: usize,
        spare: &mut Vec<S>,
        change: impl Fn(&[S], &mut [S]) + Sync,
    ) -> Result<Self, Error> {
        let [slabs, rows, _] = self.extent();
        if let Self::Product([by_slab, by_row, old]) = self {
            let mut new = memory::zeros(lanes)?;
            change(old, &mut new);
            return Ok(Self::Product([by_slab.clone(), by_row.clone(), new]));
        }
        let data = tabulate_rows(
            [slabs, rows, lanes],
            std::mem::take(spare),
            #[inline(always)]
            |k, j, new| change(self.row(k, j).values, new),
        )?;
        Ok(Self::full([slabs, rows, lanes], data))
    }

    /// The same field as a product, if it is one up to rounding.
    pub fn compressed(self) -> Self {
        let Self::Full(stored) = &self else { return self };
        let extent @ [slabs, rows, lanes] = stored.extent();
        let row = |number: usize| stored.row(number / rows, number % rows);
        // If the field is a product, its factors are the three lines through any non-zero entry, up
        // to scale.
        let first = (0..slabs * rows).flat_map(row).position(|value| !value.is_zero());
        let pivot = index_of(extent, first.unwrap_or(0));
        let mut factors = [0, 1, 2].map(|axis| {
            let through = |i| self.at([0, 1, 2].map(|a| if a == axis { i } else { pivot[a] }));
            (0..extent[axis]).map(through).collect::<Vec<S>>()
        });
        if !self.at(pivot).is_zero() {
            factors[1..].iter_mut().flatten().for_each(|value| *value = value.over(self.at(pivot)));
        }
        let product = Self::Product(factors);
        let differs = AtomicBool::new(false);
        let matches = |number: usize| {
            let guess = product.row(number / rows, number % rows);
            guess.iter().zip(row(number)).all(|(guess, &value)| is_close(guess, value))
        };
        let compare = |mut numbers: Range<usize>| {
            if !differs.load(Relaxed) && !numbers.all(&matches) {
                differs.store(true, Relaxed);
            }
        };
        parallel::sum(slabs * rows, lanes, compare, |(), ()| ());
        if differs.into_inner() { self } else { product }
    }

    /// Splits product fields into factors across `axis`, which they all share, and one factor along
    /// `axis` for each field: its *profile*. Returns `None` if they cannot be split in that way.
    pub fn profiles(fields: &[&Self], axis: usize) -> Option<(Factors<S>, Vec<Vec<S>>)> {
        let (mut shared, mut profiles) = (None::<Factors<S>>, Vec::new());
        for field in fields {
            let Self::Product(factors) = field else { return None };
            let mut across = factors.clone();
            let mut profile = std::mem::take(&mut across[axis]);
            let others = across.iter_mut().filter(|factor| !factor.is_empty());
            profile.scale(others.fold(S::one(), |size, factor| size * normalise(factor)));
            if profile.iter().any(|value| !value.is_zero()) {
                let first = shared.get_or_insert_with(|| across.clone()).iter().flatten();
                if !first.zip(across.iter().flatten()).all(|(&a, &b)| is_close(a, b)) {
                    return None;
                }
            }
            profiles.push(profile);
        }
        let ones = || fields[0].extent().map(|len| vec![S::one(); len]);
        Some((shared.unwrap_or_else(ones), profiles))
    }

    /// The product of `shared` from [`profiles`](Self::profiles) and a new list along `axis`.
    pub fn from_profile(mut shared: Factors<S>, axis: usize, profile: Vec<S>) -> Self {
        shared[axis] = profile;
        Self::Product(shared)
    }
}

/// Divides by the largest entry, and returns it.
fn normalise<S: Scalar>(list: &mut [S]) -> S {
    let larger = |a: S, &b: &S| if b.modulus() > a.modulus() { b } else { a };
    let largest = list.iter().fold(S::zero(), larger);
    if !largest.is_zero() {
        list.iter_mut().for_each(|value| *value = value.over(largest));
    }
    largest
}

/// Whether two numbers differ by no more than a few roundings.
#[inline(always)]
pub(super) fn is_close<S: Scalar>(a: S, b: S) -> bool {
    (a - b).modulus().as_f64() <= 16.0 * S::precision() * b.modulus().as_f64()
}
