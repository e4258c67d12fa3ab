//! A pool of work vectors, so that a second solve allocates none.

use std::borrow::{Borrow, BorrowMut};
use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use crate::{Error, Vector};

/// Lends work vectors, and keeps them when they are dropped.
pub struct Workspace<V: Vector + ?Sized> {
    idle: RefCell<Vec<V::Owned>>,
}

impl<V: Vector + ?Sized> Default for Workspace<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Vector + ?Sized> Workspace<V> {
    /// An empty pool.
    pub fn new() -> Self {
        Self { idle: RefCell::new(Vec::new()) }
    }

    /// A vector shaped like `like`, holding whatever was left in it: write it before you read it.
    pub fn scratch(&self, like: &V) -> Result<Lease<'_, V>, Error> {
        self.scratch_of_len(like, like.len())
    }

    /// [`scratch`](Self::scratch) of another length, for rectangular operators.
    pub fn scratch_of_len(&self, like: &V, len: usize) -> Result<Lease<'_, V>, Error> {
        Ok(self.lend(like, len)?.0)
    }

    /// A zero vector shaped like `like`.
    pub fn zeros(&self, like: &V) -> Result<Lease<'_, V>, Error> {
        let (mut lease, is_new) = self.lend(like, like.len())?;
        if !is_new {
            lease.set_zero();
        }
        Ok(lease)
    }

    /// A copy of `x`.
    pub fn copy(&self, x: &V) -> Result<Lease<'_, V>, Error> {
        let mut lease = self.scratch(x)?;
        lease.set(x);
        Ok(lease)
    }

    #[inline(never)]
    fn lend(&self, like: &V, len: usize) -> Result<(Lease<'_, V>, bool), Error> {
        let fits = |idle: &V::Owned| {
            let idle: &V = idle.borrow();
            idle.len() == len && (len != like.len() || idle.same_layout(like))
        };
        let mut idle = self.idle.borrow_mut();
        let found = idle.iter().rposition(fits);
        let vector = match found {
            Some(place) => idle.remove(place),
            None => like.zeros(len)?,
        };
        Ok((Lease { vector: Some(vector), home: self }, found.is_none()))
    }

    /// Frees the vectors that a problem of another size left behind.
    pub(super) fn keep_lengths(&self, lengths: [usize; 2]) {
        self.idle.borrow_mut().retain(|idle| lengths.contains(&Borrow::<V>::borrow(idle).len()));
    }
}

/// A work vector that returns to its [`Workspace`] when dropped. Swapping two moves no entries.
pub struct Lease<'w, V: Vector + ?Sized> {
    /// `None` only while the lease is dropped.
    vector: Option<V::Owned>,
    home: &'w Workspace<V>,
}

impl<V: Vector + ?Sized> Lease<'_, V> {
    /// Keeps the vector for good.
    pub fn into_owned(mut self) -> V::Owned {
        self.vector.take().expect("a lease holds its vector until dropped")
    }
}

impl<V: Vector + ?Sized> Deref for Lease<'_, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.vector.as_ref().expect("a lease holds its vector until dropped").borrow()
    }
}

impl<V: Vector + ?Sized> DerefMut for Lease<'_, V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        self.vector.as_mut().expect("a lease holds its vector until dropped").borrow_mut()
    }
}

impl<V: Vector + ?Sized> Drop for Lease<'_, V> {
    fn drop(&mut self) {
        self.home.idle.borrow_mut().extend(self.vector.take());
    }
}
