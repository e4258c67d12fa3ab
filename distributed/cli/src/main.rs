//! The `zakros-mpi` command. Every rank runs the same steps, and only the first prints.

mod description;
mod ending;
mod pde;
mod solve;
mod subdomains;
mod system;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use zakros_cli::failure::{BadInput, Status};
use zakros_cli::output::note;
use zakros_distributed::World;

use ending::together;

/// Iterative linear solvers on MPI ranks. Start it with `mpirun -n RANKS zakros-mpi`.
#[derive(Parser)]
#[command(name = "zakros-mpi", version, after_help = zakros_cli::EXIT_STATUSES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// The most threads on each rank [default: its share of the cores that mpirun binds it to]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Solve A x = b, with the rows divided between the ranks
    Solve(solve::Arguments),
    /// Solve an elliptic equation, with slabs of the mesh or its subdomains on the ranks
    Pde(pde::Arguments),
}

fn run(world: &World, Arguments { command, threads }: Arguments) -> Result<Status, BadInput> {
    let (wanted, room) = (threads.map_or(usize::MAX, usize::from), world.threads());
    let least = -world.max(-(room as f64)) as usize;
    if threads.is_some() && wanted > least && world.rank() == 0 {
        note(format_args!(
            "note: --threads {wanted} is cut to {least}, which is all that a rank has room for; for more, \
             start fewer ranks, and give mpirun --map-by slot:PE={wanted} or --bind-to none"
        ));
    }
    // MPI is called from this thread alone, so it works in the pool too.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(wanted.min(room)).use_current_thread();
    together(world, pool.build_global().map_err(BadInput::from))?;
    match command {
        Command::Solve(arguments) => solve::run(world, arguments),
        Command::Pde(arguments) => pde::run(world, &arguments),
    }
}

fn main() -> ExitCode {
    let world = World::new().expect("nothing else has started MPI");
    let is_first = world.rank() == 0;
    let status = match Arguments::try_parse().map(|arguments| run(&world, arguments)) {
        Ok(Ok(status)) => status.into(),
        Ok(Err(BadInput(message))) => {
            is_first.then(|| note(format_args!("error: {message}")));
            ExitCode::from(2)
        }
        Err(usage) => {
            is_first.then(|| usage.print());
            ExitCode::from(usage.exit_code() as u8)
        }
    };
    // mpirun kills the job when a rank fails, so none may end before the first has spoken.
    world.max(0.0);
    status
}
