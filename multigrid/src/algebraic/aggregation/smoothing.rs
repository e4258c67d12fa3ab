//! Lowers the energy of the tentative prolongator with one step of damped Jacobi.

use zakros_linalg_core::kernels::{Lanes, memory};
use zakros_linalg_core::{Csr, Error, Operator, Scalar, Vector};

use super::space::Space;
use crate::algebraic::neighbours::Neighbours;
use crate::algebraic::nodes::{Factor, Nodes, TALLEST, by_strips, invert_block};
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
    neighbours: &dyn Neighbours,
) -> Result<Csr<T>, Error> {
    let jacobi = filtered(level, strong, space)?;
    let omega = T::of(4.0 / 3.0 / neighbours.largest(spectral_radius(&[&jacobi])?)?.max(1.0));
    let p = Lists::build(
        level.len(),
        4 * tentative.nnz(),
        || Accumulator::new(tentative.ncols()),
        |sums, i, row| {
            if i >= level.own {
                return;
            }
            sums.add(T::one(), tentative.row(i));
            jacobi.row_entries(i).for_each(|(j, entry)| sums.add(-omega * entry, tentative.row(j)));
            sums.emit(row);
        },
    );
    p?.into_csr(tentative.ncols())
}

/// The same as [`smooth`], a node at a time, where `D` holds the diagonal blocks of the nodes.
pub fn smooth_by_nodes<T: Scalar>(
    level: &LevelMatrix<T>,
    strong: &Lists,
    nodes: &Nodes,
    tentative: &Csr<T>,
    neighbours: &dyn Neighbours,
) -> Result<Csr<T>, Error> {
    let (n, cols, hub) = (level.len(), tentative.ncols(), hub_length(level.len(), level.a.nnz()));
    let is_smoothed = |node: usize| {
        !strong.of(node).is_empty() && nodes.unknowns(node).all(|i| level.a.row(i).0.len() <= hub)
    };
    let inverse =
        by_strips(nodes, [n, 0], n * n.div_ceil(nodes.len().max(1)), &|node, strip, _| {
            if nodes.starts[node] as usize >= level.own {
                return strip.clear();
            }
            invert_block(level, nodes.unknowns(node), strip);
            strip.columns.iter_mut().for_each(|j| *j += nodes.starts[node]);
        })?;
    let radius = neighbours.largest(spectral_radius(&[&level.a, &inverse])?)?;
    let omega = T::of(4.0 / 3.0 / radius.max(1.0));
    let factor = Factor::new(tentative)?;
    by_strips(nodes, [cols; 2], 6 * tentative.nnz(), &|node, strip, sums| {
        let rows = nodes.unknowns(node);
        if rows.start >= level.own {
            return strip.clear();
        } else if !is_smoothed(node) {
            return strip.load(tentative, rows);
        }
        strip.load(&inverse, rows.clone());
        let mut step = [Lanes::splat(T::zero()); TALLEST];
        step.iter_mut().zip(&strip.values).for_each(|(step, &inverse)| *step = inverse * -omega);
        strip.load(&level.a, rows.clone());
        for (&j, column) in strip.columns.iter().zip(&mut strip.values) {
            let terms = step[..rows.len()].iter().zip(&column.0);
            *column =
                terms.fold(Lanes::splat(T::zero()), |sum, (&step, &entry)| sum + step * entry);
            if rows.contains(&(j as usize)) {
                column.0[j as usize - rows.start] += T::one();
            }
        }
        sums.multiply(strip, &factor, true);
    })
}

/// `D^-1 A`, with empty rows for ghosts, for hubs (very long rows) and for nodes with no strong connection.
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
            let (node, diagonal) = (space.nodes.node_of[i], level.diagonal[i]);
            let near = strong.of(node as usize);
            if i >= level.own
                || near.is_empty()
                || diagonal.is_zero()
                || level.a.row(i).0.len() > hub
            {
                return;
            }
            let moved = |j: usize| match (space.of(i), space.of(j)) {
                (&[own], &[other]) if size(other) < 1e3 * size(own) => {
                    let is_weak = space.nodes.node_of[j] != node
                        && near.binary_search(&space.nodes.node_of[j]).is_err();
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

/// An estimate for the product that applies these square `factors` in turn. It is by the power
/// method, which tends to fall a little short. A process sees only its own rows, which lowers it a
/// little more.
fn spectral_radius<T: Scalar>(factors: &[&Csr<T>]) -> Result<f64, Error> {
    let n = factors[0].nrows();
    let (mut x, mut y) = (memory::zeros::<T>(n)?, memory::zeros::<T>(n)?);
    x.set_random(0);
    let mut growth = x.norm();
    for _ in 0..POWER_STEPS {
        if !growth.is_normal() {
            break;
        }
        x.scale(T::of(1.0 / growth));
        for factor in factors {
            factor.apply(&x, &mut y)?;
            std::mem::swap(&mut x, &mut y);
        }
        growth = x.norm();
    }
    Ok(growth)
}
