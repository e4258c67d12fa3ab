//! Solvers and preconditioners by name, or by `auto`.

use std::any::Any;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use zakros::choice::{self, Attempt, Event};
use zakros::{Error, Failure, Operator, Solution};

use crate::account::{Account, Answers, answers};
use crate::arrays::{Number, rows, start, with_type_of};
use crate::host::{self, Function, Host};
use crate::operand::{Built, Operand, lock};
use crate::options::Keywords;
use crate::stored::Stored;

type Outcome<T> = Result<Solution<Vec<T>>, Failure<Vec<T>>>;
type Solved<T> = Result<Vec<(Vec<T>, Account)>, Error>;
/// The call in progress, with the user's monitor.
type Watcher = (Host, Option<Function>);

fn tell((host, monitor): &Watcher, event: Event) -> ControlFlow<()> {
    let progress = if let Event::Iteration(progress) = event { Some(progress) } else { None };
    host.tell(monitor.as_ref(), progress)
}

/// Right sides, each with its guess if there are any.
struct Columns<T> {
    b: Vec<Vec<T>>,
    guesses: Vec<Vec<T>>,
}

impl<T: Number> Columns<T> {
    fn new(b: &Bound<'_, PyAny>, x0: Option<Bound<'_, PyAny>>) -> PyResult<Self> {
        Ok(Self { b: rows(b)?, guesses: x0.as_ref().map_or(Ok(Vec::new()), rows)? })
    }

    fn go_together(&self) -> bool {
        self.b.len() > 1 && self.guesses.is_empty()
    }

    fn one_by_one(
        self,
        unknowns: usize,
        mut solve: impl FnMut(&[T], &mut [T]) -> Result<Account, Error>,
    ) -> Solved<T> {
        let mut guesses = self.guesses.into_iter();
        let one = |b: &Vec<T>| {
            let mut x = start(guesses.next(), unknowns)?;
            solve(b, &mut x).map(|account| (x, account))
        };
        self.b.iter().map(one).collect()
    }
}

fn together<T: Number>(outcomes: Vec<Outcome<T>>, attempts: &[Attempt]) -> Solved<T> {
    let one = |outcome: Outcome<T>| {
        let (x, outcome) = match outcome {
            Ok(solution) => (solution.x, Ok(solution.report)),
            Err(failure) => (failure.x.unwrap_or_default(), Err(failure.error)),
        };
        Ok((x, Account::of(outcome)?.after(attempts)))
    };
    outcomes.into_iter().map(one).collect()
}

/// Solves for each row of `b`, from that row of `x0`.
#[pyfunction]
pub fn choose<'py>(
    a: Operand<'py>,
    b: &Bound<'py, PyAny>,
    x0: Option<Bound<'py, PyAny>>,
    keywords: Keywords,
    monitor: Option<Py<PyAny>>,
) -> PyResult<Answers<'py>> {
    let (py, request, monitor) = (b.py(), keywords.parsed()?, monitor.map(Arc::new));
    let watched = move |host: &Host| {
        let watcher = (host.clone(), monitor);
        request.choice().monitor(move |event| tell(&watcher, event))
    };
    with_type_of!(b, |T| {
        let columns = Columns::<T>::new(b, x0)?;
        let solved = if let Operand::Stored(a) = a {
            let a = a.get().matrix::<T>()?;
            host::run(py, move |host| {
                let mut choice = watched(host);
                if columns.go_together() {
                    return together(choice.solve_many(&a, &columns.b), choice.attempts());
                }
                columns.one_by_one(a.ncols(), |b, x| {
                    Ok(Account::of(choice.solve_in_place(&a, b, x))?.after(choice.attempts()))
                })
            })
        } else {
            let a = a.pending::<T>()?;
            host::run(py, move |host| {
                let (a, mut choice) = (a(host)?, watched(host));
                columns.one_by_one(a.ncols(), |b, x| {
                    let outcome = choice.solve_matrix_free_in_place(&a, b, x);
                    Ok(Account::of(outcome)?.after(choice.attempts()))
                })
            })
        };
        Ok(answers(py, solved?))
    })
}

/// Builds a preconditioner, and gives its name. `like` is an array of the matrix's type.
#[pyfunction]
pub fn precondition(
    a: &Stored,
    like: &Bound<'_, PyAny>,
    keywords: Keywords,
) -> PyResult<(Built, &'static str)> {
    let request = keywords.parsed()?;
    with_type_of!(like, |T| {
        let a = a.matrix::<T>()?;
        host::run(like.py(), move |_| {
            let (name, m) = request.choice().owned_preconditioner(&a)?;
            Ok((Built::new(a.ncols(), m), name.name()))
        })
    })
}

/// A solver that is set up, of any of the four types.
#[pyclass(frozen)]
pub struct Prepared {
    solver: Arc<dyn Any + Send + Sync>,
    /// The solver's monitor is set once, so it looks here for the call in progress.
    watcher: Arc<Mutex<Option<Watcher>>>,
}

/// Sets up a solver. `like` is an array of the matrix's type.
#[pyfunction]
pub fn prepare(a: &Stored, like: &Bound<'_, PyAny>, keywords: Keywords) -> PyResult<Prepared> {
    let watcher = Arc::new(Mutex::new(None));
    let current = watcher.clone();
    let choice =
        keywords.parsed()?.choice().monitor(move |event| match lock(&current).as_deref() {
            Ok(Some(watcher)) => tell(watcher, event),
            _ => ControlFlow::Continue(()),
        });
    with_type_of!(like, |T| {
        let a = a.matrix::<T>()?;
        let solver = host::run(like.py(), move |_| choice.prepare(a))?;
        Ok(Prepared { solver: Arc::new(Mutex::new(solver)), watcher })
    })
}

#[pymethods]
impl Prepared {
    fn solve<'py>(
        &self,
        b: &Bound<'py, PyAny>,
        x0: Option<Bound<'py, PyAny>>,
        unknowns: usize,
        monitor: Option<Py<PyAny>>,
    ) -> PyResult<Answers<'py>> {
        let watcher = self.watcher.clone();
        with_type_of!(b, |T| {
            let (solver, columns) = (self.typed::<T>()?, Columns::<T>::new(b, x0)?);
            let solved = host::run(b.py(), move |host| {
                let mut solver = lock(&solver)?;
                *lock(&watcher)? = Some((host.clone(), monitor.map(Arc::new)));
                let solved = match columns.go_together() {
                    true => together(solver.solve_many(&columns.b), solver.attempts()),
                    false => columns.one_by_one(unknowns, |b, x| {
                        Ok(Account::of(solver.solve_in_place(b, x))?.after(solver.attempts()))
                    }),
                };
                *lock(&watcher)? = None;
                solved
            })?;
            Ok(answers(b.py(), solved))
        })
    }

    fn update(&self, a: &Stored, like: &Bound<'_, PyAny>) -> PyResult<()> {
        with_type_of!(like, |T| {
            let (solver, a) = (self.typed::<T>()?, a.matrix::<T>()?);
            host::run(like.py(), move |_| lock(&solver)?.update(a))
        })
    }
}

impl Prepared {
    fn typed<T: Number>(&self) -> PyResult<Arc<Mutex<choice::Prepared<T>>>> {
        self.solver.clone().downcast().map_err(|_| PyTypeError::new_err("the types differ"))
    }
}
