//! What is found out about a matrix once, for all its right sides.

use super::candidates::Candidate;
use super::ladder::{Held, Ladder};
use super::scaled::{self, Factors};
use super::subject::Subject;
use super::{Matrix, MethodName, PreconditionerName};
use crate::scale_free::Magnitudes;
use crate::singular::Singular;
use crate::{Error, Operator, Scalar, sparse};

pub(super) struct Facts<T: Scalar> {
    /// The matrix that is solved with. If it has `column_factors`, they have been applied.
    pub matrix: Matrix<T>,
    pub column_factors: Option<Factors<T>>,
    /// The same with its null space, given or found, if it has one.
    pub singular: Option<Singular<Matrix<T>, T>>,
    /// The same as set-ups see it.
    pub regular: Matrix<T>,
    /// Its empty rows and its empty columns, unless a null space was given.
    pub empty_lines: [Vec<u32>; 2],
}

impl<T: Scalar> Facts<T> {
    /// `find_null_space` is called if the matrix has none.
    pub fn of(
        matrix: &Matrix<T>,
        wish: Candidate,
        find_null_space: impl FnOnce() -> Result<Option<crate::singular::NullSpace<T>>, Error>,
    ) -> Result<Self, Error> {
        let is_free =
            (wish.method, wish.preconditioner) == (MethodName::Auto, PreconditionerName::Auto);
        let tall = matrix.stored().filter(|a| is_free && a.nrows() > a.ncols());
        // The least-squares test would overlook the unknowns with small columns.
        let (even, column_factors) =
            tall.map(scaled::with_even_columns).transpose()?.flatten().unzip();
        let declared = matrix.null_space().and_then(|declared| declared.stored()).cloned();
        let empty_lines = match matrix.stored() {
            Some(a) if a.nrows() == a.ncols() && declared.is_none() => sparse::empty_lines(a)?,
            _ => Default::default(),
        };
        let null_space = if declared.is_some() { declared } else { find_null_space()? };
        let matrix = even.map_or_else(|| matrix.clone(), Matrix::from);
        let regular = match null_space.is_none() && empty_lines.iter().all(Vec::is_empty) {
            true => matrix.clone(),
            false => matrix.clone().trusting(null_space.clone()).regular()?,
        };
        let singular = null_space.map(|found| Singular::new(matrix.clone(), found)).transpose()?;
        Ok(Self { matrix, column_factors, singular, regular, empty_lines })
    }

    /// The operator to solve with.
    pub fn operator(&self) -> &dyn Operator<Vector = [T]> {
        self.singular.as_ref().map_or(&self.matrix, |singular| singular)
    }
}

/// What one solve leaves for the next with the same matrix. Each part is made when it is first needed.
pub(super) struct Retained<T: Scalar> {
    pub magnitudes: Option<Magnitudes>,
    pub ladder: Option<Ladder<T>>,
    /// The right sides that are expected.
    pub solves: usize,
}

impl<T: Scalar> Retained<T> {
    pub fn for_solves(solves: usize) -> Self {
        Self { magnitudes: None, ladder: None, solves }
    }

    /// Takes out the ladder, or makes a new one.
    pub fn take_ladder(
        &mut self,
        regular: Subject<'_, T>,
        wish: Candidate,
    ) -> Result<Ladder<T>, Error> {
        self.ladder.take().map_or_else(|| Ladder::new(regular, wish, self.solves), Ok)
    }

    /// The pair that is set up, if there is one.
    pub fn held(&mut self) -> Option<&mut Held<T>> {
        self.ladder.as_mut()?.held.as_mut()
    }
}
