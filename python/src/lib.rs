//! `zakros._native`, the compiled part of the Python package.
//!
//! The Python files in `package/` check the user's arguments and bring every array to a float type.
//! This crate copies those arrays, runs the library on them without the GIL, and returns plain data.

mod account;
mod arrays;
mod choose;
mod errors;
mod host;
mod iterate;
mod operand;
mod options;
mod pde;
mod pools;
mod stored;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `zakros` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<u8> {
    py.detach(|| errors::without_panic(|| zakros_cli::run(arguments)))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        choose::{Prepared, choose, precondition, prepare},
        command,
        iterate::{iterate, least_squares},
        operand::{Built, apply, is_hermitian},
        pde::{Solved, solve_problem},
        pools::{set_threads, threads},
        stored::{Stored, store},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
