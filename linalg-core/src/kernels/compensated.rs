//! A residual as if computed in twice the precision (Ogita, Rump and Oishi, 2005).

use num_traits::One;

use super::parallel;
use super::sparse::Lines;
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

/// [`subtract`] for any scalar.
#[inline(always)]
fn subtract_term<T: Scalar>((sum, carry): (T, T), a: T, x: T) -> (T, T) {
    let (mut re, mut im) =
        (subtract([sum.re(), carry.re()], a.re(), x.re()), [sum.im(), carry.im()]);
    if T::IS_COMPLEX {
        re = subtract(re, -a.im(), x.im());
        im = subtract(subtract(im, a.re(), x.im()), a.im(), x.re());
    }
    (T::from_parts(re[0], im[0]), T::from_parts(re[1], im[1]))
}

/// `r = b - A x` on all threads, where the lines are the rows of `A`, which has `cols` columns.
pub(crate) fn residual_by_rows<T: Scalar, L: Lines<Scalar = T>>(
    (a, cols): (&L, usize),
    [b, x]: [&[T]; 2],
    r: &mut [T],
) -> Result<bool, Error> {
    check_product(a.count(), cols, x, r)?;
    check_product(a.count(), a.count(), b, r)?;
    parallel::for_each(
        r,
        4 * a.cost(),
        #[inline(always)]
        |start, r| {
            for (i, r) in (start..).zip(r) {
                let ((indices, values), mut sums) = (a.line(i), (b[i], T::zero()));
                for (&index, &value) in indices.iter().zip(values) {
                    sums = subtract_term(sums, value, x[L::position(index)]);
                }
                *r = sums.0 + sums.1;
            }
        },
    );
    Ok(true)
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
    entries.for_each(|(i, j, a)| (r[i], carry[i]) = subtract_term((r[i], carry[i]), a, x[j]));
    r.axpy(One::one(), carry);
    Ok(true)
}
