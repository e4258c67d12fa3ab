//! Interpolation, coloured Gauss-Seidel, residual and restriction in one pass over memory.
//!
//! The grid is stored as consecutive *slabs*: planes in 3-D, and lines in 2-D. The work is a list
//! of *stages*. The first prepares the iterate, and each later one is half of a sweep. A stage
//! updates a slab using only that slab and its two neighbours. Stage `s` can therefore follow one
//! slab behind stage `s - 1`, and the few slabs in use stay in cache.
//!
//! Threads take blocks of consecutive slabs. Where two blocks meet, each stage stops one slab
//! further from the boundary than the stage before, since it lacks the other block's values. This
//! leaves a wedge of work, the *seam*, which is done after both blocks. Every point sees the same
//! values as it would if the stages ran one after the other, whatever the number of blocks.
//!
//! With `n` threads and `n` blocks there are only `n - 1` seams, so one thread is idle while they are
//! done. On a grid of few slabs the seams are much of the work, and the blocks are therefore shifted
//! by half their length. One thread then takes the two short blocks at the ends, and each has a seam.

use std::ops::Range;

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::{simd, tasks};

use super::packed::{HalfRow, Slabs};
use super::{GridTransfer, Packed, prefetch_after};
use crate::stencil::segment::with_segment;

/// Blocks are shifted if they are shorter than this many times a seam's reach. Longer ones are not,
/// so that a thread keeps the part of a vector that it has in its cache from other loops.
const SHORT_BLOCK: usize = 8;

/// What happens to the iterate before it is smoothed.
#[derive(Clone, Copy)]
pub(in crate::geometric) enum Start<'a, S> {
    Keep,
    Zero,
    /// Add this coarse vector, interpolated.
    Correct(&'a [S]),
}

pub(in crate::geometric) struct Pass<'a, S> {
    a: &'a Packed<S>,
    transfer: &'a GridTransfer<S>,
    b: &'a [S],
    start: Start<'a, S>,
    sweeps: usize,
    reversed: bool,
    omega: S,
}

/// Some slabs of the iterate, and the coarse slabs that lie among them.
struct Window<'a, S> {
    slabs: Range<usize>,
    x: &'a mut [S],
    coarse: Option<&'a mut [S]>,
}

impl<'a, S: Scalar> Pass<'a, S> {
    /// A pass that does nothing yet.
    pub fn new(a: &'a Packed<S>, transfer: &'a GridTransfer<S>, b: &'a [S]) -> Self {
        Self { a, transfer, b, start: Start::Keep, sweeps: 0, reversed: false, omega: S::one() }
    }

    pub fn start(self, start: Start<'a, S>) -> Self {
        Self { start, ..self }
    }

    pub fn smooth(self, sweeps: usize, reversed: bool, omega: f64) -> Self {
        Self { sweeps, reversed, omega: S::of(omega), ..self }
    }

    /// Runs the pass on `x`. If `coarse` is given, it receives the restricted residual.
    pub fn run(&self, x: &mut [S], coarse: Option<&mut [S]>) {
        self.run_on(if self.a.is_shared { tasks::threads() } else { 1 }, x, coarse);
    }

    pub(super) fn run_on(&self, threads: usize, x: &mut [S], mut coarse: Option<&mut [S]>) {
        let (all, reach) = (self.a.layout.extent[0], self.seam_reach());
        // This limit keeps the slabs around each seam inside the grid, and apart from the next one's.
        let threads = threads.min(all / (2 * reach));
        if threads < 2 {
            return self.run_block(&mut Window { slabs: 0..all, x, coarse });
        }
        let shift = usize::from(all < SHORT_BLOCK * reach * threads);
        let seams =
            Vec::from_iter((1..threads + shift).map(|t| (2 * t - shift) * all / (2 * threads)));
        let whole = Window { slabs: 0..all, x, coarse: coarse.as_deref_mut() };
        let mut blocks = self.cut(whole, &seams);
        // After a shift, the last block joins the first.
        blocks.rotate_right(shift);
        let (first, others) = blocks.split_at_mut(1 + shift);
        tasks::map([first].into_iter().chain(others.chunks_mut(1)), |share| {
            share.iter_mut().for_each(|block| self.run_block(block));
        });
        let edges = Vec::from_iter(seams.iter().flat_map(|seam| [seam - reach, seam + reach]));
        let parts = self.cut(Window { slabs: 0..all, x, coarse }, &edges);
        // Every second part lies around a seam.
        tasks::map(parts.into_iter().skip(1).step_by(2), |mut around| {
            let seam = around.slabs.start + reach;
            self.advance(&mut around, &|s| seam - s - 1..seam + s + 1);
        });
    }

    /// The number of stages: one to prepare the iterate, and two for each sweep.
    fn stages(&self) -> usize {
        1 + 2 * self.sweeps
    }

    /// How many slabs the work on a seam needs on each side of the boundary between two blocks.
    fn seam_reach(&self) -> usize {
        self.stages() + 4
    }

    /// Does all of a block's work that needs no other block.
    fn run_block(&self, block: &mut Window<'_, S>) {
        let (Range { start, end }, all) = (block.slabs.clone(), self.a.layout.extent[0]);
        let inset = |is_inner: bool, stage: usize| if is_inner { stage + 1 } else { 0 };
        self.advance(block, &|s| start + inset(start > 0, s)..end - inset(end < all, s));
    }

