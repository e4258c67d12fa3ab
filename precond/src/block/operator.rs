//! One operator made of a grid of others.

use std::fmt;

use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, MaybeStored, Operator, Scalar, Vector};

use super::Fields;

/// A square operator with an inner operator of any type for each pair of [`Fields`].
///
/// A block that is not given is zero. The whole has an adjoint if all its blocks have one.
///
/// ```
/// use zakros_linalg_core::operator::{Adjoint, from_fn};
/// use zakros_linalg_core::{Csr, Operator};
/// use zakros_precond::BlockOperator;
///
/// // [I B^T; B 0], in which I is a closure.
/// let b = Csr::from_rows(&[[1.0, -1.0]])?;
/// let identity = from_fn(2, |x: &[f64], y: &mut [f64]| y.copy_from_slice(x));
/// let a = BlockOperator::from_sizes(&[2, 1])?.with(0, 0, identity)?;
/// let a = a.with(0, 1, Adjoint(&b))?.with(1, 0, &b)?;
///
/// let mut y = [0.0; 3];
/// a.apply(&[1.0, 2.0, 10.0], &mut y)?;
/// assert_eq!(y, [11.0, -8.0, -1.0]);
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
pub struct BlockOperator<'a, T: Scalar> {
    fields: Fields,
    blocks: Vec<Block<'a, T>>,
    work: Workspace<[T]>,
}

struct Block<'a, T> {
    row: usize,
    col: usize,
    operator: Box<dyn Operator<Vector = [T]> + 'a>,
}

impl<'a, T: Scalar> BlockOperator<'a, T> {
    /// The zero operator on these fields.
    pub fn new(fields: &Fields) -> Self {
        Self { fields: fields.clone(), blocks: Vec::new(), work: Workspace::new() }
    }

    /// The zero operator on consecutive fields of these sizes.
    pub fn from_sizes(sizes: &[usize]) -> Result<Self, Error> {
        Fields::from_sizes(sizes).map(|fields| Self::new(&fields))
    }

    /// Sets the block in the rows of field `i` and the columns of field `j`, in place of any that
    /// was there. It stores `block`, so pass a reference to keep ownership.
    pub fn with(
        mut self,
        i: usize,
        j: usize,
        block: impl Operator<Vector = [T]> + 'a,
    ) -> Result<Self, Error> {
        self.fields.check_block(i, j)?;
        Error::check_size("a column of the block", self.fields.of(i).len(), block.nrows())?;
        Error::check_size("a row of the block", self.fields.of(j).len(), block.ncols())?;
        self.blocks.retain(|old| (old.row, old.col) != (i, j));
        self.blocks.push(Block { row: i, col: j, operator: Box::new(block) });
        Ok(self)
    }

    fn run(&self, adjoint: bool, x: &[T], y: &mut [T]) -> Result<(), Error> {
        check_product(self.nrows(), self.nrows(), x, y)?;
        if self.fields.are_consecutive() {
            return self.multiply(adjoint, x, y);
        }
        let (mut input, mut output) = (self.work.scratch(x)?, self.work.scratch(x)?);
        self.fields.gather(x, &mut input);
        self.multiply(adjoint, &input, &mut output).map(|()| self.fields.scatter(&output, y))
    }

    /// The product, for vectors that hold one field after another.
    fn multiply(&self, adjoint: bool, x: &[T], y: &mut [T]) -> Result<(), Error> {
        for k in 0..self.fields.len() {
            let y = &mut y[self.fields.span(k)];
            let product = |Block { row, col, operator }: &Block<T>, y: &mut [T]| match adjoint {
                false => operator.apply(&x[self.fields.span(*col)], y),
                true => operator.apply_adjoint(&x[self.fields.span(*row)], y),
            };
            let mut blocks =
                self.blocks.iter().filter(|block| k == if adjoint { block.col } else { block.row });
            match blocks.next() {
                Some(first) => product(first, y)?,
                None => y.set_zero(),
            }
            for block in blocks {
                let mut term = self.work.scratch(y)?;
                product(block, &mut term)?;
                y.axpy(T::one(), &term);
            }
        }
        Ok(())
    }
}

impl<T: Scalar> Operator for BlockOperator<'_, T> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.fields.order().len()
    }

    fn ncols(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.run(false, x, y)
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.run(true, x, y)
    }
}

impl<T: Scalar> MaybeStored for BlockOperator<'_, T> {}

impl<T: Scalar> fmt::Debug for BlockOperator<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let blocks: Vec<_> = self.blocks.iter().map(|block| (block.row, block.col)).collect();
        f.debug_struct("BlockOperator")
            .field("fields", &self.fields)
            .field("blocks", &blocks)
            .finish()
    }
}
