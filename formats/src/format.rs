//! The formats that are read.

use std::fmt;

/// The format of a file, once any gzip or archive around it is taken off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Matrix Market, or a plain column of numbers.
    MatrixMarket,
    /// A NumPy array, `.npy`.
    Npy,
    /// A SciPy sparse matrix or several NumPy arrays, `.npz`.
    Npz,
    /// MATLAB's `.mat`, from version 4 to version 7.
    Matlab,
    /// Harwell-Boeing, or its successor Rutherford-Boeing.
    HarwellBoeing,
    /// PETSc's binary format.
    Petsc,
    /// Triplets or a dense array, as CSV or other text.
    Table,
}

impl Format {
    /// Whether [`write_system`](crate::write_system) can store a right side with the matrix.
    pub fn holds_right_side(self) -> bool {
        matches!(self, Self::Npz | Self::Matlab | Self::HarwellBoeing | Self::Petsc)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::MatrixMarket => "Matrix Market",
            Self::Npy => "NumPy .npy",
            Self::Npz => "NumPy .npz",
            Self::Matlab => "MATLAB",
            Self::HarwellBoeing => "Harwell-Boeing",
            Self::Petsc => "PETSc binary",
            Self::Table => "a text table",
        })
    }
}
