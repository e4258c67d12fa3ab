//! Large allocations: refused with an error when they cannot fit, and given the quicker kind of page.

use super::parallel::THREAD_THRESHOLD;
use super::{free_memory, tasks};
use crate::Error;

/// Smaller requests are not worth a look at the system's free memory.
const CHECKED_BYTES: u64 = 256 << 20;

/// `entry(i)` for `i` in `0..len`, computed on all threads. `cost` is the work of one entry, in
/// units of one entry of a vector update.
#[inline]
pub fn tabulate<T: Copy + Send>(
    len: usize,
    cost: usize,
    entry: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>, Error> {
    in_batches(len, THREAD_THRESHOLD / 4 / cost.max(1), entry)
}

/// `len` copies of `value`, first touched by all threads.
#[inline(never)]
pub fn filled<T: Copy + Send + Sync>(len: usize, value: T) -> Result<Vec<T>, Error> {
    in_batches(len, 2 * THREAD_THRESHOLD, move |_| value)
}

#[inline]
#[allow(unsafe_code)]
fn in_batches<T: Copy + Send>(
    len: usize,
    least: usize,
    entry: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>, Error> {
    let mut vector = with_capacity(len)?;
    tasks::batches(&mut vector.spare_capacity_mut()[..len], 1, least, |first, places| {
        for (i, place) in places.iter_mut().enumerate() {
            place.write(entry(first + i));
        }
    });
    // SAFETY: the batches cover the first `len` places, and each has written all of its own.
    unsafe { vector.set_len(len) };
    Ok(vector)
}

/// `len` zeros.
pub fn zeros<T: num_traits::Zero + Copy + Send + Sync>(len: usize) -> Result<Vec<T>, Error> {
    filled(len, T::zero())
}

/// An empty vector with room for `capacity` items.
#[inline(never)]
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>, Error> {
    let needed = (capacity as u64).saturating_mul(size_of::<T>() as u64);
    require(needed)?;
    let mut vector = Vec::new();
    vector
        .try_reserve_exact(capacity)
        .map_err(|_| Error::OutOfMemory { needed, available: available() })?;
    #[cfg(target_os = "linux")]
    super::pages::choose_for(vector.spare_capacity_mut());
    Ok(vector)
}

/// Fails if `needed` more bytes are known not to be free.
///
/// Linux grants allocations that it cannot back, and kills the process when they are touched.
pub fn require(needed: u64) -> Result<(), Error> {
    if needed < CHECKED_BYTES {
        return Ok(());
    }
    match available() {
        Some(free) if needed > free => Err(Error::OutOfMemory { needed, available: Some(free) }),
        _ => Ok(()),
    }
}

/// The bytes that this process can still take, within the limits that a container, systemd or Slurm
/// has set for it. Known on Linux only.
pub fn available() -> Option<u64> {
    free_memory::bytes(&|path| std::fs::read_to_string(path).ok())
}

/// Has the process's allocator take memory from the system 4 MB at a time, and keep up to 64 MB that is
/// freed. That saves about a tenth of a run of many small solves, whose threads otherwise wait for
/// each other's system calls. It is for a program's `main` to decide, and does nothing without glibc.
#[allow(unsafe_code)]
pub fn keep_freed_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these calls take the allocator's lock, and change only its policy. Setting one limit stops
    // glibc from adapting the others, so the last two are the highest that it would have reached.
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, 4 << 20);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}
