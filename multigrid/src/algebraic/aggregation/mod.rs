//! Smoothed aggregation (Vaněk, Mandel and Brezina, 1996).

mod aggregates;
mod smoothing;
mod space;

use zakros_linalg_core::singular;
use zakros_linalg_core::{Csr, Error, Scalar, ToCsr};

pub(super) use self::space::Space;
use super::neighbours::{Names, Neighbours, Whole};
use super::nodes::{MOST_IN_NODE, TALLEST, block_size, check_block_size};
use super::operator::{LevelMatrix, Link};
use super::options::{Options, STRENGTH, shared_setters};
use super::{AlgebraicMultigrid, NAME};

/// The default strength threshold with more than three vectors. It is lower to make the aggregates
/// larger, since a coupling between two of them costs the square of the number of vectors.
const STRENGTH_FOR_MANY: f64 = 0.15;

/// Smoothed aggregation, the first choice for systems such as elasticity.
///
/// It groups nodes into aggregates, and builds coarse levels that represent the near-null space:
/// the vectors that the matrix maps nearly to zero. By default there is one such vector for each
/// unknown of a node, which is 1 in that unknown at every node and 0 in the others.
///
/// ```
/// use zakros_krylov::Cg;
/// use zakros_linalg_core::{Csr, Solve};
/// use zakros_multigrid::SmoothedAggregation;
///
/// // With these signs, it is an alternating vector that is nearly annihilated.
/// let n = 1000;
/// let beside = (1..n).flat_map(|i| [(i, i - 1, 1.0), (i - 1, i, 1.0)]);
/// let a = Csr::from_triplets(n, n, (0..n).map(|i| (i, i, 2.0)).chain(beside))?;
/// let alternating: Vec<f64> = (0..n).map(|i| if i % 2 == 0 { 1.0 } else { -1.0 }).collect();
/// let mut m = SmoothedAggregation::new().build_with(&a, &[alternating])?;
/// assert!(Cg::new().solve(&a, &mut m, &vec![1.0; n])?.report.iterations < 15);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SmoothedAggregation {
    pub(super) options: Options,
    block_size: Option<usize>,
}

impl SmoothedAggregation {
    /// The most near-null-space vectors, and the largest block size.
    pub const MAX_VECTORS: usize = MOST_IN_NODE;

    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    shared_setters!();

    /// Sets how many consecutive unknowns make one node, such as 3 in 3-D elasticity.
    ///
    /// By default [`block_size`](crate::block_size) finds it from the matrix.
    pub fn block_size(self, block_size: usize) -> Self {
        Self { block_size: Some(block_size), ..self }
    }

    /// Builds the hierarchy on constant vectors.
    ///
    /// Fails if `a` is not square or not finite, has a zero on its diagonal, or is so far
    /// from definite that a trial shows the cycle to be of no use.
    pub fn build<T: Scalar>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
    ) -> Result<AlgebraicMultigrid<T>, Error> {
        self.build_on(self.checked(a)?, None)
    }

    /// Builds the hierarchy on these near-null-space vectors, such as the rigid-body modes.
    pub fn build_with<T: Scalar>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        near_null_space: &[impl AsRef<[T]>],
    ) -> Result<AlgebraicMultigrid<T>, Error> {
        let a = self.checked(a)?;
        let vectors: Vec<&[T]> = near_null_space.iter().map(AsRef::as_ref).collect();
        self.build_on(a, Some(&vectors))
    }

    fn checked<T: Scalar>(&self, a: &impl ToCsr<Vector = [T]>) -> Result<Csr<T>, Error> {
        let n = Error::check_square(NAME, a.nrows(), a.ncols())?;
        check_block_size(self.block_size.unwrap_or(1), n)?;
        singular::regular(a)
    }

    #[inline(never)]
    fn build_on<T: Scalar>(
        &self,
        a: Csr<T>,
        near_null_space: Option<&[&[T]]>,
    ) -> Result<AlgebraicMultigrid<T>, Error> {
        let block_size = self.block_size.unwrap_or_else(|| block_size(&a));
        let whole = Whole(a.nrows());
        let mut space = Space::new(&whole, block_size, near_null_space)?;
        AlgebraicMultigrid::new(a, self.options, false, &mut |depth, level| {
            Ok(self.link((depth, block_size), level, &mut space, &Whole(level.len()))?.0)
        })
    }

    /// The block size, if it was set.
    pub fn stated_block_size(&self) -> Option<usize> {
        self.block_size
    }

    /// The transfers to the next level, and the names of its points. `space` holds the near-null
    /// space at the own points, and is replaced by that of the next level.
    #[inline(never)]
    pub(super) fn link<T: Scalar>(
        &self,
        (depth, block_size): (usize, usize),
        level: &LevelMatrix<T>,
        space: &mut Space<T>,
        neighbours: &dyn Neighbours,
    ) -> Result<(Link<T>, Names), Error> {
        let usual = if space.width > 3 { STRENGTH_FOR_MANY } else { STRENGTH };
        let strength = self.options.strength.unwrap_or(usual);
        let fits_strips = (2..=TALLEST).contains(&space.width) && block_size <= TALLEST;
        if depth == 0 && block_size > 1 {
            space.clear_held(level);
        }
        let own_nodes = space.nodes.len();
        space.add_ghosts(neighbours)?;
        let strong = aggregates::strong_connections(level, space, strength)?;
        let (tentative, coarse) = space.fit(&aggregates::group(&strong, own_nodes)?)?;
        let mut names = Names::new(neighbours.share_of(tentative.ncols())?);
        let tentative = neighbours.with_ghost_rows(tentative, &mut names)?;
        let fine = std::mem::replace(space, coarse);
        if !T::IS_COMPLEX && level.is_hermitian && fits_strips {
            let p =
                smoothing::smooth_by_nodes(level, &strong, &fine.nodes, &tentative, neighbours)?;
            let nodes = Some([fine.nodes, space.nodes.resized(names.len())]);
            return Ok((
                Link { r: p.adjoint()?, p, goes_first: None, is_exact: false, nodes },
                names,
            ));
        }
        let p = smoothing::smooth(level, &strong, &fine, &tentative, neighbours)?;
        let r = if level.is_hermitian {
            p.adjoint()?
        } else {
            let flipped =
                LevelMatrix { own: level.own, ..LevelMatrix::finest(level.a.adjoint()?)? };
            let strong = aggregates::strong_connections(&flipped, &fine, strength)?;
            smoothing::smooth(&flipped, &strong, &fine, &tentative, neighbours)?.adjoint()?
        };
        Ok((Link { p, r, goes_first: None, is_exact: false, nodes: None }, names))
    }
}

zakros_linalg_core::precompile!(T: SmoothedAggregation::build_on::<T>);
