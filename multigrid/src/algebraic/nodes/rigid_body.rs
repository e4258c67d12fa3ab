//! The motions that do not strain an elastic body.

use zakros_linalg_core::kernels::memory::tabulate;
use zakros_linalg_core::{Error, Scalar};

use super::block_size::check_block_size;

/// The rigid-body modes of a mesh, for [`SmoothedAggregation::build_with`](crate::SmoothedAggregation::build_with).
///
/// `places` holds coordinates row by row, `dimension` (1 to 3) in a row. It has one row for each
/// node, or one for each of the `unknowns`. A node is `block_size` consecutive unknowns, of which
/// the displacements come first. The coordinates are centred and scaled, so their origin and unit
/// do not matter.
///
/// | `block_size` | `dimension` | the vectors |
/// |---|---|---|
/// | 1 | any | The constant |
/// | 2 | 2 or 3 | Two translations, and the rotation in the x-y plane |
/// | 3 | 3 | Three translations and three rotations |
/// | 6 | 2 or 3 | The same for shells and beams, whose last three unknowns are right-handed angles about x, y and z |
/// | any other | any | A constant for each unknown of a node, and the rotations of the first `dimension` of them. With 3 and 2, these span the modes of a plane frame. |
///
/// A rotation that moves no node is left out. It fails if the counts do not fit each other, or if a
/// coordinate is not finite.
///
/// ```
/// use zakros_multigrid::rigid_body_modes;
///
/// // Two nodes in the plane, at (0, 0) and (4, 0).
/// let modes = rigid_body_modes::<f64>(&[0.0, 0.0, 4.0, 0.0], 2, 4, 2)?;
/// assert_eq!(modes, [[1.0, 0.0, 1.0, 0.0], [0.0, 1.0, 0.0, 1.0], [0.0, -1.0, 0.0, 1.0]]);
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
pub fn rigid_body_modes<T: Scalar>(
    places: &[f64],
    dimension: usize,
    unknowns: usize,
    block_size: usize,
) -> Result<Vec<Vec<T>>, Error> {
    let modes = real_modes(places, dimension, unknowns, block_size)?;
    Ok(modes.into_iter().map(|mode| mode.into_iter().map(T::of).collect()).collect())
}

/// The block size that the `places` of [`rigid_body_modes`] suggest: the number of `unknowns` for
/// each row, or else the number of consecutive rows that are equal, up to 6.
pub fn block_size_of_places(places: &[f64], dimension: usize, unknowns: usize) -> usize {
    let rows: Vec<&[f64]> = places.chunks(dimension.max(1)).collect();
    if (1..unknowns).contains(&rows.len()) && unknowns.is_multiple_of(rows.len()) {
        return unknowns / rows.len();
    }
    let is_node = |&size: &usize| {
        unknowns.is_multiple_of(size)
            && rows.chunks(size).all(|node| node.iter().all(|place| *place == node[0]))
    };
    (2..=6).rev().find(is_node).unwrap_or(1)
}

fn real_modes(
    places: &[f64],
    dimension: usize,
    unknowns: usize,
    block_size: usize,
) -> Result<Vec<Vec<f64>>, Error> {
    let unknowns_per_row = check(places, dimension, unknowns, block_size)?;
    // Halves are taken first, so that no finite coordinates overflow.
    let (mut centre, mut radius) = ([0.0; 3], 0.0f64);
    for (axis, centre) in centre.iter_mut().enumerate().take(dimension) {
        let halves = places.iter().skip(axis).step_by(dimension).map(|x| 0.5 * x);
        let (low, high) = halves.fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x), b.max(x)));
        (*centre, radius) = (low + high, radius.max(high - low));
    }
    let radius = if radius.is_normal() { radius } else { 1.0 };
    let place = |i: usize, axis: usize| match axis < dimension {
        true => (places[i / unknowns_per_row * dimension + axis] - centre[axis]) / radius,
        false => 0.0,
    };
    let has_angles = block_size == 6 && dimension > 1;
    let axes = if has_angles { 3 } else { dimension.min(block_size) };
    let mut modes = Vec::new();
    for unknown in 0..if has_angles { 3 } else { block_size } {
        modes.push(tabulate(unknowns, 2, |i| f64::from(i % block_size == unknown))?);
    }
    for (about, from, to) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
        if from.max(to) < axes {
            let rotation = tabulate(unknowns, 4, |i| match i % block_size {
                unknown if unknown == from => -place(i, to),
                unknown if unknown == to => place(i, from),
                unknown if has_angles && unknown == 3 + about => radius.recip(),
                _ => 0.0,
            })?;
            if rotation.iter().any(|&value| value != 0.0) {
                modes.push(rotation);
            }
        }
    }
    Ok(modes)
}

/// Checks the arguments, and returns how many unknowns share a row of `places`.
fn check(
    places: &[f64],
    dimension: usize,
    unknowns: usize,
    block_size: usize,
) -> Result<usize, Error> {
    if !(1..=3).contains(&dimension) {
        return Err(Error::Invalid(format!("a place has 1 to 3 coordinates, not {dimension}")));
    }
    check_block_size(block_size, unknowns)?;
    let (numbers, rows, nodes) = (places.len(), places.len() / dimension, unknowns / block_size);
    if rows * dimension != numbers {
        let cause = format!("{numbers} coordinates do not make whole rows of {dimension}");
        return Err(Error::Invalid(cause));
    }
    if rows != nodes && rows != unknowns {
        return Err(Error::Invalid(format!(
            "the coordinates have {rows} rows, but need one for each of the {unknowns} unknowns, \
             or for each of the {nodes} nodes that a block size of {block_size} gives"
        )));
    }
    if let Some(at) = places.iter().position(|x| !x.is_finite()) {
        return Err(Error::NonFinite {
            what: "the list of coordinates",
            row: Some(at / dimension),
        });
    }
    Ok(if rows == unknowns { 1 } else { block_size })
}
