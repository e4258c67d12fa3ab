//! Every call into OpenCL after a device is chosen, and with them all of the crate's `unsafe`.

#![allow(unsafe_code)]

use std::collections::HashMap;
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use opencl3::command_queue::CommandQueue;
use opencl3::context::Context;
use opencl3::error_codes::ClError;
use opencl3::kernel::{Kernel, create_program_kernels};
use opencl3::memory::{Buffer, CL_MEM_READ_WRITE, ClMem};
use opencl3::program::Program;
use opencl3::types::{CL_BLOCKING, cl_mem};
use zakros_linalg_core::{Error, Real};

use crate::{DeviceInfo, Traffic};

const SOURCE: &str = concat!(
    include_str!("kernels/vector.cl"),
    include_str!("kernels/sparse.cl"),
    include_str!("kernels/collocation.cl"),
);
/// The work items of a group, where the device and every kernel allow that many.
const GROUP: usize = 64;

/// Plain numbers, of which any bytes are a value.
pub trait Item: Copy + Default + Send + Sync + 'static {}

impl Item for u32 {}
impl Item for f32 {}
impl Item for f64 {}

fn failed(cause: ClError) -> Error {
    Error::Backend(format!("the OpenCL device failed: {cause}"))
}

pub(crate) struct Runtime {
    pub info: DeviceInfo,
    /// A power of two.
    pub group: usize,
    /// Setting a kernel's arguments and enqueueing it must not interleave between threads.
    kernels: Mutex<HashMap<String, Kernel>>,
    queue: CommandQueue,
    context: Context,
    allocated: Arc<AtomicU64>,
    traffic: Mutex<Traffic>,
}

/// Memory on the device.
pub(crate) struct Array<I> {
    buffer: Buffer<I>,
    pub len: usize,
    allocated: Arc<AtomicU64>,
}

impl<I> Drop for Array<I> {
    fn drop(&mut self) {
        self.allocated.fetch_sub((self.len * size_of::<I>()) as u64, Relaxed);
    }
}

/// An argument of a kernel.
#[derive(Clone, Copy)]
pub(crate) enum Argument<T> {
    Memory(cl_mem),
    Number(T),
    Index(u32),
    Seed(u64),
}

impl<I> Array<I> {
    pub fn argument<T>(&self) -> Argument<T> {
        Argument::Memory(self.buffer.get())
    }
}

/// The kernels by name, and the most work items that all of them allow in a group.
fn compile(
    context: &Context,
    info: &DeviceInfo,
    group: usize,
    is_double: bool,
) -> Result<(HashMap<String, Kernel>, usize), Error> {
    let options = format!("-D GROUP={group} -D IS_DOUBLE={}", u8::from(is_double));
    let program =
        Program::create_and_build_from_source(context, SOURCE, &options).map_err(|log| {
            Error::Backend(format!("{} cannot compile the kernels: {log}", info.name))
        })?;
    let (mut kernels, mut allowed) = (HashMap::new(), usize::MAX);
    for kernel in create_program_kernels(&program).map_err(failed)? {
        allowed = allowed.min(kernel.get_work_group_size(info.handle.id()).map_err(failed)?);
        kernels.insert(kernel.function_name().map_err(failed)?, kernel);
    }
    Ok((kernels, allowed))
}

/// The largest group, a power of two up to `most`, that the kernels compiled for it allow.
///
/// A kernel that needs many registers allows fewer work items than its device does. That is known
/// only once it is compiled, and the size of the group is compiled into it.
fn fit_group<K>(
    mut most: usize,
    compile: impl Fn(usize) -> Result<(K, usize), Error>,
) -> Result<(usize, K), Error> {
    loop {
        let group = 1 << most.max(1).ilog2();
        let (kernels, allowed) = compile(group)?;
        if allowed >= group || group == 1 {
            return Ok((group, kernels));
        }
        most = allowed;
    }
}

impl Runtime {
    pub fn new(info: DeviceInfo, is_double: bool) -> Result<Self, Error> {
        let context = Context::from_device(&info.handle).map_err(failed)?;
        let queue = CommandQueue::create_default(&context, 0).map_err(failed)?;
        let per_axis = info.handle.max_work_item_sizes().map_err(failed)?;
        let most = per_axis.into_iter().take(1).fold(GROUP, usize::min);
        let most = most.min(info.handle.max_work_group_size().map_err(failed)?);
        let (group, kernels) = fit_group(most, |group| compile(&context, &info, group, is_double))?;
        let (kernels, traffic) = (Mutex::new(kernels), Mutex::default());
        Ok(Self { info, group, kernels, queue, context, allocated: Arc::default(), traffic })
    }

