//! One cycle on several vectors, which are interleaved so that each level is read once for all.

use zakros_linalg_core::kernels::{Lanes, memory, normaliser, parallel, tasks};
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Preconditioner, Scalar, Vector};

use super::coarsest::Coarsest;
use crate::Hierarchy;
use crate::cycle::FITS_SINGLE;

/// The number of interleaved vectors.
pub const WIDTH: usize = 8;
/// The rows that are interleaved at a time, few enough to stay in the first cache.
const TILE: usize = 256;
/// The rows that a thread takes at a time when the vectors are parted again.
const SHARE: usize = 32 * TILE;

/// Applies a cycle to at most [`WIDTH`] vectors of the right size.
pub type Batch<T> = Box<dyn FnMut(&[&[T]], &mut [&mut [T]]) -> Result<(), Error> + Send>;

/// `hierarchy` works on interleaved vectors, and is built on `factor * A`.
pub fn batch<T: Scalar, S: Scalar>(mut hierarchy: Hierarchy<[S]>, factor: f64) -> Batch<T> {
    let work = Workspace::<[S]>::new();
    Box::new(move |r, z| {
        let mut b = work.scratch_of_len(&[], WIDTH * r.first().map_or(0, |r| r.len()))?;
        let mut x = work.scratch(&b)?;
        let mut scales = [1.0; WIDTH];
        let squares = interleave(r, &scales, b.as_chunks_mut().0);
        if size_of::<S>() < size_of::<T>() {
            // Most residuals fit into single precision as they are. The others are scaled.
            for (lane, r) in r.iter().enumerate().filter(|r| !FITS_SINGLE.contains(&squares[r.0])) {
                scales[lane] = normaliser::<T>(r.max_norm());
            }
            if scales != [1.0; WIDTH] {
                interleave(r, &scales, b.as_chunks_mut().0);
            }
        }
        hierarchy.run(false, &b, &mut x)?;
        part(x.as_chunks().0, &scales.map(|scale| factor / scale), z);
        Ok(())
    })
}

/// Copies `scales[k] * r[k]` into lane `k` of `b`, and returns each lane's sum of squares. The lanes
/// that have no vector are set to zero.
fn interleave<T: Scalar, S: Scalar>(
    r: &[&[T]],
    scales: &[f64; WIDTH],
    b: &mut [[S; WIDTH]],
) -> [f64; WIDTH] {
    let (zeros, scales) = ([T::zero(); TILE], Lanes(scales.map(T::of)));
    let squares = parallel::reduce(
        b,
        WIDTH,
        #[inline(always)]
        |start, b| {
            let mut squares = Lanes::<S, WIDTH>::splat(S::zero());
            for (start, b) in (start..).step_by(TILE).zip(b.chunks_mut(TILE)) {
                let tile =
                    |lane| &r.get(lane).map_or(&zeros[..], |r: &&[T]| &r[start..])[..b.len()];
                let r: [&[T]; WIDTH] = std::array::from_fn(tile);
                for (i, b) in b.iter_mut().enumerate() {
                    let scaled = Lanes::from_fn(|lane| r[lane][i]) * scales;
                    let entries = Lanes::from_fn(|lane| scaled.0[lane].cast());
                    (*b, squares) = (entries.0, squares + entries * entries);
                }
            }
            squares
        },
        |a, b| a + b,
    );
    squares.0.map(Scalar::cast)
}

/// Copies lane `k` of `x`, times `scales[k]`, into `z[k]`.
fn part<T: Scalar, S: Scalar>(x: &[[S; WIDTH]], scales: &[f64; WIDTH], z: &mut [&mut [T]]) {
    let mut rests: Vec<&mut [T]> = z.iter_mut().map(|z| &mut **z).collect();
    let shares = x.chunks(SHARE).map(|x| {
        (x, rests.iter_mut().filter_map(|z| z.split_off_mut(..x.len())).collect::<Vec<_>>())
    });
    tasks::map(shares, |(x, mut z)| {
        for (start, x) in (0..).step_by(TILE).zip(x.chunks(TILE)) {
            for (lane, z) in (0..WIDTH).zip(&mut z) {
                let scale = T::of(scales[lane]);
                z[start..].iter_mut().zip(x).for_each(|(z, x)| *z = x[lane].cast::<T>() * scale);
            }
        }
    });
}

/// The solver of the last level, for interleaved vectors.
pub struct Interleaved<S: Scalar> {
    solver: Coarsest<S>,
    /// The right sides one after another, and then the solutions.
    spare: Vec<S>,
}

impl<S: Scalar> Interleaved<S> {
    pub fn new(solver: Coarsest<S>) -> Self {
        Self { solver, spare: Vec::new() }
    }
}

impl<S: Scalar> Preconditioner<[S]> for Interleaved<S> {
    fn apply(&mut self, r: &[S], z: &mut [S]) -> Result<(), Error> {
        if self.spare.len() != 2 * r.len() {
            self.spare = memory::zeros(2 * r.len())?;
        }
        let (n, (b, x)) = (r.len() / WIDTH, self.spare.split_at_mut(r.len()));
        r.iter().enumerate().for_each(|(k, &r)| b[k % WIDTH * n + k / WIDTH] = r);
        let (b, mut each): (Vec<_>, Vec<_>) =
            b.chunks(n.max(1)).zip(x.chunks_mut(n.max(1))).unzip();
        self.solver.apply_many(&b, &mut each)?;
        z.iter_mut().enumerate().for_each(|(k, z)| *z = x[k % WIDTH * n + k / WIDTH]);
        Ok(())
    }
}
