//! A residual as if computed in twice the precision (Ogita, Rump and Oishi, 2005).

use num_traits::One;

use crate::operator::check_product;
use crate::{Error, Real, Scalar, Vector};

/// Takes `a b` from `sum`, and adds to `carry` what rounding the product and the difference lost.
#[inline(always)]
fn subtract<R: Real>([sum, carry]: [R; 2], a: R, b: R) -> [R; 2] {
    let term = -a * b;
    let total = sum + term;
    let taken = total - sum;
    [total, carry + (-a).mul_add(b, -term) + ((sum - (total - taken)) + (term - taken))]
}

/// `r = b - A x` for the matrix of this shape with these entries. `carry` is overwritten.
pub(crate) fn residual<T: Scalar>(
    (rows, cols): (usize, usize),
    entries: impl Iterator<Item = (usize, usize, T)>,
    [b, x]: [&[T]; 2],
    [r, carry]: [&mut [T]; 2],
) -> Result<bool, Error> {
    check_product(rows, cols, x, r)?;
    check_product(rows, rows, b, carry)?;
    r.set(b);
    carry.set_zero();
    entries.for_each(|(i, j, a)| {
        let (mut re, mut im) =
            (subtract([r[i].re(), carry[i].re()], a.re(), x[j].re()), [r[i].im(), carry[i].im()]);
        if T::IS_COMPLEX {
            re = subtract(re, -a.im(), x[j].im());
            im = subtract(subtract(im, a.re(), x[j].im()), a.im(), x[j].re());
        }
        (r[i], carry[i]) = (T::from_parts(re[0], im[0]), T::from_parts(re[1], im[1]));
    });
    r.axpy(One::one(), carry);
    Ok(true)
}
