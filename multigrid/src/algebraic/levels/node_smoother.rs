//! Symmetric Gauss-Seidel on the nodes of a real symmetric system.
//!
//! Each sweep forwards or backwards leaves behind the product with the triangle that it read. The
//! next one goes the other way and starts from that, so it too reads only half of the matrix.

use std::sync::Arc;

use zakros_linalg_core::{Error, Scalar, Vector};

use super::gauss_seidel::Source;
use super::node_matrix::{NodeMatrix, Term};
use crate::Sweeps;
use crate::algebraic::nodes::Nodes;

/// Its methods work on `W` interleaved vectors.
pub struct NodeSmoother<S> {
    a: Arc<NodeMatrix<S>>,
    spare: Vec<S>,
}

impl<S: Scalar> NodeSmoother<S> {
    #[inline(never)]
    pub fn new<T: Scalar>(source: &Source<'_, T>, nodes: &Nodes) -> Result<Self, Error> {
        Ok(Self { a: Arc::new(NodeMatrix::new(source, nodes)?), spare: Vec::new() })
    }

    /// The same smoother, with scratch space of its own.
    pub fn share(&self) -> Self {
        Self { a: self.a.clone(), spare: Vec::new() }
    }

    pub fn entries(&self) -> usize {
        self.a.entries
    }

    /// The residual after the last [`relax`](Self::relax), if that was asked for one.
    pub fn last_residual(&self) -> &[S] {
        &self.spare
    }

    pub fn residual<const W: usize>(&self, b: &[S], x: &[S], r: &mut [S]) {
        residual::<S, W>(&self.a, b, x, r);
    }

    #[inline(never)]
    pub fn relax<const W: usize>(
        &mut self,
        sweeps: Sweeps,
        b: &[S],
        x: &mut [S],
        wants_residual: bool,
    ) -> Result<(), Error> {
        if self.spare.len() != b.len() {
            self.spare = b.zeros(b.len())?;
        }
        let a = &self.a;
        if sweeps.count == 0 {
            if sweeps.from_zero {
                x.set_zero();
            }
            if wants_residual {
                residual::<S, W>(a, b, x, &mut self.spare);
            }
            return Ok(());
        }
        self.spare.set_zero();
        let (b, x) = (b.as_chunks::<W>().0, x.as_chunks_mut().0);
        let ahead = self.spare.as_chunks_mut().0;
        if !sweeps.from_zero {
            a.add_product(S::one(), Term::After, x, ahead);
        }
        for pass in 1..=sweeps.count {
            a.sweep((false, true), b, x, ahead);
            a.sweep((true, pass < sweeps.count), b, x, ahead);
        }
        // Each node's equations held just after it was relaxed, so its residual comes only from
        // the nodes that have changed since: `r = before (old x - x)`.
        if wants_residual {
            a.add_product(-S::one(), Term::Before, x, ahead);
        }
        Ok(())
    }
}

fn residual<S: Scalar, const W: usize>(a: &NodeMatrix<S>, b: &[S], x: &[S], r: &mut [S]) {
    r.set(b);
    for term in [Term::Before, Term::Diagonal, Term::After] {
        a.add_product::<W>(-S::one(), term, x.as_chunks().0, r.as_chunks_mut().0);
    }
}
