//! Coarse operators, one axis at a time.
//!
//! For the couplings along the axis being coarsened, both kinds of coarse operator use `P^T A P`.
//! Galerkin coarsening does the same for the couplings across that axis, which spreads each of them
//! over three neighbours. Rediscretising lumps those three into one, so a stencil without diagonal
//! neighbours gains none.

use zakros_linalg_core::kernels::serial;
use zakros_linalg_core::{Error, Scalar};

use super::interpolation::Interpolation;
use crate::stencil::{Coefficients, Edges, Field, Index, Offset, link_of, offsets};

/// Says how a fine coefficient enters a coarse one. It takes a coarse point's interpolation weights
/// at the fine points below and above it. It returns the factors for the fine coefficient's values
/// at the points below, at and above it.
type Rule = fn(f64, f64) -> [f64; 3];
/// A field, its sign and its rule.
type Term<'a, S> = (&'a Field<S>, f64, Rule);

const LUMPED: Rule = |l, h| [l, 1.0, h];

/// The rule by which diagonal `from` of a tridiagonal `T` contributes to diagonal `to` of
/// `P^T T P`. The diagonals are numbered -1, 0 and 1.
fn galerkin_rule(to: i8, from: i8) -> Option<Rule> {
    Some(match (to, from) {
        (-1, -1) => |l, _| [l, 1.0 - l, 0.0],
        (-1, 0) => |l, _| [l * (1.0 - l), 0.0, 0.0],
        (0, -1) => |l, h| [0.0, l, h],
        (0, 0) => |l, h| [l * l, 1.0, h * h],
        (0, 1) => |l, h| [l, h, 0.0],
        (1, 0) => |_, h| [0.0, 0.0, h * (1.0 - h)],
        (1, 1) => |_, h| [0.0, 1.0 - h, h],
        _ => return None,
    })
}

pub(super) fn coarsen<S: Scalar>(
    a: &Coefficients<S>,
    axis: usize,
    p: &Interpolation,
    is_galerkin: bool,
) -> Result<Coefficients<S>, Error> {
    let offsets = offsets(a.dimension, is_galerkin);
    let link = |offset| combine(a.extent(), &terms(a, axis, offset, is_galerkin), axis, p);
    let mut links = Vec::new();
    for down in (0..offsets.len()).step_by(2) {
        let edges = if is_galerkin { None } else { Edges::behind(&a.links[down..down + 2]) };
        links.extend(match edges {
            Some(edges) => coarsen_edges(&edges, axis, p)?.links(),
            None => [link(offsets[down])?, link(offsets[down + 1])?],
        });
    }
    let sums = combine(a.extent(), &[(&a.sums, 1.0, LUMPED)], axis, p)?;
    Ok(Coefficients { dimension: a.dimension, offsets, links, sums })
}

/// Rediscretises two links that share their edges, so that the coarse links share theirs.
fn coarsen_edges<S: Scalar>(
    fine: &Edges<S>,
    axis: usize,
    p: &Interpolation,
) -> Result<Edges<S>, Error> {
    let (mut p, mut rule) = (p.clone(), LUMPED);
    if fine.axis == axis {
        // The edge below a coarse point spans two fine edges. In `P^T A P`, each counts with the
        // square of the interpolant's rise along it.
        rule = |l, _| [l * l, (1.0 - l) * (1.0 - l), 0.0];
        // The last edge lies below an imagined point past the end, which has the rest of the weight.
        p.weights.extend(p.weights.last().map(|&[_, h]| [1.0 - h, 0.0]));
    }
    let weights = combine(fine.weights.extent(), &[(&fine.weights, 1.0, rule)], axis, &p)?;
    Ok(Edges { axis: fine.axis, weights })
}

/// The fine fields that make up the coarse link at `offset`.
fn terms<S: Scalar>(
    a: &Coefficients<S>,
    axis: usize,
    offset: Offset,
    is_galerkin: bool,
) -> Vec<Term<'_, S>> {
    let across = |mut offset: Offset| {
        offset[axis] = 0;
        offset
    };
    let links = || a.offsets.iter().zip(&a.links);
    let in_line = links().filter(|(from, _)| across(**from) == across(offset));
    if !is_galerkin && offset[axis] == 0 {
        return in_line.map(|(_, link)| (link, 1.0, LUMPED)).collect();
    }
    let spread =
        |(from, link): (&Offset, _)| Some((link, 1.0, galerkin_rule(offset[axis], from[axis])?));
    let mut terms: Vec<_> = in_line.filter_map(spread).collect();
    if let ([0, 0, 0], Some(rule)) = (across(offset), galerkin_rule(offset[axis], 0)) {
        // The diagonal is the row's sum less its links. Lumping keeps only those along the axis.
        let along = link_of(axis)..link_of(axis) + 2;
        let counted = if is_galerkin { &a.links[..] } else { &a.links[along] };
        terms.extend(counted.iter().map(|link| (link, -1.0, rule)));
        terms.extend(is_galerkin.then_some((&a.sums, 1.0, rule)));
    }
    terms
}

/// The coarse field that is the sum of these terms, whose own fields have the extent `fine`.
fn combine<S: Scalar>(
    fine: Index,
    terms: &[Term<'_, S>],
    axis: usize,
    p: &Interpolation,
) -> Result<Field<S>, Error> {
    let mut extent = fine;
    extent[axis] = p.weights.len();
    let table = |&(_, sign, rule): &Term<'_, S>| -> Vec<[S; 3]> {
        p.weights.iter().map(|&[l, h]| rule(l, h).map(|w| S::of(sign * w))).collect()
    };
    let present = terms.iter().filter(|term| !term.0.is_absent());
    let (fields, tables): (Vec<_>, Vec<_>) = present.map(|term| (term.0, table(term))).unzip();
    if fields.is_empty() {
        return Ok(Field::constant(extent, S::zero()));
    }
    if let Some((shared, profiles)) = Field::profiles(&fields, axis) {
        let mut profile = vec![S::zero(); extent[axis]];
        for (fine, table) in profiles.iter().zip(&tables) {
            gather(&mut profile, S::one(), fine, table, p.first);
        }
        return Ok(Field::from_profile(shared, axis, profile));
    }
    Field::from_rows(
        extent,
        #[inline(always)]
        |k, j, out| {
            for (field, table) in fields.iter().zip(&tables) {
                if axis == 2 {
                    let row = field.row(k, j);
                    gather(out, row.scale, row.values, table, p.first);
                    continue;
                }
                let coarse = [k, j][axis];
                for (side, &w) in table[coarse].iter().enumerate() {
                    let f = (p.fine_point(coarse) + side).wrapping_sub(1);
                    if !w.is_zero() && f < fine[axis] {
                        let row = if axis == 0 { field.row(f, j) } else { field.row(k, f) };
                        serial::axpy(out, w * row.scale, row.values);
                    }
                }
            }
        },
    )
}

/// Adds to each coarse point the weighted fine values below, at and above it.
#[inline(always)]
fn gather<S: Scalar>(out: &mut [S], scale: S, fine: &[S], table: &[[S; 3]], first: usize) {
    let at = |f: usize| fine.get(f).copied().unwrap_or(S::zero());
    for (coarse, (out, w)) in out.iter_mut().zip(table).enumerate() {
        let f = first + 2 * coarse;
        *out += scale * (w[0] * at(f.wrapping_sub(1)) + w[1] * at(f) + w[2] * at(f + 1));
    }
}
