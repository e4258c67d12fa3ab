//! The tuned loops of a grid level. Each is tested against a plain sparse-matrix version.

mod downstream;
mod layout;
pub(super) mod lines;
mod packed;
mod scratch;
#[cfg(test)]
mod tests;
mod transfer;
mod wavefront;

pub(super) use layout::{Layout, prefetch_after};
pub(super) use packed::Packed;
pub(super) use transfer::GridTransfer;
pub(super) use wavefront::{Pass, Start};
