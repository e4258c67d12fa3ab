//! An open device, its reductions, and its memory of a failure.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use zakros_linalg_core::{Error, Real};

use crate::runtime::{Argument, Array, Item, Runtime};
use crate::{DeviceInfo, DeviceVector, selection};

/// The groups that share a reduction. A fixed number gives a fixed order of summation.
const MOST_GROUPS: usize = 256;
/// The reductions whose results cross in one transfer.
const BATCH: usize = 64;

/// `f32` or `f64`. It cannot be implemented for other types.
pub trait DeviceReal: Real + Item {}

impl DeviceReal for f32 {}
impl DeviceReal for f64 {}

/// What has crossed between the host and a device since it was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The copies to the device.
    pub uploads: u64,
    /// Their bytes.
    pub uploaded_bytes: u64,
    /// The copies from the device.
    pub downloads: u64,
    /// Their bytes.
    pub downloaded_bytes: u64,
}

impl Traffic {
    pub(crate) fn count_upload(&mut self, bytes: usize) {
        (self.uploads, self.uploaded_bytes) =
            (self.uploads + 1, self.uploaded_bytes + bytes as u64);
    }

    pub(crate) fn count_download(&mut self, bytes: usize) {
        (self.downloads, self.downloaded_bytes) =
            (self.downloads + 1, self.downloaded_bytes + bytes as u64);
    }
}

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
    /// Opens the best device that has `T`: a GPU if there is one, and the one with most memory.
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

    /// A vector with these entries. It has at most 2^31 of them.
    pub fn upload(&self, entries: &[T]) -> Result<DeviceVector<T>, Error> {
        Ok(DeviceVector { array: self.runtime().upload(entries)?, device: self.clone() })
    }

    /// A vector of zeros.
    pub fn zeros(&self, len: usize) -> Result<DeviceVector<T>, Error> {
        Ok(DeviceVector { array: self.runtime().zeros(len)?, device: self.clone() })
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        &self.0.runtime
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Fails unless `y = A x` can run here for a `rows x cols` operator.
    pub(crate) fn check_product(
        &self,
        [rows, cols]: [usize; 2],
        x: &DeviceVector<T>,
        y: &DeviceVector<T>,
    ) -> Result<(), Error> {
        if !(self.is(&x.device) && self.is(&y.device)) {
            return Err(Error::Invalid(
                "the operator and its vectors are on different devices".into(),
            ));
        }
        zakros_linalg_core::operator::check_product(rows, cols, x, y)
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
