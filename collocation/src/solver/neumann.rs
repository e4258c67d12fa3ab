//! Pure-Neumann problems, whose matrix sends constants to zero.
//!
//! `L u = f` has a solution only if the data balance. The solver takes `L u + shift mean(u) = f`
//! instead, which has exactly one solution for any data. That `u` satisfies `L u = f - excess`,
//! where `excess = shift mean(u)` is the one constant that balances the data. The preconditioner is
//! built for `L + shift`.

use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{memory, parallel, serial};
use zakros_linalg_core::{self as core, Operator, Real};

use crate::discrete::{Block, Line, Space};
use crate::{CollocationOperator, Data, Equation, Error, Field, Quantity, Solution};

/// The operator `L u + shift mean(u)`.
pub(super) struct Grounded<T> {
    operator: CollocationOperator<T>,
    pub shift: f64,
    /// The mean of each basis function, in each slot.
    means: [Vec<T>; 3],
}

impl<T: Real> Grounded<T> {
    pub fn new(operator: &CollocationOperator<T>) -> Self {
        let means = operator
            .space
            .per_slot(vec![T::one()], |basis| basis.means().into_iter().map(T::of).collect());
        Self {
            shift: -0.25 * operator.sign() * operator.lowest_mode(),
            operator: operator.clone(),
            means,
        }
    }

    /// The mean of the function with coefficients `x` on `block`.
    fn mean(&self, block: &Block, x: &[T]) -> f64 {
        let len = block.0[2].len();
        let line = |line: usize| {
            let [i, j, k] = block.index(line * len);
            let along = serial::dot(&x[line * len..][..len], &self.means[2][k..k + len]);
            (self.means[0][i] * self.means[1][j] * along).as_f64()
        };
        parallel::sum(x.len() / len, len, |lines| lines.map(line).sum(), |a, b| a + b)
    }

    /// Gives the solution a mean of zero, and returns the excess.
    pub fn normalise(&self, solution: &mut Solution<T>) -> f64 {
        let space = &self.operator.space;
        let (all, active) = (space.all(), space.active());
        let mean = self.mean(&all, &solution.coefficients);
        // The mean in the linear system covers only the unknowns, so the excess must leave out the
        // coefficients that the boundary fixes.
        let fixed = space.mesh.faces().flat_map(|face| {
            let slot = space.slot(face.axis());
            let rim =
                (0..slot).fold(space.layer(&all, face), |rim, s| rim.with(s, active.0[s].clone()));
            rim.indices()
        });
        let weight = |[i, j, k]: [usize; 3]| self.means[0][i] * self.means[1][j] * self.means[2][k];
        let fixed: f64 = fixed
            .map(|index| (weight(index) * solution.coefficients[all.offset(index)]).as_f64())
            .sum();
        solution.raise(-mean);
        self.shift * (mean - fixed)
    }
}

impl<T: Real> Operator for Grounded<T> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.operator.nrows()
    }

    fn ncols(&self) -> usize {
        self.operator.ncols()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), core::Error> {
        self.operator.apply(x, y)?;
        let rows = self.operator.space.active();
        let excess = T::of(self.shift * self.mean(&rows, x));
        tasks::chunks(y, rows.0[2].len(), 64, |line, y| {
            match self.operator.row_scales().line(rows.index(line * y.len())) {
                Line::Constant(scale) => y.iter_mut().for_each(|y| *y += excess * scale),
                Line::Varying(scales) => serial::axpy(y, excess, scales),
            }
        });
        Ok(())
    }
}

/// Fails if the excess is more than the discretisation and the solve can explain.
///
/// Even compatible data leave an excess, of fourth order in the mesh width. The allowance is the
/// mean over the box of the amount by which the solution misses its equation between the
/// collocation points, which is of second order.
pub(super) fn check_compatible<T: Real>(
    (equation, data): (&Equation, &Data<'_>),
    solution: &Solution<T>,
    excess: f64,
    solve_error: f64,
) -> Result<(), Error> {
    let space: &Space = &solution.space;
    let probes = |basis: &crate::discrete::Basis| {
        // A single element is also probed off centre, since an odd error vanishes at the centre.
        let places: &[f64] = if basis.elements() == 1 { &[0.05, 0.5, 0.95] } else { &[0.5] };
        let element = |e: usize| places.iter().map(move |t| (e, t));
        let probe = |(e, t): (usize, &f64)| {
            (
                basis.nodes()[e] + t * basis.width(e),
                basis.width(e) / basis.length() / places.len() as f64,
            )
        };
        (0..basis.elements()).flat_map(element).map(probe).unzip()
    };
    let probes: [(Vec<f64>, Vec<f64>); 3] = space.per_slot((vec![0.0], vec![1.0]), probes);
    let grid = probes.each_ref().map(|(points, _)| points.as_slice());
    let block = Block::of_shape(grid.map(<[f64]>::len));
    // A coefficient may be singular at a probe. Such a value is taken as zero.
    let sample = |field: &dyn Field| -> Result<Vec<f64>, Error> {
        let mut values = memory::zeros(block.count())?;
        let tame = |_: usize, line: &mut [f64]| {
            line.iter_mut().filter(|v| !v.is_finite()).for_each(|v| *v = 0.0)
        };
        space.sample((Quantity::Source, field), grid, &mut values, &tame).map(|()| values)
    };
    let mut defects = sample(&*data.source)?;
    for (&derivative, field) in equation
        .terms_on(&space.mesh)?
        .iter()
        .filter(|(term, _)| term.axes_needed() <= space.axes.len())
    {
        let products =
            sample(field)?.into_iter().zip(solution.on_grid(derivative, &grid[space.slots()])?);
        defects.iter_mut().zip(products).for_each(|(defect, (a, u))| *defect -= a * u.as_f64());
    }
    let weighted = |([i, j, k], defect): ([usize; 3], f64)| {
        probes[0].1[i] * probes[1].1[j] * probes[2].1[k] * (defect - excess).abs()
    };
    let allowance = block.indices().zip(defects).map(weighted).sum::<f64>() + solve_error;
    if excess.abs() <= allowance { Ok(()) } else { Err(Error::Incompatible { excess, allowance }) }
}
