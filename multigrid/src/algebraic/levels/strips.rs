//! Block storage: the rows of a node share one list of columns, and are multiplied together.
//!
//! The values of a strip lie column by column, without padding. The kernel reads a whole register
//! from the start of each column, and the lanes beyond the strip's height are thrown away.
#![allow(unsafe_code)]

use std::ops::Range;

use zakros_linalg_core::Error;
use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::{Lanes, memory, prefetch, simd};

use super::kernels::Shared;
use crate::algebraic::nodes::{Column, TALLEST};

/// How many values ahead of the current column are prefetched.
const AHEAD: usize = 512;

/// The entries of `W` vectors at the unknowns of one node.
type Piece<S, const W: usize> = [[S; W]; TALLEST];

/// The rows of a strip, and where its columns and values begin.
#[derive(Clone, Copy)]
struct Head {
    first_row: u32,
    height: u32,
    len: u32,
    columns: u32,
    values: usize,
}

impl Head {
    #[inline(always)]
    fn rows(self) -> Range<usize> {
        self.first_row as usize..(self.first_row + self.height) as usize
    }
}

/// Strips that one thread works through.
///
/// Every column is less than `width`, and `values` ends with `TALLEST` zeros of padding.
pub struct Strips<S> {
    heads: Vec<Head>,
    columns: Vec<u32>,
    values: Vec<S>,
    width: usize,
}

impl<S: Scalar> Strips<S> {
    /// An empty list, with room for about this many columns and values.
    pub fn new(width: usize, [columns, values]: [usize; 2]) -> Result<Self, Error> {
        let (columns, mut values) =
            (memory::with_capacity(columns)?, memory::with_capacity(values + 2 * TALLEST)?);
        values.extend([S::zero(); TALLEST]);
        Ok(Self { heads: Vec::new(), columns, values, width })
    }

    /// Appends the strip of these `rows`, with its values multiplied by `factor`.
    #[inline(always)]
    pub fn push<'a, T: Scalar>(
        &mut self,
        rows: Range<usize>,
        factor: T,
        entries: impl Iterator<Item = (u32, &'a Column<T>)>,
    ) {
        let (height, columns, values) =
            (rows.len(), self.columns.len(), self.values.len() - TALLEST);
        assert!(height <= TALLEST);
        self.values.truncate(values);
        for (column, &entries) in entries {
            assert!((column as usize) < self.width);
            self.columns.push(column);
            let (end, scaled) = (self.values.len() + height, entries * factor);
            self.values.extend_from_slice(&Column::<S>::from_fn(|lane| scaled.0[lane].cast()).0);
            self.values.truncate(end);
        }
        self.values.extend([S::zero(); TALLEST]);
        let (first_row, len) = (rows.start as u32, (self.columns.len() - columns) as u32);
        self.heads.push(Head {
            first_row,
            height: height as u32,
            len,
            columns: columns as u32,
            values,
        });
    }

    /// `y += sign * (strips x)`, where `y` is the block of the result that begins at row `start`.
    #[inline(never)]
    pub fn add_product<const W: usize>(
        &self,
        sign: S,
        x: &[[S; W]],
        start: usize,
        y: &mut [[S; W]],
    ) {
        assert_eq!(x.len(), self.width);
        simd(
            #[inline(always)]
            || {
                for &head in &self.heads {
                    // SAFETY: the head is one of ours, and `x` has `width` entries.
                    let product = unsafe { self.times(head, x.as_ptr(), AHEAD) };
                    let y = &mut y[head.rows().start - start..head.rows().end - start];
                    for (lane, product) in product.into_iter().enumerate() {
                        let Some(y) = y.get_mut(lane) else { break };
                        *y = (Lanes(*y) + Lanes(product) * sign).0;
                    }
                }
            },
        );
    }

