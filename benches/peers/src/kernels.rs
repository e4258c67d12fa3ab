//! The triad loop, the sparse product and the reader.

use std::hint::black_box;
use std::path::Path;

use zakros::kernels::{memory, parallel};
use zakros::prelude::*;
use zakros::{ToCsr, Vector};

use crate::{Figures, Outcome, median_time, timed};

/// One pass of `u = v + 3 w`, with the pages, threads and SIMD that the solvers get.
pub fn triad(len: usize) -> Outcome<Figures> {
    let (mut u, v, w) =
        (memory::filled(len, 0.0)?, memory::filled(len, 1.0)?, memory::filled(len, 2.0)?);
    let seconds = median_time(9, || {
        parallel::for_each(
            black_box(&mut u),
            1,
            #[inline(always)]
            |start, u| {
                for ((u, v), w) in u.iter_mut().zip(&v[start..]).zip(&w[start..]) {
                    *u = v + 3.0 * w;
                }
            },
        );
    });
    Ok(vec![("seconds", seconds), ("bytes", 24.0 * len as f64)])
}

pub fn product(a: &Csr<f64>) -> Outcome<Figures> {
    let (x, mut y) = (memory::filled(a.nrows(), 1.0)?, memory::zeros(a.nrows())?);
    let seconds = median_time(9, || a.apply(black_box(&x), &mut y).expect("the sizes agree"));
    // A value and an index for each entry, and an offset, an input and an output for each row.
    Ok(vec![("seconds", seconds), ("bytes", (12 * a.nnz() + 20 * a.nrows()) as f64)])
}

/// A 7-point matrix with random values of full length.
pub fn write(folder: &Path, side: usize) -> Outcome<Figures> {
    let mut a = Stencil::<f64>::poisson(&[side; 3])?.to_csr()?;
    a.values_mut().set_random(1);
    matrix_market::write(folder.join("a.mtx"), &a)?;
    Ok(vec![("bytes", folder.join("a.mtx").metadata()?.len() as f64)])
}

pub fn read(folder: &Path) -> Outcome<Figures> {
    let (a, seconds) = timed(|| matrix_market::read::<Csr<f64>>(folder.join("a.mtx")));
    Ok(vec![("seconds", seconds), ("entries", a?.nnz() as f64)])
}
