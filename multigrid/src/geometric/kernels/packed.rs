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
use crate::stencil::{Coefficients, Edges, Field, Index, Offset, Uniform, for_each_row, link_of};

pub(in crate::geometric) struct Packed<S> {
    pub layout: Layout,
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
    fn gather<'a, const N: usize, const U: bool>(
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
        Segment::new(
            (&self.coefficients, &self.uniform),
            (k, j, start..start + lanes.len()),
            layout.beside(parity, self.shares_row_edges.into()) + lanes.start,
            #[inline(always)]
            |offset @ [dk, dj, di]| {
                if !(is_inside(0, k, dk) && is_inside(1, j, dj)) {
                    return &self.zeros;
                }
                let shift = shift(dk, layout.slab_len()) + shift(dj, layout.stride);
                from(
                    offset,
                    row.wrapping_add_signed(shift) + layout.beside(parity, di) + lanes.start,
                )
            },
        )
    }

    /// The entries `lanes` of a half row of the whole vector `b`.
    #[inline(always)]
    pub(super) fn half_of<'a>(&self, b: &'a [S], half: HalfRow, lanes: Range<usize>) -> &'a [S] {
        &b[self.layout.place([half.k, half.j, half.parity]) + lanes.start..][..lanes.len()]
    }

    /// `out = b - A x` on a half row. It writes the whole stored half row, with zeros in the padding.
    #[inline(always)]
    pub(super) fn half_residual<const N: usize, const U: bool>(
        &self,
        (b, x): (&[S], Slabs<'_, S>),
        half: HalfRow,
        out: &mut [S],
    ) {
        let len = self.layout.half;
        let segment = self.segment::<N, U>(x, half, 0..len);
        let own = self.half_of(x.entries, HalfRow { k: half.k - x.first, ..half }, 0..len);
        let (b, out) = (self.half_of(b, half, 0..len), &mut out[..len]);
        for at in blocks(len) {
            (Lanes::<S, WIDTH>::load(b, at) - segment.product(own, at)).store(out, at);
        }
        self.layout.clear_padding(half.parity, out);
    }

    /// `x += omega D^-1 (b - A x)` on a half row, in place. `x` starts with slab `first`.
    #[inline(always)]
    pub(super) fn relax_half<const N: usize, const U: bool>(
        &self,
        b: &[S],
        (first, x): (usize, &mut [S]),
        half: HalfRow,
        omega: S,
    ) {
        // No point of a half row is a neighbour of another, so the neighbours all lie before or after it.
        let (start, len) =
            (self.layout.place([half.k - first, half.j, half.parity]), self.layout.half);
        let (before, rest) = x.split_at_mut(start);
        let (own, after) = rest.split_at_mut(len);
        let segment = self.gather::<N, U>(
            first,
            half,
            0..len,
            #[inline(always)]
            |[dk, dj, _], place| match dk < 0 || dk == 0 && (dj < 0 || dj == 0 && half.parity == 1)
            {
                true => &before[place..],
                false => &after[place - start - len..],
            },
        );
        self.step(segment, b, half, omega, own);
    }

    /// Adds `omega D^-1 (b - A x)` to `own`, which holds `x` on the segment's half row.
    #[inline(always)]
    fn step<const N: usize, const U: bool>(
        &self,
        segment: Segment<'_, S, N, U>,
        b: &[S],
        half: HalfRow,
        omega: S,
        own: &mut [S],
    ) {
        let (len, omega) = (self.layout.half, Lanes::splat(omega));
        let (b, own) = (self.half_of(b, half, 0..len), &mut own[..len]);
        let first = omega * segment.diagonal(0).inverse();
        // Prefetch two rows ahead, where this colour is in the same half of the row again. If a slab
        // has only one row, prefetch further along that row.
        let has_rows = self.layout.extent[1] > 1;
        let ahead = if has_rows { 2 * self.layout.stride } else { 1024 / size_of::<S>() };
        for at in blocks(len) {
            segment.prefetch(at + ahead);
            prefetch(own, at + ahead);
            prefetch(b, at + ahead);
            let residual = Lanes::load(b, at) - segment.product(own, at);
            let weight = if U { first } else { omega * segment.diagonal(at).inverse() };
            (weight * residual).add_to(own, at);
        }
        self.layout.clear_padding(half.parity, own);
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
                    let (half, x) = (HalfRow { k, j, parity }, Slabs::all(x));
                    let out = &mut row[layout.start(parity)..][..layout.half];
                    let Some(omega) = omega else {
                        self.half_residual::<N, U>((b, x), half, out);
                        continue;
                    };
                    out.copy_from_slice(self.half_of(x.entries, half, 0..layout.half));
                    self.step(self.segment::<N, U>(x, half, 0..layout.half), b, half, omega, out);
                }
            },
        );
    }
}
