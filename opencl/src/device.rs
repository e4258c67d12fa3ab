//! An open device, its reductions, and its memory of a failure.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use zakros_linalg_core::Error;

use crate::runtime::{Argument, Array, Runtime};
use crate::{DeviceInfo, DeviceReal, Traffic, selection};

/// The groups that share a reduction. A fixed number gives a fixed order of summation.
const MOST_GROUPS: usize = 256;
/// The reductions whose results cross in one transfer.
const BATCH: usize = 64;

/// An OpenCL device with the kernels compiled for `T`. Clones share it.
#[derive(Clone)]
pub struct Device<T>(Arc<Shared<T>>);

struct Shared<T> {
    /// The groups' partial results, and the totals.
    sums: Mutex<[Array<T>; 2]>,
    runtime: Runtime,
    failure: OnceLock<Error>,
}

/// What a reduction computes.
#[derive(Clone, Copy)]
pub(crate) enum Reduction {
    /// The inner product, after multiplying both vectors by this.
    Dot(f64),
    /// The largest absolute value in the first vector, or NaN.
    Largest,
}

impl<T: DeviceReal> Device<T> {
    /// Opens the best device that has `T`: a discrete GPU before an integrated one, and that
    /// before a CPU. Among equals it takes the one with most memory.
    pub fn new() -> Result<Self, Error> {
        Self::best_of(DeviceInfo::all())
    }

    /// Opens the best of these, which come from [`DeviceInfo::all`].
    pub fn best_of(devices: Vec<DeviceInfo>) -> Result<Self, Error> {
        let is_double = size_of::<T>() == 8;
        let runtime = Runtime::new(selection::best(devices, is_double)?, is_double)?;
        let sums = Mutex::new([runtime.zeros(BATCH * MOST_GROUPS)?, runtime.zeros(BATCH)?]);
        Ok(Self(Arc::new(Shared { sums, runtime, failure: OnceLock::new() })))
    }

    /// Which device it is.
    pub fn info(&self) -> &DeviceInfo {
        &self.runtime().info
    }

    /// The transfers so far.
    pub fn traffic(&self) -> Traffic {
        *self.runtime().traffic()
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        &self.0.runtime
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Vector kernels return no errors, so the first is kept. The device is of no use after it.
    pub(crate) fn remember(&self, outcome: Result<(), Error>) {
        if let Err(error) = outcome {
            let _ = self.0.failure.set(error);
        }
    }

    pub(crate) fn status(&self) -> Result<(), Error> {
        self.0.failure.get().cloned().map_or(Ok(()), Err)
    }

    /// One result for each pair of equally long arrays: NaN if the device has failed.
    pub(crate) fn reduce(&self, reduction: Reduction, pairs: &[[&Array<T>; 2]], results: &mut [T]) {
        let (runtime, sums) =
            (self.runtime(), self.0.sums.lock().unwrap_or_else(PoisonError::into_inner));
        let (is_largest, factor) = match reduction {
            Reduction::Dot(factor) => (Argument::Index(0), Argument::Number(T::of(factor))),
            Reduction::Largest => (Argument::Index(1), Argument::Number(T::one())),
        };
        let [parts, totals] = [sums[0].argument(), sums[1].argument()];
        let index = |count: usize| Argument::Index(count as u32);
        let batch = |(pairs, results): (&[[&Array<T>; 2]], &mut [T])| {
            let len = pairs[0][0].len;
            let groups = len.div_ceil(8 * runtime.group).clamp(1, MOST_GROUPS);
            for (k, [x, y]) in pairs.iter().enumerate() {
                let arguments = [
                    index(len),
                    is_largest,
                    factor,
                    x.argument(),
                    y.argument(),
                    parts,
                    index(k * groups),
                ];
                runtime.launch("reduce_in_groups", groups * runtime.group, &arguments)?;
            }
            runtime.launch(
                "reduce_groups",
                pairs.len(),
                &[index(groups), is_largest, parts, totals],
            )?;
            runtime.download(&sums[1], results)
        };
        self.remember(pairs.chunks(BATCH).zip(results.chunks_mut(BATCH)).try_for_each(batch));
        if self.status().is_err() {
            results.fill(T::nan());
        }
    }
}

impl<T> fmt::Debug for Device<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Device").field(&self.0.runtime.info.name).finish()
    }
}
