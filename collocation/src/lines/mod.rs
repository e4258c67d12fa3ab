//! Work on all the lines along one slot, many neighbouring lines at a time in the SIMD lanes.

mod pack;
mod tiles;

pub(crate) use pack::{Kernel, LANES, PACKS, Pack, Row, WIDTH};
pub(crate) use tiles::{Layout, Tiles};
