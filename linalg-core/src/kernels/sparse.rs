//! Products with a compressed sparse matrix, whoever owns its arrays.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::parallel::{for_each, is_worth_threads, reduce};
use super::runs::Runs;
use super::{prefetch, serial, tasks};
use crate::Scalar;

/// Scattering threads each look at every line, so more than this many gain nothing.
const MOST_SCATTER_THREADS: usize = 8;

/// How many entries ahead a product asks for its matrix.
const AHEAD: usize = 1024;

/// The rows of a CSR matrix, or the columns of a CSC matrix.
pub(crate) trait Lines: Copy + Sync {
    type Scalar: Scalar;
    type Index: Copy;
    /// Whether the positions ascend within each line.
    const SORTED: bool;
    /// Whether every position is sure to be below the width. Products then read without a check.
    ///
    /// Only `Csr` may say so. Safe code can give sprs any index, through `TriMat::set_triplet`,
    /// `TriMatIter` or an index type of its own.
    const IN_BOUNDS: bool = false;

    fn count(&self) -> usize;
    fn width(&self) -> usize;
    fn stored(&self) -> usize;
    fn arrays(&self) -> (&[Self::Index], &[Self::Scalar]);
    /// Where each line from `first` on stands in the arrays.
    fn spans(&self, first: usize) -> impl Iterator<Item = Range<usize>>;
    fn position(index: Self::Index) -> usize;

    #[inline(always)]
    fn span(&self, i: usize) -> Range<usize> {
        self.spans(i).next().unwrap_or(0..0)
    }

    #[inline(always)]
    fn line(&self, i: usize) -> (&[Self::Index], &[Self::Scalar]) {
        let ((indices, values), span) = (self.arrays(), self.span(i));
        (&indices[span.clone()], &values[span])
    }

    /// The runs among the lines, if they are known. A product asks once.
    fn runs(&self) -> Option<Runs<'_, Self::Scalar>> {
        None
    }

    /// The work of one line, in vector entries.
    fn cost(&self) -> usize {
        (1 + self.stored() / self.count().max(1)).div_ceil(2)
    }
}

/// Raised by a product that meets a position past the width, and leaves that entry out.
#[derive(Default)]
pub(crate) struct Stray(AtomicBool);

impl Stray {
    #[cold]
    fn raise(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Where a line's sum goes, with its indices and its values.
type Line<'a, L> =
    (&'a mut <L as Lines>::Scalar, &'a [<L as Lines>::Index], &'a [<L as Lines>::Scalar]);

/// The terms `entry(value) x[position]` of a product.
#[derive(Clone, Copy)]
struct Terms<'x, T, L, E> {
    a: L,
    /// As long as `a` is wide.
    x: &'x [T],
    entry: E,
    stray: &'x Stray,
}

impl<'x, T: Scalar, L: Lines<Scalar = T>, E: Fn(T) -> T + Copy> Terms<'x, T, L, E> {
    fn new((a, stray): (&L, &'x Stray), x: &'x [T], entry: E) -> Self {
        assert_eq!(x.len(), a.width());
        Self { a: *a, x, entry, stray }
    }

    /// The sum over `N` consecutive entries of `a`.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn sum<const N: usize>(self, indices: &[L::Index; N], values: &[T; N]) -> T {
        prefetch(indices, AHEAD);
        prefetch(values, AHEAD);
        let term = |k: usize| {
            let position = L::position(indices[k]);
            if !L::IN_BOUNDS && position >= self.x.len() {
                self.stray.raise();
                return T::zero();
            }
            // SAFETY: the position was just checked, or else it is a `Csr`'s, which `Csr::new` has
            // compared with the width. `new` has checked that `x` is that long.
            (self.entry)(values[k]) * unsafe { *self.x.get_unchecked(position) }
        };
        (1..N).fold(term(0), |sum, k| sum + term(k))
    }

    /// `y[k] = line start + k times x`.
    ///
    /// Neighbouring lines of a discretisation are mostly of one short length. A loop that knows it
    /// takes half the instructions, which is what lets the product keep up with memory. `runs.rs`
    /// must add up a line in the same order.
    #[inline(never)]
    fn gather(self, start: usize, y: &mut [T]) {
        let (indices, values) = self.a.arrays();
        let values = &values[..indices.len()];
        let lines = &mut (y.iter_mut().zip(self.a.spans(start)))
            .map(|(y, span)| (y, &indices[span.clone()], &values[span]));
        let mut next = lines.next();
        while let Some(line) = next {
            next = match line.1.len() {
                3 => self.run::<3>(line, lines),
                4 => self.run::<4>(line, lines),
                5 => self.run::<5>(line, lines),
                6 => self.run::<6>(line, lines),
                7 => self.run::<7>(line, lines),
                9 => self.run::<9>(line, lines),
                _ => {
                    *line.0 = self.any_line(line.1, line.2);
                    lines.next()
                }
            };
        }
    }

    /// Does `line` and the `rest` while they have `N` entries, and returns the first that has not.
    #[inline(always)]
    fn run<'l, const N: usize>(
        self,
        mut line: Line<'l, L>,
        rest: &mut impl Iterator<Item = Line<'l, L>>,
    ) -> Option<Line<'l, L>> {
        while let (Ok(indices), Ok(values)) = (line.1.try_into(), line.2.try_into()) {
            *line.0 = self.sum::<N>(indices, values);
            line = rest.next()?;
        }
        Some(line)
    }

