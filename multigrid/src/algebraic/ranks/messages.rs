//! The messages that ranks must be able to send.

use std::ops::Range;

use zakros_linalg_core::Error;

/// A rank, and the part of a buffer that goes to it or comes from it.
pub type Part = (usize, Range<usize>);

/// The processes that share a matrix. All of them make the same calls, in the same order.
pub trait Ranks {
    /// This rank, from 0.
    fn rank(&self) -> usize;
    /// The number of ranks.
    fn size(&self) -> usize;
    /// Sends a list to each rank, and returns the list from each.
    ///
    /// It is the only call that a set-up makes. A rank whose set-up has failed makes no more, so this
    /// must then fail on the others, and not wait.
    fn deal(&self, lists: &[Vec<u32>]) -> Result<Vec<Vec<u32>>, Error>;
    /// Sends the parts of one buffer and fills those of the other, which follow each other without a
    /// gap. A rank with no parts need not call it.
    fn exchange(&self, sent: (&[u32], &[Part]), received: (&mut [u32], &[Part]));
    /// The largest of the ranks' numbers.
    fn largest(&self, number: f64) -> f64;
}
