//! The pattern of a pair of triangles, for building another pair like them.

use zakros_linalg_core::sparse::Lists;
use zakros_linalg_core::{Csr, Error, Scalar};

use super::wavefront::Wavefront;

/// All of some [`Triangles`](super::Triangles) but their values.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    /// The offsets and the columns of the lower triangle, and those of the upper one.
    pub(super) sides: [(&'a [u32], &'a [u32]); 2],
    pub(super) steps: Option<&'a [u32]>,
    pub(super) wavefront: Option<&'a Wavefront>,
}

impl Layout<'_> {
    /// The number of rows.
    pub fn order(&self) -> usize {
        self.sides[0].0.len() - 1
    }

    /// The matrix with the pattern of both triangles and the diagonal, and the values that `a` has
    /// there. The triangles must be in the natural order.
    pub fn fill<T: Scalar>(&self, a: &Csr<T>) -> Result<Csr<T>, Error> {
        let n = self.order();
        let stored = n + self.sides[0].1.len() + self.sides[1].1.len();
        let rows = Lists::build(
            n,
            stored,
            || Ok(()),
            |(), i, row| {
                let [lower, upper] = self.sides.map(|(offsets, columns)| {
                    &columns[offsets[i] as usize..offsets[i + 1] as usize]
                });
                let ((columns, values), mut next) = (a.row(i), 0);
                for &j in lower.iter().chain(&[i as u32]).chain(upper) {
                    next += columns[next..].iter().take_while(|&&column| column < j).count();
                    row.push(
                        j,
                        if columns.get(next) == Some(&j) { values[next] } else { T::zero() },
                    );
                }
            },
        );
        rows?.into_csr(n)
    }
}