    /// Relaxes each node in turn: `x = inverse (b - ahead - behind x)`, where `self` is `behind`.
    ///
    /// `inverses` has the same nodes. `ahead` is the block of a vector that begins at row `start`.
    /// With `saves`, it is overwritten by `behind x`.
    ///
    /// # Safety
    /// Meanwhile no other thread uses `x` at these nodes, or writes it at these strips' columns.
    #[inline(never)]
    pub unsafe fn relax<const W: usize>(
        &self,
        inverses: &Self,
        (reversed, saves): (bool, bool),
        (b, x): (&[[S; W]], &Shared<'_, [S; W]>),
        (start, ahead): (usize, &mut [[S; W]]),
    ) {
        assert_eq!([b.len(), x.len, inverses.width], [self.width, self.width, TALLEST]);
        let (count, x) = (self.heads.len(), x.start);
        let reach = if reversed { (2 * AHEAD).wrapping_neg() } else { AHEAD };
        simd(
            #[inline(always)]
            || {
                for turn in 0..count {
                    let k = if reversed { count - 1 - turn } else { turn };
                    let rows = self.heads[k].rows();
                    let (b, ahead) =
                        (&b[rows.clone()], &mut ahead[rows.start - start..][..rows.len()]);
                    // SAFETY: the head is one of ours, and `x` has `width` entries, of which no
                    // other thread writes those that are read.
                    let behind = unsafe { self.times(self.heads[k], x, reach) };
                    let mut rest: Piece<S, W> = [[S::zero(); W]; TALLEST];
                    for lane in 0..b.len().min(TALLEST) {
                        rest[lane] = (Lanes(b[lane]) - Lanes(ahead[lane]) - Lanes(behind[lane])).0;
                        ahead[lane] = if saves { behind[lane] } else { ahead[lane] };
                    }
                    // SAFETY: the head is one of `inverses`, whose width is that of `rest`. The
                    // rows lie within `b`, and so within `x`, and only this thread uses them.
                    unsafe {
                        let new = inverses.times(inverses.heads[k], rest.as_ptr(), reach);
                        for (lane, &new) in new.iter().enumerate() {
                            if lane < b.len() {
                                *x.add(rows.start + lane) = new;
                            }
                        }
                    }
                }
            },
        );
    }

    /// The product of one strip with `x`. Values that lie `reach` further on are prefetched.
    ///
    /// # Safety
    /// `head` is one of `self.heads`, and `x` can be read at each of its columns.
    #[inline(always)]
    unsafe fn times<const W: usize>(
        &self,
        head: Head,
        x: *const [S; W],
        reach: usize,
    ) -> Piece<S, W> {
        let mut product = [[S::zero(); W]; TALLEST];
        // SAFETY: the caller vouches for `head` and `x`, and no row or lane passes `TALLEST`.
        unsafe {
            if W > 1 {
                for (row, product) in product.iter_mut().enumerate().take(head.height as usize) {
                    *product = self.sum(head, reach, |at, j| Lanes(*x.add(j)) * *at.add(row)).0;
                }
            } else if head.height <= 4 {
                let term = |at: *const S, j| Lanes(*at.cast::<[S; 4]>()) * (*x.add(j))[0];
                self.sum(head, reach, term).store(product.as_flattened_mut(), 0);
            } else {
                let term = |at: *const S, j| Lanes(*at.cast::<[S; TALLEST]>()) * (*x.add(j))[0];
                self.sum(head, reach, term).store(product.as_flattened_mut(), 0);
            }
        }
        product
    }

    /// The sum of `term(values, column)` over a strip. `TALLEST` numbers can be read at `values`.
    ///
    /// # Safety
    /// `head` is one of `self.heads`.
    #[inline(always)]
    unsafe fn sum<const L: usize>(
        &self,
        head: Head,
        reach: usize,
        term: impl Fn(*const S, usize) -> Lanes<S, L>,
    ) -> Lanes<S, L> {
        let (height, len) = (head.height as usize, head.len as usize);
        // SAFETY: `push` stored `len` columns of `height` values each at these places.
        let term = |k: usize| unsafe {
            let column = *self.columns.get_unchecked(head.columns as usize + k);
            term(self.values.as_ptr().add(head.values + k * height), column as usize)
        };
        let (mut sum, mut k) = (Lanes::splat(S::zero()), 0);
        while k + 3 <= len {
            prefetch(&self.values, (head.values + k * height).wrapping_add(reach));
            (sum, k) = (sum + (term(k) + term(k + 1) + term(k + 2)), k + 3);
        }
        if k < len {
            sum = sum + if k + 1 < len { term(k) + term(k + 1) } else { term(k) };
        }
        sum
    }
}
