//! Builds the hierarchy level by level, and keeps what is needed to rebuild it for new matrix values.

use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::sparse::TripleProduct;
use zakros_linalg_core::{Csr, Error, Scalar};

use super::NAME;
use super::levels::Galerkins;
use super::locality::Numbering;
use super::nodes::{self, Nodes};
use super::operator::{LevelMatrix, Link};
use super::options::Options;

/// Coarsening has stalled if it keeps more than this share of the unknowns.
const STALLED_SHARE: f64 = 0.9;
/// It has also stalled if a level would have this many times the entries of the finest.
const STALLED_FILL: usize = 6;

/// A function that takes a level's depth and matrix, and builds the transfers to the next level.
pub(super) type Linker<'a, T> =
    &'a mut (dyn FnMut(usize, &LevelMatrix<T>) -> Result<Link<T>, Error> + Send);

/// The matrices of all levels, finest first.
type Matrices<T> = Vec<LevelMatrix<T>>;

/// The results of set-up that are reused when the matrix's values change.
pub(super) struct Kept<T> {
    /// The numbering in which the links and levels are, if it is not the caller's.
    pub numbering: Option<Numbering>,
    pub links: Vec<Link<T>>,
    pub options: Options,
    pub stalled: bool,
    pub rows: usize,
    pub entries: usize,
}

impl<T: Scalar> Kept<T> {
    /// With `may_renumber`, `link` may be given a finest matrix whose unknowns are in another order.
    pub fn new(
        a: Csr<T>,
        options: Options,
        may_renumber: bool,
        link: Linker<'_, T>,
    ) -> Result<(Self, Matrices<T>), Error> {
        let (rows, entries) = (a.nrows(), a.nnz());
        let mut kept =
            Self { numbering: None, links: Vec::new(), options, stalled: false, rows, entries };
        if may_renumber && a.ncols() == rows && options.goes_on(rows, 0) {
            kept.numbering = Numbering::better_than_that_of(&a)?;
        }
        let (mut level, mut matrices) = (kept.finest(a)?, Vec::new());
        while options.goes_on(level.len(), matrices.len()) {
            let link = link(matrices.len(), &level)?;
            let Some(coarser) = kept.try_coarsening(&level, &link)? else {
                kept.stalled = true;
                break;
            };
            matrices.push(std::mem::replace(&mut level, coarser));
            kept.links.push(link);
        }
        matrices.push(level);
        Ok((kept, matrices))
    }

    fn finest(&self, a: Csr<T>) -> Result<LevelMatrix<T>, Error> {
        Error::check_size(
            "the matrix",
            self.rows,
            Error::check_square(NAME, a.nrows(), a.ncols())?,
        )?;
        a.check_finite()?;
        let numbering = self.numbering.as_ref();
        let level =
            LevelMatrix::finest(numbering.map_or(Ok(a.clone()), |inner| inner.matrix(&a))?)?;
        if self.options.goes_on(self.rows, 0) {
            level.check_diagonal(|row| numbering.map_or(row, |inner| inner.outer(row)))?;
        }
        Ok(level)
    }

    /// The matrices of all levels and the links between them, with the finest as the caller numbers it.
    pub fn in_outer_numbering(&self, a: Csr<T>) -> Result<(Matrices<T>, Vec<Link<T>>), Error> {
        let (mut matrices, mut links) = (self.matrices(a.clone())?, self.links.clone());
        if let Some(numbering) = &self.numbering {
            matrices[0] = LevelMatrix::finest(a)?;
            if let Some(link) = links.first_mut() {
                let [p, r] = numbering.outer_transfers(&link.p, &link.r)?;
                *link = Link { p, r, goes_first: None, is_exact: false, nodes: None };
            }
        }
        Ok((matrices, links))
    }

    /// The next level, or `None` if coarsening has stalled.
    fn try_coarsening(
        &self,
        level: &LevelMatrix<T>,
        link: &Link<T>,
    ) -> Result<Option<LevelMatrix<T>>, Error> {
        let product = TripleProduct::new(&link.r, &level.a, &link.p)?;
        if has_stalled([level.len(), link.p.ncols()], [self.entries, product.expected_entries()]) {
            return Ok(None);
        }
        let a = multiply(&product, [&link.r, &level.a, &link.p], link.nodes.as_ref())?;
        level.coarser(link, a).map(Some)
    }

    #[inline(never)]
    pub fn matrices(&self, a: Csr<T>) -> Result<Matrices<T>, Error> {
        let mut matrices = vec![self.finest(a)?];
        for (depth, link) in self.links.iter().enumerate() {
            let a = &matrices[depth].a;
            let a = multiply(
                &TripleProduct::new(&link.r, a, &link.p)?,
                [&link.r, a, &link.p],
                link.nodes.as_ref(),
            )?;
            matrices.push(matrices[depth].coarser(link, a)?);
        }
        Ok(matrices)
    }

    pub fn galerkins(&self, matrices: Matrices<T>, is_fresh: bool) -> Galerkins<'_, T> {
        Galerkins { matrices, links: &self.links, stalled: self.stalled, is_fresh }
    }
}

/// Whether a coarse level would be empty, hardly smaller than the fine one, or too dense.
pub(super) fn has_stalled(
    [fine, coarse]: [usize; 2],
    [finest_entries, entries]: [usize; 2],
) -> bool {
    let shrinks = coarse > 0 && coarse as f64 <= STALLED_SHARE * fine as f64;
    !shrinks || entries > STALLED_FILL * finest_entries + parallel::THREAD_THRESHOLD
}

/// Computes `product`, which is that of the `factors` `R A P`. `nodes` are those of their [`Link`].
#[inline(never)]
pub(super) fn multiply<T: Scalar>(
    product: &TripleProduct<'_, T>,
    factors: [&Csr<T>; 3],
    nodes: Option<&[Nodes; 2]>,
) -> Result<Csr<T>, Error> {
    match nodes {
        Some([_, coarse]) if !T::IS_COMPLEX => {
            nodes::triple_product(coarse, factors, product.expected_entries())
        }
        _ => product.multiply(),
    }
}
