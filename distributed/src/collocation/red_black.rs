//! Line SOR in red-black order (Mathioudakis, 2001).

use std::ops::Range;

use zakros_krylov::spectrum::{Arnoldi, Ellipse};
use zakros_linalg_core::operator::Preconditioned;
use zakros_linalg_core::{Csr, Error, Operator, Preconditioner, Real, ToCsr, Vector};
use zakros_precond::{Partition, Relaxation, Relaxer};

use super::Slabs;
use super::slabs::Slab;
use crate::{DistributedCsr, DistributedVector, Layout, Transferable};

/// One red-black sweep over the mesh lines of a 2-D problem, from zero.
///
/// Under Richardson's iteration it is SOR. Before each half sweep but the first, a rank sends its
/// edge lines to its neighbours. The iterates do not depend on the number of ranks.
pub struct RedBlack<T: Transferable> {
    colours: [Colour<T>; 2],
    order: &'static [usize],
    omega: T,
}

/// The even lines, or the odd ones.
struct Colour<T: Transferable> {
    /// The range of each of its lines among the rank's unknowns.
    lines: Vec<Range<usize>>,
    equations: DistributedCsr<T>,
    line_solves: Relaxer<T>,
    residual: DistributedVector<T>,
    step: Vec<T>,
}

impl<T: Real + Transferable> Slabs<T> {
    /// The sweep of SOR: red, then black.
    pub fn sor(&self, omega: f64) -> Result<RedBlack<T>, Error> {
        self.red_black(omega, &[0, 1])
    }

    /// The sweep of SSOR, to precondition BiCGSTAB: red, black, black, red.
    pub fn ssor(&self, omega: f64) -> Result<RedBlack<T>, Error> {
        self.red_black(omega, &[0, 1, 1, 0])
    }

    /// An estimate of the best factor for [`sor`](Self::sor), from the Arnoldi process.
    ///
    /// The eigenvalues of Gauss-Seidel are the squares of those of line Jacobi. The imaginary parts
    /// of the latter are taken to be those of Poisson's equation.
    pub fn optimal_omega(&self) -> Result<f64, Error> {
        const POISSON_HEIGHT: f64 = 0.0238;
        let (split, mut start) = (Preconditioned::new(self, self.sor(1.0)?)?, self.layout.zeros()?);
        start.set_random(0);
        let steps = (40 + 2 * self.problem.mesh().elements(0)).min(200);
        let ritz = Arnoldi::steps(steps).decompose(&split, &start)?.ritz_values()?;
        let square = ritz.values().first().map_or(0.0, |least| 1.0 - least.re).max(0.0);
        Ok(Ellipse::new(square.sqrt(), POISSON_HEIGHT)?.optimal_omega())
    }

    fn red_black(&self, omega: f64, order: &'static [usize]) -> Result<RedBlack<T>, Error> {
        if self.problem.mesh().dimension() != 2 {
            return Err(Error::Unsupported("line sweeps are for 2-D problems"));
        } else if !(omega > 0.0 && omega < 2.0) {
            return Err(Error::Invalid(format!("omega must lie between 0 and 2, not {omega}")));
        }
        let world = self.layout.world();
        let wider =
            world.agree(self.own.as_ref().map(|slab| slab.operator.to_csr()).transpose())?;
        let colour = |parity: usize| {
            let (lines, rows, line_solves) =
                world.agree(self.lines_of(parity, self.own.as_ref().zip(wider.as_ref())))?;
            let layout = Layout::from_own_len(world, rows.nrows());
            let (residual, step) = (layout.zeros()?, vec![T::zero(); rows.nrows()]);
            let equations = DistributedCsr::between(layout, self.layout.clone(), &rows)?;
            Ok::<_, Error>(Colour { lines, equations, line_solves, residual, step })
        };
        Ok(RedBlack { colours: [colour(0)?, colour(1)?], order, omega: T::of(omega) })
    }

    /// The rank's lines of one parity, their equations with global columns, and their inverses.
    fn lines_of(&self, parity: usize, own: Option<(&Slab<T>, &Csr<T>)>) -> Result<Lines<T>, Error> {
        let (mut lines, mut rows, mut diagonal, mut count) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        if let Some((slab, wider)) = own {
            let (offset, first) = (slab.places(slab.lines.clone()).start, self.layout.own().start);
            for line in slab.lines.clone().filter(|line| line % 2 == parity) {
                let places = slab.places(line..line + 1);
                for (row, i) in (count..).zip(places.clone()) {
                    rows.extend(
                        wider.row_entries(i).map(|(j, value)| (row, first + j - offset, value)),
                    );
                    let within = wider.row_entries(i).filter(|(j, _)| places.contains(j));
                    diagonal
                        .extend(within.map(|(j, value)| (row, count + j - places.start, value)));
                }
                count += places.len();
                lines.push(places.start - offset..places.end - offset);
            }
        }
        let blocks = Partition::from_sizes(lines.iter().map(Range::len))?;
        let line_solves = Relaxation::jacobi()
            .build_blocks(&Csr::from_triplets(count, count, diagonal)?, &blocks)?;
        Ok((lines, Csr::from_triplets(count, self.layout.total(), rows)?, line_solves))
    }
}

type Lines<T> = (Vec<Range<usize>>, Csr<T>, Relaxer<T>);

impl<T: Transferable> Preconditioner<DistributedVector<T>> for RedBlack<T> {
    fn apply(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        self.colours[0].equations.column_layout().check("the input vector", r)?;
        z.set_zero();
        for (half_sweep, &parity) in self.order.iter().enumerate() {
            let Colour { lines, equations, line_solves, residual, step } =
                &mut self.colours[parity];
            let places = || lines.iter().cloned().flatten();
            if half_sweep == 0 {
                residual.set_zero()
            } else {
                equations.apply(z, residual)?
            }
            residual.own.iter_mut().zip(places()).for_each(|(entry, k)| *entry = r.own[k] - *entry);
            line_solves.apply(&residual.own, step)?;
            places().zip(&*step).for_each(|(k, &step)| z.own[k] += self.omega * step);
        }
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(self.colours[0].equations.ncols())
    }
}
