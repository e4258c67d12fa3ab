//! Everything that is decided before the first elimination, and what it says of the cost.

use std::fmt;
use std::sync::Arc;

use super::Factors;
use super::ordering::{Compressed, dissection, minimum_fill};
use super::scaling::Matched;
use super::symbolic::{Plan, Tree};
use super::symmetry::Symmetry;
use crate::kernels::tasks;
use crate::matrix::Pattern;
use crate::{Csr, Error, Scalar};

/// The work of a nested dissection for each edge of the graph, in the units of [`Analysis::remaining_work`].
const DISSECTION_WORK: f64 = 250.0;
/// The share of the multiplications that a dissection is expected to leave, where they are many.
const DISSECTED_SHARE: f64 = 0.5;
/// The work of each entry of the factors, of each multiplication, and of each unknown.
const ENTRY_WORK: f64 = 15.0;
const MULTIPLICATION_WORK: f64 = 0.055;
const UNKNOWN_WORK: f64 = 150.0;

/// An order of elimination for a square matrix, with the size and the cost of its factors.
///
/// The factorisation is `L D L^H` for a Hermitian matrix, `L D L^T` for a complex symmetric one, and
/// else LU. The figures leave out the pivots that are put off for stability, which are usually few.
#[derive(Clone)]
pub struct Analysis {
    pattern: Arc<Pattern>,
    symmetry: Symmetry,
    matched: Option<Matched>,
    graph: Compressed,
    tree: Tree,
    /// The real numbers in one entry of the matrix.
    parts: usize,
    is_final: bool,
}

impl Analysis {
    /// Orders the unknowns by approximate minimum fill, with dense rows last. That takes about as
    /// long as 200 products with the matrix.
    ///
    /// If it finds the matrix to be structurally singular, [`Error::Singular`] names a row.
    #[inline(never)]
    pub fn new<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        Error::check_square("a sparse factorisation", a.nrows(), a.ncols())?;
        a.check_finite()?;
        Self::with_symmetry(a, Symmetry::of(a))
    }

    /// `a` is square and finite.
    pub(super) fn with_symmetry<T: Scalar>(a: &Csr<T>, symmetry: Symmetry) -> Result<Self, Error> {
        tasks::in_pool_if_large(a.nnz(), || {
            let matched = Matched::of(a, symmetry)?;
            let graph = match matched.as_ref().map(|matched| (matched, matched.row_order(symmetry)))
            {
                Some((matched, None)) => Compressed::of_groups(a, &matched.pairs())?,
                other => Compressed::of(a, other.and_then(|(_, rows)| rows))?,
            };
            let tree = Tree::new(&graph, &minimum_fill(&graph.edges)?)?;
            let (pattern, parts) = (a.pattern(), 1 + usize::from(T::IS_COMPLEX));
            Ok(Self { pattern, symmetry, matched, graph, tree, parts, is_final: false })
        })
    }

    /// Tries nested dissection too, if that is likely to save more than it costs, and keeps the
    /// better order. It usually halves the work on a three-dimensional mesh.
    pub fn improve(&mut self) -> Result<(), Error> {
        if self.expected_gain() > 0.0 {
            let order = tasks::in_pool(|| dissection(&self.graph, &self.tree.order))?;
            let tree = Tree::new(&self.graph, &order)?;
            if tree.multiplications < self.tree.multiplications {
                self.tree = tree;
            }
        }
        self.is_final = true;
        Ok(())
    }

    fn expected_gain(&self) -> f64 {
        let saved = (1.0 - DISSECTED_SHARE) * self.work();
        let is_dense =
            MULTIPLICATION_WORK * self.multiplications() > ENTRY_WORK * self.entries() as f64;
        let gain = saved - DISSECTION_WORK * self.graph.edges.entries() as f64;
        if self.is_final || !is_dense { 0.0 } else { gain.max(0.0) }
    }

    /// The entries of the factors.
    pub fn entries(&self) -> u64 {
        self.tree.entries * self.symmetry.triangles() as u64
    }

    /// The multiplications of real numbers that the factorisation takes.
    pub fn multiplications(&self) -> f64 {
        self.tree.multiplications * (self.symmetry.triangles() * self.parts.pow(2)) as f64
    }

    /// About the most memory that the factorisation holds at one time.
    pub fn bytes(&self) -> u64 {
        let fronts = self.tree.widest.pow(2).saturating_mul(3);
        (self.entries() + self.entries() / 8)
            .saturating_add(fronts)
            .saturating_mul(8 * self.parts as u64)
    }

    /// What is still to do before there are factors, with [`improve`](Self::improve) if that pays.
    ///
    /// The unit is the work of one entry in a product with a real sparse matrix. It is a count, so
    /// it is the same on every machine.
    pub fn remaining_work(&self) -> f64 {
        self.work() - self.expected_gain()
    }

    fn work(&self) -> f64 {
        ENTRY_WORK * self.entries() as f64 * self.parts as f64
            + MULTIPLICATION_WORK * self.multiplications()
            + UNKNOWN_WORK * self.graph.members.entries() as f64
    }

    /// Factorises `a`, which has the pattern and the symmetry of the matrix that was analysed.
    ///
    /// Fails if it is singular, or if the factors would not fit in memory.
    #[inline(never)]
    pub fn factorise<T: Scalar>(&self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        crate::kernels::memory::require(self.bytes())?;
        let plan = Plan::new(&self.graph, &self.tree)?;
        Factors::new(a, self.pattern.clone(), self.symmetry, self.matched.clone(), plan)
    }
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Analysis");
        fields.field("entries", &self.entries()).field("multiplications", &self.multiplications());
        fields.finish_non_exhaustive()
    }
}

crate::precompile!(T: Analysis::new::<T>, Analysis::factorise::<T>);
