//! The parts of a [`CollocationOperator`], for running it on other kinds of vector.
//!
//! The MPI and OpenCL crates are written with these alone. Unknowns and equations lie on one
//! three-dimensional [`Block`] of indices, whose last axes are those of the mesh: in 2-D, x is axis
//! 1 and y is axis 2. Along a mesh axis, node `i` has the indices `2 i` and `2 i + 1`. An index
//! that a boundary condition fixes is left out of the block. An operator with a periodic axis is
//! refused.
//!
//! ```
//! use zakros_collocation::{CollocationOperator, Equation, Mesh, Problem};
//! use zakros_linalg_core::Operator;
//!
//! let problem = Problem::new(Mesh::uniform(&[[0.0, 1.0]; 2], &[4, 4])?, Equation::laplacian(2));
//! let a = CollocationOperator::<f64>::new(&problem)?;
//! let (x, mut y) = (vec![1.0; 64], vec![0.0; 64]);
//! a.apply(&x, &mut y)?;
//!
//! // The first three lines of the same product, as one rank would compute its own.
//! let all = a.parts().unknowns();
//! let mut own = vec![0.0; 24];
//! a.parts().apply_block(&all, &x, &all.with(1, 1..4), &mut own)?;
//! assert_eq!(own, y[..24]);
//! # Ok::<(), zakros_collocation::Error>(())
//! ```

use zakros_linalg_core::tensor::Block;
use zakros_linalg_core::{Csr, Error, Real};

use crate::discrete::Samples;
pub use crate::transform::AlongX;
use crate::{CollocationOperator, Face, Problem};

/// A view of a [`CollocationOperator`] as `diag(s) sum of diag(c) (D_0 (x) D_1 (x) D_2)`.
///
/// The sum runs over the [`terms`](Self::terms), `c` is a term's coefficient, `D_k` is the matrix
/// of its [`derivative`](Self::derivative) along axis `k`, and `s` are the
/// [`row_scales`](Self::row_scales).
#[derive(Clone, Copy, Debug)]
pub struct Parts<'a, T>(&'a CollocationOperator<T>);

/// A number for each equation, stored once along each axis on which it does not depend.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RowValues<T> {
    /// The stored numbers.
    pub values: Vec<T>,
    /// How far a step along each axis moves in `values`. It is 0 if the number stays the same.
    pub strides: [usize; 3],
}

/// The matrices of the `multigrid` solver's preconditioner.
///
/// It solves approximately with `differences`, and then applies each interpolation along its axis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CycleMatrices<T> {
    /// Finite differences for the same equation, on the Gauss points.
    pub differences: Csr<T>,
    /// For each axis of the block that the mesh has, the matrix from values at the Gauss points to
    /// unknowns. It is cut to a band, beyond which its entries are negligible.
    pub interpolations: Vec<(usize, Csr<T>)>,
}

/// The operator of `part`, which is `whole` on a range of its nodes along x.
///
/// Its right side and its solution take the boundary data as those of `whole` do, everywhere but in
/// the elements beside a cut.
pub fn slab<T: Real>(
    whole: &Problem,
    part: &Problem,
) -> Result<CollocationOperator<T>, crate::Error> {
    let operator = CollocationOperator::new(part)?;
    operator.parts().refuse_seams()?;
    operator.within(whole)
}

impl<T: Real> CollocationOperator<T> {
    /// Its parts, for a [`backend`](crate::backend).
    pub fn parts(&self) -> Parts<'_, T> {
        Parts(self)
    }
}

