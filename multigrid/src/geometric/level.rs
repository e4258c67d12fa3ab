//! A grid level: its smoothers and transfers as the cycle sees them.

use std::sync::{Arc, Mutex, PoisonError};

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Scalar, Vector};

use super::boundary_guess::Layer;
use super::coarsest::Coarsest;
use super::kernels::{GridTransfer, Packed, Pass, Start, lines};
use super::strategy::{Relaxation, Step};
use crate::stencil::{Coefficients, Index};
use crate::{Hierarchy, Level, LevelSummary, Sweeps};

/// The levels as set-up leaves them, from which any number of hierarchies can be made.
pub(super) struct Grids<S: Scalar> {
    pub levels: Vec<GridLevel<S>>,
    pub coarsest: Coarsest<S>,
}

impl<S: Scalar> Grids<S> {
    /// A hierarchy that shares these levels, with scratch space of its own.
    pub fn hierarchy(&self) -> Result<Hierarchy<[S]>, Error> {
        let mut levels = Vec::<Box<dyn Level<[S]> + Send>>::new();
        for level in &self.levels {
            levels.push(Box::new(level.share()?));
        }
        Ok(Hierarchy::new(levels, self.coarsest.share())?.coarse_summary(self.coarsest.summary()))
    }
}

/// A plane smoother: a correction from grids that are coarsened only within the planes normal to
/// one axis.
#[derive(Clone)]
pub(super) struct Plane<S: Scalar> {
    transfer: GridTransfer<S>,
    /// Shared with the adjoint level.
    below: Arc<Mutex<Below<S>>>,
    grids: Arc<Grids<S>>,
}

type Below<S> = (Hierarchy<[S]>, Workspace<[S]>);

impl<S: Scalar> Plane<S> {
    pub fn new(transfer: GridTransfer<S>, grids: Arc<Grids<S>>) -> Result<Self, Error> {
        let below = Arc::new(Mutex::new((grids.hierarchy()?, Workspace::new())));
        Ok(Self { transfer, below, grids })
    }

    fn correct(&self, a: &Packed<S>, adjoint: bool, b: &[S], x: &mut [S]) -> Result<(), Error> {
        let (hierarchy, work) = &mut *self.below.lock().unwrap_or_else(PoisonError::into_inner);
        let mut coarse_b = work.scratch_of_len(b, self.transfer.coarse.len())?;
        let mut coarse_x = work.scratch(&coarse_b)?;
        Pass::new(a, &self.transfer, b).run(x, Some(&mut coarse_b));
        hierarchy.run(adjoint, &coarse_b, &mut coarse_x)?;
        Pass::new(a, &self.transfer, b).start(Start::Correct(&coarse_x)).run(x, None);
        Ok(())
    }
}

pub(super) struct GridLevel<S: Scalar> {
    a: Arc<Packed<S>>,
    relaxation: Relaxation,
    transfer: GridTransfer<S>,
    planes: Vec<Plane<S>>,
    /// A vector for the smoothers that need one.
    spare: Vec<S>,
    form: Form<S>,
}

enum Form<S: Scalar> {
    Hermitian,
    /// With its adjoint, once that has been asked for.
    General(Option<Box<GridLevel<S>>>),
    Adjoint,
}

impl<S: Scalar> GridLevel<S> {
    pub fn new(
        a: Packed<S>,
        relaxation: Relaxation,
        transfer: GridTransfer<S>,
        planes: Vec<Plane<S>>,
        is_hermitian: bool,
    ) -> Self {
        let form = if is_hermitian { Form::Hermitian } else { Form::General(None) };
        Self { a: Arc::new(a), relaxation, transfer, planes, spare: Vec::new(), form }
    }

    fn share(&self) -> Result<Self, Error> {
        let own = |plane: &Plane<S>| Plane::new(plane.transfer.clone(), plane.grids.clone());
        let is_hermitian = matches!(self.form, Form::Hermitian);
        Ok(Self {
            a: self.a.clone(),
            relaxation: self.relaxation.clone(),
            transfer: self.transfer.clone(),
            planes: self.planes.iter().map(own).collect::<Result<_, _>>()?,
            spare: Vec::new(),
            form: if is_hermitian { Form::Hermitian } else { Form::General(None) },
        })
    }

    pub fn uses_lines(&self) -> bool {
        matches!(&self.relaxation, Relaxation::Steps(steps) if matches!(steps[0], Step::Lines(_)))
    }

    /// Prepares `x` as `start` says, and smooths it. If `coarse` is given, it receives the
    /// restricted residual.
    fn visit(
        &mut self,
        start: Start<'_, S>,
        sweeps: Sweeps,
        (b, x): (&[S], &mut [S]),
        coarse: Option<&mut [S]>,
    ) -> Result<(), Error> {
        let start = if sweeps.from_zero { Start::Zero } else { start };
        if let Relaxation::Points(omega) = self.relaxation {
            let pass = Pass::new(&self.a, &self.transfer, b).start(start);
            pass.smooth(sweeps.count, sweeps.reversed, omega).run(x, coarse);
            return Ok(());
        }
        Pass::new(&self.a, &self.transfer, b).start(start).run(x, None);
        (0..sweeps.count).try_for_each(|_| self.sweep(sweeps.reversed, b, x))?;
        Pass::new(&self.a, &self.transfer, b).run(x, coarse);
        Ok(())
    }

