//! The threads that the library runs on.
//!
//! Each call in progress has a pool to itself. With one shared pool, a callback that starts another
//! solve could wait for ever for the thread that is waiting for it. Rayon's global pool is never
//! used, since its threads would be missing in a child of `fork`.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::without_panic;

/// As in the command, for the recursions of orderings and formulas.
const STACK_BYTES: usize = 16 << 20;
/// The pools that are kept for later calls.
const MOST_IDLE: usize = 4;

struct Pools {
    /// The threads of a new pool. Zero leaves that to rayon.
    threads: usize,
    /// The process whose threads the idle pools hold.
    process: u32,
    idle: Vec<ThreadPool>,
}

/// It is locked only while the GIL is held, so no `fork` can leave it locked.
fn pools(_: Python<'_>) -> MutexGuard<'static, Pools> {
    static POOLS: Mutex<Pools> = Mutex::new(Pools { threads: 0, process: 0, idle: Vec::new() });
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    if std::mem::replace(&mut pools.process, std::process::id()) != pools.process {
        // Dropping them would signal threads that this process does not have.
        std::mem::forget(std::mem::take(&mut pools.idle));
    }
    pools
}

/// A pool that nothing else is using.
pub struct Lease {
    pub pool: ThreadPool,
    threads: usize,
}

impl Lease {
    pub fn take(py: Python<'_>) -> PyResult<Self> {
        let (mut pools, builder) = (pools(py), ThreadPoolBuilder::new().stack_size(STACK_BYTES));
        let threads = pools.threads;
        let pool = pools.idle.pop().map_or_else(|| builder.num_threads(threads).build(), Ok);
        Ok(Self { pool: pool.map_err(std::io::Error::other)?, threads })
    }

    /// A lease that is dropped instead lets its threads end once their work is done.
    pub fn give_back(self, py: Python<'_>) {
        let mut pools = pools(py);
        if pools.threads == self.threads && pools.idle.len() < MOST_IDLE {
            pools.idle.push(self.pool);
        }
    }
}

/// Runs short work on a pool. The GIL is kept, so no Python code can change an array that it reads.
pub fn briefly<R: Send>(py: Python<'_>, work: impl FnOnce() -> R + Send) -> PyResult<R> {
    let lease = Lease::take(py)?;
    let result = without_panic(|| lease.pool.install(work));
    lease.give_back(py);
    result
}

#[pyfunction]
pub fn set_threads(py: Python<'_>, threads: usize) {
    let mut pools = pools(py);
    pools.threads = threads;
    pools.idle.clear();
}

#[pyfunction]
pub fn threads(py: Python<'_>) -> PyResult<usize> {
    briefly(py, rayon::current_num_threads)
}
