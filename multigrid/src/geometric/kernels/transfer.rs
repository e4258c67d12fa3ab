//! Restriction and interpolation between two grids, one fine row at a time.
//!
//! Both grids are stored as slabs of rows, and each row is *packed*: its even points come first,
//! and then its odd ones (see `layout.rs`). The transfers are tensor products of one-dimensional
//! weights. Between slabs and between rows, they add multiples of whole rows. Along a row (the
//! *lanes*), the fine points that are kept form one half of the packed row, and match the coarse
//! points in their *natural* order. So a coarse row is converted between the two orders.

use std::ops::Range;

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::simd;

use super::Layout;
use crate::geometric::Restriction;
use crate::geometric::interpolation::Interpolation;
use crate::stencil::Index;
use crate::stencil::lanes::{Lanes, WIDTH, blocks};

/// The weights along one axis, between each coarse point and the fine points below, at and above
/// it. Coarse point `I` has entry `I + 1` of each list, and the entries at both ends are zero.
#[derive(Clone)]
struct Weights<S> {
    first: usize,
    stride: usize,
    coarse: usize,
    below: Vec<S>,
    centre: Vec<S>,
    above: Vec<S>,
}

impl<S: Scalar> Weights<S> {
    fn new(p: &Interpolation, weights: impl Fn(usize) -> [f64; 3]) -> Self {
        let coarse = p.weights.len();
        let [below, centre, above] = [0, 1, 2].map(|side| {
            let weight =
                |i: usize| if (1..=coarse).contains(&i) { weights(i - 1)[side] } else { 0.0 };
            (0..coarse + 4 * WIDTH).map(weight).map(S::of).collect()
        });
        Self { first: p.first, stride: p.stride, coarse, below, centre, above }
    }

    /// The coarse points that fine point `f` is tied to, with their weights. An unused slot has
    /// weight zero, and its index may be out of range.
    #[inline(always)]
    fn parents(&self, f: usize) -> [(usize, S); 2] {
        let none = (0, S::zero());
        if self.stride == 1 {
            return [(f, self.centre[f + 1]), none];
        }
        let entry = (f + 2 - self.first) / 2;
        match (f + self.first) % 2 {
            0 => [(entry - 1, self.centre[entry]), none],
            _ => [(entry.wrapping_sub(1), self.above[entry]), (entry, self.below[entry + 1])],
        }
    }
}

type Tensor<S> = [Weights<S>; 3];

/// The coarse rows that a fine row is tied to: slab, row and weight.
#[inline(always)]
fn parent_rows<S: Scalar>(
    w: &Tensor<S>,
    k: usize,
    j: usize,
) -> impl Iterator<Item = (usize, usize, S)> {
    let (slabs, rows) = (w[0].parents(k), w[1].parents(j));
    let pair = move |n: usize| (slabs[n / 2].0, rows[n % 2].0, slabs[n / 2].1 * rows[n % 2].1);
    (0..4).map(pair).filter(|parent| !parent.2.is_zero())
}

#[derive(Clone)]
pub(in crate::geometric) struct GridTransfer<S> {
    fine: Layout,
    pub coarse: Layout,
    prolongation: Tensor<S>,
    /// The restriction is the sum of these tensor products. Only half weighting needs more than
    /// one.
    restriction: Vec<Tensor<S>>,
    /// Whether `R = P^T`.
    pub is_variational: bool,
}

