//! The direct solver for separable problems (Lynch, Rice and Thomas, 1964).
//!
//! The matrix is `L_x (x) B_y (x) B_z + B_x (x) L_y (x) B_z + B_x (x) B_y (x) L_z`. Along each
//! axis, `L` gives that axis's part of the equation at the Gauss points, and `B` gives the values
//! there. The pair `(L, B)` is the axis's *pencil*, and its eigenvectors are the *modes*. In the
//! modes of all axes but one, the matrix falls apart into band systems along the remaining axis.
//!
//! A vector is a 3-D array with the last axis running fastest, and every stage works in place on
//! its lines along one axis. The lines are copied 16 at a time into a *tile*, in which each row
//! holds one entry of every line, so that the kernels vectorise across lines.

mod along_x;
mod eigen;
mod fft;
mod fourier;
mod mirror;
mod modes;
mod pencil;
mod refinement;
mod ring;
mod shifted;

pub use along_x::AlongX;
use eigen::Eigenvectors;
use fourier::Fourier;
use modes::Diagonalised;
use pencil::Pencil;
pub(crate) use refinement::Refinement;
use ring::Ring;
use shifted::ShiftedBand;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{self as core, Operator, Preconditioner, Real};

use crate::discrete::{Block, require_bytes};
use crate::lines::{LANES, Row, Tiles};
use crate::problem::AXIS_NAMES;
use crate::{CollocationOperator, Error, SolverKind};

/// Above this [`Pencil::peclet`] an axis's eigenvectors are too ill-conditioned to use. Above a
/// quarter of it they are doubtful, so the axis is preferred for the band solves.
const MOST_PECLET: f64 = 80.0;

/// What is known of a separable problem before its axes are diagonalised.
pub(crate) struct Plan<'a, T> {
    operator: &'a CollocationOperator<T>,
    pencils: Vec<Pencil<'a>>,
    reaction: f64,
    band_axis: usize,
}

fn unsuited(reason: String) -> Error {
    Error::Unsuited { solver: SolverKind::Transform, reason }
}

/// Roughly the operations per unknown that diagonalising an axis takes, set-up included.
fn cost(pencil: &Pencil<'_>, unknowns: usize) -> f64 {
    let m = pencil.size() as f64;
    match pencil.constant_diffusion() {
        Some(_) => 2.0 * fft::radices(pencil.size()).into_iter().sum::<usize>() as f64,
        None => 100.0 + m + 50.0 * m.powi(3) / unknowns as f64,
    }
}

impl<'a, T: Real> Plan<'a, T> {
    /// Fails unless the problem is separable.
    pub fn new(operator: &'a CollocationOperator<T>) -> Result<Self, Error> {
        let (pencils, reaction) = pencil::separate(operator).map_err(unsuited)?;
        let trouble = |axis: &usize| {
            let pencil = &pencils[*axis];
            // Any convection round a periodic axis makes its modes complex. Without it, that axis is
            // better diagonalised, as its band systems take three solves.
            let (peclet, is_ring) = (pencil.peclet(), pencil.basis.is_periodic());
            let peclet = if is_ring && peclet > 0.0 { peclet + MOST_PECLET } else { peclet };
            let cost = cost(pencil, operator.nrows()) - if is_ring { 100.0 } else { 0.0 };
            (peclet.max(0.25 * MOST_PECLET), cost)
        };
        let by_trouble =
            |a: &usize, b: &usize| trouble(a).partial_cmp(&trouble(b)).unwrap_or(a.cmp(b));
        let band_axis = (0..pencils.len()).max_by(by_trouble).unwrap_or(0);
        Ok(Self { operator, pencils, reaction, band_axis })
    }

    fn others(&self) -> impl Iterator<Item = (usize, &Pencil<'a>)> {
        self.pencils.iter().enumerate().filter(|&(axis, _)| axis != self.band_axis)
    }

    /// Roughly the operations of the set-up and one solve.
    pub fn operations(&self) -> f64 {
        let unknowns = self.operator.nrows();
        unknowns as f64 * self.others().map(|(_, pencil)| cost(pencil, unknowns)).sum::<f64>()
    }