    #[inline(always)]
    fn any_line(self, indices: &[L::Index], values: &[T]) -> T {
        let ((index_blocks, index_rest), (value_blocks, value_rest)) =
            (indices.as_chunks::<4>(), values.as_chunks::<4>());
        let blocks = index_blocks
            .iter()
            .zip(value_blocks)
            .fold(T::zero(), |sum, (j, v)| sum + self.sum(j, v));
        index_rest.iter().zip(value_rest).fold(blocks, |sum, (&j, &v)| sum + self.sum(&[j], &[v]))
    }
}

/// The entries as they are stored. As a named function, all its users share one copy of the loops.
#[inline(always)]
pub(crate) fn as_stored<T>(value: T) -> T {
    value
}

/// `y[i] = conj(line i) times x`.
pub(crate) fn gather_conjugate<T: Scalar, L: Lines<Scalar = T>>(
    a: (&L, &Stray),
    x: &[T],
    y: &mut [T],
) {
    for_each(y, a.0.cost(), |start, y| Terms::new(a, x, T::conj).gather(start, y));
}

/// A function that sets `y[k] = line start + k times x`, for one product.
#[inline(always)]
fn multiplier<'a, T: Scalar, L: Lines<Scalar = T>>(
    a: (&'a L, &'a Stray),
    x: &'a [T],
) -> impl Fn(usize, &mut [T]) + Sync {
    let (runs, terms) = (a.0.runs(), Terms::new(a, x, as_stored));
    move |start, y| match runs {
        Some(runs) => runs.multiply(start, x, y, &|start, y| terms.gather(start, y)),
        None => terms.gather(start, y),
    }
}

/// `y[i] = line i times x`.
pub(crate) fn gather<T: Scalar, L: Lines<Scalar = T>>(a: (&L, &Stray), x: &[T], y: &mut [T]) {
    for_each(y, a.0.cost(), multiplier(a, x));
}

/// `r[i] = b[i] - line i times x`.
pub(crate) fn gather_residual<T: Scalar, L: Lines<Scalar = T>>(
    a: (&L, &Stray),
    b: &[T],
    x: &[T],
    r: &mut [T],
) {
    let multiply = multiplier(a, x);
    for_each(
        r,
        a.0.cost(),
        #[inline(always)]
        |start, r| {
            multiply(start, r);
            r.iter_mut().zip(&b[start..]).for_each(|(r, &b)| *r = b - *r);
        },
    );
}

/// `y[i] = line i times x` for a square matrix, returning `x.dot(y)`.
pub(crate) fn gather_dot<T: Scalar, L: Lines<Scalar = T>>(
    a: (&L, &Stray),
    x: &[T],
    y: &mut [T],
) -> T {
    let multiply = multiplier(a, x);
    reduce(
        y,
        a.0.cost(),
        #[inline(always)]
        |start, y| {
            multiply(start, y);
            serial::dot(&x[start..][..y.len()], y)
        },
        |a, b| a + b,
    )
}

/// `y = sum over i of x[i] times line i`, with `entry` applied to each stored value.
///
/// A thread owns a range of `y` and takes from each line what falls in it. So every entry of `y`
/// is summed in line order, however `y` is shared out.
pub(crate) fn scatter<T: Scalar, L: Lines<Scalar = T>>(
    (a, stray): (&L, &Stray),
    x: &[T],
    y: &mut [T],
    entry: impl Fn(T) -> T + Sync,
) {
    let fill = |start: usize, y: &mut [T]| {
        y.fill(T::zero());
        for (i, &x) in x.iter().enumerate() {
            let (indices, values) = a.line(i);
            let (Some(&first), Some(&last)) = (indices.first(), indices.last()) else { continue };
            // The last thread skips no line that lies past it, so it meets the stray positions.
            let (end, is_last) = (start + y.len(), start + y.len() == a.width());
            if L::SORTED && (L::position(last) < start || L::position(first) >= end && !is_last) {
                continue;
            }
            for (&index, &value) in indices.iter().zip(values) {
                if let Some(y) = y.get_mut(L::position(index).wrapping_sub(start)) {
                    *y += entry(value) * x;
                } else if !L::IN_BOUNDS && L::position(index) >= a.width() {
                    stray.raise();
                }
            }
        }
    };
    if is_worth_threads(a.stored()) {
        let share = y.len().div_ceil(tasks::threads().min(MOST_SCATTER_THREADS));
        tasks::chunks(y, share, 1, |part, y| fill(part * share, y));
    } else {
        fill(0, y);
    }
}
