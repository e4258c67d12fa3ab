//! A splitting that cannot be cloned, shared among the clones of a relaxation.

use std::sync::{Arc, Mutex, TryLockError};

use zakros_linalg_core::Error;

use super::relaxer::{Pass, Splitting, Start};

pub(super) struct Shared<T> {
    splitting: Arc<Mutex<dyn Splitting<T>>>,
    stored: Option<usize>,
}

impl<T> Shared<T> {
    pub fn new(splitting: impl Splitting<T> + 'static) -> Self {
        Self { stored: splitting.stored(), splitting: Arc::new(Mutex::new(splitting)) }
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self { splitting: self.splitting.clone(), stored: self.stored }
    }
}

impl<T> Splitting<T> for Shared<T> {
    fn pass(&mut self, pass: Pass, start: Start, b: &[T], x: &mut [T]) -> Result<(), Error> {
        // Waiting for the lock could deadlock, since a thread of the pool may take up another
        // clone's work while it is in the middle of a pass.
        match self.splitting.try_lock() {
            Ok(mut splitting) => splitting.pass(pass, start, b, x),
            Err(TryLockError::Poisoned(lock)) => lock.into_inner().pass(pass, start, b, x),
            Err(TryLockError::WouldBlock) => Err(Error::Unsupported(
                "clones of a relaxation from `build_blocks_with` share their block solvers, and \
                 cannot run at the same time; build one for each thread",
            )),
        }
    }

    fn stored(&self) -> Option<usize> {
        self.stored
    }
}
