//! One timed piece of work, for `compare.py` and `direct.py`. It prints one JSON object.
//!
//! Usage: `zakros-contestant FOLDER WORK ARGUMENTS...`, with `RAYON_NUM_THREADS` for the threads.

mod collocation;
mod exchange;
mod kernels;
mod solvers;
mod systems;
mod traffic;

use std::path::Path;
use std::time::Instant;

use zakros::ToCsr;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The keys and values of the JSON object.
type Figures = Vec<(&'static str, f64)>;

fn timed<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let started = Instant::now();
    (work(), started.elapsed().as_secs_f64())
}

/// The median time of several calls.
fn median_time(calls: usize, mut work: impl FnMut()) -> f64 {
    let mut times: Vec<f64> = (0..calls).map(|_| timed(&mut work).1).collect();
    times.sort_by(f64::total_cmp);
    times[calls / 2]
}

/// The most memory that the process has held, where the system tells.
fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}

fn run(folder: &Path, words: &[&str]) -> Outcome<Figures> {
    match *words {
        ["export", model] => solvers::export(folder, model),
        ["solve", model, method, preconditioner] => {
            solvers::solve(folder, model, method, preconditioner)
        }
        ["traffic", model, _, preconditioner] => traffic::count(folder, model, preconditioner),
        ["system", work, scalar] => systems::run(folder, work, scalar),
        ["faer-lu"] => solvers::faer_lu(folder),
        ["small", library] => solvers::small(folder, library == "faer"),
        ["triad", len] => kernels::triad(len.parse()?),
        ["product", model] => kernels::product(&solvers::system(folder, model)?.0.to_csr()?),
        ["write", side] => kernels::write(folder, side.parse()?),
        ["read"] => kernels::read(folder),
        ["collocate", problem, elements, solver] => {
            collocation::solve(folder, problem, elements.parse()?, solver)
        }
        _ => Err(format!("unknown work {words:?}").into()),
    }
}

fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (folder, words) = arguments.split_first().ok_or("a folder is needed")?;
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let mut figures = rayon::scope(|_| run(Path::new(folder), &words))?;
    figures.extend(peak_bytes().map(|bytes| ("peak_bytes", bytes)));
    let fields: Vec<_> =
        figures.iter().map(|(key, value)| format!("\"{key}\": {value:e}")).collect();
    println!("{{{}}}", fields.join(", "));
    Ok(())
}
