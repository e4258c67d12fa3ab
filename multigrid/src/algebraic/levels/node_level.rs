//! A level of a real symmetric system, which is worked on a node at a time.

use std::ops::Range;
use std::sync::Arc;

use zakros_linalg_core::kernels::{parallel, simd, tasks};
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Csr, Error, Scalar, Vector};

use super::gauss_seidel::Source;
use super::node_matrix::room;
use super::node_smoother::NodeSmoother;
use super::strips::Strips;
use crate::algebraic::nodes::{Nodes, Strip};
use crate::algebraic::operator::Link;
use crate::{Level, LevelSummary, Sweeps};

/// A transfer is cut into at most this many pieces for the threads.
const MOST_PIECES: usize = 64;

/// It works on `W` interleaved vectors.
pub struct NodeLevel<S, const W: usize = 1> {
    shared: Arc<Operators<S>>,
    smoother: NodeSmoother<S>,
}

struct Operators<S> {
    p: Transfer<S>,
    r: Transfer<S>,
    /// The level's note in the printed hierarchy.
    note: &'static str,
}

/// A matrix in pieces of consecutive rows.
struct Transfer<S> {
    pieces: Vec<(Range<usize>, Strips<S>)>,
    rows: usize,
}

impl<S: Scalar> Transfer<S> {
    fn new<T: Scalar>(a: &Csr<T>, nodes: &Nodes) -> Result<Self, Error> {
        let count = (a.nnz() / parallel::THREAD_THRESHOLD).clamp(1, MOST_PIECES);
        let length = nodes.len().div_ceil(count).max(1);
        let piece = |first: usize| {
            let (members, mut strip) = (first..nodes.len().min(first + length), Strip::new());
            let mut strips = Strips::new(a.ncols(), room(a, nodes, members.clone()))?;
            simd(
                #[inline(always)]
                || {
                    for node in members.clone() {
                        strip.load(a, nodes.unknowns(node));
                        strips.push(nodes.unknowns(node), T::one(), strip.iter());
                    }
                },
            );
            Ok((nodes.span(members), strips))
        };
        let pieces = tasks::map((0..nodes.len()).step_by(length), piece);
        Ok(Self { pieces: pieces.into_iter().collect::<Result<_, Error>>()?, rows: a.nrows() })
    }

    /// `y += A x`.
    fn add_product<const W: usize>(&self, x: &[S], y: &mut [S]) {
        let (x, mut y) = (x.as_chunks::<W>().0, y.as_chunks_mut().0);
        let pieces =
            self.pieces.iter().map_while(|piece| Some((piece, y.split_off_mut(..piece.0.len())?)));
        tasks::map(pieces, |((rows, strips), y)| strips.add_product(S::one(), x, rows.start, y));
    }
}

impl<S: Scalar> NodeLevel<S> {
    pub fn new<T: Scalar>(
        source: &Source<'_, T>,
        link: &Link<T>,
        [fine, coarse]: &[Nodes; 2],
    ) -> Result<Self, Error> {
        let smoother = NodeSmoother::new(source, fine)?;
        let (p, r) = (Transfer::new(&link.p, fine)?, Transfer::new(&link.r, coarse)?);
        let note = if fine.len() < p.rows { "block Gauss-Seidel" } else { "" };
        Ok(Self { shared: Arc::new(Operators { p, r, note }), smoother })
    }

    /// The same level for `W` vectors, with scratch space of its own.
    pub fn share<const W: usize>(&self) -> NodeLevel<S, W> {
        NodeLevel { shared: self.shared.clone(), smoother: self.smoother.share() }
    }
}

impl<S: Scalar, const W: usize> Level<[S]> for NodeLevel<S, W> {
    fn size(&self) -> usize {
        W * self.shared.p.rows
    }

    fn coarse_size(&self) -> usize {
        W * self.shared.r.rows
    }

    fn smooth(&mut self, sweeps: Sweeps, b: &[S], x: &mut [S]) -> Result<(), Error> {
        self.smoother.relax::<W>(sweeps, b, x, false)
    }

    fn residual(&mut self, b: &[S], x: &[S], r: &mut [S]) -> Result<(), Error> {
        self.smoother.residual::<W>(b, x, r);
        Ok(())
    }

    fn restrict(&mut self, fine: &[S], coarse: &mut [S]) -> Result<(), Error> {
        coarse.set_zero();
        self.shared.r.add_product::<W>(fine, coarse);
        Ok(())
    }

    fn correct(&mut self, coarse: &[S], fine: &mut [S], _: &Workspace<[S]>) -> Result<(), Error> {
        self.shared.p.add_product::<W>(coarse, fine);
        Ok(())
    }

    fn descend(
        &mut self,
        sweeps: Sweeps,
        b: &[S],
        x: &mut [S],
        coarse: &mut [S],
        _: &Workspace<[S]>,
    ) -> Result<(), Error> {
        self.smoother.relax::<W>(sweeps, b, x, true)?;
        coarse.set_zero();
        self.shared.r.add_product::<W>(self.smoother.last_residual(), coarse);
        Ok(())
    }

    fn adjoint(&mut self) -> Result<&mut dyn Level<[S]>, Error> {
        Ok(self)
    }

    fn summary(&self) -> LevelSummary {
        LevelSummary::new(self.size()).entries(self.smoother.entries()).note(self.shared.note)
    }
}
