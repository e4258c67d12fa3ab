//! Brings the user's rows to the form that coarsening assumes: integrated over their cells, with a
//! positive diagonal near 1.

use num_traits::Zero;
use zakros_linalg_core::kernels::{normaliser, parallel, serial};
use zakros_linalg_core::{Complex, Error, Real, Scalar};

use super::survey::sampled;
use crate::Stencil;
use crate::stencil::{Coefficients, Field, Index, link_of, step};

/// The levels are built on `factor diag(weights) A`.
pub(super) struct Scaling<T> {
    pub factor: T,
    pub weights: Option<Field<T>>,
    /// The width of each point's cell along each axis.
    pub widths: [Vec<f64>; 3],
    /// The largest diagonal entry of `A` over the least.
    pub contrast: f64,
}

impl<T: Scalar> Scaling<T> {
    pub fn of(stencil: &Stencil<T>) -> Result<Self, Error> {
        let a = stencil.coefficients();
        let [least, largest] = diagonal_range(a)?;
        let spacings = [0, 1, 2].map(|axis| stencil.grid().spacings(axis));
        let widths = [0, 1, 2].map(|axis| cell_widths(a, axis, &spacings[axis]));
        let weights =
            if stencil.is_hermitian() { None } else { row_weights(a, &spacings, &widths)? };
        let weight = |p: Index| weights.as_ref().map_or(T::one(), |weights| weights.at(p));
        let pull = |p: Index| -weight(p) * a.links.iter().map(|link| link.at(p)).sum();
        let scale = normaliser::<T>(largest);
        let wide = |p| pull(p).times(T::Real::from_f64(scale)).cast::<Complex<f64>>();
        let typical = sampled(a.extent(), &wide)?.into_iter().sum::<Complex<f64>>();
        let sign = match stencil.is_hermitian() || typical.is_zero() {
            true => Complex::from(if typical.re < 0.0 { -1.0 } else { 1.0 }),
            false => typical.conj() / typical.modulus(),
        };
        Ok(Self { factor: (sign * scale).cast(), weights, widths, contrast: largest / least })
    }
}

/// The least and the largest size of a diagonal entry. Fails on one that is zero.
fn diagonal_range<T: Scalar>(a: &Coefficients<T>) -> Result<[f64; 2], Error> {
    let [slabs, rows, lanes] = a.extent();
    let looked_at = if a.fields().all(Field::is_uniform) { 1 } else { lanes };
    let [inverse, largest] = parallel::sum(
        slabs * rows,
        looked_at,
        #[inline(always)]
        |part| {
            let (mut diagonal, mut range) = (vec![T::zero(); looked_at], [0.0f64; 2]);
            for row in part {
                a.diagonal_row(row / rows, row % rows, &mut diagonal);
                range[1] = serial::larger(range[1], serial::max_norm(&diagonal).as_f64());
                diagonal.iter_mut().for_each(|entry| *entry = T::one().over(*entry));
                range[0] = serial::larger(range[0], serial::max_norm(&diagonal).as_f64());
            }
            range
        },
        |a, b| [0, 1].map(|i| serial::larger(a[i], b[i])),
    );
    if inverse.is_finite() && largest.is_finite() {
        return Ok([1.0 / inverse, largest]);
    }
    let diagonal = |p: Index| a.links.iter().fold(a.sums.at(p), |d, link| d - link.at(p));
    Err(match a.find(|p| !diagonal(p).finite()) {
        None => {
            let row = a.find(|p| !T::one().over(diagonal(p)).finite()).unwrap_or(0);
            Error::ZeroPivot { needed_by: "geometric multigrid", row }
        }
        row => Error::NonFinite { what: "the stencil's diagonal", row },
    })
}

