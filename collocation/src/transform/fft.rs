//! A mixed-radix Fourier transform down the rows of a tile, in place.
//!
//! The first half of a row holds real parts and the second half imaginary parts. The forward
//! transform decimates in frequency and the inverse in time, so neither reorders the rows.

use std::f64::consts::TAU;
use std::ops::{Add, Sub};

use crate::lines::{PACKS, Pack, Row};

/// The complex packs in a row.
pub(super) const HALF: usize = PACKS / 2;

#[derive(Clone, Copy)]
pub(super) struct Complexes {
    pub re: Pack,
    pub im: Pack,
}

impl Complexes {
    const ZERO: Self = Self { re: Pack::ZERO, im: Pack::ZERO };

    /// Swapping the parts before and after turns a forward transform into an inverse one.
    #[inline(always)]
    pub fn load<const SWAP: bool>(row: &Row, pack: usize) -> Self {
        let (re, im) = (Pack::load(row, pack), Pack::load(row, pack + HALF));
        if SWAP { Self { re: im, im: re } } else { Self { re, im } }
    }

    #[inline(always)]
    pub fn store<const SWAP: bool>(self, row: &mut Row, pack: usize) {
        self.re.store(row, if SWAP { pack + HALF } else { pack });
        self.im.store(row, if SWAP { pack } else { pack + HALF });
    }

    #[inline(always)]
    fn turned(self, [cos, sin]: [f64; 2]) -> Self {
        Self { re: self.re * cos - self.im * sin, im: self.re * sin + self.im * cos }
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self - i other` and `self + i other`.
    #[inline(always)]
    fn crossed(self, other: Self) -> (Self, Self) {
        let minus = Self { re: self.re + other.im, im: self.im - other.re };
        (minus, Self { re: self.re - other.im, im: self.im + other.re })
    }
}

impl Add for Complexes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Complexes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

/// The transform of one length.
pub(super) struct Fft {
    radices: Vec<usize>,
    /// `exp(-2 pi i k / len)`.
    roots: Vec<[f64; 2]>,
}

/// The factors of `len`: odd primes, then fours, then perhaps a two.
pub(super) fn radices(len: usize) -> Vec<usize> {
    let twos = len.trailing_zeros() as usize;
    let (mut rest, mut prime, mut radices) = (len >> twos, 3, Vec::new());
    while rest > 1 {
        if rest % prime == 0 {
            radices.push(prime);
            rest /= prime;
        } else {
            prime = if prime * prime > rest { rest } else { prime + 2 };
        }
    }
    radices.extend([4].repeat(twos / 2).into_iter().chain([2].repeat(twos % 2)));
    radices
}

impl Fft {
    pub fn new(len: usize) -> Self {
        let root = |k: usize| {
            let (sin, cos) = (TAU * k.min(len - k) as f64 / len as f64).sin_cos();
            [cos, if 2 * k > len { sin } else { -sin }]
        };
        Self { radices: radices(len), roots: (0..len).map(root).collect() }
    }

    /// The row in which the forward transform leaves frequency `k`.
    pub fn row_of(&self, mut k: usize) -> usize {
        let mut span = self.roots.len();
        let digit = |&radix: &usize| {
            let digit = k % radix;
            (k, span) = (k / radix, span / radix);
            digit * span
        };
        self.radices.iter().map(digit).sum()
    }

    /// `X_k = sum of x_j exp(-2 pi i j k / len)`.
    #[inline(always)]
    pub fn forward(&self, rows: &mut [Row]) {
        let mut span = rows.len();
        for &radix in &self.radices {
            self.stage::<false>(rows, span, radix);
            span /= radix;
        }
    }

    /// `len` times the inverse of [`forward`](Self::forward).
    #[inline(always)]
    pub fn inverse(&self, rows: &mut [Row]) {
        let mut span = 1;
        for &radix in self.radices.iter().rev() {
            span *= radix;
            self.stage::<true>(rows, span, radix);
        }
    }

    #[inline(always)]
    fn stage<const INVERSE: bool>(&self, rows: &mut [Row], span: usize, radix: usize) {
        let zero = Complexes::ZERO;
        match radix {
            2 => self.butterflies::<INVERSE>(rows, span, &mut [zero; 2], &mut [zero; 2]),
            3 => self.butterflies::<INVERSE>(rows, span, &mut [zero; 3], &mut [zero; 3]),
            4 => self.butterflies::<INVERSE>(rows, span, &mut [zero; 4], &mut [zero; 4]),
            5 => self.butterflies::<INVERSE>(rows, span, &mut [zero; 5], &mut [zero; 5]),
            _ => self.butterflies::<INVERSE>(
                rows,
                span,
                &mut vec![zero; radix],
                &mut vec![zero; radix],
            ),
        }
    }

    /// Transforms of the length of `x` across every `span` rows, with their twiddle factors.
    #[inline(always)]
    fn butterflies<const INVERSE: bool>(
        &self,
        rows: &mut [Row],
        span: usize,
        x: &mut [Complexes],
        y: &mut [Complexes],
    ) {
        let (radix, gap, step) = (x.len(), span / x.len(), rows.len() / span);
        for block in rows.chunks_exact_mut(span) {
            for (j, pack) in (0..gap * HALF).map(|k| (k / HALF, k % HALF)) {
                let twiddled = |t: usize, z: Complexes| {
                    if t == 0 || j == 0 { z } else { z.turned(self.roots[t * j * step]) }
                };
                for t in 0..radix {
                    let z = Complexes::load::<INVERSE>(&block[j + t * gap], pack);
                    x[t] = if INVERSE { twiddled(t, z) } else { z };
                }
                self.butterfly(x, y);
                for t in 0..radix {
                    let z = if INVERSE { y[t] } else { twiddled(t, y[t]) };
                    z.store::<INVERSE>(&mut block[j + t * gap], pack);
                }
            }
        }
    }

    /// `y` is the transform of `x`, which is overwritten.
    #[inline(always)]
    fn butterfly(&self, x: &mut [Complexes], y: &mut [Complexes]) {
        match x.len() {
            2 => (y[0], y[1]) = (x[0] + x[1], x[0] - x[1]),
            4 => {
                let (even, odd) = (x[0] + x[2], x[1] + x[3]);
                (y[0], y[2]) = (even + odd, even - odd);
                (y[1], y[3]) = (x[0] - x[2]).crossed(x[1] - x[3]);
            }
            p => {
                y[0] = x[0];
                for t in 1..=p / 2 {
                    (x[t], x[p - t]) = (x[t] + x[p - t], x[t] - x[p - t]);
                    y[0] = y[0] + x[t];
                }
                let step = self.roots.len() / p;
                for u in 1..p / 2 + 1 {
                    let (mut cosines, mut sines, mut k) = (x[0], Complexes::ZERO, 0);
                    for t in 1..p / 2 + 1 {
                        k = if k + u >= p { k + u - p } else { k + u };
                        let [cos, sin] = self.roots[k * step];
                        (cosines, sines) =
                            (cosines + x[t].scaled(cos), sines + x[p - t].scaled(sin));
                    }
                    (y[p - u], y[u]) = cosines.crossed(sines);
                }
            }
        }
    }
}
