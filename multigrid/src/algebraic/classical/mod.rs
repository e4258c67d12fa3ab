//! Classical AMG: the coarse points are a subset of the fine ones.

mod choices;
mod elimination;
mod interpolation;
mod multipass;
mod ruge_stueben;
mod selection;
mod splitting;
mod state;
mod strength;
mod thinning;
mod truncation;

use zakros_linalg_core::kernels::memory::tabulate;
use zakros_linalg_core::singular;
use zakros_linalg_core::sparse::Lists;
use zakros_linalg_core::{Csr, Error, Scalar, ToCsr};

pub use self::choices::{Coarsening, Interpolation};
use self::interpolation::Interpolator;
use self::selection::Graph;
use self::splitting::Splitting;
use self::strength::Strength;
use self::truncation::Truncation;
use super::AlgebraicMultigrid;
use super::neighbours::{Names, Neighbours, Whole};
use super::operator::{LevelMatrix, Link};
use super::options::{Options, STRENGTH, check_share, shared_setters};
use crate::Cycle;

/// From this many points on, the defaults depart from the textbook on the finest level to save time.
const LARGE: usize = 50_000;

/// Classical algebraic multigrid, the first choice for scalar elliptic problems.
///
/// ```
/// use zakros_krylov::Cg;
/// use zakros_linalg_core::{Csr, Solve};
/// use zakros_multigrid::Amg;
///
/// let n = 1000;
/// let beside = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
/// let a = Csr::from_triplets(n, n, (0..n).map(|i| (i, i, 2.0)).chain(beside))?;
/// let solution = Cg::new().solve(&a, &mut Amg::new().build(&a)?, &vec![1.0; n])?;
/// assert!(solution.report.iterations < 10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Amg {
    pub(super) options: Options,
    coarsening: Coarsening,
    interpolation: Interpolation,
    truncation: Truncation,
    aggressive_levels: Option<usize>,
}

impl Default for Amg {
    fn default() -> Self {
        let (options, coarsening, interpolation) = Default::default();
        let truncation = Truncation { drop: 0.1, most: 4 };
        Self { options, coarsening, interpolation, truncation, aggressive_levels: None }
    }
}

impl Amg {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    shared_setters!();

    /// Sets how the coarse points are chosen. Default [`Coarsening::Hmis`].
    pub fn coarsening(self, coarsening: Coarsening) -> Self {
        Self { coarsening, ..self }
    }

    /// Sets the interpolation. Default [`Interpolation::ExtendedWhereNeeded`].
    pub fn interpolation(self, interpolation: Interpolation) -> Self {
        Self { interpolation, ..self }
    }

    /// Drops the interpolation weights below `drop` times the largest of their row, keeps at most
    /// `most` of the rest, and scales them to the same sum. Default (0.1, 4).
    pub fn truncation(self, drop: f64, most: usize) -> Self {
        Self { truncation: Truncation { drop, most }, ..self }
    }

    /// Coarsens each of the first `levels` levels twice, and uses multipass interpolation there.
    /// That takes less memory and set-up time, but more iterations.
    ///
    /// By default only the finest level is coarsened in this way, and only if it is large and has
    /// the stencil of a 3-D problem. If it is large and Hermitian with at most five entries a row,
    /// half its points are eliminated exactly instead. Setting this option, even to 0, prevents that,
    /// as does another coarsening, interpolation or truncation.
    pub fn aggressive_levels(self, levels: usize) -> Self {
        Self { aggressive_levels: Some(levels), ..self }
    }

    /// Builds the hierarchy.
    ///
    /// Fails if `a` is not square or not finite, has a zero on its diagonal, or is so far
    /// from definite that a trial shows the cycle to be of no use.
    pub fn build<T: Scalar>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
    ) -> Result<AlgebraicMultigrid<T>, Error> {
        self.validate()?;
        self.build_on(singular::regular(a)?)
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        if self.truncation.most == 0 {
            return Err(Error::Invalid("truncation must keep at least one weight".into()));
        }
        check_share("the truncation's drop tolerance", self.truncation.drop)
    }

    #[inline(never)]
    fn build_on<T: Scalar>(&self, a: Csr<T>) -> Result<AlgebraicMultigrid<T>, Error> {
        AlgebraicMultigrid::new(a, self.options, true, &mut |depth, level| {
            Ok(self.link(depth, level, &Whole(level.len()))?.0)
        })
    }

    /// The transfers to the next level, and the names of its points.
    #[inline(never)]
    pub(super) fn link<T: Scalar>(
        &self,
        depth: usize,
        level: &LevelMatrix<T>,
        neighbours: &dyn Neighbours,
    ) -> Result<(Link<T>, Names), Error> {
        if depth == 0
            && level.is_hermitian
            && (Self { options: Options::default(), ..*self }) == Self::default()
            && neighbours.sum(level.own)? >= LARGE
            && let Some(splitting) = elimination::splitting(level, neighbours)?
        {
            let goes_first = Some(tabulate(level.len(), 1, |i| splitting.is_coarse(i))?);
            let p = elimination::prolongation(level, &splitting)?;
            // Full multigrid needs the residual of a guess, and so a level that keeps its matrix.
            let is_exact = self.options.cycle.cycle != Cycle::Full;
            let link = Link { r: p.adjoint()?, p, goes_first, is_exact, nodes: None };
            return Ok((link, splitting.names(neighbours)?));
        }
        let strength = &Strength::new(level, self.options.strength.unwrap_or(STRENGTH))?;
        let graph = Graph::new(strength.connections()?)?;
        let mut splitting = Splitting::new(&graph, self.coarsening, neighbours)?;
        let is_aggressive = match self.aggressive_levels {
            Some(levels) => depth < levels,
            None => depth == 0 && would_fill_in(&graph.strong, &splitting, neighbours)?,
        };
        // Sweeps are ordered by the splitting before any aggressive thinning. Its coarse points are
        // seldom neighbours of each other, and nor are its fine points, much as in red-black
        // ordering.
        let goes_first = Some(tabulate(level.len(), 1, |i| splitting.is_coarse(i))?);
        if is_aggressive {
            splitting = splitting.thinned(&graph, self.coarsening, neighbours)?;
        }
        let mut names = splitting.names(neighbours)?;
        let Graph { strong, dependants, .. } = graph;
        drop(dependants);
        let (strong, splitting, truncation) = (&strong, &splitting, self.truncation);
        let interpolator = Interpolator { level, strength, strong, splitting, truncation };
        let p = match is_aggressive {
            true => interpolator.multipass(neighbours, &mut names)?,
            false => interpolator.build(self.interpolation)?,
        };
        Ok((Link { r: p.adjoint()?, p, goes_first, is_exact: false, nodes: None }, names))
    }
}

/// Whether the next level would hold more entries than this one, and enough to matter.
///
/// A seven-point stencil keeps half its points, and gives each of them 19 entries.
fn would_fill_in(
    strong: &Lists,
    splitting: &Splitting,
    neighbours: &dyn Neighbours,
) -> Result<bool, Error> {
    let own = neighbours.own();
    let (n, entries) = (neighbours.sum(own)?, neighbours.sum(strong.span(0..own).len())?);
    Ok(n >= LARGE && entries > 5 * n && neighbours.sum(splitting.coarse_before(own))? > n / 3)
}

zakros_linalg_core::precompile!(T: Amg::build_on::<T>);