impl<S: Scalar> GridTransfer<S> {
    /// Builds the transfers, with the restriction multiplied by `scale`.
    ///
    /// `widths` are those of the fine cells. Residuals are integrals over cells, so injection
    /// multiplies by the ratio of a coarse cell's size to a fine one's.
    pub fn new(
        maps: &[Interpolation; 3],
        widths: &[Vec<f64>; 3],
        kind: Restriction,
        scale: f64,
    ) -> Self {
        let full = |axis: usize, scale: f64| {
            let p = &maps[axis];
            Weights::new(p, |i| [p.weights[i][0], 1.0, p.weights[i][1]].map(|w| w * scale))
        };
        let injected = |axis: usize, scale: f64| {
            let (p, coarse) = (&maps[axis], maps[axis].restrict(&widths[axis]));
            Weights::new(p, |i| [0.0, scale * coarse[i] / widths[axis][p.fine_point(i)], 0.0])
        };
        let tensor = |is_full: &dyn Fn(usize) -> bool, scale: f64| {
            let scale = |axis: usize| if axis == 0 { scale } else { 1.0 };
            [0, 1, 2].map(|a| if is_full(a) { full(a, scale(a)) } else { injected(a, scale(a)) })
        };
        let coarsened = (0..3).filter(|&axis| maps[axis].stride == 2);
        let share = scale / coarsened.clone().count() as f64;
        let restriction = match kind {
            Restriction::FullWeighting => vec![tensor(&|_| true, scale)],
            Restriction::HalfWeighting => coarsened.map(|a| tensor(&|b| a == b, share)).collect(),
            Restriction::Injection => vec![tensor(&|_| false, scale)],
        };
        Self {
            fine: Layout::new([0, 1, 2].map(|axis| widths[axis].len())),
            coarse: Layout::new([0, 1, 2].map(|axis| maps[axis].weights.len())),
            prolongation: tensor(&|_| true, 1.0),
            restriction,
            is_variational: kind == Restriction::FullWeighting,
        }
    }

    pub fn coarsens(&self, axis: usize) -> bool {
        self.prolongation[axis].stride == 2
    }

    /// The index on the fine grid of the first coarse point.
    pub fn origin(&self) -> Index {
        [0, 1, 2].map(|axis| self.prolongation[axis].first)
    }

    /// The number of coarse slabs that lie before fine slab `k`.
    #[inline(always)]
    pub(super) fn slabs_before(&self, k: usize) -> usize {
        let w = &self.prolongation[0];
        k.saturating_sub(w.first).div_ceil(w.stride).min(w.coarse)
    }

    /// The length of the scratch buffer that the row kernels need.
    pub fn scratch_len(&self) -> usize {
        2 * self.coarse.stride + 4 * WIDTH
    }

    /// `coarse += R fine`.
    pub fn restrict(&self, fine: &[S], coarse: &mut [S], scratch: &mut [S]) {
        let (rows, slabs) = (self.fine.extent[1], 0..self.coarse.extent[0]);
        simd(
            #[inline(always)]
            || {
                for (number, row) in fine.chunks(self.fine.stride).enumerate() {
                    self.restrict_row(
                        [number / rows, number % rows],
                        row,
                        (&slabs, coarse),
                        scratch,
                    );
                }
            },
        );
    }

    /// Restricts row `j` of fine slab `k`, and adds the result to `coarse`. That holds only the
    /// coarse slabs in the range `slabs`, and contributions to other slabs are skipped.
    #[inline(always)]
    pub(super) fn restrict_row(
        &self,
        [k, j]: [usize; 2],
        row: &[S],
        (slabs, coarse): (&Range<usize>, &mut [S]),
        scratch: &mut [S],
    ) {
        let stride = self.coarse.stride;
        for weights in &self.restriction {
            let narrowed =
                if self.coarsens(2) { self.narrow(&weights[2], row, scratch) } else { row };
            let narrowed = &narrowed[..stride];
            for (slab, row, weight) in parent_rows(weights, k, j) {
                if slabs.contains(&slab) {
                    let start = (slab - slabs.start) * self.coarse.slab_len() + row * stride;
                    add_scaled(&mut coarse[start..][..stride], weight, narrowed);
                }
            }
        }
    }

