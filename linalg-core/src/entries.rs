//! Other libraries' vectors as right sides.

use std::borrow::Cow;

use faer::{Col, ColMut, ColRef};

use crate::Scalar;

/// A faer column or, with the `ndarray` feature, an ndarray vector, which can stand for a slice.
///
/// Pass `&b.entries()` wherever a right side or any other slice is read.
///
/// ```
/// use zakros_linalg_core::{Csr, Entries, Preconditioner, SparseLu, faer};
///
/// let a = Csr::from_diagonal(&[2.0, 4.0])?;
/// let (b, mut x) = (faer::col![2.0, 8.0], [0.0; 2]);
/// SparseLu::new(&a)?.apply(&b.entries(), &mut x)?;
/// assert_eq!(x, [1.0, 2.0]);
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
pub trait Entries<T: Scalar> {
    /// The entries in order. They are borrowed if they lie side by side, and copied otherwise.
    fn entries(&self) -> Cow<'_, [T]>;
}

macro_rules! faer_columns {
    ($($column:ty),*) => {$(
        impl<T: Scalar> Entries<T> for $column {
            fn entries(&self) -> Cow<'_, [T]> {
                let column: ColRef<'_, T> = self.as_ref();
                match column.try_as_col_major() {
                    Some(contiguous) => contiguous.as_slice().into(),
                    None => column.iter().copied().collect(),
                }
            }
        }
    )*};
}

faer_columns!(Col<T>, ColRef<'_, T>, ColMut<'_, T>);

#[cfg(feature = "ndarray")]
impl<T: Scalar, S: ndarray::Data<Elem = T>> Entries<T> for ndarray::ArrayBase<S, ndarray::Ix1> {
    fn entries(&self) -> Cow<'_, [T]> {
        self.as_slice().map_or_else(|| self.iter().copied().collect(), Cow::from)
    }
}
