//! The sparse product beside a triad loop, sprs and faer, on a 7-point matrix far beyond the caches.
//!
//! Throughput counts the bytes that must move: the matrix, the input and the output, once each.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use rayon::prelude::*;
use zakros::faer::sparse::SparseRowMat;
use zakros::faer::sparse::linalg::matmul::sparse_dense_matmul;
use zakros::faer::{Accum, MatMut, MatRef, Par};
use zakros::kernels::memory::filled;
use zakros::prelude::*;
use zakros::sprs::{CsMatI, prod};
use zakros::{Error, FromCsr};

const SIDE: usize = 200;

fn main() -> Result<(), Error> {
    let a = Stencil::<f64>::poisson(&[SIDE; 3])?.to_csr()?;
    let (by_sprs, by_faer) =
        (CsMatI::<f64, u32>::from_csr(a.clone())?, SparseRowMat::<u32, f64>::from_csr(a.clone())?);
    let (n, bytes) = (a.nrows(), 12 * a.nnz() + 20 * a.nrows());
    let (x, mut y) = (filled(n, 1.0)?, filled(n, 0.0)?);

    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    let mut group = criterion.benchmark_group("sparse product");
    group.throughput(Throughput::Bytes(bytes as u64));
    let (mut u, v, w) =
        (filled(bytes / 24, 0.0)?, filled(bytes / 24, 1.0)?, filled(bytes / 24, 2.0)?);
    group.bench_function("triad", |bencher| {
        bencher.iter(|| {
            let chunks =
                u.par_chunks_mut(1 << 16).zip(v.par_chunks(1 << 16)).zip(w.par_chunks(1 << 16));
            chunks.for_each(|((u, v), w)| {
                u.iter_mut().zip(v).zip(w).for_each(|((u, v), w)| *u = v + 3.0 * w)
            });
            black_box(&u);
        });
    });
    group.bench_function("zakros", |bencher| bencher.iter(|| a.apply(black_box(&x), &mut y)));
    group.bench_function("zakros on a sprs matrix", |bencher| {
        bencher.iter(|| Operator::apply(&by_sprs, black_box(&x), &mut y));
    });
    group.bench_function("sprs", |bencher| {
        bencher.iter(|| prod::mul_acc_mat_vec_csr(by_sprs.view(), black_box(&x[..]), &mut y[..]));
    });
    group.bench_function("faer", |bencher| {
        bencher.iter(|| {
            let (x, y) = (
                MatRef::from_column_major_slice(&x, n, 1),
                MatMut::from_column_major_slice_mut(&mut y, n, 1),
            );
            sparse_dense_matmul(y, Accum::Replace, by_faer.as_ref(), black_box(x), 1.0, Par::Seq);
        });
    });
    group.finish();
    criterion.final_summary();
    Ok(())
}
