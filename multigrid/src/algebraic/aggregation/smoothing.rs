//! Lowers the energy of the tentative prolongator with one step of damped Jacobi.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Error, Operator, Scalar, Vector};

use super::space::Space;
use crate::algebraic::operator::{LevelMatrix, size};
use crate::algebraic::sizes::hub_length;
use zakros_linalg_core::sparse::{Accumulator, Lists};

const POWER_STEPS: usize = 12;

/// `P = (I - omega J) tentative`, with `J = D^-1 A` and `omega = 4 / (3 rho(J))`.
pub fn smooth<T: Scalar>(
    level: &LevelMatrix<T>,
    strong: &Lists,
    space: &Space<T>,
    tentative: &Csr<T>,
) -> Result<Csr<T>, Error> {
    let jacobi = filtered(level, strong, space)?;
    let omega = T::of(4.0 / 3.0 / spectral_radius(&jacobi)?.max(1.0));
    let p = Lists::build(
        level.len(),
        4 * tentative.nnz(),
        || Accumulator::new(tentative.ncols()),
        |sums, i, row| {
            sums.add(T::one(), tentative.row(i));
            jacobi.row_entries(i).for_each(|(j, entry)| sums.add(-omega * entry, tentative.row(j)));
            sums.emit(row);
        },
    );
    p?.into_csr(tentative.ncols())
}

/// `D^-1 A`, with empty rows for hubs (very long rows) and for nodes with no strong connection.
///
/// If there is only one near-null-space vector `b`, each weak entry is moved to the diagonal as
/// `a_ij b_j / b_i`, which leaves `A b` unchanged. `P` then does not spread along weak connections.
fn filtered<T: Scalar>(
    level: &LevelMatrix<T>,
    strong: &Lists,
    space: &Space<T>,
) -> Result<Csr<T>, Error> {
    let (n, entries) = (level.len(), level.a.nnz());
    let hub = hub_length(n, entries);
    let jacobi = Lists::build(
        n,
        entries,
        || Ok(()),
        |(), i, row| {
            let (node, diagonal) = (space.node_of[i], level.diagonal[i]);
            let near = strong.of(node as usize);
            if near.is_empty() || diagonal.is_zero() || level.a.row(i).0.len() > hub {
                return;
            }
            let moved = |j: usize| match (space.of(i), space.of(j)) {
                (&[own], &[other]) if size(other) < 1e3 * size(own) => {
                    let is_weak =
                        space.node_of[j] != node && near.binary_search(&space.node_of[j]).is_err();
                    is_weak.then(|| other.over(own))
                }
                _ => None,
            };
            let lumped: T =
                level.neighbours(i).filter_map(|(j, entry)| Some(entry * moved(j)?)).sum();
            for (j, entry) in level.a.row_entries(i).filter(|entry| moved(entry.0).is_none()) {
                row.push(j as u32, if j == i { entry + lumped } else { entry }.over(diagonal));
            }
        },
    );
    jacobi?.into_csr(n)
}

/// An estimate by the power method, which tends to fall a little short.
fn spectral_radius<T: Scalar>(a: &Csr<T>) -> Result<f64, Error> {
    let (mut x, mut y) = (memory::zeros::<T>(a.nrows())?, memory::zeros::<T>(a.nrows())?);
    x.set_random(0);
    let mut growth = x.norm();
    for _ in 0..POWER_STEPS {
        if !growth.is_normal() {
            break;
        }
        x.scale(T::of(1.0 / growth));
        a.apply(&x, &mut y)?;
        growth = y.norm();
        std::mem::swap(&mut x, &mut y);
    }
    Ok(growth)
}