/// The width of each point's cell along `axis`. A cell reaches halfway to the next point or to a
/// Dirichlet face. It reaches all the way to a *closed* face, one with little or no coupling
/// through it, such as a Neumann face.
fn cell_widths<T: Scalar>(a: &Coefficients<T>, axis: usize, gaps: &[f64]) -> Vec<f64> {
    let mut widths: Vec<f64> = gaps.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
    let points = widths.len();
    if points > 1 {
        let mut middle = a.extent().map(|len| len / 2);
        for (end, edge, outer, inner) in [(0, 0, 0, 1), (1, points - 1, points, points - 1)] {
            middle[axis] = edge;
            let size = |end: usize| a.links[link_of(axis) + end].at(middle).modulus().as_f64();
            if size(end) * gaps[outer] < 0.25 * size(1 - end) * gaps[inner] {
                widths[edge] += 0.5 * gaps[outer];
            }
        }
    }
    widths
}

/// Chooses the row weights that make the matrix most nearly symmetric. The candidates are no
/// weights, the cell's size (for `div(k grad u)`), and the cell's size divided by the diffusion
/// (for `k laplacian u`).
fn row_weights<T: Scalar>(
    a: &Coefficients<T>,
    spacings: &[Vec<f64>; 3],
    widths: &[Vec<f64>; 3],
) -> Result<Option<Field<T>>, Error> {
    let extent = a.extent();
    let cells = Field::Product([0, 1, 2].map(|axis| {
        let widest = widths[axis].iter().copied().fold(0.0, f64::max);
        widths[axis].iter().map(|width| T::of(width / widest)).collect()
    }));
    let diffusion = |p: Index| -> T {
        let along = |&axis: &usize| {
            let (i, gaps) = (p[axis], &spacings[axis]);
            let flux = |end: usize| a.links[link_of(axis) + end].at(p) * T::of(gaps[i + end]);
            let [down, up] = [flux(0), flux(1)];
            // A closed face has no flux to measure, so the one on the other side counts twice.
            let is_closed = |outer: T, inner: T| (outer + outer).modulus() < inner.modulus();
            let sum = match i {
                0 if is_closed(down, up) => up + up,
                _ if i + 1 == extent[axis] && is_closed(up, down) => down + down,
                _ => down + up,
            };
            sum * T::of(widths[axis][i])
        };
        a.axes().iter().filter(|&&axis| extent[axis] > 1).map(along).sum()
    };
    let by_diffusion = |p: Index| cells.at(p).over(diffusion(p));
    let [plain, by_cell] = [asymmetry(a, |_| T::one())?, asymmetry(a, |p| cells.at(p))?];
    let is_better = |new: f64, old: f64| new < 0.7 * old && old > 1e-10;
    if is_better(asymmetry(a, by_diffusion)?, plain.min(by_cell)) {
        let weights = Field::from_fn(extent, by_diffusion)?.compressed();
        let largest = weights.largest();
        if largest.is_finite() && !weights.any(|weight| weight.is_zero()) {
            return weights.scaled(T::of(normaliser::<T>(largest)), None).map(Some);
        }
    }
    Ok((by_cell < plain).then_some(cells))
}

/// The mean square of the relative difference between `a_pq` and `a_qp` in the weighted matrix,
/// over sampled pairs of neighbours.
fn asymmetry<T: Scalar>(
    a: &Coefficients<T>,
    weight: impl Fn(Index) -> T + Sync,
) -> Result<f64, Error> {
    let around = |p: Index| {
        let (own, mut sum, mut count) = (weight(p), 0.0, 0.0);
        for l in 0..2 * a.dimension {
            let Some(q) = step(a.extent(), p, a.offsets[l]) else { continue };
            let (out, back) = (own * a.links[l].at(p), weight(q) * a.links[l ^ 1].at(q));
            if !(out.is_zero() && back.is_zero()) {
                sum += ((out - back).modulus() / (out.modulus() + back.modulus())).as_f64().powi(2);
                count += 1.0;
            }
        }
        [sum, count]
    };
    let points = sampled(a.extent(), &around)?;
    let [sum, count] = [0, 1].map(|k| points.iter().map(|point| point[k]).sum::<f64>());
    Ok(sum / count.max(1.0))
}
