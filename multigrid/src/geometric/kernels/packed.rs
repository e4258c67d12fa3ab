//! A level's operator, stored in the order that its kernels read.
//!
//! Each row of the grid is stored as two *half rows*: its even-numbered points and then its
//! odd-numbered ones, each padded to whole SIMD blocks (see `layout.rs`). The coefficients are
//! stored in this *packed* order too, and a kernel works on one half row at a time.

use std::ops::Range;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Error, Scalar};

use super::Layout;
use super::scratch::Scratch;
use crate::stencil::segment::Segment;
use crate::stencil::{Coefficients, Edges, Field, Index, Offset, Uniform, link_of};

pub(in crate::geometric) struct Packed<S> {
    pub layout: Layout,
    /// The fields in the packed order. Read a single link through [`link`](Self::link).
    pub coefficients: Coefficients<S>,
    pub uniform: Uniform<S>,
    /// Whether threads share a [`Pass`](super::Pass) over this level.
    pub is_shared: bool,
    /// Whether both links along the rows are one packed field of [`Edges`]. A point's link down is
    /// then at its own place there, and its link up at the place of the next point.
    shares_row_edges: bool,
    pub scratch: Scratch<S>,
    /// A row of zeros, which is read in place of a neighbouring row that lies outside the grid.
    zeros: Vec<S>,
}

/// The even or the odd points of one row.
#[derive(Clone, Copy)]
pub(super) struct HalfRow {
    pub k: usize,
    pub j: usize,
    pub parity: usize,
}

/// Consecutive slabs (grid planes) of a vector, starting with slab `first`.
#[derive(Clone, Copy)]
pub(super) struct Slabs<'a, S> {
    pub first: usize,
    pub entries: &'a [S],
}

impl<'a, S> Slabs<'a, S> {
    pub fn all(entries: &'a [S]) -> Self {
        Self { first: 0, entries }
    }
}

impl<S: Scalar> Packed<S> {
    pub fn new(a: Coefficients<S>, is_shared: bool) -> Result<Self, Error> {
        let (layout, uniform) = (Layout::new(a.extent()), Uniform::of(&a));
        let shares_row_edges = a.edges(2).is_some();
        let (Coefficients { dimension, offsets, links: fields, sums }, mut spare) = (a, Vec::new());
        let mut pack = |field| layout.pack(field, &mut spare);
        let (mut fields, mut links) = (fields.into_iter(), Vec::new());
        while let Some(pair) = fields.next().zip(fields.next()).map(<[_; 2]>::from) {
            let Some(Edges { axis, weights }) = Edges::behind(&pair) else {
                let [lower, upper] = pair;
                links.extend([pack(lower)?, pack(upper)?]);
                continue;
            };
            // Once the links are gone, `pack` can pass their memory on.
            drop(pair);
            let weights = pack(weights)?;
            links.extend(match axis {
                2 => [weights.clone(), weights],
                _ => Edges { axis, weights }.links(),
            });
        }
        let coefficients = Coefficients { dimension, offsets, links, sums: pack(sums)? };
        let zeros = memory::zeros(if dimension > 1 { layout.stride } else { 0 })?;
        let scratch = Scratch::new();
        Ok(Self { layout, coefficients, uniform, is_shared, shares_row_edges, scratch, zeros })
    }

    /// Link number `l` of the point `p`.
    pub fn link(&self, l: usize, [k, j, i]: Index) -> S {
        let is_next = self.shares_row_edges && l == link_of(2) + 1;
        self.coefficients.links[l].at(self.layout.packed([k, j, i + usize::from(is_next)]))
    }

    pub fn adjoint(&self) -> Result<Self, Error> {
        let mut a = self.coefficients.map(|field| self.layout.unpack(field))?;
        if self.shares_row_edges {
            // Both links along the rows were unpacked as the link down.
            let up = link_of(2) + 1;
            a.links[up] = Field::from_fn(self.layout.extent, |p| self.link(up, p))?;
        }
        Self::new(a.adjoint()?, self.is_shared)
    }

    /// Gathers the slices needed to apply the stencil to `x` at the entries `lanes` of a half row.
    #[inline(always)]
    pub(super) fn segment<'a, const N: usize, const U: bool>(
        &'a self,
        x: Slabs<'a, S>,
        half: HalfRow,
        lanes: Range<usize>,
    ) -> Segment<'a, S, N, U> {
        self.gather(
            x.first,
            half,
            lanes,
            #[inline(always)]
            |_, place| &x.entries[place..],
        )
    }

    /// The same, where `from(offset, place)` gives `x` from a place on, for the neighbours at that
    /// offset. Places count from the start of slab `first`.
    #[inline(always)]
    pub(super) fn gather<'a, const N: usize, const U: bool>(
        &'a self,
        first: usize,
        HalfRow { k, j, parity }: HalfRow,
        lanes: Range<usize>,
        from: impl Fn(Offset, usize) -> &'a [S],
    ) -> Segment<'a, S, N, U> {
        let layout = &self.layout;
        let (start, row) = (layout.start(parity) + lanes.start, layout.place([k - first, j, 0]));
        let is_inside = |axis: usize, at: usize, by: i8| {
            by == 0 || at.wrapping_add_signed(by.into()) < layout.extent[axis]
        };
        let shift = |by: i8, stride: usize| isize::from(by) * stride as isize;
        let upper = layout.beside(parity, i8::from(self.shares_row_edges)) + lanes.start;
        Segment::new(
            (&self.coefficients, &self.uniform),
            (k, j, start..start + lanes.len()),
            upper,
            #[inline(always)]
            |offset @ [dk, dj, di]| {
                if !(is_inside(0, k, dk) && is_inside(1, j, dj)) {
                    return &self.zeros;
                }
                let shift = shift(dk, layout.slab_len()) + shift(dj, layout.stride);
                let in_row = layout.beside(parity, di) + lanes.start;
                from(offset, row.wrapping_add_signed(shift) + in_row)
            },
        )
    }

    /// The entries `lanes` of a half row of the whole vector `b`.
    #[inline(always)]
    pub(super) fn half_of<'a>(&self, b: &'a [S], half: HalfRow, lanes: Range<usize>) -> &'a [S] {
        &b[self.layout.place([half.k, half.j, half.parity]) + lanes.start..][..lanes.len()]
    }
}
