//! Problem files.

use std::path::PathBuf;

use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use zakros_problem::{Error, Event, Failure, ProblemFile, Record, Settings, SolutionFile};

use crate::errors::{InputError, exception};
use crate::host::{self, Host};
use crate::pools::briefly;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    parameters: Vec<(String, String)>,
    elements: Vec<usize>,
    tolerance: Option<f64>,
    estimate: bool,
    solver: String,
    scheme: String,
    rtol: Option<f64>,
    max_iter: Option<usize>,
}

impl Keywords {
    fn settings(&self, host: Host) -> Result<Settings, Error> {
        let scheme = self.scheme.parse().map_err(zakros::Error::from)?;
        let mut settings = Settings::new().solver(self.solver.parse()?).scheme(scheme);
        settings = settings.elements(&self.elements).estimate(self.estimate);
        settings = self.tolerance.into_iter().fold(settings, Settings::tolerance);
        settings = self.rtol.into_iter().fold(settings, Settings::rtol);
        settings = self.max_iter.into_iter().fold(settings, Settings::max_iter);
        Ok(settings.monitor(move |_: Event| host.tell(None, None)))
    }
}

fn raised(error: Error) -> PyErr {
    match error {
        Error::Algebra(error) => exception(error),
        Error::Output(message) => PyOSError::new_err(message),
        other => InputError::new_err(other.to_string()),
    }
}

/// Solves the file with these contents, which messages call `name`. A solve that fails is returned too.
#[pyfunction]
pub fn solve_problem(
    py: Python<'_>,
    contents: Vec<u8>,
    name: String,
    keywords: Keywords,
) -> PyResult<Solved> {
    let solve = move |host: &Host| {
        let mut file = ProblemFile::from_reader(&contents[..], name)?;
        for (name, value) in &keywords.parameters {
            file = file.set(name, value)?;
        }
        match file.solve(&keywords.settings(host.clone())?) {
            Err(Failure { unsolved: Some(solved), .. }) => Ok(*solved),
            outcome => outcome.map_err(Error::from),
        }
    };
    host::run(py, move |host| Ok(solve(host)))?.map(Solved).map_err(raised)
}

#[pyclass(frozen)]
pub struct Solved(zakros_problem::Solved);

#[derive(IntoPyObject)]
struct Summary<'s> {
    converged: bool,
    reason: &'s str,
    message: &'s str,
    iterations: usize,
    unknowns: usize,
    estimated_error: Option<f64>,
    warnings: &'s [String],
    solver: &'s str,
    report: &'s [(String, f64)],
}

type List<'py> = Bound<'py, PyArray1<f64>>;

#[pymethods]
impl Solved {
    fn summary(&self) -> Summary<'_> {
        let zakros_problem::Solved { record, solver, report, .. } = &self.0;
        let Record { converged, reason, iterations, unknowns, estimated_error, .. } = *record;
        let Record { message, warnings, .. } = record;
        Summary {
            converged,
            reason,
            message,
            iterations,
            unknowns,
            estimated_error,
            warnings,
            solver,
            report,
        }
    }

    /// For each box, the nodes along each axis and the values at all of them.
    fn boxes<'py>(&self, py: Python<'py>) -> Vec<(Vec<List<'py>>, List<'py>)> {
        let list = |values: &[f64]| PyArray1::from_slice(py, values);
        let pieces = self.0.pieces.iter();
        pieces
            .map(|one| (one.mesh.grid().into_iter().map(list).collect(), list(&one.values)))
            .collect()
    }

    /// `u` at each row of `points`, or NaN outside the region.
    fn values<'py>(&self, points: PyReadonlyArray2<'py, f64>) -> PyResult<List<'py>> {
        let (axes, all) = (points.as_array().ncols().max(1), points.as_slice()?);
        let value = |k: usize| self.0.value(&all[k * axes..][..axes]).unwrap_or(f64::NAN);
        let tabulate = || zakros::kernels::memory::tabulate(all.len() / axes, 100, value);
        Ok(PyArray1::from_vec(points.py(), briefly(points.py(), tabulate)?.map_err(exception)?))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        briefly(py, || SolutionFile::new(path)?.save(&self.0.pieces))?.map_err(raised)
    }
}
