//! Small buffers that a level lends to its threads, so that a second cycle allocates none.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use zakros_linalg_core::Scalar;

pub(in crate::geometric) struct Scratch<S>(Mutex<Vec<Vec<S>>>);

/// A borrowed buffer, which goes back to its pool when dropped. It is not cleared between uses.
pub(in crate::geometric) struct Buffer<'a, S> {
    entries: Vec<S>,
    home: &'a Scratch<S>,
}

impl<S> Scratch<S> {
    pub fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Vec<S>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S: Scalar> Scratch<S> {
    /// A buffer of at least `len` entries.
    pub fn take(&self, len: usize) -> Buffer<'_, S> {
        let mut entries = self.idle().pop().unwrap_or_default();
        entries.resize(len.max(entries.len()), S::zero());
        Buffer { entries, home: self }
    }
}

impl<S> Deref for Buffer<'_, S> {
    type Target = [S];

    #[inline(always)]
    fn deref(&self) -> &[S] {
        &self.entries
    }
}

impl<S> DerefMut for Buffer<'_, S> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [S] {
        &mut self.entries
    }
}

impl<S> Drop for Buffer<'_, S> {
    fn drop(&mut self) {
        self.home.idle().push(std::mem::take(&mut self.entries));
    }
}
