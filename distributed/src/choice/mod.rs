//! Solvers on ranks that are chosen by name at run time, or chosen for you.

mod corrector;
mod gathered;
mod pairs;
mod refinement;
mod scaled;
mod search;
mod units;
mod vocabulary;

use std::time::{Duration, Instant};

use zakros::choice::{MethodName, PreconditionerName, Settings};
use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{Error, Identity, Method, Operator, Reason, Solve, Vector};

use self::corrector::report_of;
use self::pairs::{Kind, Pair};
use self::search::{Search, standing};
pub use self::vocabulary::Outcome;
use self::vocabulary::{Boxed, Builder, System};
use crate::{DistributedCsr, DistributedVector, Repartition, Transferable};

/// A system with fewer unknowns than this is solved quicker, and by more kinds of solver, on one rank.
const SMALL: usize = 5000;
/// No rank is given a whole matrix with more entries than this.
const MOST_GATHERED: usize = 1 << 20;

/// A method and a preconditioner for a matrix on ranks, either of which may be `auto`.
///
/// It is the counterpart of the serial [`Choice`](zakros::choice::Choice). A matrix in a poor order is
/// [repartitioned](Repartition) first, and `x` comes back in the caller's order. If the method is `auto`,
/// the solve goes on until its estimated error is under 100 times the tolerance, in any units. Any other
/// method stops by the plain test, and gets a warning if its answer badly fails the scale-free one.
///
/// If both are `auto`, a matrix with up to 2^20 entries may be solved on the first rank alone: at once
/// if it has under 5,000 rows, and otherwise if no pair on the ranks succeeds.
pub struct DistributedChoice<'c, T> {
    wish: Pair,
    own: Option<Box<Builder<'c, T>>>,
    options: Options,
    block_size: Option<usize>,
    modes: Vec<DistributedVector<T>>,
    may_repartition: bool,
}

impl<'c, T: Transferable> DistributedChoice<'c, T> {
    /// Leaves both to `auto`.
    pub fn auto() -> Self {
        let (settings, options) = Default::default();
        let wish = Pair {
            method: MethodName::Auto,
            settings,
            kind: Kind::Named(PreconditionerName::Auto),
        };
        Self {
            wish,
            own: None,
            options,
            block_size: None,
            modes: Vec::new(),
            may_repartition: true,
        }
    }

    /// Names the method: any Krylov method, `richardson` or `chebyshev`.
    pub fn method(mut self, method: MethodName) -> Self {
        self.wish.method = method;
        self
    }

    /// Names the preconditioner: `none`, `jacobi`, `amg` or `sa-amg`, or `ic`, `ilu` or `ilut` for
    /// [`Schwarz`](crate::Schwarz) over that.
    pub fn preconditioner(mut self, preconditioner: PreconditionerName) -> Self {
        (self.wish.kind, self.own) = (Kind::Named(preconditioner), None);
        self
    }

    /// Takes a preconditioner of your own. `build` is given the matrix, which may be repartitioned, and
    /// whether the method needs a Hermitian preconditioner.
    pub fn own_preconditioner(
        mut self,
        name: &'static str,
        build: impl Fn(&DistributedCsr<T>, bool) -> Result<Boxed<T>, Error> + 'c,
    ) -> Self {
        self.wish.kind = Kind::Own(name);
        self.own = Some(Box::new(build));
        self
    }

    /// Sets the restart and the multigrid cycle. The other settings have no effect on ranks.
    pub fn settings(mut self, settings: Settings) -> Self {
        self.wish.settings = settings;
        self
    }

    /// Replaces the options that all methods share.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Sets how many consecutive unknowns make a node. By default that is found from the matrix.
    pub fn block_size(self, block_size: usize) -> Self {
        Self { block_size: Some(block_size), ..self }
    }

    /// Gives multigrid the vectors that the matrix maps nearly to zero.
    pub fn near_null_space(self, modes: Vec<DistributedVector<T>>) -> Self {
        Self { modes, ..self }
    }

    /// Sets whether the system may be repartitioned. Default true.
    pub fn repartition(self, may_repartition: bool) -> Self {
        Self { may_repartition, ..self }
    }

    /// Solves from the guess in `x`, and leaves there the best iterate.
    #[inline(never)]
    pub fn solve_in_place(
        &self,
        a: &DistributedCsr<T>,
        b: &DistributedVector<T>,
        x: &mut DistributedVector<T>,
    ) -> Outcome {
        let system = System { a, b, block_size: self.block_size, modes: &self.modes };
        let mut outcome = self.solve(system, x).unwrap_or_else(|error| self.as_asked(Err(error)));
        outcome.result = outcome.result.and_then(|report| match report.reason.is_success() {
            true => Ok(report),
            false => Err(Error::NotConverged(Box::new(report))),
        });
        outcome
    }

    fn as_asked(&self, result: Result<zakros::Report, Error>) -> Outcome {
        let (method, preconditioner, why) = (self.wish.method, self.wish.name(), "as asked".into());
        Outcome {
            method,
            preconditioner,
            why,
            setup_time: Duration::ZERO,
            is_repartitioned: false,
            result,
        }
    }

