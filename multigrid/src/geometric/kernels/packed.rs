//! A level's operator, and the kernel that computes a residual or a Jacobi step with it.
//!
//! Each row of the grid is stored as two *half rows*: its even-numbered points and then its
//! odd-numbered ones, each padded to whole SIMD blocks (see `layout.rs`). The coefficients are
//! stored in this *packed* order too, and the kernel works on one half row at a time.

use std::ops::Range;

use zakros_linalg_core::kernels::{memory, prefetch};
use zakros_linalg_core::{Error, Scalar};

use super::Layout;
use super::scratch::Scratch;
use crate::stencil::lanes::{Lanes, WIDTH, blocks};
use crate::stencil::segment::{Segment, with_segment};
use crate::stencil::{Coefficients, Edges, Field, Index, for_each_row, link_of};

pub(in crate::geometric) struct Packed<S> {
    pub layout: Layout,
    pub coefficients: Coefficients<S>,
    pub is_uniform: bool,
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
        let (layout, is_uniform) = (Layout::new(a.extent()), a.fields().all(Field::is_uniform));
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
        Ok(Self { layout, coefficients, is_uniform, is_shared, shares_row_edges, scratch, zeros })
    }

    /// Link number `l` of the point `p`.
    pub fn link(&self, l: usize, [k, j, i]: Index) -> S {
        let is_next = self.shares_row_edges && l == link_of(2) + 1;
        self.coefficients.links[l].at(self.layout.packed([k, j, i + usize::from(is_next)]))
    }

    pub fn adjoint(&self) -> Result<Self, Error> {
        let mut a = self.coefficients.map(|field| self.layout.unpack(field))?;
        if self.shares_row_edges {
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
        HalfRow { k, j, parity }: HalfRow,
        lanes: Range<usize>,
    ) -> Segment<'a, S, N, U> {
        let (layout, a) = (&self.layout, &self.coefficients);
        let start = layout.start(parity) + lanes.start;
        let row = |k: usize, j: usize| ((k - x.first) * layout.extent[1] + j) * layout.stride;
        Segment::new(
            a,
            (k, j, start..start + lanes.len()),
            layout.beside(parity, self.shares_row_edges.into()) + lanes.start,
            &x.entries[row(k, j) + start..],
            #[inline(always)]
            |[dk, dj, di]| {
                let (k, j) = (k.wrapping_add_signed(dk.into()), j.wrapping_add_signed(dj.into()));
                if k < layout.extent[0] && j < layout.extent[1] {
                    &x.entries[row(k, j) + layout.beside(parity, di) + lanes.start..]
                } else {
                    &self.zeros
                }
            },
        )
    }

    /// The entries `lanes` of a half row of the whole vector `b`.
    #[inline(always)]
    pub(super) fn half_of<'a>(&self, b: &'a [S], half: HalfRow, lanes: Range<usize>) -> &'a [S] {
        &b[self.layout.place([half.k, half.j, half.parity]) + lanes.start..][..lanes.len()]
    }

    /// `out = b - A x` on a half row, or with `omega`, `out = x + omega D^-1 (b - A x)`.
    ///
    /// It writes the whole stored half row, with zeros in the padding.
    #[inline(always)]
    pub(super) fn evaluate<const N: usize, const U: bool>(
        &self,
        (b, x): (&[S], Slabs<'_, S>),
        half: HalfRow,
        omega: Option<S>,
        out: &mut [S],
    ) {
        let len = self.layout.half;
        let segment = self.segment::<N, U>(x, half, 0..len);
        let (b, out) = (self.half_of(b, half, 0..len), &mut out[..len]);
        if let Some(omega) = omega.map(Lanes::splat) {
            let first = omega * segment.diagonal(0).inverse();
            // Prefetch two rows ahead, where this colour is in the same half of the row again. If a
            // slab has only one row, prefetch further along that row.
            let has_rows = self.layout.extent[1] > 1;
            let ahead = if has_rows { 2 * self.layout.stride } else { 1024 / size_of::<S>() };
            for at in blocks(len) {
                segment.prefetch(at + ahead);
                prefetch(b, at + ahead);
                let residual = Lanes::load(b, at) - segment.product(at);
                let weight = if U { first } else { omega * segment.diagonal(at).inverse() };
                (segment.centre(at) + weight * residual).store(out, at);
            }
        } else {
            for at in blocks(len) {
                (Lanes::<S, WIDTH>::load(b, at) - segment.product(at)).store(out, at);
            }
        }
        self.layout.clear_padding(half.parity, out);
    }

    /// `r = b - A x`.
    pub fn residual(&self, b: &[S], x: &[S], r: &mut [S]) {
        with_segment!(S, self.coefficients.links.len(); self.everywhere(None, b, x, r));
    }

    /// `new = x + omega D^-1 (b - A x)`.
    pub fn jacobi(&self, omega: f64, b: &[S], x: &[S], new: &mut [S]) {
        let omega = Some(S::of(omega));
        with_segment!(S, self.coefficients.links.len(); self.everywhere(omega, b, x, new));
    }

    fn everywhere<const N: usize, const U: bool>(
        &self,
        omega: Option<S>,
        b: &[S],
        x: &[S],
        out: &mut [S],
    ) {
        let layout = self.layout;
        for_each_row(
            [layout.extent[0], layout.extent[1], layout.stride],
            out,
            #[inline(always)]
            |k, j, row| {
                row[layout.half..layout.start(1)].fill(S::zero());
                for parity in 0..2 {
                    let out = &mut row[layout.start(parity)..];
                    self.evaluate::<N, U>((b, Slabs::all(x)), HalfRow { k, j, parity }, omega, out);
                }
            },
        );
    }
}