    /// One sweep of a smoother that is not fused with the transfers.
    fn sweep(&mut self, reversed: bool, b: &[S], x: &mut [S]) -> Result<(), Error> {
        let Self { a, relaxation, transfer, planes, spare, form } = self;
        let steps = match relaxation {
            Relaxation::Points(_) => return Ok(()),
            Relaxation::Jacobi([first, second]) => {
                let between = grown(spare, x.len())?;
                a.jacobi(*first, b, x, between);
                a.jacobi(*second, b, between, x);
                return Ok(());
            }
            Relaxation::Steps(steps) => steps,
        };
        let count = steps.len() + planes.len();
        for turn in (0..count).map(|turn| if reversed { count - 1 - turn } else { turn }) {
            match steps.get(turn) {
                Some(&Step::Lines(axis)) => {
                    let room = grown(spare, lines::spare_len(a.layout, axis))?;
                    lines::Zebra::new(a, axis, transfer.origin()).sweep(reversed, b, x, room);
                }
                Some(Step::Downstream(falling)) => {
                    a.sweep_downstream(falling.map(|is| is != reversed), b, x)
                }
                None => {
                    planes[turn - steps.len()].correct(a, matches!(form, Form::Adjoint), b, x)?
                }
            }
        }
        Ok(())
    }
}

/// `spare`, with at least `len` entries.
fn grown<S: Scalar>(spare: &mut Vec<S>, len: usize) -> Result<&mut [S], Error> {
    if spare.len() < len {
        *spare = memory::zeros(len)?;
    }
    Ok(spare)
}

impl<S: Scalar> Level<[S]> for GridLevel<S> {
    fn size(&self) -> usize {
        self.a.layout.len()
    }

    fn coarse_size(&self) -> usize {
        self.transfer.coarse.len()
    }

    fn smooth(&mut self, sweeps: Sweeps, b: &[S], x: &mut [S]) -> Result<(), Error> {
        self.visit(Start::Keep, sweeps, (b, x), None)
    }

    fn residual(&mut self, b: &[S], x: &[S], r: &mut [S]) -> Result<(), Error> {
        self.a.residual(b, x, r);
        Ok(())
    }

    fn restrict(&mut self, fine: &[S], coarse: &mut [S]) -> Result<(), Error> {
        coarse.set_zero();
        self.transfer.restrict(fine, coarse, &mut self.a.scratch.take(self.transfer.scratch_len()));
        Ok(())
    }

    fn correct(&mut self, coarse: &[S], fine: &mut [S], _: &Workspace<[S]>) -> Result<(), Error> {
        Pass::new(&self.a, &self.transfer, &[]).start(Start::Correct(coarse)).run(fine, None);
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
        self.visit(Start::Keep, sweeps, (b, x), Some(coarse))
    }

    fn ascend(
        &mut self,
        sweeps: Sweeps,
        b: &[S],
        x: &mut [S],
        coarse: &[S],
        _: &Workspace<[S]>,
    ) -> Result<(), Error> {
        self.visit(Start::Correct(coarse), sweeps, (b, x), None)
    }

    fn mend_guess(&mut self, b: &[S], x: &mut [S]) -> Result<(), Error> {
        Layer::new(&self.a, &self.transfer).mend(b, x);
        Ok(())
    }

    fn mend_guess_adjoint(&mut self, r: &mut [S], x: &mut [S]) -> Result<(), Error> {
        Layer::new(&self.a, &self.transfer).mend_adjoint(r, x);
        Ok(())
    }

    fn adjoint(&mut self) -> Result<&mut dyn Level<[S]>, Error> {
        if !self.transfer.is_variational {
            return Err(Error::Unsupported("only a cycle with full weighting has an adjoint"));
        }
        if matches!(self.form, Form::Hermitian) {
            return Ok(self);
        }
        let Self { a, relaxation, transfer, planes, form, .. } = self;
        if let Form::General(adjoint @ None) = form {
            let level = Self::new(
                a.adjoint()?,
                relaxation.clone(),
                transfer.clone(),
                planes.clone(),
                false,
            );
            *adjoint = Some(Box::new(Self { form: Form::Adjoint, ..level }));
        }
        match form {
            Form::General(Some(adjoint)) => Ok(adjoint.as_mut()),
            _ => Err(Error::Unsupported("an adjoint level has no adjoint of its own")),
        }
    }

    fn summary(&self) -> LevelSummary {
        let a = &self.a.coefficients;
        let name = |axis: usize| ["x", "y", "z"][a.axes().partition_point(|&a| a < axis)];
        let smoother = match &self.relaxation {
            Relaxation::Points(_) if a.is_star() => "red-black".into(),
            Relaxation::Points(_) => format!("{} colours", 1 << a.dimension),
            Relaxation::Jacobi(_) => "Chebyshev".into(),
            Relaxation::Steps(steps) => {
                let mut names: Vec<String> = Vec::from_iter(steps.iter().map(|step| match *step {
                    Step::Lines(axis) => format!("{}-lines", name(axis)),
                    Step::Downstream(_) => "downstream".into(),
                }));
                names.dedup();
                names.extend((!self.planes.is_empty()).then(|| "planes".into()));
                names.join(", ")
            }
        };
        describe(a, self.a.layout.extent, &smoother)
    }
}

/// A level's row in the printed hierarchy.
pub(super) fn describe<S: Scalar>(
    a: &Coefficients<S>,
    extent: Index,
    solver: &str,
) -> LevelSummary {
    let shape: Vec<_> = a.axes().iter().map(|&axis| extent[axis].to_string()).collect();
    let note = format!("{}, {solver}", shape.join(" x "));
    LevelSummary::new(extent.iter().product()).entries(a.entries(extent)).note(note)
}
