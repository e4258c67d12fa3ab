//! The factors as a preconditioner for any scalar: the change of precision, and the scaling.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::numeric::{self, Double, Input, Triangles};
use super::scaling::{Matched, Scaling};
use super::symbolic::Plan;
use super::symmetry::Symmetry;
use crate::kernels::{memory, parallel, tasks};
use crate::matrix::Pattern;
use crate::operator::check_product;
use crate::{Complex, Csr, Error, Preconditioner, Scalar, ToCsr, singular};

/// The factors of a sparse matrix, as a preconditioner: an inverse up to rounding.
///
/// Clones share the factors, so each thread can solve with a clone of its own.
pub struct Factors<T> {
    recipe: Arc<Recipe>,
    scaling: Arc<Scaling>,
    numbers: Numbers,
    scalar: PhantomData<T>,
}

/// What a refresh keeps.
struct Recipe {
    pattern: Arc<Pattern>,
    symmetry: Symmetry,
    matched: Option<Matched>,
    plan: Plan,
}

/// The factors, and this clone's own work space.
enum Numbers {
    Real(Arc<Triangles<f64>>, Vec<f64>),
    Complex(Arc<Triangles<Complex<f64>>>, Vec<Complex<f64>>),
}

impl<T: Scalar> Factors<T> {
    pub(super) fn new(
        a: &Csr<T>,
        pattern: Arc<Pattern>,
        symmetry: Symmetry,
        matched: Option<Matched>,
        plan: Plan,
    ) -> Result<Self, Error> {
        Self::following(Arc::new(Recipe { pattern, symmetry, matched, plan }), a)
    }

    /// Factorises new values on the same pattern, without repeating the analysis. The pivots are
    /// chosen anew. After a failure the old factors are left as they were.
    pub fn refresh(&mut self, a: &impl ToCsr<Vector = [T]>) -> Result<(), Error> {
        Self::following(self.recipe.clone(), &singular::pinned(a)?).map(|new| *self = new)
    }

    #[inline(never)]
    fn following(recipe: Arc<Recipe>, a: &Csr<T>) -> Result<Self, Error> {
        let Recipe { pattern, symmetry, matched, plan } = &*recipe;
        if a.pattern() != *pattern {
            return Err(Error::Invalid(
                "the matrix has another pattern than the one analysed".into(),
            ));
        }
        a.check_finite()?;
        symmetry.check(a)?;
        let (scaling, numbers) = tasks::in_pool_if_large(a.nnz(), || {
            let scaling = Scaling::of(a, *symmetry, matched.as_ref())?;
            let rows = matched.as_ref().and_then(|matched| matched.row_order(*symmetry));
            let input = Input { plan, symmetry: *symmetry, scaling: &scaling, matched_rows: rows };
            let numbers = match T::IS_COMPLEX {
                true => {
                    Numbers::Complex(numeric::of_complex(&widened(a)?, input)?.into(), Vec::new())
                }
                false => Numbers::Real(numeric::of_real(&widened(a)?, input)?.into(), Vec::new()),
            };
            Ok::<_, Error>((scaling, numbers))
        })?;
        Ok(Self { recipe, scaling: Arc::new(scaling), numbers, scalar: PhantomData })
    }

    #[inline(never)]
    fn solve(&mut self, r: &[&[T]], z: &mut [&mut [T]], adjoint: bool) -> Result<(), Error> {
        let n = self.scaling.rows.len();
        Error::check_size("the list of output vectors", r.len(), z.len())?;
        r.iter().zip(&*z).try_for_each(|(r, z)| check_product(n, n, *r, *z))?;
        let Self { scaling, numbers, .. } = self;
        let most = numeric::WIDTHS[numeric::WIDTHS.len() - 1];
        r.chunks(most).zip(z.chunks_mut(most)).try_for_each(|(r, z)| match numbers {
            Numbers::Real(factors, work) => through(factors, scaling, work, (r, z), adjoint),
            Numbers::Complex(factors, work) => through(factors, scaling, work, (r, z), adjoint),
        })
    }
}

/// The matrix in double precision, which is the matrix itself if it has that type already.
fn widened<T: Scalar, F: Double>(a: &Csr<T>) -> Result<Csr<F>, Error> {
    (a as &dyn Any).downcast_ref().cloned().map_or_else(|| a.map(T::cast), Ok)
}

/// Solves for a few right sides at once. `A^-H r` is the conjugate of `A^-T conj(r)`.
fn through<T: Scalar, F: Double>(
    factors: &Triangles<F>,
    Scaling { rows, columns }: &Scaling,
    work: &mut Vec<F>,
    (r, z): (&[&[T]], &mut [&mut [T]]),
    adjoint: bool,
) -> Result<(), Error> {
    let width = numeric::WIDTHS.into_iter().find(|&width| width >= r.len()).unwrap_or(r.len());
    if work.len() < width * factors.work_len() {
        *work = memory::zeros(width * factors.work_len())?;
    }
    let work = &mut work[..width * factors.work_len()];
    let is_transposed = adjoint && !factors.is_hermitian();
    let turned = |value: F, is_turned: bool| if is_turned { value.conj() } else { value };
    let gives_conjugate = is_transposed || factors.is_hermitian();
    let [before, after] = if is_transposed { [columns, rows] } else { [rows, columns] };
    let [inward, outward] = factors.places(is_transposed);
    tasks::in_pool_if_large(factors.entries(), || {
        parallel::for_each(work, 1, |_, part| part.fill(F::zero()));
        for (i, (&place, &factor)) in inward.iter().zip(before).enumerate() {
            for (entry, r) in work[place as usize * width..].iter_mut().zip(r) {
                *entry = turned(r[i].cast::<F>().times(factor), is_transposed);
            }
        }
        F::substitute(factors, work, width, is_transposed);
        for (lane, z) in z.iter_mut().enumerate() {
            parallel::for_each(z, 2, |start, z| {
                for ((z, &place), &factor) in
                    z.iter_mut().zip(&outward[start..]).zip(&after[start..])
                {
                    *z = turned(work[place as usize * width + lane].times(factor), gives_conjugate)
                        .cast();
                }
            });
        }
    });
    Ok(())
}

impl<T: Scalar> Preconditioner<[T]> for Factors<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.solve(&[r], &mut [z], false)
    }

    fn size(&self) -> Option<usize> {
        Some(self.scaling.rows.len())
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.solve(&[r], &mut [z], true)
    }

    fn apply_many(&mut self, r: &[&[T]], z: &mut [&mut [T]]) -> Result<(), Error> {
        self.solve(r, z, false)
    }

    fn stored_entries(&self) -> Option<usize> {
        Some(match &self.numbers {
            Numbers::Real(factors, _) => factors.entries(),
            Numbers::Complex(factors, _) => factors.entries(),
        })
    }
}

impl<T> Clone for Factors<T> {
    fn clone(&self) -> Self {
        let numbers = match &self.numbers {
            Numbers::Real(factors, _) => Numbers::Real(factors.clone(), Vec::new()),
            Numbers::Complex(factors, _) => Numbers::Complex(factors.clone(), Vec::new()),
        };
        Self {
            recipe: self.recipe.clone(),
            scaling: self.scaling.clone(),
            numbers,
            scalar: PhantomData,
        }
    }
}

impl<T> fmt::Debug for Factors<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Factors").field("size", &self.scaling.rows.len()).finish_non_exhaustive()
    }
}

crate::precompile!(T: Factors::<T>::following, Factors::<T>::solve);
