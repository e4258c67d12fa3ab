//! The keyword arguments of a solve, as the library's options.

use std::time::Duration;

use pyo3::prelude::*;
use zakros::choice::{Choice, MethodName, PreconditionerName, Settings};
use zakros::multigrid::Cycle;
use zakros::{Error, solver};

use crate::errors::exception;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    method: String,
    precond: String,
    rtol: Option<f64>,
    atol: f64,
    max_iter: usize,
    time_limit: Option<f64>,
    restart: Option<usize>,
    omega: Option<f64>,
    gamma: Option<f64>,
    fill: Option<usize>,
    drop: Option<f64>,
    cycle: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Request {
    pub method: MethodName,
    preconditioner: PreconditionerName,
    pub settings: Settings,
    pub options: solver::Options,
}

impl Keywords {
    pub fn parsed(self) -> PyResult<Request> {
        self.parse().map_err(exception)
    }

    fn parse(self) -> Result<Request, Error> {
        let (mut settings, mut options) = (Settings::default(), solver::Options::default());
        (settings.restart, settings.fill, settings.drop) = (self.restart, self.fill, self.drop);
        (settings.omega, settings.gamma) = (self.omega, self.gamma);
        settings.cycle = self.cycle.as_deref().map(cycle).transpose()?;
        (options.rtol, options.atol, options.max_iter) = (self.rtol, self.atol, self.max_iter);
        let seconds = self.time_limit.filter(|&seconds| seconds != f64::INFINITY);
        options.time_limit = (seconds.map(Duration::try_from_secs_f64).transpose())
            .map_err(|_| Error::Invalid("time_limit must be at least 0 seconds".into()))?;
        let (method, preconditioner) = (self.method.parse()?, self.precond.parse()?);
        options.validate().map(|()| Request { method, preconditioner, settings, options })
    }
}

fn cycle(name: &str) -> Result<Cycle, Error> {
    match name.to_lowercase().as_str() {
        "v" => Ok(Cycle::V),
        "w" => Ok(Cycle::W),
        "f" => Ok(Cycle::F),
        "fmg" => Ok(Cycle::Full),
        _ => Err(Error::Invalid(format!("there is no cycle `{name}`; choose from v, w, f, fmg"))),
    }
}

impl Request {
    pub fn choice(self) -> Choice<'static> {
        let named = Choice::auto().method(self.method).preconditioner(self.preconditioner);
        named.settings(self.settings).options(self.options)
    }
}
