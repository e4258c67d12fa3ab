//! One method with the user's own preconditioner, stopped by the plain test.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use numpy::PyArray1;
use pyo3::prelude::*;
use zakros::choice::MethodName;
use zakros::krylov::DampedLsqr;
use zakros::operator::Shifted;
use zakros::solver::StoppingTest;
use zakros::{Error, Identity, Multiply, Operator, Preconditioner, Solve, Split, Vector};

use crate::account::{Account, Answers, answers};
use crate::arrays::{Number, copied, start, with_type_of};
use crate::errors::InputError;
use crate::host::{self, Function, Host};
use crate::operand::{Boxed, Operand, Pending};
use crate::options::{Keywords, Request};

/// The system `(A - shift I) x = b`, with a preconditioner whose factors are applied in turn.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct System<'py> {
    a: Operand<'py>,
    shift: f64,
    factors: Vec<Operand<'py>>,
    b: Bound<'py, PyAny>,
    x0: Option<Bound<'py, PyAny>>,
}

/// Shows the user's function each iterate once. The library forms iterates only for a stopping test,
/// so this is one, which never passes.
#[derive(Clone)]
struct Observer<'o> {
    host: &'o Host,
    function: Function,
    /// The iteration that the function is yet to be shown, or 0.
    unseen: &'o AtomicUsize,
}

impl<T: Number> StoppingTest<[T]> for Observer<'_> {
    fn measure(&mut self, x: &[T], _: &[T], _: &[T]) -> Result<f64, Error> {
        if let iteration @ 1.. = self.unseen.swap(0, Ordering::Relaxed) {
            let (function, x) = (self.function.clone(), x.to_vec());
            self.host.call(move |py| {
                function.call1(py, (iteration, PyArray1::from_vec(py, x))).map(drop)
            })?;
        }
        Ok(f64::INFINITY)
    }
}

/// `monitor` gets the number and the residual of each iteration, and `observer` its number and iterate.
#[pyfunction]
pub fn iterate<'py>(
    system: System<'py>,
    keywords: Keywords,
    monitor: Option<Py<PyAny>>,
    observer: Option<Py<PyAny>>,
) -> PyResult<Answers<'py>> {
    let (System { a, shift, factors, b, x0 }, request) = (system, keywords.parsed()?);
    if request.method.is_self_contained() {
        return Err(InputError::new_err(format!("{} takes no preconditioner", request.method)));
    }
    let (py, functions) = (b.py(), [monitor, observer].map(|function| function.map(Arc::new)));
    with_type_of!(b, |T| {
        let (a, b, x0) =
            (a.pending::<T>()?, copied::<T>(&b)?, x0.as_ref().map(copied).transpose()?);
        let factors = factors.into_iter().map(Operand::pending).collect::<PyResult<Vec<_>>>()?;
        let solved = host::run(py, move |host| {
            let (a, mut m) = (shifted(a(host)?, shift)?, in_turn(factors, host)?);
            let mut x = start(x0, a.ncols())?;
            run(host, request, functions, (&a, &mut *m), &b, &mut x).map(|account| (x, account))
        })?;
        Ok(answers(py, vec![solved]))
    })
}

fn shifted<T: Number>(a: Boxed<T>, shift: f64) -> Result<Boxed<T>, Error> {
    Ok(if shift == 0.0 { a } else { Box::new(Shifted::new(a, T::of(-shift))?) })
}

fn in_turn<T: Number>(
    factors: Vec<Pending<T>>,
    host: &Host,
) -> Result<Box<dyn Preconditioner<[T]>>, Error> {
    let mut whole: Option<Box<dyn Preconditioner<[T]>>> = None;
    for factor in factors {
        let next = Multiply(factor(host)?);
        whole = Some(match whole {
            Some(first) => Box::new(Split::new(first, next)),
            None => Box::new(next),
        });
    }
    Ok(whole.unwrap_or_else(|| Box::new(Identity)))
}

fn run<T: Number>(
    host: &Host,
    Request { method, settings, mut options, .. }: Request,
    [monitor, observer]: [Option<Function>; 2],
    (a, m): (&Boxed<T>, &mut dyn Preconditioner<[T]>),
    b: &[T],
    x: &mut [T],
) -> Result<Account, Error> {
    let method = match method {
        MethodName::Auto if a.nrows() != a.ncols() => MethodName::Lsqr,
        // Nothing is known of the preconditioner, not even that it is linear.
        MethodName::Auto => MethodName::Fgmres,
        named => named,
    };
    let (started, unseen) = (Instant::now(), AtomicUsize::new(0));
    let observer = observer.map(|function| Observer { host, function, unseen: &unseen });
    if observer.is_some() {
        // A stopping test replaces `rtol`, but not `atol`.
        options.atol = options.atol.max(options.rtol_for::<T>() * b.norm());
    }
    let solver = method.method(settings).options(options).monitor(|progress| {
        unseen.store(progress.iteration, Ordering::Relaxed);
        host.tell(monitor.as_ref(), Some(progress))
    });
    let mut solver = observer.clone().into_iter().fold(solver, |all, one| all.stopping_test(one));
    let mut account = Account::of(solver.solve_in_place(a, m, b, x))?;
    // An iterate that meets `atol` reaches no test.
    observer.map(|mut last| last.measure(&*x, b, b)).transpose()?;
    (account.method, account.precond) = (method.name(), "given");
    account.solve_seconds = started.elapsed().as_secs_f64();
    Ok(account)
}

/// SciPy's arguments of `lsqr`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Limits {
    damp: f64,
    atol: f64,
    btol: f64,
    conlim: f64,
    iter_lim: usize,
    calc_var: bool,
}

/// `x`, the name of the reason to stop, the iterations, the six norms in SciPy's order, and the variances.
type Fitted<'py> = (Bound<'py, PyAny>, &'static str, usize, [f64; 6], Bound<'py, PyArray1<f64>>);

#[pyfunction]
pub fn least_squares<'py>(
    system: System<'py>,
    limits: Limits,
    monitor: Option<Py<PyAny>>,
) -> PyResult<Fitted<'py>> {
    let (System { a, b, x0, .. }, mut method) = (system, DampedLsqr::default());
    (method.damping, method.matrix_error, method.data_error) =
        (limits.damp, limits.atol, limits.btol);
    (method.most_condition, method.max_iter) = (limits.conlim, limits.iter_lim);
    method.finds_variances = limits.calc_var;
    let (py, monitor) = (b.py(), monitor.map(Arc::new));
    with_type_of!(b, |T| {
        let (a, b, x0) =
            (a.pending::<T>()?, copied::<T>(&b)?, x0.as_ref().map(copied).transpose()?);
        let (x, fit) = host::run(py, move |host| {
            let (a, monitor) =
                (a(host)?, &mut |progress| host.tell(monitor.as_ref(), Some(progress)));
            let mut x = start(x0, a.ncols())?;
            let fit = method.fit(&a, &b, &mut x, monitor)?;
            Ok((x, fit))
        })?;
        let norms = [
            fit.residual_norm,
            fit.damped_residual_norm,
            fit.matrix_norm,
            fit.condition,
            fit.gradient_norm,
            fit.solution_norm,
        ];
        let (x, variances) = (PyArray1::from_vec(py, x), PyArray1::from_vec(py, fit.variances));
        Ok((x.into_any(), fit.ending.name(), fit.iterations, norms, variances))
    })
}
