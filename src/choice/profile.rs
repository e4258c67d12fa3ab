//! The properties of a matrix that `auto` goes by.

use std::fmt;

use super::Matrix;
use crate::kernels::parallel;
use crate::precond::Fields;
use crate::{Complex, Csr, Operator, Scalar};

/// Below this many unknowns, a factorisation costs less than the levels of a multigrid.
const LARGE: usize = 5000;
/// An incomplete factorisation slows down as a diffusion's coefficients jump, and multigrid does not.
/// So multigrid is taken from this many unknowns on, if the diagonal varies by this factor.
const LARGE_WITH_JUMPS: usize = 500;
const JUMP: f64 = 1e3;
/// The most weight, beside the diagonal's, of the other entries in a row that Jacobi alone handles.
const DOMINANCE: f64 = 0.8;
/// In a discrete diffusion, at least this share of the off-diagonal weight opposes the diagonal.
const OPPOSING_SHARE: f64 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Structure {
    Rectangular,
    /// A stencil on a grid.
    Grid,
    /// Every row is dominated by its diagonal entry, with room to spare.
    Dominant,
    /// Close to an M-matrix, of either sign: what classical multigrid is made for.
    Diffusive,
    /// No zero on the diagonal.
    FullDiagonal,
    ZeroDiagonal,
    /// Some unknowns are constraints on the others.
    SaddlePoint,
    /// Its near-null space was given.
    WithModes,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Profile {
    pub structure: Structure,
    pub is_hermitian: bool,
    /// Hermitian, with a diagonal of one sign.
    pub may_be_definite: bool,
    pub is_large: bool,
    pub has_jumps: bool,
    is_complex: bool,
}

/// Counts of rows, and a sum over them.
#[derive(Default)]
struct Tally {
    zero: usize,
    negative: usize,
    undominated: usize,
    /// Rows whose other entries weigh over twice the diagonal, as no M-matrix's do for long.
    overwhelmed: usize,
    /// Rows that sum to the opposite sign of their diagonal, as they do in a wave problem.
    sunken: usize,
    opposing_share: f64,
    /// The largest size of a diagonal entry, and of the inverse of one.
    extremes: [f64; 2],
}

impl Tally {
    /// The tally of `a`, which holds the rows of a matrix from row `first` on.
    fn of_rows<T: Scalar>(a: &Csr<T>, first: usize) -> Self {
        let of_rows = |rows: std::ops::Range<usize>| {
            rows.map(|i| Self::of_row(a, i, first + i)).fold(Self::default(), Self::and)
        };
        parallel::sum(a.nrows(), 16, of_rows, Self::and)
    }

    /// Row `i` has its diagonal entry in column `own`.
    fn of_row<T: Scalar>(a: &Csr<T>, i: usize, own: usize) -> Self {
        let diagonal: Complex<f64> = a.get(i, own).cast();
        if diagonal == Complex::ZERO {
            return Self { zero: 1, ..Self::default() };
        }
        let (mut weight, mut opposing, mut sum) = (0.0, 0.0, 1.0);
        for (_, value) in a.row_entries(i).filter(|&(j, _)| j != own) {
            let ratio = value.over(diagonal.cast());
            weight += ratio.modulus().cast::<f64>();
            sum += ratio.cast::<f64>();
            opposing += f64::max(-ratio.cast::<f64>(), 0.0);
        }
        let size = a.get(i, own).modulus().cast::<f64>();
        Self {
            zero: 0,
            negative: (diagonal.re < 0.0).into(),
            undominated: (weight > DOMINANCE).into(),
            overwhelmed: (weight > 2.0).into(),
            sunken: (sum < -1e-3).into(),
            opposing_share: if weight > 0.0 { opposing / weight } else { 1.0 },
            extremes: [size, size.recip()],
        }
    }

    /// The structure of a matrix with `n` rows, and whether its diagonal has one sign.
    fn structure(
        &self,
        n: usize,
        has_modes: bool,
        is_saddle: &dyn Fn() -> bool,
    ) -> (Structure, bool) {
        let is_diffusive = self.opposing_share >= OPPOSING_SHARE * n as f64
            && self.overwhelmed <= n / 20
            && self.sunken <= n - n / 10;
        let has_one_sign = self.zero == 0 && [0, n].contains(&self.negative);
        let structure = match self {
            Self { zero: 0, undominated: 0, .. } => Structure::Dominant,
            _ if !has_one_sign && n >= LARGE && (self.zero > 0 || !is_diffusive) && is_saddle() => {
                Structure::SaddlePoint
            }
            Self { zero: 1.., .. } => Structure::ZeroDiagonal,
            _ if has_modes => Structure::WithModes,
            _ if is_diffusive => Structure::Diffusive,
            _ => Structure::FullDiagonal,
        };
        (structure, has_one_sign)
    }

    fn and(self, other: Self) -> Self {
        Self {
            zero: self.zero + other.zero,
            negative: self.negative + other.negative,
            undominated: self.undominated + other.undominated,
            overwhelmed: self.overwhelmed + other.overwhelmed,
            sunken: self.sunken + other.sunken,
            opposing_share: self.opposing_share + other.opposing_share,
            extremes: [0, 1].map(|k| self.extremes[k].max(other.extremes[k])),
        }
    }
}

impl Profile {
    pub fn of<T: Scalar>(a: &Matrix<T>) -> Self {
        let (n, is_hermitian) = (a.nrows(), a.is_hermitian());
        let (mut has_jumps, has_modes) = (false, a.near_null_space().is_some());
        let (structure, has_one_sign) = match a.stored() {
            None => (Structure::Grid, true),
            Some(_) if n != a.ncols() => (Structure::Rectangular, false),
            Some(a) => {
                let tally = Tally::of_rows(a, 0);
                has_jumps = n >= LARGE_WITH_JUMPS && tally.extremes[0] * tally.extremes[1] >= JUMP;
                tally.structure(n, has_modes, &|| matches!(Fields::of_saddle_point(a), Ok(Some(_))))
            }
        };
        Self { has_jumps, ..Self::new::<T>(n, (structure, has_one_sign), is_hermitian) }
    }

    /// The profile of a square matrix of which this process holds the `rows` from `first` on. `sum`
    /// adds numbers over all processes. Saddle points and jumps are not looked for.
    pub fn of_rows<T: Scalar>(
        (rows, first): (&Csr<T>, usize),
        [is_hermitian, has_modes]: [bool; 2],
        sum: &dyn Fn(&mut [f64]),
    ) -> Self {
        let (n, mut tally) = (rows.ncols(), Tally::of_rows(rows, first));
        let Tally { zero, negative, undominated, overwhelmed, sunken, opposing_share, .. } =
            &mut tally;
        let counts = [zero, negative, undominated, overwhelmed, sunken];
        let mut numbers = counts.each_ref().map(|count| **count as f64);
        sum(&mut numbers);
        sum(std::slice::from_mut(opposing_share));
        counts.into_iter().zip(numbers).for_each(|(count, number)| *count = number as usize);
        Self::new::<T>(n, tally.structure(n, has_modes, &|| false), is_hermitian)
    }

    fn new<T: Scalar>(
        n: usize,
        (structure, has_one_sign): (Structure, bool),
        is_hermitian: bool,
    ) -> Self {
        let (may_be_definite, is_complex) = (is_hermitian && has_one_sign, T::IS_COMPLEX);
        Self {
            structure,
            is_hermitian,
            may_be_definite,
            is_large: n >= LARGE,
            has_jumps: false,
            is_complex,
        }
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = if self.is_large { "large" } else { "small" };
        let symmetry = match (self.is_hermitian, self.is_complex) {
            (true, false) => "symmetric",
            (true, true) => "Hermitian",
            (false, false) => "nonsymmetric",
            (false, true) => "not Hermitian",
        };
        let feature = match self.structure {
            Structure::Rectangular => return f.write_str("the matrix is rectangular"),
            Structure::Grid => {
                return write!(f, "the matrix is a stencil on a grid, and {symmetry}");
            }
            Structure::SaddlePoint => "the blocks of a saddle point",
            Structure::WithModes => "a known near-null space",
            Structure::ZeroDiagonal => "zeros on its diagonal",
            _ if self.is_hermitian && !self.may_be_definite => "a diagonal of both signs",
            Structure::Dominant => "a strongly dominant diagonal",
            Structure::Diffusive if self.has_jumps => {
                "the signs of a diffusion problem of high contrast"
            }
            Structure::Diffusive => "the signs of a diffusion problem",
            Structure::FullDiagonal if self.is_hermitian => "a diagonal of one sign",
            Structure::FullDiagonal => "no zero on its diagonal",
        };
        write!(f, "the matrix is {size} and {symmetry}, with {feature}")
    }
}
