//! The second null space of a nonsymmetric matrix, whose rows or columns alone sum to zero.

use zakros_linalg_core::{Csr, Error, Operator, Real};

use crate::csr::NullSpace;
use crate::{DistributedCsr, DistributedVector, Transferable};

/// Solves a regular system to nearly all digits, or gives up.
pub(crate) type Solver<'s, T> = &'s dyn Fn(
    &DistributedCsr<T>,
    &DistributedVector<T>,
) -> Result<Option<DistributedVector<T>>, Error>;

/// The adjoint of a square matrix, divided alike.
pub(super) fn adjoint<T: Transferable>(a: &DistributedCsr<T>) -> Result<DistributedCsr<T>, Error> {
    let (layout, world) = (a.row_layout(), a.row_layout().world());
    let (mut places, mut values) = (vec![Vec::new(); world.size()], vec![Vec::new(); world.size()]);
    for (i, j, value) in a.own_rows()?.triplets() {
        places[layout.owner(j)].push([j as u32, (layout.own().start + i) as u32]);
        values[layout.owner(j)].push(value.conj());
    }
    let received =
        world.deal(&places).into_iter().flatten().zip(world.deal(&values).into_iter().flatten());
    let entries =
        received.map(|([i, j], value)| (i as usize - layout.own().start, j as usize, value));
    let own_rows = Csr::from_triplets(layout.own().len(), a.ncols(), entries);
    DistributedCsr::with_rows(layout, &world.agree(own_rows)?)
}

/// The null space of `a`, given the `constants` that are its adjoint's, and their anchors.
///
/// With each anchor pinned, `a` maps a null vector to a multiple of its anchor's unit vector. The pieces
/// are apart, so one solve finds the vectors of all.
pub(super) fn basis<T: Transferable>(
    a: &DistributedCsr<T>,
    (constants, anchors): (&DistributedCsr<T>, &[usize]),
    solve: Solver<'_, T>,
) -> Result<Option<DistributedCsr<T>>, Error> {
    let (layout, right, left) = (a.row_layout(), constants.clone(), constants.clone());
    let pinned =
        a.carrying(Some(NullSpace { right, left, anchors: anchors.to_vec() })).regular()?;
    let mut units = layout.zeros()?;
    anchors.iter().for_each(|&i| units.own[i] = T::one());
    let Some(y) = solve(&pinned.carrying(None), &units)? else { return Ok(None) };

    // With Q the constants, of value c on a piece, `Q Q^H |y|^2` is c^2 times the square of y's norm there.
    let mut squares = layout.vector(y.own.iter().map(|&y| y * y.conj()).collect())?;
    let mut sums = constants.column_layout().zeros()?;
    constants.apply_adjoint(&squares, &mut sums)?;
    constants.apply(&sums, &mut squares)?;
    let own = constants.own_rows()?;
    let unit = |(i, _, c): (usize, usize, T)| {
        y.own[i] * c * T::of(squares.own[i].modulus().as_f64().powf(-0.5))
    };
    let values = own.with_values(own.triplets().map(unit).collect());
    let checked = values.and_then(|rows| rows.check_finite().map(|()| rows));
    layout
        .world()
        .agree(checked)
        .ok()
        .map(|rows| DistributedCsr::with_rows(layout, &rows))
        .transpose()
}
