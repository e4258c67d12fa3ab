//! Decides whether incomplete factors are stored in single precision.

use zakros_linalg_core::kernels::{parallel, random};
use zakros_linalg_core::{Csr, Real, Scalar};

/// Factors with fewer entries stay in the cache, and single precision gains nothing.
const LEAST_ENTRIES: usize = 1 << 20;
/// The rows in which the dropped fill is measured.
const SAMPLES: u64 = 64;
/// The least dropped fill, as a share of its row's pivot, beside which rounding does not matter.
const DROPPED: f64 = 1e-3;

/// `ldu` holds the strict triangles of `L` and `U`, and `D^-1` on its diagonal. `wish` is the user's.
pub(super) fn is_stored_single<T: Scalar>(ldu: &Csr<T>, wish: Option<bool>) -> bool {
    let all = |fits: fn(T) -> bool| {
        let in_row = |i: usize| ldu.row_entries(i).all(|(j, value)| i == j || fits(value));
        parallel::sum(ldu.nrows(), 8, |mut rows| rows.all(in_row), |a, b| a && b)
    };
    match wish {
        Some(is_wanted) => is_wanted && all(|value| value.cast::<T::Single>().finite()),
        None => {
            size_of::<T::Single>() < size_of::<T>()
                && ldu.nnz() >= LEAST_ENTRIES
                && drops_much(ldu)
                && all(|value| value.is_zero() || (1e-30..1e30).contains(&size(value)))
        }
    }
}

fn size<T: Scalar>(value: T) -> f64 {
    value.modulus().as_f64()
}

/// Whether most rows of `L D U` have sizeable entries outside the pattern. Factors that drop little
/// solve in a step or two, to which rounding them would add.
fn drops_much<T: Scalar>(ldu: &Csr<T>) -> bool {
    let drops = |&sample: &u64| {
        let i = (random::bits(0, sample) % ldu.nrows() as u64) as usize;
        let is_dropped = |j: usize| ldu.row(i).0.binary_search(&(j as u32)).is_err();
        let through = |(k, l): (usize, T)| {
            let upper = ldu.row_entries(k).filter(|&(j, _)| j > k && is_dropped(j));
            size(l) / size(ldu.get(k, k)) * upper.map(|(_, u)| size(u)).sum::<f64>()
        };
        let dropped: f64 = ldu.row_entries(i).filter(|entry| entry.0 < i).map(through).sum();
        dropped * size(ldu.get(i, i)) >= DROPPED
    };
    4 * (0..SAMPLES).filter(drops).count() as u64 >= 3 * SAMPLES
}