    pub fn traffic(&self) -> std::sync::MutexGuard<'_, Traffic> {
        self.traffic.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Zeroing it makes the device commit the memory now, when a failure can still be returned.
    pub fn zeros<I: Item>(&self, len: usize) -> Result<Array<I>, Error> {
        let needed = (len as u64).saturating_mul(size_of::<I>() as u64);
        let free = self.info.memory.saturating_sub(self.allocated.load(Relaxed));
        // The kernels index with 32 bits.
        let most = free.min(self.info.largest_buffer).min((size_of::<I>() as u64) << 31);
        if needed > most {
            return Err(Error::OutOfMemory { needed, available: Some(most) });
        }
        // OpenCL has no empty buffer.
        let count = len.max(1);
        // SAFETY: no host pointer is given, so the buffer refers to no memory of ours.
        let buffer = unsafe { Buffer::create(&self.context, CL_MEM_READ_WRITE, count, null_mut()) };
        let mut buffer = buffer.map_err(failed)?;
        // SAFETY: the range is the whole buffer, and OpenCL copies the pattern before it returns.
        let filling = unsafe {
            self.queue.enqueue_fill_buffer(
                &mut buffer,
                &[I::default()],
                0,
                count * size_of::<I>(),
                &[],
            )
        };
        filling.and_then(|event| event.wait()).map_err(failed)?;
        self.allocated.fetch_add(needed, Relaxed);
        Ok(Array { buffer, len, allocated: self.allocated.clone() })
    }

    pub fn upload<I: Item>(&self, items: &[I]) -> Result<Array<I>, Error> {
        let mut array = self.zeros(items.len())?;
        if !items.is_empty() {
            // SAFETY: the buffer is as long as `items`, and the call blocks until they are copied.
            unsafe {
                self.queue.enqueue_write_buffer(&mut array.buffer, CL_BLOCKING, 0, items, &[])
            }
            .map_err(failed)?;
            self.traffic().count_upload(size_of_val(items));
        }
        Ok(array)
    }

    /// Copies the first entries of `array`, once all earlier kernels have run.
    pub fn download<I: Item>(&self, array: &Array<I>, items: &mut [I]) -> Result<(), Error> {
        if !items.is_empty() {
            // SAFETY: the call blocks while it writes to `items`, for which any bytes are valid, and
            // OpenCL itself refuses a range beyond the buffer.
            unsafe { self.queue.enqueue_read_buffer(&array.buffer, CL_BLOCKING, 0, items, &[]) }
                .map_err(failed)?;
            self.traffic().count_download(size_of_val(items));
        }
        Ok(())
    }

    /// Enqueues at least `items` work items of a kernel, whose first argument is that number.
    ///
    /// Its callers in this crate check every length first, and pass only index arrays that were
    /// validated on the host: that is what keeps a kernel inside its buffers.
    pub fn launch<T: DeviceReal>(
        &self,
        name: &str,
        items: usize,
        arguments: &[Argument<T>],
    ) -> Result<(), Error> {
        if items == 0 {
            return Ok(());
        }
        let kernels = self.kernels.lock().unwrap_or_else(PoisonError::into_inner);
        let kernel = &kernels[name];
        for (index, argument) in
            (0..).zip([&Argument::Index(items as u32)].into_iter().chain(arguments))
        {
            // SAFETY: OpenCL copies the value and checks its size against the kernel's parameter.
            // A memory handle comes from an `Array` that the caller holds during this call.
            unsafe {
                match argument {
                    Argument::Memory(handle) => kernel.set_arg(index, handle),
                    Argument::Number(number) => kernel.set_arg(index, number),
                    Argument::Index(count) => kernel.set_arg(index, count),
                    Argument::Seed(seed) => kernel.set_arg(index, seed),
                }
            }
            .map_err(failed)?;
        }
        let global = items.next_multiple_of(self.group);
        // SAFETY: both sizes point at one `usize` each, for one dimension. OpenCL keeps the
        // buffers alive until the kernel has run, and the kernel stays inside them, as said above.
        unsafe {
            self.queue.enqueue_nd_range_kernel(kernel.get(), 1, null(), &global, &self.group, &[])
        }
        .map(drop)
        .map_err(failed)
    }
}

impl Drop for Runtime {
    /// A kernel that is still running when the process ends can crash its driver.
    fn drop(&mut self) {
        let _ = self.queue.finish();
    }
}

/// `f32` or `f64`. It cannot be implemented for other types.
pub trait DeviceReal: Real + Item {}

impl DeviceReal for f32 {}
impl DeviceReal for f64 {}

#[test]
fn the_group_shrinks_until_every_kernel_allows_it() {
    let fitted = |allowed: fn(usize) -> usize| fit_group(64, |group| Ok((group, allowed(group))));
    assert_eq!(fitted(|_| 1024), Ok((64, 64)));
    assert_eq!(fitted(|_| 48), Ok((32, 32)));
    assert_eq!(fitted(|group| if group > 16 { group - 1 } else { 16 }), Ok((16, 16)));
    assert_eq!(fitted(|_| 0), Ok((1, 1)));
}
