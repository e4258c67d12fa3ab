//! The dense updates of a front, by faer's kernels. Large ones are halved for other threads to take,
//! at places that depend on their size alone.

use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::{matmul, triangular};
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};

use super::Number;
use crate::kernels::tasks;

/// A product is halved only if it has this many multiplications, and a side this long.
const LEAST_WORK: usize = 1 << 19;
const LEAST_SIDE: usize = 320;

fn is_worth_halving(rows: usize, columns: usize, depth: usize) -> bool {
    rows.max(columns) >= LEAST_SIDE && rows * columns * depth >= LEAST_WORK
}

/// A multiple of the kernels' tiles that is near the middle.
fn middle(len: usize) -> usize {
    (len / 2).next_multiple_of(48)
}

/// `C -= A B`.
pub fn subtract<F: Number>(c: MatMut<'_, F>, a: MatRef<'_, F>, b: MatRef<'_, F>) {
    let (rows, columns) = c.shape();
    if !is_worth_halving(rows, columns, a.ncols()) {
        matmul(c, Accum::Add, a, b, F::of(-1.0), Par::Seq);
    } else if rows >= columns {
        let ((c0, c1), (a0, a1)) = (c.split_at_row_mut(middle(rows)), a.split_at_row(middle(rows)));
        tasks::join(|| subtract(c0, a0, b), || subtract(c1, a1, b));
    } else {
        let ((c0, c1), (b0, b1)) =
            (c.split_at_col_mut(middle(columns)), b.split_at_col(middle(columns)));
        tasks::join(|| subtract(c0, a, b0), || subtract(c1, a, b1));
    }
}

/// `C -= A B` on and below the diagonal. `C` has at least as many rows as columns.
pub fn subtract_lower<F: Number>(c: MatMut<'_, F>, a: MatRef<'_, F>, b: MatRef<'_, F>) {
    let (rows, columns) = c.shape();
    let is_large = is_worth_halving(rows, columns, a.ncols());
    if rows > columns && is_large {
        let ((c0, c1), (a0, a1)) = (c.split_at_row_mut(columns), a.split_at_row(columns));
        tasks::join(|| subtract(c1, a1, b), || subtract_lower(c0, a0, b));
    } else if is_large {
        let half = middle(columns);
        let ((c0, c1), (b0, b1)) = (c.split_at_col_mut(half), b.split_at_col(half));
        let (c1, a1) = (c1.split_at_row_mut(half).1, a.split_at_row(half).1);
        tasks::join(|| subtract_lower(c0, a, b0), || subtract_lower(c1, a1, b1));
    } else if rows > columns {
        // The part above the diagonal is small, and is never read.
        subtract(c, a, b);
    } else {
        let minus = F::of(-1.0);
        triangular::matmul(
            c,
            TriangularLower,
            Accum::Add,
            a,
            Rectangular,
            b,
            Rectangular,
            minus,
            Par::Seq,
        );
    }
}

/// `B = L^-1 B`, where `L` has ones on its diagonal and `l` has what lies below it.
pub fn divide<F: Number>(l: MatRef<'_, F>, b: MatMut<'_, F>) {
    let (rows, columns) = b.shape();
    if is_worth_halving(1, columns, rows * rows) {
        let (b0, b1) = b.split_at_col_mut(middle(columns));
        tasks::join(|| divide(l, b0), || divide(l, b1));
    } else {
        solve_unit_lower_triangular_in_place(l, b, Par::Seq);
    }
}
