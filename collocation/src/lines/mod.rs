//! Runs a 1-D kernel on every line of a 3-D array, many lines at a time with SIMD.
//!
//! A *line* is the entries along one slot (axis) of the array, with the other two indices fixed.
//! Sixteen lines are copied side by side into a *tile*, a small `f64` matrix that fits the cache.
//! Each column of the tile, called a *lane*, holds one line. Each *row* holds one entry of all
//! sixteen lines, and is contiguous in memory. A kernel is written as if for one line, but with
//! rows in place of numbers, so it vectorises across the lines. It loads a row in *packs* of four
//! lanes, each of which fills one AVX2 register.

mod pack;
mod tiles;

pub(crate) use pack::{Kernel, LANES, PACKS, Pack, Row, WIDTH};
pub(crate) use tiles::{Layout, Tiles};
