//! The kinds of file that a banner can announce.

use crate::Scalar;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    Coordinate,
    /// A `vector` object, whose entries have one index.
    IndexedVector,
    Array,
    /// Numbers with no header.
    Column,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Real,
    Integer,
    Complex,
    Pattern,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

impl Symmetry {
    /// The entry across the diagonal from one that holds `value`.
    #[inline(always)]
    pub fn mirror<T: Scalar>(self, value: T) -> T {
        match self {
            Self::General | Self::Symmetric => value,
            Self::Skew => -value,
            Self::Hermitian => value.conj(),
        }
    }

    /// The first row that an array lists in column `j`.
    pub fn top(self, j: u32) -> u32 {
        match self {
            Self::General => 0,
            Self::Symmetric | Self::Hermitian => j,
            Self::Skew => j + 1,
        }
    }
}
