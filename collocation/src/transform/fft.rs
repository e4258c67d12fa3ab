//! A mixed-radix Fourier transform of eight complex sequences at once, in place.
//!
//! The sequences lie side by side in a tile, a matrix with 16 `f64` in each row. Row `j` holds
//! entry `j` of all of them: eight real parts, and then eight imaginary parts.
//!
//! The forward transform decimates in frequency, so it leaves the frequencies in digit-reversed
//! order (see `Fft::row_of`). The inverse decimates in time and takes them in that order, so
//! neither moves rows about.

use std::f64::consts::TAU;
use std::ops::{Add, Sub};

use crate::lines::{PACKS, Pack, Row, WIDTH};

#[derive(Clone, Copy)]
pub(super) struct Complexes {
    pub re: Pack,
    pub im: Pack,
}

impl Complexes {
    /// How many of these groups of four complex numbers a row holds.
    pub const COUNT: usize = PACKS / 2;

    /// Loads one group from a row. `SWAP` exchanges the real and imaginary parts. Doing so on both
    /// load and store turns a forward transform into an inverse one.
    #[inline(always)]
    pub fn load<const SWAP: bool>(row: &Row, pack: usize) -> Self {
        let (re, im) =
            (Pack::load(row, WIDTH * pack), Pack::load(row, WIDTH * (pack + Self::COUNT)));
        if SWAP { Self { re: im, im: re } } else { Self { re, im } }
    }

    #[inline(always)]
    pub fn store<const SWAP: bool>(self, row: &mut Row, pack: usize) {
        self.re.store(row, WIDTH * if SWAP { pack + Self::COUNT } else { pack });
        self.im.store(row, WIDTH * if SWAP { pack } else { pack + Self::COUNT });
    }

    #[inline(always)]
    fn turned(self, [cos, sin]: [f64; 2]) -> Self {
        Self { re: self.re * cos - self.im * sin, im: self.re * sin + self.im * cos }
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self - i other` and `self + i other`.
    #[inline(always)]
    pub fn crossed(self, other: Self) -> (Self, Self) {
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
        let zero = Complexes { re: Pack::splat(0.0), im: Pack::splat(0.0) };
        match radix {
            2 => self.butterflies::<INVERSE>(rows, span, &mut [zero; 4]),
            3 => self.butterflies::<INVERSE>(rows, span, &mut [zero; 6]),
            4 => self.butterflies::<INVERSE>(rows, span, &mut [zero; 8]),
            5 => self.butterflies::<INVERSE>(rows, span, &mut [zero; 10]),
            _ => self.butterflies::<INVERSE>(rows, span, &mut vec![zero; 2 * radix]),
        }
    }

    /// One stage: the butterflies, with their twiddle factors, in every block of `span` rows.
    /// `registers` is scratch space, and its length is twice the radix.
    #[inline(always)]
    fn butterflies<const INVERSE: bool>(
        &self,
        rows: &mut [Row],
        span: usize,
        registers: &mut [Complexes],
    ) {
        let (x, y) = registers.split_at_mut(registers.len() / 2);
        let (radix, gap, step) = (x.len(), span / x.len(), rows.len() / span);
        let roots = Roots(&self.roots);
        for block in rows.chunks_exact_mut(span) {
            for j in 0..gap {
                for pack in 0..Complexes::COUNT {
                    for t in 0..radix {
                        x[t] = Complexes::load::<INVERSE>(&block[j + t * gap], pack);
                    }
                    if INVERSE {
                        roots.twiddle(x, j * step);
                    }
                    roots.butterfly(x, y);
                    if !INVERSE {
                        roots.twiddle(y, j * step);
                    }
                    for t in 0..radix {
                        y[t].store::<INVERSE>(&mut block[j + t * gap], pack);
                    }
                }
            }
        }
    }
}

/// The table of roots, held by value so that its address and length stay in registers.
#[derive(Clone, Copy)]
struct Roots<'a>(&'a [[f64; 2]]);

impl Roots<'_> {
    #[inline(always)]
    fn twiddle(self, x: &mut [Complexes], root: usize) {
        if root > 0 {
            for (t, x) in (1..).zip(&mut x[1..]) {
                *x = x.turned(self.0[t * root]);
            }
        }
    }

    /// Writes the transform of `x` to `y`, and uses `x` as scratch space.
    #[inline(always)]
    fn butterfly(self, x: &mut [Complexes], y: &mut [Complexes]) {
        match x.len() {
            2 => (y[0], y[1]) = (x[0] + x[1], x[0] - x[1]),
            4 => {
                let (even, odd) = (x[0] + x[2], x[1] + x[3]);
                (y[0], y[2]) = (even + odd, even - odd);
                // `sin` is -1, read from the table. Without this multiplication the compiler splits
                // each pack in two, and uses SIMD registers of half the width.
                let [_, sin] = self.0[self.0.len() / 4];
                (y[3], y[1]) = (x[0] - x[2]).crossed((x[1] - x[3]).scaled(sin));
            }
            p => {
                y[0] = x[0];
                for t in 1..p / 2 + 1 {
                    (x[t], x[p - t]) = (x[t] + x[p - t], x[t] - x[p - t]);
                    y[0] = y[0] + x[t];
                }
                let step = self.0.len() / p;
                for u in 1..p / 2 + 1 {
                    let ([cos, sin], mut k) = (self.0[u * step], u);
                    let (mut cosines, mut sines) = (x[0] + x[1].scaled(cos), x[p - 1].scaled(sin));
                    for t in 2..p / 2 + 1 {
                        k = if k + u >= p { k + u - p } else { k + u };
                        let [cos, sin] = self.0[k * step];
                        (cosines, sines) =
                            (cosines + x[t].scaled(cos), sines + x[p - t].scaled(sin));
                    }
                    (y[p - u], y[u]) = cosines.crossed(sines);
                }
            }
        }
    }
}
