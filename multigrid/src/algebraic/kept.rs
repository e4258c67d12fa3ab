//! Builds the hierarchy level by level, and keeps what is needed to rebuild it for new matrix values.

use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::sparse::TripleProduct;
use zakros_linalg_core::{Csr, Error, Scalar};

use super::levels::Galerkins;
use super::locality::Numbering;
use super::operator::{LevelMatrix, Link};
use super::options::Options;
use super::{NAME, nodes};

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
        if may_renumber && a.ncols() == rows && kept.goes_on(rows, 0) {
            kept.numbering = Numbering::better_than_that_of(&a)?;
        }
        let (mut level, mut matrices) = (kept.finest(a)?, Vec::new());
        while kept.goes_on(level.len(), matrices.len()) {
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

    fn goes_on(&self, unknowns: usize, depth: usize) -> bool {
        unknowns > self.options.coarse_size && depth + 1 < self.options.max_levels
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
        if self.goes_on(self.rows, 0) {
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
                *link = Link { p, r, goes_first: None, nodes: None };
            }
        }
        Ok((matrices, links))
    }

    /// The next level, or `None` if it would be empty, hardly smaller, or too dense.
    fn try_coarsening(
        &self,
        level: &LevelMatrix<T>,
        link: &Link<T>,
    ) -> Result<Option<LevelMatrix<T>>, Error> {
        let product = TripleProduct::new(&link.r, &level.a, &link.p)?;
        let (unknowns, expected) = (link.p.ncols(), product.expected_entries());
        let shrinks = unknowns > 0 && unknowns as f64 <= STALLED_SHARE * level.len() as f64;
        if !shrinks || expected > STALLED_FILL * self.entries + parallel::THREAD_THRESHOLD {
            return Ok(None);
        }
        level.coarser(link, multiply(&product, &level.a, link)?).map(Some)
    }

    #[inline(never)]
    pub fn matrices(&self, a: Csr<T>) -> Result<Matrices<T>, Error> {
        let mut matrices = vec![self.finest(a)?];
        for (depth, link) in self.links.iter().enumerate() {
            let a = &matrices[depth].a;
            let a = multiply(&TripleProduct::new(&link.r, a, &link.p)?, a, link)?;
            matrices.push(matrices[depth].coarser(link, a)?);
        }
        Ok(matrices)
    }

    pub fn galerkins(&self, matrices: Matrices<T>) -> Galerkins<'_, T> {
        Galerkins { matrices, links: &self.links, stalled: self.stalled }
    }
}

/// Computes `product`, which is `R A P` for this `link`.
fn multiply<T: Scalar>(
    product: &TripleProduct<'_, T>,
    a: &Csr<T>,
    link: &Link<T>,
) -> Result<Csr<T>, Error> {
    match &link.nodes {
        Some([_, coarse]) if !T::IS_COMPLEX => {
            nodes::triple_product(coarse, [&link.r, a, &link.p], product.expected_entries())
        }
        _ => product.multiply(),
    }
}