    /// The pieces of `rest` when it is cut before each of these slabs, which ascend.
    fn cut<'w>(&self, mut rest: Window<'w, S>, cuts: &[usize]) -> Vec<Window<'w, S>> {
        let mut pieces = Vec::new();
        for &at in cuts {
            let Range { start, end } = rest.slabs;
            let x = rest.x.split_at_mut((at - start) * self.a.layout.slab_len());
            let coarse =
                rest.coarse.map(|all| all.split_at_mut(self.coarse_len(start..at))).unzip();
            pieces.push(Window { slabs: start..at, x: x.0, coarse: coarse.0 });
            rest = Window { slabs: at..end, x: x.1, coarse: coarse.1 };
        }
        pieces.push(rest);
        pieces
    }

    fn coarse_slabs(&self, fine: Range<usize>) -> Range<usize> {
        self.transfer.slabs_before(fine.start)..self.transfer.slabs_before(fine.end)
    }

    fn coarse_len(&self, fine: Range<usize>) -> usize {
        self.coarse_slabs(fine).len() * self.transfer.coarse.slab_len()
    }

    /// Moves the wavefront through the window, running each stage on the slabs `slabs(stage)`.
    ///
    /// The residual counts as one more stage, and its restriction as another. So
    /// `slabs(stages + 1)` gives the fine slabs whose coarse slabs this call computes.
    fn advance(&self, window: &mut Window<'_, S>, slabs: &dyn Fn(usize) -> Range<usize>) {
        let (Range { start: first, end }, x) = (window.slabs.clone(), &mut *window.x);
        let coarse = window.coarse.as_deref_mut();
        let (a, stages, links) = (self.a, self.stages(), self.a.coefficients.links.len());
        let scratch = &mut a.scratch.take(a.layout.stride + self.transfer.scratch_len())[..];
        let completed = slabs(stages + 1);
        let (owned, len) = (self.coarse_slabs(completed.clone()), self.transfer.coarse.slab_len());
        let mut coarse =
            coarse.map(|coarse| &mut coarse[self.coarse_len(first..completed.start)..]);
        let mut cleared = 0;
        for front in first..end + stages {
            for stage in 0..stages {
                let k = front.wrapping_sub(stage);
                if !slabs(stage).contains(&k) {
                    continue;
                } else if stage == 0 {
                    self.begin(k, &mut x[(k - first) * a.layout.slab_len()..], scratch);
                } else {
                    with_segment!(S, links, a.uniform.applies();
                        self.relax(k, (stage - 1) % 2, (first, x))
                    );
                }
            }
            let k = front.wrapping_sub(stages);
            let is_needed = k < end && k + 1 >= completed.start && k <= completed.end;
            let Some(coarse) = coarse.as_deref_mut().filter(|_| is_needed) else { continue };
            let reached =
                self.transfer.slabs_before(k + 2).clamp(owned.start, owned.end) - owned.start;
            coarse[cleared * len..reached * len].fill(S::zero());
            cleared = reached;
            let x = Slabs { first, entries: x };
            with_segment!(S, links, a.uniform.applies(); self.restrict(k, x, (&owned, coarse), scratch));
        }
    }

    fn begin(&self, k: usize, slab: &mut [S], scratch: &mut [S]) {
        let slab = &mut slab[..self.a.layout.slab_len()];
        match self.start {
            Start::Keep => {}
            Start::Zero => slab.fill(S::zero()),
            Start::Correct(coarse) => simd(
                #[inline(always)]
                || {
                    for (j, row) in slab.chunks_mut(self.a.layout.stride).enumerate() {
                        prefetch_after(row);
                        self.transfer.correct_row([k, j], coarse, row, scratch);
                    }
                },
            ),
        }
    }

    /// Runs the first (`turn` 0) or second (1) half of a sweep on slab `k`. Unless the sweep is
    /// reversed, the colour that holds the coarse points comes first.
    ///
    /// A star stencil (no diagonal neighbours) has two colours, one for each turn. With a box
    /// stencil, each turn takes every other slab, and relaxes it in four colours.
    fn relax<const N: usize, const U: bool>(
        &self,
        k: usize,
        turn: usize,
        (first, x): (usize, &mut [S]),
    ) {
        let (layout, origin) = (self.a.layout, self.transfer.origin());
        let (colour, is_star) = (turn ^ usize::from(self.reversed), self.a.coefficients.is_star());
        if !is_star && (k + origin[0]) % 2 != colour {
            return;
        }
        simd(
            #[inline(always)]
            || {
                for inner in 0..if is_star { 1 } else { 4 } {
                    let inner = if self.reversed { 3 - inner } else { inner };
                    let rows =
                        if is_star { 0 } else { (inner / 2 + origin[1]) % 2 }..layout.extent[1];
                    for j in rows.step_by(if is_star { 1 } else { 2 }) {
                        let shift =
                            if is_star { k + j + colour + origin[0] + origin[1] } else { inner };
                        let half = HalfRow { k, j, parity: (shift + origin[2]) % 2 };
                        self.a.relax_half::<N, U>(self.b, (first, x), half, self.omega);
                    }
                }
            },
        );
    }

    fn restrict<const N: usize, const U: bool>(
        &self,
        k: usize,
        x: Slabs<'_, S>,
        (owned, coarse): (&Range<usize>, &mut [S]),
        scratch: &mut [S],
    ) {
        let layout = self.a.layout;
        let (residual, scratch) = scratch.split_at_mut(layout.stride);
        residual[layout.half..layout.start(1)].fill(S::zero());
        simd(
            #[inline(always)]
            || {
                for j in 0..layout.extent[1] {
                    for parity in 0..2 {
                        let out = &mut residual[layout.start(parity)..];
                        self.a.half_residual::<N, U>((self.b, x), HalfRow { k, j, parity }, out);
                    }
                    self.transfer.restrict_row([k, j], residual, (owned, coarse), scratch);
                }
            },
        );
    }
}
