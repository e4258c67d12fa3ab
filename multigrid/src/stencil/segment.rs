//! The stencil along a run of consecutive entries: the inner loop of every product and smoother.
//!
//! A *segment* is a set of parallel slices. One holds the row sums of the matrix. For each neighbour
//! in the stencil there are two more: the values of `x` there, and the coefficients (*links*) that
//! multiply them. Entry `at` of every slice belongs to the same grid point, so the kernels load whole
//! SIMD blocks and need not know how the grid is stored. The values of `x` along the run itself stay
//! with the caller, which may then update them in place.

use std::ops::Range;

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::prefetch;

use super::field::Row;
use super::lanes::{Lanes, WIDTH};
use super::uniform::SUM;
use super::{Coefficients, Offset, STAR, Uniform, link_of};

/// The most links of a stencil.
pub(crate) const MOST_LINKS: usize = 26;

/// The slices for one run. All have the length `len`, so one bounds check serves them all.
///
/// `N` is the number of links of a 5- or 7-point stencil, or `MOST_LINKS` for any stencil.
/// `UNIFORM` says that the coefficients are constant along the run. They then stay in registers,
/// and their slices are never read.
pub(crate) struct Segment<'a, S, const N: usize, const UNIFORM: bool> {
    count: usize,
    len: usize,
    neighbours: [&'a [S]; N],
    links: [Row<'a, S>; N],
    sums: Row<'a, S>,
}

/// The start of `W` entries that are known to lie inside one segment's slices.
#[derive(Clone, Copy)]
struct Checked<const W: usize>(usize);

impl<'a, S: Scalar, const N: usize, const UNIFORM: bool> Segment<'a, S, N, UNIFORM> {
    /// The segment for the entries `lanes` of row `j` in slab `k`. `neighbour(offset)` must return
    /// a slice that starts with the values of `x` at that offset from those entries. The links up
    /// the row are read from entry `upper` of their field, which is usually `lanes.start`.
    #[inline(always)]
    pub fn new(
        (a, uniform): (&'a Coefficients<S>, &Uniform<S>),
        (k, j, lanes): (usize, usize, Range<usize>),
        upper: usize,
        neighbour: impl Fn(Offset) -> &'a [S],
    ) -> Self {
        let len = lanes.len();
        let constants = if UNIFORM { uniform.row(k, j) } else { [S::zero(); WIDTH] };
        macro_rules! part {
            ($lane:expr, $field:expr, $start:expr) => {
                if const { UNIFORM } {
                    Row { values: &[], scale: constants[$lane] }
                } else {
                    let Row { values, scale } = $field.row(k, j);
                    Row { values: &values[$start..][..len], scale }
                }
            };
        }
        let sums = part!(SUM, a.sums, lanes.start);
        let (count, mut neighbours, mut links) = (a.links.len(), [sums.values; N], [sums; N]);
        macro_rules! set {
            ($l:expr, $offset:expr) => {{
                neighbours[$l] = &neighbour($offset)[..len];
                let start = if $l == link_of(2) + 1 { upper } else { lanes.start };
                links[$l] = part!($l, a.links[$l], start);
            }};
        }
        // Unrolled by a macro, since the compiler would keep a loop and leave the segment in memory
        // instead of registers.
        macro_rules! star {
            ($($l:literal)*) => {$(if const { $l < N } { set!($l % N, STAR[$l]) })*};
        }
        if const { N == MOST_LINKS } {
            a.offsets.iter().enumerate().for_each(|(l, &offset)| set!(l, offset));
        } else {
            star!(0 1 2 3 4 5);
        }
        Self { count, len, neighbours, links, sums }
    }

    #[inline(always)]
    fn check<const W: usize>(&self, at: usize) -> Checked<W> {
        assert!(self.len.checked_sub(W).is_some_and(|last| at <= last));
        Checked(at)
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    fn load<const W: usize>(slice: &[S], Checked(at): Checked<W>) -> Lanes<S, W> {
        // SAFETY: `slice` is one of this segment's, which `new` cut to the length `len`, and
        // `check` has compared `at + W` with that length. An array is aligned like its entries.
        Lanes(unsafe { *slice.as_ptr().add(at).cast::<[S; W]>() })
    }

    #[inline(always)]
    fn value<const W: usize>(row: Row<'_, S>, at: Checked<W>) -> Lanes<S, W> {
        let scale = Lanes::splat(row.scale);
        if UNIFORM { scale } else { scale * Self::load(row.values, at) }
    }

    #[inline(always)]
    fn count(&self) -> usize {
        if N == MOST_LINKS { self.count } else { N }
    }

    /// Prefetches entry `at` of `x` in the two slabs beside this one, and of a star stencil's
    /// coefficients if they vary.
    #[inline(always)]
    pub fn prefetch(&self, at: usize) {
        let ask = |slice: &[S]| prefetch(slice, at);
        ask(self.neighbours[2]);
        ask(self.neighbours[3]);
        if const { !UNIFORM && N < MOST_LINKS } {
            ask(self.sums.values);
            self.links.iter().for_each(|link| ask(link.values));
        }
    }

    /// `A x`, where `own` holds the values of `x` along the run.
    #[inline(always)]
    pub fn product<const W: usize>(&self, own: &[S], at: usize) -> Lanes<S, W> {
        let (centre, at) = (Lanes::load(own, at), self.check(at));
        let mut sum = Self::value(self.sums, at) * centre;
        for l in 0..self.count() {
            let difference = Self::load(self.neighbours[l], at) - centre;
            sum = sum + Self::value(self.links[l], at) * difference;
        }
        sum
    }

    #[inline(always)]
    pub fn diagonal(&self, at: usize) -> Lanes<S, WIDTH> {
        self.tridiagonal(at, usize::MAX)[1]
    }

    /// `[lower, rest, upper]` for one axis, where `lower` and `upper` are the links numbered `down`
    /// and `down + 1`. The diagonal entry is `rest - lower - upper`.
    #[inline(always)]
    pub fn tridiagonal(&self, at: usize, down: usize) -> [Lanes<S, WIDTH>; 3] {
        let (at, zero) = (self.check(at), Lanes::splat(S::zero()));
        let mut parts = [zero, Self::value(self.sums, at), zero];
        for pair in 0..self.count() / 2 {
            let lower = Self::value(self.links[2 * pair], at);
            let upper = Self::value(self.links[2 * pair + 1], at);
            if 2 * pair == down {
                (parts[0], parts[2]) = (lower, upper);
            } else {
                parts[1] = parts[1] - (lower + upper);
            }
        }
        parts
    }
}

/// Calls `$receiver.$method::<N, UNIFORM>(...)` with the constants that suit a stencil on `$scalar`.
///
/// Each choice of constants is compiled separately. To limit the amount of code, complex stencils
/// get only the general version, and the versions for uniform coefficients exist only where the
/// caller passes `$uniform`.
macro_rules! with_segment {
    ($scalar:ty, $links:expr $(, $uniform:expr)?; $receiver:ident.$method:ident $arguments:tt) => {
        'chosen: {
            if const { !<$scalar>::IS_COMPLEX } {
                match $links {
                    $(
                        4 if $uniform => break 'chosen $receiver.$method::<4, true> $arguments,
                        6 if $uniform => break 'chosen $receiver.$method::<6, true> $arguments,
                    )?
                    4 => break 'chosen $receiver.$method::<4, false> $arguments,
                    6 => break 'chosen $receiver.$method::<6, false> $arguments,
                    _ => {}
                }
            }
            $receiver.$method::<{ $crate::stencil::segment::MOST_LINKS }, false> $arguments
        }
    };
}

pub(crate) use with_segment;
