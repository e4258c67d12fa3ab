//! The checks that set-ups share.

use zakros_linalg_core::{Csr, Error, Real, Scalar, ToCsr, singular};

/// The absolute value.
#[inline(always)]
pub fn abs<T: Scalar>(value: T) -> f64 {
    value.modulus().as_f64()
}

/// The entries to build a preconditioner from, if `a` is square and they are finite. Neither a null
/// space that `a` carries nor an empty row gives a zero pivot in them.
pub fn square_matrix<T: Scalar>(
    needed_by: &'static str,
    a: &impl ToCsr<Vector = [T]>,
) -> Result<Csr<T>, Error> {
    singular::regular(&exact_matrix(needed_by, a)?)
}

/// [`square_matrix`] for an exact solver, to which an empty row must remain singular.
pub fn exact_matrix<T: Scalar>(
    needed_by: &'static str,
    a: &impl ToCsr<Vector = [T]>,
) -> Result<Csr<T>, Error> {
    Error::check_square(needed_by, a.nrows(), a.ncols())?;
    let a = singular::pinned(a)?;
    a.check_finite().map(|()| a)
}

/// `1 / pivot`, or the error that names its row.
pub fn invert<T: Scalar>(needed_by: &'static str, row: usize, pivot: T) -> Result<T, Error> {
    let inverse = T::one().over(pivot);
    let usable = pivot.finite() && inverse.finite();
    if usable { Ok(inverse) } else { Err(Error::ZeroPivot { needed_by, row }) }
}

/// Fails, saying what the option `name` must be, unless it `holds`.
pub fn require(holds: bool, name: &str, rule: &str, value: f64) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(format!("{name} must be {rule}, not {value}"))) }
}

/// Fails unless the option `name` is finite and positive.
pub fn positive(name: &str, value: f64) -> Result<(), Error> {
    require(value.is_finite() && value > 0.0, name, "finite and above 0", value)
}

/// Fails unless the option `name` is finite and not negative.
pub fn not_negative(name: &str, value: f64) -> Result<(), Error> {
    require(value.is_finite() && value >= 0.0, name, "finite and at least 0", value)
}

/// Fails unless the count `name` is at least 1.
pub fn at_least_one(name: &str, value: usize) -> Result<(), Error> {
    require(value > 0, name, "at least 1", value as f64)
}

/// Converts the row named in an error about a submatrix to the row of the whole matrix. Row `k` of
/// the submatrix is row `rows[k]` of the whole.
pub fn in_rows(mut error: Error, rows: &[u32]) -> Error {
    if let Error::ZeroPivot { row, .. }
    | Error::NotDefinite { row, .. }
    | Error::Singular { row: Some(row) }
    | Error::NonFinite { row: Some(row), .. } = &mut error
    {
        *row = rows.get(*row).map_or(*row, |&original| original as usize);
    }
    error
}
