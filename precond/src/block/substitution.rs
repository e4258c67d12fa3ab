//! Solving field by field, which is what every block preconditioner does.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::sparse::Submatrices;
use zakros_linalg_core::{Csr, Error, Operator, Preconditioner, Scalar};

use super::Fields;
use crate::checks::in_rows;

/// Which blocks off the diagonal a preconditioner uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Diagonal,
    Lower,
    Upper,
    /// A forward substitution, and then a backward one. It is for two fields only.
    Both,
}

/// `z_k = M_k^-1 (r_k - coupling z)` for the field `k`.
#[derive(Clone)]
struct Step<T> {
    field: usize,
    /// The rows of this field in the columns of the fields that are known, and the first of those
    /// columns. Columns are numbered field after field.
    coupling: Option<(Csr<T>, usize)>,
}

/// Applies the solver of a field, given its number, a right-hand side and room for the solution.
type Solve<'a, T> = &'a mut dyn FnMut(usize, &[T], &mut [T]) -> Result<(), Error>;

/// All of a block preconditioner but its inner solvers.
pub struct Substitution<T> {
    fields: Fields,
    shape: Shape,
    /// The matrix, from which the first adjoint application takes its steps.
    a: Csr<T>,
    steps: Vec<Step<T>>,
    adjoint_steps: Option<Vec<Step<T>>>,
    /// Room for one field's right-hand side, and for the two vectors if they must be gathered. It
    /// is allocated by the first application.
    work: Vec<T>,
}

impl<T: Scalar> Substitution<T> {
    #[inline(never)]
    pub fn new(a: &Csr<T>, fields: &Fields, shape: Shape) -> Result<Self, Error> {
        fields.check_order(a.nrows())?;
        let (steps, fields) = (steps(a, fields, shape)?, fields.clone());
        Ok(Self { fields, shape, a: a.clone(), steps, adjoint_steps: None, work: Vec::new() })
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn size(&self) -> usize {
        self.a.nrows()
    }

    /// The entries of the blocks off the diagonal, and those of the `inner` solvers that count any.
    pub fn stored_entries(&self, inner: impl IntoIterator<Item = Option<usize>>) -> usize {
        let couplings = self.steps.iter().filter_map(|step| step.coupling.as_ref());
        couplings.map(|(block, _)| block.nnz()).chain(inner.into_iter().flatten()).sum()
    }

    /// `z = M^-1 r`, or `z = M^-H r`, for which `solve` must apply the adjoints of the solvers.
    #[inline(never)]
    pub fn run(
        &mut self,
        adjoint: bool,
        r: &[T],
        z: &mut [T],
        solve: Solve<T>,
    ) -> Result<(), Error> {
        let (n, fields) = (self.size(), &self.fields);
        check_product(n, n, r, z)?;
        let steps = match (adjoint, &mut self.adjoint_steps) {
            (false, _) => &self.steps,
            (true, Some(kept)) => kept,
            (true, empty) => empty.insert(match self.shape {
                Shape::Diagonal => self.steps.clone(),
                Shape::Lower => steps(&self.a.adjoint()?, fields, Shape::Upper)?,
                Shape::Upper => steps(&self.a.adjoint()?, fields, Shape::Lower)?,
                Shape::Both => steps(&self.a.adjoint()?, fields, Shape::Both)?,
            }),
        };
        let gathered = if fields.are_consecutive() { 0 } else { n };
        if self.work.is_empty() {
            let largest = (0..fields.len()).map(|k| fields.of(k).len()).max().unwrap_or(0);
            self.work = memory::zeros(2 * gathered + largest)?;
        }
        let (vectors, rest) = self.work.split_at_mut(2 * gathered);
        let mut substitute = |r: &[T], z: &mut [T]| {
            steps.iter().try_for_each(|Step { field, coupling }| {
                let own = fields.span(*field);
                let (r, rest) = (&r[own.clone()], &mut rest[..own.len()]);
                let Some((block, first)) = coupling else { return solve(*field, r, &mut z[own]) };
                block.residual(r, &z[*first..][..block.ncols()], rest)?;
                solve(*field, rest, &mut z[own])
            })
        };
        if fields.are_consecutive() {
            return substitute(r, z);
        }
        let (input, output) = vectors.split_at_mut(n);
        fields.gather(r, input);
        substitute(input, output).map(|()| fields.scatter(output, z))
    }
}

impl<T: Clone> Clone for Substitution<T> {
    fn clone(&self) -> Self {
        Self {
            fields: self.fields.clone(),
            shape: self.shape,
            a: self.a.clone(),
            steps: self.steps.clone(),
            adjoint_steps: self.adjoint_steps.clone(),
            work: Vec::new(),
        }
    }
}

fn steps<T: Scalar>(a: &Csr<T>, fields: &Fields, shape: Shape) -> Result<Vec<Step<T>>, Error> {
    let (count, n) = (fields.len(), a.nrows());
    let after_earlier = |k: usize| (k, 0..fields.span(k).start);
    let after_later = |k: usize| (k, fields.span(k).end..n);
    let plan: Vec<_> = match shape {
        Shape::Diagonal => (0..count).map(|k| (k, 0..0)).collect(),
        Shape::Lower => (0..count).map(after_earlier).collect(),
        Shape::Upper => (0..count).rev().map(after_later).collect(),
        Shape::Both => vec![after_earlier(0), after_earlier(1), after_later(0)],
    };
    let (mut submatrices, mut steps) = (Submatrices::new(a)?, Vec::new());
    for (field, known) in plan {
        let (first, columns) = (known.start, &fields.order()[known]);
        let block = (!columns.is_empty()).then(|| submatrices.take(fields.of(field), columns));
        steps.push(Step { field, coupling: block.transpose()?.map(|block| (block, first)) });
    }
    Ok(steps)
}

/// Checks the solver that was built for these `unknowns`. An error then names a row of the whole.
pub fn checked<T: Scalar, M: Preconditioner<[T]>>(
    built: Result<M, Error>,
    unknowns: &[u32],
) -> Result<M, Error> {
    let (solver, n) = (built.map_err(|error| in_rows(error, unknowns))?, unknowns.len());
    Error::check_size("a field's preconditioner", n, solver.size().unwrap_or(n)).map(|()| solver)
}
