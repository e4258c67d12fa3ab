//! The matrices of one axis.

use zakros_linalg_core::Real;

/// A square matrix with four adjacent entries a row, within two places of the diagonal.
#[derive(Clone, Debug)]
pub struct Band<T> {
    /// `diagonals[d][row]` is the entry in column `row + d - 2`.
    pub diagonals: [Vec<T>; 5],
    /// The parity (0 or 1) of the rows that start two places left of the diagonal. The other rows
    /// start one place left of it.
    early: usize,
}

impl<T: Real> Band<T> {
    /// Builds the matrix from the four entries of each row. Those of row `q` start at column
    /// `q - 2` if `q` is even, and at `q - 1` if it is odd.
    pub(super) fn from_rows(len: usize, row: impl Fn(usize) -> [f64; 4]) -> Self {
        let mut diagonals = [(); 5].map(|()| vec![T::zero(); len]);
        for q in 0..len {
            for (diagonal, value) in diagonals[q % 2..].iter_mut().zip(row(q)) {
                diagonal[q] = T::of(value);
            }
        }
        Self { diagonals, early: 0 }
    }

    /// The first column of a row's four entries, which may be negative, and the entries.
    #[inline(always)]
    pub fn row(&self, row: usize) -> (isize, [T; 4]) {
        let skip = (row + self.early) % 2;
        let entry = |t: usize| self.diagonals[skip + t][row];
        ((row + skip) as isize - 2, [entry(0), entry(1), entry(2), entry(3)])
    }

    /// The columns and entries of a row that lie in `columns`.
    #[inline]
    pub fn entries(
        &self,
        row: usize,
        columns: &std::ops::Range<usize>,
    ) -> impl Iterator<Item = (usize, T)> + Clone + use<T> {
        let ((first, values), columns) = (self.row(row), columns.clone());
        let entries = (first..).zip(values).map(|(column, value)| (column as usize, value));
        entries.filter(move |(column, _)| columns.contains(column))
    }

    /// The transpose.
    pub fn transposed(&self) -> Self {
        let len = self.diagonals[0].len();
        let diagonal = |d: usize| {
            let mirror = &self.diagonals[4 - d];
            let entry = |row: usize| mirror.get((row + d).wrapping_sub(2)).copied();
            (0..len).map(|row| entry(row).unwrap_or(T::zero())).collect()
        };
        Self { diagonals: [0, 1, 2, 3, 4].map(diagonal), early: 1 - self.early }
    }
}

/// The matrices of the three orders of derivative, in each slot.
pub(super) type Bands<T> = [[Band<T>; 3]; 3];
