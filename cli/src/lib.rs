//! The `zakros` command.
//!
//! The public modules are what `zakros-mpi` shares with it, so that the two take the same options,
//! read the same inputs and end in the same way.

mod advice;
pub mod arguments;
mod commands;
pub mod failure;
pub mod input;
pub mod output;
mod plot;
mod progress;
mod watch;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use commands::{compare, convert, gallery, pde, solve, spectrum};
use failure::{BadInput, Status};

/// The last paragraph of a command's help.
pub const EXIT_STATUSES: &str = "Exit status: 0 converged; 1 did not converge, or a preconditioner \
    could not be built; 2 bad input or usage.";

/// Iterative linear solvers: Krylov methods, preconditioners, multigrid and collocation.
#[derive(Parser)]
#[command(name = "zakros", version, after_help = EXIT_STATUSES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Threads to use, which never changes a result [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Solve A x = b
    #[command(after_help = EXIT_STATUSES)]
    Solve(solve::Arguments),
    /// Solve an elliptic equation, typed in a problem file
    #[command(after_help = EXIT_STATUSES)]
    Pde(pde::Arguments),
    /// Solve one system with several methods and preconditioners, in one table and one plot
    Compare(compare::Arguments),
    /// Estimate the eigenvalues of a matrix, with or without a preconditioner
    Spectrum(spectrum::Arguments),
    /// Write a model problem to a file
    Gallery(gallery::Arguments),
    /// Write a matrix or vectors in another file format
    Convert(convert::Arguments),
}

fn dispatch(Arguments { command, threads }: Arguments) -> Result<Status, BadInput> {
    if matches!(command, Command::Pde(_)) {
        zakros::kernels::memory::keep_freed_blocks();
    }
    // From inside the pool, a parallel loop starts without waking a sleeping thread first.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into());
    pool.stack_size(16 << 20).build()?.install(|| match command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Pde(arguments) => pde::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Spectrum(arguments) => spectrum::run(&arguments),
        Command::Gallery(arguments) => gallery::run(&arguments),
        Command::Convert(arguments) => convert::run(&arguments),
    })
}

/// Runs the command on the arguments of this process.
pub fn main() -> ExitCode {
    run(std::env::args_os().collect()).into()
}

/// Runs the command on these arguments, the first of which is its name, and returns its exit status.
pub fn run(arguments: Vec<OsString>) -> u8 {
    match Arguments::try_parse_from(arguments).map(dispatch) {
        Ok(Ok(status)) => u8::from(status != Status::Success),
        Ok(Err(BadInput(message))) => {
            output::note(format_args!("error: {message}"));
            2
        }
        // The help and the version come this way too.
        Err(usage) => {
            let _ = usage.print();
            if usage.use_stderr() { 2 } else { 0 }
        }
    }
}
