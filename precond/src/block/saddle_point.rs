//! Recognising a saddle point from the signs of its diagonal.

use zakros_linalg_core::kernels::{memory, parallel};
use zakros_linalg_core::sparse::Lists;
use zakros_linalg_core::{Csr, Error, Real, Scalar};

use super::Fields;

/// What the diagonal entry of a row is like.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    Positive,
    Negative,
    Zero,
    /// The entry is nearer to the imaginary axis than to the real one, or the whole row is empty.
    Neither,
}

impl Fields {
    /// The two fields of a saddle point `[A E; F C]` whose unknowns are in any order, if `a` is one.
    ///
    /// Field 1 has the unknowns whose diagonal entry is zero, or is opposite in sign to most of the
    /// others, as in a stabilised or regularised system. There must be such unknowns, and the row
    /// of each must have a nonzero entry in field 0. An empty row belongs to field 0.
    ///
    /// Only signs are read, so the units of the rows and columns do not matter.
    #[inline(never)]
    pub fn of_saddle_point<T: Scalar>(a: &Csr<T>) -> Result<Option<Self>, Error> {
        if a.nrows() != a.ncols() {
            return Ok(None);
        }
        let signs = memory::tabulate(a.nrows(), 8, |i| sign_of_row(a, i))?;
        let count = |wanted: Sign| signs.iter().filter(|&&sign| sign == wanted).count();
        let (rare, common) = match count(Sign::Negative) <= count(Sign::Positive) {
            true => (Sign::Negative, Sign::Positive),
            false => (Sign::Positive, Sign::Negative),
        };
        // Rows with a zero diagonal may show that the rarer sign is that of `A`.
        let choices = [Some(rare), (count(Sign::Zero) > 0).then_some(common)];
        for second_sign in choices.into_iter().flatten() {
            let is_second = |i: usize| signs[i] == Sign::Zero || signs[i] == second_sign;
            let is_coupled =
                |i: usize| a.row_entries(i).any(|(j, value)| !is_second(j) && !value.is_zero());
            let all_coupled =
                |rows: std::ops::Range<usize>| rows.filter(|&i| is_second(i)).all(is_coupled);
            if (0..a.nrows()).any(is_second)
                && parallel::sum(a.nrows(), 4, all_coupled, |a, b| a && b)
            {
                let labels: Vec<u32> = (0..a.nrows()).map(|i| is_second(i).into()).collect();
                return Self::from_lists(Lists::by_label(&labels)?).map(Some);
            }
        }
        Ok(None)
    }
}

fn sign_of_row<T: Scalar>(a: &Csr<T>, i: usize) -> Sign {
    let entry = a.get(i, i);
    let (re, im) = (entry.re().as_f64(), entry.im().as_f64().abs());
    if re > im {
        Sign::Positive
    } else if -re > im {
        Sign::Negative
    } else if entry.is_zero() && a.row(i).1.iter().any(|value| !value.is_zero()) {
        Sign::Zero
    } else {
        Sign::Neither
    }
}
