//! The coarsest grid, solved by sparse LU.

use std::sync::Arc;

use zakros_linalg_core::{Complex, Error, Preconditioner, Scalar, SparseLu};

use super::kernels::Layout;
use super::level::describe;
use crate::LevelSummary;
use crate::stencil::Coefficients;

/// The factorised coarsest level. Its diagonal is summed in double precision, so that a small
/// reaction term is not rounded away beside the couplings.
pub(super) struct Coarsest<S> {
    /// It is made on first use.
    solve: Option<Solve<S>>,
    maker: Maker<S>,
    layout: Layout,
    summary: LevelSummary,
}

/// Computes `x = A^-1 b`, or `x = A^-H b` if its first argument is true.
type Solve<S> = Box<dyn FnMut(bool, &[S], &mut [S]) -> Result<(), Error> + Send + Sync>;
/// Makes a solver on the shared factors.
type Maker<S> = Arc<dyn Fn() -> Solve<S> + Send + Sync>;

impl<S: Scalar> Coarsest<S> {
    pub fn new(a: &Coefficients<S>, is_singular: bool) -> Result<Self, Error> {
        let maker = match S::IS_COMPLEX {
            true => factorise::<S, Complex<f64>>(a, is_singular)?,
            false => factorise::<S, f64>(a, is_singular)?,
        };
        Ok(Self {
            solve: None,
            maker,
            layout: Layout::new(a.extent()),
            summary: describe(a, a.extent(), "LU"),
        })
    }

    /// The same solver, with scratch space of its own.
    pub fn share(&self) -> Self {
        Self {
            solve: None,
            maker: self.maker.clone(),
            layout: self.layout,
            summary: self.summary(),
        }
    }

    pub fn summary(&self) -> LevelSummary {
        self.summary.clone()
    }
}

fn factorise<S: Scalar, U: Scalar>(
    a: &Coefficients<S>,
    is_singular: bool,
) -> Result<Maker<S>, Error> {
    let mut matrix = a.to_csr::<U>()?;
    if is_singular {
        // Enlarging one diagonal entry ties that point to zero, which picks one of the solutions of
        // a compatible system. If the system is only nearly compatible, the point with the largest
        // diagonal entry does least harm.
        let size = |&i: &usize| matrix.get(i, i).modulus();
        let larger = |i: usize, j: usize| if size(&j) > size(&i) { j } else { i };
        let row = (0..a.size()).fold(a.size() / 2, larger);
        let place = matrix.offsets()[row] as usize
            + matrix.row(row).0.partition_point(|&j| (j as usize) < row);
        let diagonal = &mut matrix.values_mut()[place];
        *diagonal += if a.size() == 1 { U::one() } else { *diagonal };
    }
    let lu = SparseLu::new(&matrix).map_err(|error| match error {
        Error::Singular { .. } => Error::Singular { row: None },
        other => other,
    })?;
    let layout = Layout::new(a.extent());
    let size = a.size();
    Ok(Arc::new(move || solver(lu.clone(), layout, size)))
}

fn solver<S: Scalar, U: Scalar>(mut lu: SparseLu<U>, layout: Layout, size: usize) -> Solve<S> {
    let (mut right, mut left) = (vec![U::zero(); size], vec![U::zero(); size]);
    Box::new(move |adjoint, b, x| {
        let lanes = layout.extent[2];
        for (right, b) in right.chunks_mut(lanes).zip(b.chunks(layout.stride)) {
            layout.unpack_row(b, right, |value| value.cast());
        }
        if adjoint { lu.apply_adjoint(&right, &mut left) } else { lu.apply(&right, &mut left) }?;
        x.fill(S::zero());
        for (left, x) in left.chunks(lanes).zip(x.chunks_mut(layout.stride)) {
            layout.pack_row(left, x, |value| value.cast());
        }
        Ok(())
    })
}

impl<S: Scalar> Preconditioner<[S]> for Coarsest<S> {
    fn apply(&mut self, r: &[S], z: &mut [S]) -> Result<(), Error> {
        self.solve.get_or_insert_with(|| (self.maker)())(false, r, z)
    }

    fn size(&self) -> Option<usize> {
        Some(self.layout.len())
    }

    fn apply_adjoint(&mut self, r: &[S], z: &mut [S]) -> Result<(), Error> {
        self.solve.get_or_insert_with(|| (self.maker)())(true, r, z)
    }
}