    /// Restricts a fine row along its lanes, to a packed coarse row.
    #[inline(always)]
    fn narrow<'s>(&self, w: &Weights<S>, row: &[S], scratch: &'s mut [S]) -> &'s [S] {
        let (packed, natural) = scratch.split_at_mut(self.coarse.stride);
        let len = w.coarse.next_multiple_of(WIDTH);
        let [left, middle, right] =
            [-1, 0, 1].map(|by| &row[self.fine.beside(w.first, by)..][..len]);
        let [below, centre, above] = [&w.below, &w.centre, &w.above].map(|list| &list[1..][..len]);
        let out = &mut natural[..len];
        for at in blocks(len) {
            let term = |weights: &[S], values: &[S]| {
                <Lanes<S, WIDTH>>::load(weights, at) * Lanes::load(values, at)
            };
            (term(below, left) + term(centre, middle) + term(above, right)).store(out, at);
        }
        let (half, zero) = (self.coarse.half, <Lanes<S, WIDTH>>::splat(S::zero()));
        zero.store(natural, len);
        zero.store(packed, half);
        let (even, odd) = packed.split_at_mut(self.coarse.start(1));
        for at in blocks(half) {
            let pairs = Lanes::<S, { 2 * WIDTH }>::load(natural, 2 * at).0;
            <Lanes<S, WIDTH>>::from_fn(|lane| pairs[2 * lane]).store(even, at);
            <Lanes<S, WIDTH>>::from_fn(|lane| pairs[2 * lane + 1]).store(odd, at);
        }
        packed
    }

    /// Adds the interpolated `coarse` to row `j` of slab `k`.
    #[inline(always)]
    pub(super) fn correct_row(
        &self,
        [k, j]: [usize; 2],
        coarse: &[S],
        row: &mut [S],
        scratch: &mut [S],
    ) {
        let stride = self.coarse.stride;
        let (packed, natural) = scratch.split_at_mut(stride);
        let target = if self.coarsens(2) { &mut *packed } else { &mut row[..stride] };
        if self.coarsens(2) {
            target.fill(S::zero());
        }
        for (slab, row, weight) in parent_rows(&self.prolongation, k, j) {
            add_scaled(target, weight, &coarse[self.coarse.place([slab, row, 0])..][..stride]);
        }
        if self.coarsens(2) {
            self.widen(packed, row, natural);
        }
    }

    /// Interpolates a packed coarse row along its lanes, and adds it to a fine row.
    #[inline(always)]
    fn widen(&self, packed: &[S], row: &mut [S], natural: &mut [S]) {
        let (w, half, zero) =
            (&self.prolongation[2], self.coarse.half, <Lanes<S, WIDTH>>::splat(S::zero()));
        // Coarse point `I` goes to entry `WIDTH + I`, between two blocks of zeros.
        zero.store(natural, 0);
        for at in blocks(half) {
            let pair = [0, 1]
                .map(|parity| <Lanes<S, WIDTH>>::load(packed, self.coarse.start(parity) + at).0);
            Lanes::<S, { 2 * WIDTH }>::from_fn(|lane| pair[lane % 2][lane / 2])
                .store(natural, WIDTH + 2 * at);
        }
        zero.store(natural, WIDTH + 2 * half);
        Lanes::<S, 1>::splat(S::zero()).store(natural, 2 * WIDTH + 2 * half);
        let len = self.fine.half;
        let (kept, values) =
            (&mut row[self.fine.start(w.first)..][..len], &natural[WIDTH..][..len]);
        for at in blocks(len) {
            <Lanes<S, WIDTH>>::load(values, at).add_to(kept, at);
        }
        let between = &mut row[self.fine.start(1 - w.first)..][..len];
        let (above, left) = (&w.above[1 - w.first..][..len], &natural[WIDTH - w.first..][..len]);
        let (below, right) =
            (&w.below[2 - w.first..][..len], &natural[WIDTH + 1 - w.first..][..len]);
        for at in blocks(len) {
            let term = |weights: &[S], values: &[S]| {
                <Lanes<S, WIDTH>>::load(weights, at) * Lanes::load(values, at)
            };
            (term(above, left) + term(below, right)).add_to(between, at);
        }
    }
}

/// `y += a x`, over whole blocks.
#[inline(always)]
pub(super) fn add_scaled<S: Scalar>(y: &mut [S], a: S, x: &[S]) {
    let x = &x[..y.len()];
    for at in blocks(y.len()) {
        (<Lanes<S, WIDTH>>::splat(a) * Lanes::load(x, at)).add_to(y, at);
    }
}
