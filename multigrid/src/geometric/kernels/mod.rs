//! The tuned loops of a grid level. Each is tested against a plain sparse-matrix version.
//!
//! A grid is stored as *slabs* (planes) of *rows*, and the positions along a row are its *lanes*.
//! Within a row, the even-numbered points are stored first and then the odd-numbered ones, so that
//! a red-black sweep reads consecutive memory. `layout.rs` describes this *packed* order.

mod downstream;
mod layout;
pub(super) mod lines;
mod packed;
mod points;
mod scratch;
#[cfg(test)]
mod tests;
mod transfer;
mod wavefront;

pub(super) use layout::{Layout, prefetch_after};
pub(super) use packed::Packed;
pub(super) use transfer::GridTransfer;
pub(super) use wavefront::{Pass, Start};
