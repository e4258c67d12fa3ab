//! A discretised equation: its operator, and right-hand sides for any data.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::tensor::Block;
use zakros_linalg_core::{Complex, Error, Operator, Real, Scalar, Vector};

use super::{Face, Field, Grid, Index, Stencil, for_each_row, index_of};

/// The finite differences of an [`Equation`](super::Equation) on a grid.
///
/// The operator does not depend on the source or the boundary data, so one set-up serves them all.
#[derive(Clone, Debug)]
pub struct Discretisation<T: Scalar> {
    operator: Stencil<T>,
    inflows: Vec<Inflow<T>>,
}

/// The points on or next to a face, each with the weight of the face's datum in its equation.
#[derive(Clone, Debug)]
pub(super) struct Inflow<T> {
    pub face: Face,
    pub weights: Vec<(Index, T)>,
    /// The condition's own data at the nodes of the closed face. Empty if it has none.
    pub data: Vec<T>,
}

impl<T: Scalar> Inflow<T> {
    /// `given` plus the condition's own datum at `point`, a node of the face.
    fn datum(&self, grid: &Grid, point: [f64; 3], given: T) -> T {
        if self.data.is_empty() {
            return given;
        }
        let nodes = grid.face_nodes(self.face);
        let index = [0, 1, 2].map(|axis| nodes[axis].partition_point(|&node| node < point[axis]));
        let face = Block::of_shape(nodes.map(<[f64]>::len));
        given + self.data.get(face.offset(index)).copied().unwrap_or(T::zero())
    }
}

/// The width of each point's cell along each inner axis, over the mean spacing.
pub(super) fn cell_sizes<T: Scalar>(grid: &Grid) -> [Vec<T>; 3] {
    let width = |gaps: &[f64]| T::of(0.5 * (gaps[0] + gaps[1]));
    [0, 1, 2].map(|axis| grid.spacings(axis).windows(2).map(width).collect())
}

impl<T: Scalar> Discretisation<T> {
    pub(super) fn new(operator: Stencil<T>, inflows: Vec<Inflow<T>>) -> Self {
        Self { operator, inflows }
    }

    /// The operator. Its [`grid`](Stencil::grid) has the points of the unknowns.
    pub fn operator(&self) -> &Stencil<T> {
        &self.operator
    }

    /// The right-hand side for the source `f(point)` and the boundary data `g(face, point)`.
    ///
    /// Here and in the other methods, the data that a [condition](super::FaceCondition) brings with
    /// it are added to `g`. If all the conditions have their own, pass `|_, _| 0.0`.
    pub fn right_side(
        &self,
        f: impl Fn([f64; 3]) -> T + Sync,
        g: impl FnMut(Face, [f64; 3]) -> T,
    ) -> Result<Vec<T>, Error> {
        let grid = self.operator.grid();
        let (cells, mut b) = (Field::Product(cell_sizes(grid)), memory::zeros(grid.size())?);
        for_each_row(grid.extent(), &mut b, |k, j, row: &mut [T]| {
            for (i, (b, cell)) in row.iter_mut().zip(cells.row(k, j).iter()).enumerate() {
                *b = f(grid.point([k, j, i])) * cell;
            }
        });
        if !b.max_norm().is_finite() {
            let row = b.iter().position(|value| !value.finite());
            return Err(Error::NonFinite { what: "the source", row });
        }
        self.add_boundary_data(&mut b, g).map(|()| b)
    }

    /// Adds the contribution of the boundary data `g(face, point)` to `b`. Only the entries of the
    /// outermost points change.
    pub fn add_boundary_data(
        &self,
        b: &mut [T],
        mut g: impl FnMut(Face, [f64; 3]) -> T,
    ) -> Result<(), Error> {
        Error::check_size("the right-hand side", self.operator.nrows(), b.len())?;
        let grid = self.operator.grid();
        let [_, rows, lanes] = grid.extent();
        let mut shares = Vec::new();
        for inflow @ Inflow { face, weights, .. } in &self.inflows {
            let nodes = &grid.axis(face.axis()).nodes;
            for &([k, j, i], weight) in weights {
                let (row, mut point) = ((k * rows + j) * lanes + i, grid.point([k, j, i]));
                point[face.axis()] = nodes[(nodes.len() - 1) * face.end()];
                let share = weight * inflow.datum(grid, point, g(*face, point));
                if !share.finite() {
                    return Err(Error::NonFinite { what: "the boundary data", row: Some(row) });
                }
                shares.push((row, share));
            }
        }
        shares.into_iter().for_each(|(row, share)| b[row] += share);
        Ok(())
    }

    /// Makes a pure Neumann problem solvable by adding a constant to its source.
    ///
    /// Returns the imbalance that it removed, `|sum of b| / sum of |b|`. For compatible data this
    /// is of the order of the discretisation error, and a larger value means that the data are
    /// wrong. A problem that is not pure Neumann is left alone. It fails on a pure Neumann problem
    /// with convection, for which the constant is not known.
    pub fn make_compatible(&self, b: &mut [T]) -> Result<f64, Error> {
        Error::check_size("the right-hand side", self.operator.nrows(), b.len())?;
        if !self.operator.annihilates_constants() {
            return Ok(0.0);
        } else if !self.operator.is_hermitian() {
            return Err(Error::Unsupported("only a self-adjoint problem can be made compatible"));
        }
        let grid = self.operator.grid();
        let sizes = cell_sizes::<T>(grid);
        let volume = sizes.iter().fold(T::one(), |all, axis| all * axis.iter().copied().sum());
        let wide = |value: &T| value.cast::<Complex<f64>>();
        let sum = b.iter().map(wide).sum::<Complex<f64>>();
        let size: f64 = b.iter().map(|value| value.modulus().as_f64()).sum();
        let (cells, mean) = (Field::Product(sizes), sum.cast::<T>().over(volume));
        for_each_row(grid.extent(), b, |k, j, row| {
            row.iter_mut().zip(cells.row(k, j).iter()).for_each(|(b, cell)| *b -= mean * cell);
        });
        Ok(if size == 0.0 { 0.0 } else { sum.modulus() / size })
    }

    /// The solution at every node of the closed box, with the last axis running fastest. The values
    /// are those of `x`, and `g(face, point)` on the Dirichlet faces. Where two such faces meet,
    /// the one with the lower axis gives the value.
    pub fn nodal_values(
        &self,
        x: &[T],
        mut g: impl FnMut(Face, [f64; 3]) -> T,
    ) -> Result<Vec<T>, Error> {
        Error::check_size("the solution", self.operator.nrows(), x.len())?;
        let grid = self.operator.grid();
        let mut faces = self.inflows.iter().map(|inflow| inflow.face);
        let closed = faces.try_fold(grid.clone(), Grid::with_face)?;
        let is_given =
            |Inflow { face, .. }: &&Inflow<T>| !grid.axis(face.axis()).on_face[face.end()];
        let given: Vec<_> = self.inflows.iter().filter(is_given).collect();
        let (extent, mut unknowns) = (closed.extent(), x.iter().copied());
        let mut values = memory::with_capacity(closed.size())?;
        for p in (0..closed.size()).map(|number| index_of(extent, number)) {
            let holds_p = |Inflow { face, .. }: &&&Inflow<T>| {
                let inner = grid.inner_axes()[face.axis()];
                p[inner] == (extent[inner] - 1) * face.end()
            };
            values.extend(match given.iter().find(holds_p) {
                Some(inflow) => {
                    Some(inflow.datum(grid, closed.point(p), g(inflow.face, closed.point(p))))
                }
                None => unknowns.next(),
            });
        }
        Ok(values)
    }
}
