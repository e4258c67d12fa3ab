//! Boundary data for the first guess of full multigrid.
//!
//! Interpolation assumes zero boundary data, which is right for a correction but not for a
//! solution. The data are in the right-hand side, so each outermost point is recomputed from its
//! own equation, keeping only the couplings normal to the face.

use zakros_linalg_core::Scalar;

use super::kernels::{GridTransfer, Packed};
use crate::stencil::{Index, step};

/// The outer points of a level.
pub(super) struct Layer<'a, S> {
    a: &'a Packed<S>,
    transfer: &'a GridTransfer<S>,
}

impl<'a, S: Scalar> Layer<'a, S> {
    pub fn new(a: &'a Packed<S>, transfer: &'a GridTransfer<S>) -> Self {
        Self { a, transfer }
    }

    pub fn mend(&self, b: &[S], x: &mut [S]) {
        for p in self.points() {
            let (place, Some(inverse)) = (self.a.layout.place(p), self.inverse(p)) else {
                continue;
            };
            let inner: S = self.links(p).filter_map(|(link, to)| Some(link * x[to?])).sum();
            x[place] = inverse * (b[place] - inner);
        }
    }

    pub fn mend_adjoint(&self, r: &mut [S], x: &mut [S]) {
        for p in self.points().rev() {
            let (place, Some(inverse)) = (self.a.layout.place(p), self.inverse(p)) else {
                continue;
            };
            let share = inverse.conj() * std::mem::replace(&mut r[place], S::zero());
            x[place] += share;
            for (link, to) in self.links(p) {
                to.into_iter().for_each(|to| r[to] -= link.conj() * share);
            }
        }
    }

    /// The axes along which `p` is outermost.
    fn normals(&self, p: Index) -> [bool; 3] {
        let extent = self.a.layout.extent;
        [0, 1, 2].map(|axis| extent[axis] > 2 && (p[axis] == 0 || p[axis] + 1 == extent[axis]))
    }

    /// The points at either end of a coarsened axis. Faces come first, then edges, then corners,
    /// since each kind is computed from the one before.
    fn points(&self) -> impl DoubleEndedIterator<Item = Index> {
        let [slabs, rows, lanes] = self.a.layout.extent;
        let in_row = move |row: usize| {
            let is_outer = self.normals([row / rows, row % rows, 0])[..2].contains(&true);
            let stride = if is_outer { 1 } else { (lanes - 1).max(1) };
            (0..lanes).step_by(stride).map(move |i| [row / rows, row % rows, i])
        };
        (1..=3).flat_map(move |count| {
            (0..slabs * rows).flat_map(in_row).filter(move |&p| {
                let normals = (0..3).filter(move |&axis| self.normals(p)[axis]);
                normals.clone().count() == count
                    && normals.clone().any(|a| self.transfer.coarsens(a))
            })
        })
    }

    /// The coefficients of `p` whose offsets have a component normal to the face. Each comes with
    /// the position in the vector that this component alone leads to, or `None` outside the grid.
    fn links(&self, p: Index) -> impl Iterator<Item = (S, Option<usize>)> {
        let (a, layout, normals) = (&self.a.coefficients, self.a.layout, self.normals(p));
        a.offsets.iter().enumerate().filter_map(move |(l, offset)| {
            let normal = [0, 1, 2].map(|axis| offset[axis] * i8::from(normals[axis]));
            let to = step(layout.extent, p, normal).map(|to| layout.place(to));
            (normal != [0; 3]).then(|| (self.a.link(l, p), to))
        })
    }

    fn inverse(&self, p: Index) -> Option<S> {
        let sum = self.a.coefficients.sums.at(self.a.layout.packed(p));
        let inverse = S::one().over(self.links(p).fold(sum, |d, (link, _)| d - link));
        inverse.finite().then_some(inverse)
    }
}
