//! What comes before and after the loop: the checks of a solve's input, its null space, and the
//! cause of a failure.

use std::ops::ControlFlow;

use super::driver::{self, Iterate};
use super::system::System;
use super::{Criterion, Method, Options, Progress, Properties, Reason, Report, Side};
use super::{StoppingTest, Workspace};
use crate::singular::{Projected, balance};
use crate::{Error, Operator, Preconditioner, Vector};

/// The caller's code that runs inside a solve.
pub(super) struct Hooks<'h, V: Vector + ?Sized> {
    pub monitor: Option<Box<dyn FnMut(Progress) -> ControlFlow<()> + Send + 'h>>,
    pub test: Option<Box<dyn StoppingTest<V> + Send + 'h>>,
    /// An inner solve is meant to stop short, so no cause is sought when it does.
    pub is_inner: bool,
}

impl<V: Vector + ?Sized> Default for Hooks<'_, V> {
    fn default() -> Self {
        Self { monitor: None, test: None, is_inner: false }
    }
}

/// Solves `A x = b` from the guess in `x`.
pub(super) fn drive<M: Method, V: Vector + ?Sized>(
    (method, options): (&M, Options),
    a: &dyn Operator<Vector = V>,
    m: &mut dyn Preconditioner<V>,
    b: &V,
    x: &mut V,
    hooks: &mut Hooks<'_, V>,
    work: &Workspace<V>,
) -> Result<Report, Error> {
    method.validate()?;
    let properties = method.properties();
    let side = if properties.one_sided { Side::Right } else { options.side };
    let system = System { a, m, b, side, work };
    solve(&|run, d, r| method.iterate(run, d, r), properties, options, system, x, hooks)
}

/// Compiled once per vector type, whatever the method.
#[inline(never)]
fn solve<V: Vector + ?Sized>(
    iterate: Iterate<'_, V>,
    properties: Properties,
    options: Options,
    system: System<'_, V>,
    x: &mut V,
    hooks: &mut Hooks<'_, V>,
) -> Result<Report, Error> {
    options.validate()?;
    check_sizes(properties, &system, x)?;
    let System { a, m, b, side, work } = system;
    let is_scale_free = options.criterion == Criterion::ScaleFree && hooks.test.is_none();
    let mut scale_free = is_scale_free.then(|| a.scale_free_test()).transpose()?;
    let mut run = |m: &mut dyn Preconditioner<V>, b: &V, x: &mut V| {
        let own = hooks.test.as_mut().map(|test| &mut **test as _);
        let test = own.or(scale_free.as_mut().map(|test| &mut **test as _));
        let monitor = hooks.monitor.as_mut().map(|monitor| &mut **monitor as _);
        let system = System { a, m, b, side, work };
        driver::run(iterate, properties, options, system, x, test, monitor)
    };
    let mut report = match a.null_space() {
        None => run(m, b, x)?,
        Some(projector) => {
            let mut in_range = work.copy(b)?;
            let null_space = Some(balance(projector, &mut in_range, work)?);
            projector.off_null_space(x);
            Report { null_space, ..run(&mut Projected::new(m, projector, work), &in_range, x)? }
        }
    };
    match report.reason {
        Reason::Failed(error @ Error::Unsupported(_)) => return Err(error),
        _ if report.reason.is_success() => return Ok(report),
        Reason::Failed(_) | Reason::Interrupted => {}
        _ if hooks.is_inner || options.least_squares.unwrap_or(x.len() != b.len()) => {}
        _ => report.reason = a.unreachable_row(b).map_or(report.reason, Reason::EmptyRow),
    }
    Err(Error::NotConverged(Box::new(report)))
}

fn check_sizes<V: Vector + ?Sized>(
    properties: Properties,
    system: &System<'_, V>,
    x: &V,
) -> Result<(), Error> {
    let (rows, cols) = (system.a.nrows(), system.a.ncols());
    if !properties.rectangular || system.side == Side::Split {
        Error::check_square(properties.name, rows, cols)?;
    }
    Error::check_size("the right-hand side", rows, system.b.len())?;
    Error::check_size("the initial guess", cols, x.len())?;
    if rows == cols && !x.same_layout(system.b) {
        return Err(Error::Invalid("x and b are laid out differently".into()));
    }
    let needed = if system.side == Side::Left { rows } else { cols };
    Error::check_size("the preconditioner", needed, system.m.size().unwrap_or(needed))
}

crate::precompile!(T: solve::<[T]>);