impl<T: Real> Parts<'_, T> {
    /// The indices of the unknowns, which are also those of the equations.
    pub fn unknowns(&self) -> Block {
        self.0.space().active()
    }

    /// Whether the second-order coefficients are positive, as in `u_xx + u_yy`, and not negative.
    pub fn is_positive(&self) -> bool {
        self.0.sign() > 0.0
    }

    /// Whether the operator has a term in `u` itself.
    pub fn has_reaction(&self) -> bool {
        self.0.coefficient(&[]).is_some()
    }

    /// Whether the mesh has this face, and its condition gives `u_n` alone.
    pub fn is_neumann(&self, face: Face) -> bool {
        self.0.space().axes.get(face.axis()).is_some_and(|axis| axis.ends[face.side()].is_neumann())
    }

    /// Whether some condition changes the ratio of `u` to `u_n` along its face, which adds a layer
    /// of unknowns and equations there.
    pub fn has_face_equations(&self) -> bool {
        self.0.space().axes.iter().any(|axis| axis.active().len() != 2 * axis.elements())
    }

    /// `y = A[rows, columns] x`, for two blocks within the [`unknowns`](Self::unknowns).
    pub fn apply_block(
        &self,
        columns: &Block,
        x: &[T],
        rows: &Block,
        y: &mut [T],
    ) -> Result<(), Error> {
        self.refuse_seams()?;
        self.check("the input vector", columns, x.len())?;
        self.check("the output vector", rows, y.len())?;
        if x.is_empty() || y.is_empty() {
            y.fill(T::zero());
        } else {
            self.0.sweep(x, columns.clone()).apply(rows, y);
        }
        Ok(())
    }

    /// Divides each entry of `r`, which lies on the block `rows`, by the scale of its row.
    pub fn remove_row_scales(&self, rows: &Block, r: &mut [T]) -> Result<(), Error> {
        self.check("the right side", rows, r.len()).map(|()| self.0.unscale_rows(rows, None, r))
    }

    /// What each equation is multiplied by.
    pub fn row_scales(&self) -> RowValues<T> {
        self.on_rows(self.0.row_scales())
    }

    /// For each term, the order of its derivative along each axis, and its coefficient.
    pub fn terms(&self) -> Vec<([usize; 3], RowValues<T>)> {
        self.0.terms().iter().map(|term| (term.orders, self.on_rows(&term.coefficient))).collect()
    }

    /// The matrix of a derivative of order 0, 1 or 2 along one axis of the block.
    ///
    /// A row or a column has at most four entries, side by side. The three orders have one pattern.
    pub fn derivative(&self, axis: usize, order: usize) -> Result<Csr<T>, Error> {
        self.refuse_seams()?;
        if axis > 2 || order > 2 {
            let fault =
                format!("axes and orders run from 0 to 2, unlike axis {axis} and order {order}");
            return Err(Error::Invalid(fault));
        }
        let (band, range) = (self.0.band(axis, order), &self.unknowns().0[axis]);
        let entries = range.clone().flat_map(|i| {
            band.entries(i, range).map(move |(j, value)| (i - range.start, j - range.start, value))
        });
        Csr::from_triplets(range.len(), range.len(), entries)
    }

    /// The matrices of the `multigrid` solver's preconditioner. It fails with
    /// [`Error::Unsupported`] if the operator [has face equations](Self::has_face_equations).
    pub fn cycle_matrices(&self) -> Result<CycleMatrices<T>, Error> {
        self.refuse_seams()?;
        let (differences, interpolations) = self.0.gauss_point_matrices()?;
        Ok(CycleMatrices { differences, interpolations })
    }

    pub(crate) fn refuse_seams(&self) -> Result<(), Error> {
        match self.0.space().is_periodic() {
            true => Err(Error::Unsupported("this backend cannot take a periodic axis")),
            false => Ok(()),
        }
    }

    fn on_rows(&self, samples: &Samples<T>) -> RowValues<T> {
        let (mut stored, varies) = (self.unknowns(), samples.varies());
        for axis in (0..3).filter(|&axis| !varies[axis]) {
            stored.0[axis].end = stored.0[axis].start + 1;
        }
        let [_, rows, lanes] = stored.shape();
        RowValues {
            values: stored.indices().map(|index| samples.at(index)).collect(),
            strides: [0, 1, 2]
                .map(|axis| [rows * lanes, lanes, 1][axis] * usize::from(varies[axis])),
        }
    }

    fn check(&self, what: &'static str, block: &Block, len: usize) -> Result<(), Error> {
        let all = self.unknowns();
        if block.0.iter().zip(&all.0).any(|(own, all)| own.start < all.start || own.end > all.end) {
            return Err(Error::Invalid(format!("{block:?} is not within the unknowns, {all:?}")));
        }
        Error::check_size(what, block.count(), len)
    }
}
