//! A separable operator as one pair of matrices per axis.

use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::{Real, Vector};

use crate::discrete::{Basis, Samples};
use crate::problem::AXIS_NAMES;
use crate::{CollocationOperator, Face};

/// The two matrices of one axis: `L` gives `a u'' + b u' + c u` at the Gauss points, and `B` gives
/// `u` there.
pub(super) struct Pencil<'a> {
    pub basis: &'a Basis,
    /// `c`, `b` and `a` at each Gauss point.
    coefficients: [Vec<f64>; 3],
}

/// A Gauss point's row of `L` and of `B`, over the four basis functions of its element. The entries
/// are zero for functions that the boundary fixes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PencilRow {
    pub operator: [f64; 4],
    pub values: [f64; 4],
    /// The factor that brings the entries of `operator` near 1.
    pub scale: f64,
}

/// The pencil of each axis, and the constant part of the term in `u`. If the problem is not
/// separable, the error says why.
pub(super) fn separate<T: Real>(
    a: &CollocationOperator<T>,
) -> Result<(Vec<Pencil<'_>>, f64), String> {
    let (space, block) = (a.space(), a.space().active());
    let varying = |face: &Face| space.axes[face.axis()].ends[face.side()].divisor.is_none();
    if let Some(face) = space.mesh.faces().find(varying) {
        return Err(format!("the ratio of u to u_n in the condition on {face} varies along it"));
    }
    for term in a.terms().iter().filter(|term| term.orders != [0; 3]) {
        let foreign = |&slot: &usize| term.orders[slot] == 0 && term.coefficient.varies()[slot];
        if term.orders.iter().filter(|&&order| order > 0).count() > 1 {
            return Err(format!("it has the mixed derivative {}", term.derivative));
        } else if let Some(slot) = space.slots().find(foreign) {
            let name = AXIS_NAMES[slot - space.slots().start];
            return Err(format!("the coefficient of {} varies with {name}", term.derivative));
        }
    }
    let corner = block.index(0);
    let constant = a.coefficient(&[]).map_or(0.0, |c| c.at(corner).as_f64());
    let pencil = |(axis, basis)| {
        let slot = space.slot(axis);
        let along = |order: usize| {
            let samples = a.coefficient(&[axis; 2][..order]);
            let value = |index| samples.map_or(0.0, |samples| samples.at(index).as_f64());
            let line = (0..3)
                .filter(|&s| s != slot)
                .fold(block.clone(), |line, s| line.with(s, corner[s]..corner[s] + 1));
            line.indices()
                .map(|index| value(index) - if order == 0 { constant } else { 0.0 })
                .collect()
        };
        Pencil { basis, coefficients: [0, 1, 2].map(along) }
    };
    if a.coefficient(&[]).is_some_and(|c| !is_sum(c, corner)) {
        return Err("the coefficient of u is not a sum of functions of one coordinate each".into());
    }
    Ok((space.axes.iter().enumerate().map(pencil).collect(), constant))
}

/// Whether `c` is, up to rounding, a sum of functions of one coordinate each. Those functions are
/// read off the three edges that meet at `corner`.
fn is_sum<T: Real>(c: &Samples<T>, corner @ [x, y, z]: [usize; 3]) -> bool {
    let slack = 16.0 * T::precision() * c.values().max_norm();
    let at = |index| c.at(index).as_f64();
    let fits = |offset: usize| {
        let [i, j, k] = c.stored().index(offset);
        (at([i, y, z]) + at([x, j, z]) + at([x, y, k]) - 2.0 * at(corner) - at([i, j, k])).abs()
            <= slack
    };
    let edges = c.varies().iter().filter(|&&varies| varies).count();
    edges < 2 || parallel::sum(c.values().len(), 8, |mut offsets| offsets.all(fits), |a, b| a && b)
}

impl Pencil<'_> {
    /// The order of its matrices.
    pub fn size(&self) -> usize {
        2 * self.basis.elements()
    }

    /// The coefficient `a`, if the axis is one whose modes are sines or cosines.
    pub fn constant_diffusion(&self) -> Option<f64> {
        let ([c, b, a], [low, high]) = (&self.coefficients, self.basis.ends);
        let alike = (low.is_joined && self.basis.elements().is_multiple_of(2))
            || (low.is_dirichlet() && high.is_dirichlet())
            || (low.is_neumann() && high.is_neumann());
        let constant =
            c.iter().chain(b).all(|&value| value == 0.0) && a.iter().all(|&value| value == a[0]);
        (alike && constant && self.basis.is_uniform()).then_some(a[0])
    }

    /// The integral of `|b / a|`. The condition number of the eigenvectors grows like
    /// `exp(peclet / 2)`.
    pub fn peclet(&self) -> f64 {
        let [_, b, a] = &self.coefficients;
        (0..self.size()).map(|p| 0.5 * self.basis.width(p / 2) * (b[p] / a[p]).abs()).sum()
    }

    /// The row of a Gauss point, counting from 0.
    pub fn row(&self, point: usize) -> PencilRow {
        let shapes = |order: usize| {
            let mut shapes = self.basis.at_gauss_point(point, order);
            if self.basis.is_periodic() {
                return shapes;
            }
            (shapes[0], shapes[3]) = (
                if point < 2 { 0.0 } else { shapes[0] },
                if point + 2 >= self.size() { 0.0 } else { shapes[3] },
            );
            shapes
        };
        let shapes = [0, 1, 2].map(shapes);
        let entry =
            |t: usize| (0..3).map(|order| self.coefficients[order][point] * shapes[order][t]).sum();
        let scale = self.basis.width(point / 2).powi(2) / self.coefficients[2][point];
        PencilRow { operator: [0, 1, 2, 3].map(entry), values: shapes[0], scale }
    }
}
