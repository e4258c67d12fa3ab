//! Inverts the block that couples the unknowns of a node to each other.

use std::ops::Range;

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::Lanes;

use super::{Column, Strip, TALLEST};
use crate::algebraic::operator::{LevelMatrix, NOISE, size};

/// Fills `inverse` with the inverse of the diagonal block of these `rows`. Its columns count from 0.
///
/// This is Gauss-Jordan elimination with pivots from the diagonal, largest first. Once those that
/// are left are only rounding noise, as for a piece that floats freely, their rows and columns of
/// the result are zero.
#[inline(never)]
pub fn invert_block<T: Scalar>(level: &LevelMatrix<T>, rows: Range<usize>, inverse: &mut Strip<T>) {
    let (height, zeros): (_, Column<T>) = (rows.len(), Lanes::splat(T::zero()));
    inverse.columns.clear();
    inverse.columns.extend(0..height as u32);
    inverse.values.clear();
    inverse.values.resize(height, zeros);
    let block = &mut inverse.values[..];
    for (lane, i) in rows.clone().enumerate() {
        let (columns, values) = level.a.row(i);
        let skipped = columns.partition_point(|&j| (j as usize) < rows.start);
        for (&j, &value) in columns[skipped..].iter().zip(&values[skipped..]) {
            let Some(column) = block.get_mut(j as usize - rows.start) else { break };
            column.0[lane] = value;
        }
    }
    let mut is_done = [false; TALLEST];
    for _ in 0..height {
        let mut best = (None, NOISE * height as f64 * T::precision());
        for k in (0..height).filter(|&k| !is_done[k]) {
            let share = size(block[k].0[k]) / level.bulk[rows.start + k];
            if share > best.1 {
                best = (Some(k), share);
            }
        }
        let Some(k) = best.0 else { break };
        let pivot = T::one().over(block[k].0[k]);
        let mut multipliers = block[k] * -pivot;
        multipliers.0[k] = pivot;
        for column in block.iter_mut() {
            let entry = std::mem::replace(&mut column.0[k], T::zero());
            *column = *column + multipliers * entry;
        }
        (block[k], is_done[k]) = (multipliers, true);
    }
    for k in (0..height).filter(|&k| !is_done[k]) {
        block[k] = zeros;
        block.iter_mut().for_each(|column| column.0[k] = T::zero());
    }
}
