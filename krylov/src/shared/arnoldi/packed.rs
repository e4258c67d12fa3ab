//! Basis vectors that are rounded to half their bits, so that two share the room of one.
//!
//! Orthogonalisation waits for memory, so this nearly halves its time (Aliaga, Anzt, Grützmacher,
//! Quintana-Ortí and Tomás, 2023). The upper 32 bits of an `f64` keep its whole range and six digits.
//! A *pair* is a vector that holds those bits of one basis vector in place, and those of the next in
//! its lower 32 bits.

use zakros_linalg_core::kernels::{Lanes, parallel, prefetch, simd, tasks};

/// The largest relative error of an entry.
pub const ROUNDING: f64 = 1.0 / (1 << 21) as f64;

const UPPER: u64 = !0 << 32;
const LANES: usize = 8;
/// How many entries ahead a pair is prefetched. That is the part that a thread takes next.
const AHEAD: usize = 2048;
/// The entries that a thread rounds at a time.
const PART: usize = 1 << 14;

#[inline(always)]
fn unpack(pair: f64) -> [f64; 2] {
    [pair.to_bits() & UPPER, pair.to_bits() << 32].map(f64::from_bits)
}

#[inline(always)]
fn unpack_block(block: &[f64; LANES]) -> [Lanes<f64, LANES>; 2] {
    prefetch(block, AHEAD);
    [Lanes::from_fn(|k| unpack(block[k])[0]), Lanes::from_fn(|k| unpack(block[k])[1])]
}

/// Multiplies `v` by `factor`, rounds it, and stores it as the first or the second vector of `pair`.
/// Storing the first makes the second zero.
pub fn store(v: &mut [f64], factor: f64, pair: &mut [f64], is_first: bool) {
    tasks::map(v.chunks_mut(PART).zip(pair.chunks_mut(PART)), |(v, pair)| {
        simd(
            #[inline(always)]
            || {
                for (v, pair) in v.iter_mut().zip(pair) {
                    let bits = (*v * factor).to_bits().wrapping_add(1 << 31) & UPPER;
                    *v = f64::from_bits(bits);
                    *pair =
                        f64::from_bits(if is_first { bits } else { pair.to_bits() | bits >> 32 });
                }
            },
        );
    });
}

/// The inner products of each vector of `pairs` with the two `ys`.
pub fn dots(pairs: &[&[f64]], ys: [&[f64]; 2]) -> Vec<[f64; 2]> {
    parallel::sum(
        ys[0].len(),
        1,
        #[inline(always)]
        |part| {
            let mut dots = Vec::with_capacity(2 * pairs.len());
            for pair in pairs {
                dots.extend(dots_of_pair(&pair[part.clone()], ys.map(|y| &y[part.clone()])));
            }
            dots
        },
        |mut a, b| {
            a.as_flattened_mut().iter_mut().zip(b.as_flattened()).for_each(|(a, b)| *a += b);
            a
        },
    )
}

#[inline(always)]
fn dots_of_pair(pair: &[f64], [y, z]: [&[f64]; 2]) -> [[f64; 2]; 2] {
    let (blocks, rest) = pair.as_chunks::<LANES>();
    let mut sums = [[Lanes::splat(0.0); 2]; 2];
    for ((block, &y), &z) in blocks.iter().zip(y.as_chunks().0).zip(z.as_chunks().0) {
        let ([u, v], y, z) = (unpack_block(block), Lanes(y), Lanes(z));
        sums = [[sums[0][0] + u * y, sums[0][1] + u * z], [sums[1][0] + v * y, sums[1][1] + v * z]];
    }
    // Seeing the sums below, the vectoriser would use fewer lanes in the loop above.
    let mut dots = std::hint::black_box(sums).map(|sums| sums.map(|lanes| lanes.0.iter().sum()));
    for i in pair.len() - rest.len()..pair.len() {
        for (dots, v) in dots.iter_mut().zip(unpack(pair[i])) {
            *dots = [dots[0] + v * y[i], dots[1] + v * z[i]];
        }
    }
    dots
}

/// Adds to `y` the vectors of `pairs`, each times its entry of `c`. Returns the sum of the squares
/// of the new `y`.
pub fn add_combination(y: &mut [f64], c: &[f64], pairs: &[&[f64]]) -> f64 {
    parallel::reduce(
        y,
        1,
        #[inline(always)]
        |start, y| {
            for (c, pair) in c.chunks(2).zip(pairs) {
                let (c, pair) =
                    ([c[0], c.get(1).copied().unwrap_or(0.0)], &pair[start..][..y.len()]);
                let ((blocks, rest), (y_blocks, y_rest)) = (pair.as_chunks(), y.as_chunks_mut());
                for (y, block) in y_blocks.iter_mut().zip(blocks) {
                    let [u, v] = unpack_block(block);
                    *y = (Lanes(*y) + (u * c[0] + v * c[1])).0;
                }
                for (y, [u, v]) in y_rest.iter_mut().zip(rest.iter().copied().map(unpack)) {
                    *y += u * c[0] + v * c[1];
                }
            }
            zakros_linalg_core::kernels::serial::sum_of_squares(y)
        },
        |a, b| a + b,
    )
}