    /// Fails if an axis has no usable eigenvectors.
    pub fn build(&self) -> Result<Transform<T>, Error> {
        let space = self.operator.space();
        let band = &self.pencils[self.band_axis];
        if band.basis.is_periodic() && band.peclet() > 0.25 * MOST_PECLET {
            let axis = AXIS_NAMES[self.band_axis];
            return Err(unsuited(format!("the periodic axis {axis} has strong convection")));
        }
        let longest = self.pencils.iter().map(Pencil::size).max().unwrap_or(0);
        require_bytes((tasks::threads() * 4 * size_of::<Row>()) as f64 * longest as f64)?;
        let diagonalise = |(axis, pencil): (usize, &Pencil<'_>)| {
            let modes = match pencil.constant_diffusion() {
                Some(diffusion) => {
                    let (basis, n) = (pencil.basis, pencil.basis.elements());
                    let unit = diffusion / basis.width(0).powi(2);
                    Some(match basis.is_periodic() {
                        true => Ring::diagonalise(n, unit),
                        false => Fourier::diagonalise(n, basis.ends[0].is_dirichlet(), unit),
                    })
                }
                None if pencil.peclet() > MOST_PECLET => None,
                None => {
                    require_bytes(100.0 * (pencil.size() as f64).powi(2))?;
                    Eigenvectors::diagonalise(pencil)
                }
            };
            let reason = "its modes are complex or ill-conditioned; only one axis may have strong convection or extreme grading";
            let modes =
                modes.ok_or_else(|| unsuited(format!("along {} {reason}", AXIS_NAMES[axis])))?;
            Ok((space.slot(axis), modes))
        };
        Ok(Transform {
            axes: self.others().map(diagonalise).collect::<Result<_, Error>>()?,
            band: (space.slot(self.band_axis), ShiftedBand::new(&self.pencils[self.band_axis])),
            reaction: self.reaction,
            operator: self.operator.clone(),
            tiles: Tiles::default(),
        })
    }
}

/// The unknowns that a solve must get right.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    All,
    /// Those that are first or last along some axis. They give `u` and its gradient on the faces.
    Outermost,
}

/// The inverse of a separable operator.
pub(crate) struct Transform<T> {
    operator: CollocationOperator<T>,
    /// The modes of each diagonalised axis, with the axis's slot.
    axes: Vec<(usize, Diagonalised)>,
    band: (usize, ShiftedBand),
    reaction: f64,
    tiles: Tiles,
}

impl<T: Real> Transform<T> {
    /// Replaces the right side of the unscaled equations by the solution.
    fn solve_unscaled(&self, x: &mut [T], wanted: Wanted) {
        let shape = self.operator.space().active().shape();
        self.forward(x, shape);
        self.solve_bands(x, (shape, self.band.0), 0);
        self.backward(x, shape, wanted);
    }

    fn forward(&self, x: &mut [T], shape: [usize; 3]) {
        for (slot, axis) in &self.axes {
            self.tiles.for_each(x, (shape, *slot), &axis.forward, &|tile, work, _| {
                // Data on a face alone leave most lines zero.
                if tile.as_flattened().iter().any(|&value| value != 0.0) {
                    axis.modes.forward(tile, work)
                }
            });
        }
    }

    /// Solves the band systems. `lines` gives the shape of `x` and the slot of the band axis. Each
    /// line along that slot belongs to one mode, counting from `first_mode`.
    fn solve_bands(&self, x: &mut [T], lines: ([usize; 3], usize), first_mode: usize) {
        let band = &self.band.1;
        self.tiles.for_each(x, lines, &band.layout, &|tile, work, first| {
            band.solve(
                tile,
                work,
                std::array::from_fn(|lane| self.shift(first_mode + first + lane)),
            );
        });
    }

    fn backward(&self, x: &mut [T], shape: [usize; 3], wanted: Wanted) {
        for (stage, (slot, axis)) in self.axes.iter().enumerate().rev() {
            // The last stage needs all the results of the one before it, which are still modes.
            let may_skip = wanted == Wanted::Outermost && stage == 0;
            let lines = Block::of_shape(shape).with(*slot, 0..1);
            let is_outermost = |line: usize| {
                let mut places = lines.index(line).into_iter().zip(lines.shape());
                places.any(|(place, len)| len > 1 && (place == 0 || place == len - 1))
            };
            self.tiles.for_each(x, (shape, *slot), &axis.backward, &|tile, work, first| {
                match may_skip && !(first..lines.count().min(first + LANES)).any(is_outermost) {
                    true => axis.modes.backward_to_ends(tile, work),
                    false => axis.modes.backward(tile, work),
                }
            });
        }
    }

    /// The shift in a line's band system `L + shift B`: the constant term in `u`, plus the
    /// eigenvalue of the line's mode on each other axis.
    fn shift(&self, mut line: usize) -> f64 {
        self.axes.iter().rev().fold(self.reaction, |sum, (_, axis)| {
            let (mode, count) = (line % axis.eigenvalues.len(), axis.eigenvalues.len());
            line /= count;
            sum + axis.eigenvalues[mode]
        })
    }
}

impl<T: Real> Preconditioner<[T]> for Transform<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), core::Error> {
        check_product(self.operator.nrows(), self.operator.ncols(), r, z)?;
        self.operator.unscale(Some(r), z);
        self.solve_unscaled(z, Wanted::All);
        Ok(())
    }
}