    fn solve(&self, system: System<'_, T>, x: &mut DistributedVector<T>) -> Result<Outcome, Error> {
        let (System { a, b, .. }, wish) = (system, self.wish);
        self.check(system, x)?;
        let entries = a.row_layout().world().total(a.own_entries() as f64) as usize;
        let may_gather = (wish.method, wish.kind)
            == (MethodName::Auto, Kind::Named(PreconditionerName::Auto))
            && entries.max(a.nrows()).max(a.ncols()) <= MOST_GATHERED;
        let gathered = |x: &mut _| gathered::solve(system, (self.options, wish.settings), x);
        if may_gather && a.nrows().max(a.ncols()) < SMALL {
            return gathered(x);
        } else if a.nrows() != a.ncols() {
            let method =
                if wish.method == MethodName::Auto { MethodName::Lsqr } else { wish.method };
            if !matches!(
                wish.kind,
                Kind::Named(PreconditionerName::Auto | PreconditionerName::None)
            ) {
                Error::check_square(wish.name(), a.nrows(), a.ncols())?;
            }
            let outcome = method.method(wish.settings).options(self.options).solve_in_place(
                a,
                &mut Identity,
                b,
                x,
            );
            return Ok(Outcome {
                method,
                preconditioner: "none",
                ..self.as_asked(report_of(outcome))
            });
        }
        let guess = may_gather.then(|| x.clone());
        let outcome = self.solve_divided(system, may_gather, x)?;
        let is_settled = outcome.result.as_ref().is_ok_and(|report| {
            use Reason::*;
            standing(report) == 2
                || matches!(report.reason, IterationLimit | TimeLimit | Imbalance(_) | EmptyRow(_))
        });
        let Some(guess) = guess.filter(|_| !is_settled) else { return Ok(outcome) };
        *x = guess;
        let why =
            "no pair on the ranks solved the system, and it is small enough for one rank".into();
        Ok(Outcome { why, ..gathered(x)? })
    }

    fn check(
        &self,
        System { a, b, block_size, modes }: System<'_, T>,
        x: &DistributedVector<T>,
    ) -> Result<(), Error> {
        let method = self.wish.method;
        if method.is_self_contained() || method == MethodName::Multigrid {
            return Err(Error::Invalid(format!(
                "{method} does not run on ranks; choose auto, a Krylov method, richardson or chebyshev"
            )));
        }
        self.options.validate()?;
        method.method(self.wish.settings).validate()?;
        block_size.map_or(Ok(()), |size| crate::nodes::check_block_size(size, a.nrows()))?;
        a.row_layout().check("the right-hand side", b)?;
        a.column_layout().check("the initial guess", x)?;
        modes
            .iter()
            .try_for_each(|mode| a.column_layout().check("a near-null-space vector", mode))?;
        for (what, vector) in [("the right-hand side", b), ("the initial guess", x)] {
            if !vector.max_norm().is_finite() {
                return Err(Error::NonFinite { what, row: None });
            }
        }
        a.check_finite()
    }

    fn solve_divided(
        &self,
        system: System<'_, T>,
        has_last_resort: bool,
        x: &mut DistributedVector<T>,
    ) -> Result<Outcome, Error> {
        let (started, System { a, b, modes, .. }) = (Instant::now(), system);
        let (wish, own, options) = (self.wish, self.own.as_deref(), self.options);
        let search = |system: System<'_, T>, x: &mut _| {
            Search { system, wish, own, options, has_last_resort }.run(x)
        };
        if !self.may_repartition {
            return search(system, x);
        }
        let block_size = match (system.block_size, wish.kind) {
            (None, Kind::Named(PreconditionerName::Auto | PreconditionerName::SaAmg)) => {
                Some(a.block_size()?)
            }
            (size, _) => size,
        };
        let (repartition, a) = Repartition::new(a, block_size.unwrap_or(1))?;
        if repartition.is_empty() {
            let (looking, outcome) =
                (started.elapsed(), search(System { block_size, ..system }, x)?);
            return Ok(Outcome { setup_time: outcome.setup_time + looking, ..outcome });
        }
        let modes =
            modes.iter().map(|mode| repartition.bring_in(mode)).collect::<Result<Vec<_>, _>>()?;
        let (b, mut inner, moving) =
            (repartition.bring_in(b)?, repartition.bring_in(x)?, started.elapsed());
        let outcome = search(System { a: &a, b: &b, block_size, modes: &modes }, &mut inner);
        let mut outcome = outcome.map_err(|error| repartition.restate(error))?;
        *x = repartition.take_out(&inner)?;
        outcome.result = outcome.result.map_err(|error| repartition.restate(error));
        if let Ok(zakros::Report { reason: Reason::EmptyRow(row), .. }) = &mut outcome.result {
            *row = repartition.old_row(*row);
        }
        Ok(Outcome {
            setup_time: outcome.setup_time + moving,
            is_repartitioned: repartition.has_new_order(),
            ..outcome
        })
    }
}

zakros_linalg_core::precompile!(T in [f64]: DistributedChoice::<T>::solve_in_place);
