//! The arguments that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use zakros::choice::{MethodName, PreconditionerName, Settings};
use zakros::multigrid::Cycle;
use zakros::solver::Options;

use crate::plot::PlotFile;

pub(crate) const MATRIX_HELP: &str = "A Matrix Market file (.gz too), - for standard input, or a model \
    problem such as gallery:poisson3d:255";

pub(crate) fn method_help(lead: &str) -> String {
    let names: Vec<_> = MethodName::ALL.iter().map(|method| method.name()).collect();
    format!("{lead}: {}", names.join(", "))
}

pub(crate) fn preconditioner_help(lead: &str) -> String {
    let names: Vec<_> = PreconditionerName::ALL.iter().map(|m| m.name()).collect();
    format!("{lead}: {}", names.join(", "))
}

pub(crate) fn plot_file() -> impl TypedValueParser<Value = PlotFile> {
    PathBufValueParser::new().try_map(PlotFile::new)
}

/// Parses the value of an option that takes any finite number.
pub fn finite(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| "a finite number such as 0.5 or 1e-8 is needed".into())
}

pub(crate) fn not_negative(text: &str) -> Result<f64, String> {
    Some(finite(text)?)
        .filter(|&number| number >= 0.0)
        .ok_or_else(|| "it must not be negative".into())
}

/// The arguments that name a linear system.
#[derive(Args)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct SystemArguments {
    /// The matrix
    #[arg(help = MATRIX_HELP)]
    pub matrix: PathBuf,
    /// The right-hand side: a Matrix Market file or a column of numbers, `ones`, or `random`
    /// (seeded). `solve` takes a file with several columns too [default: A times a vector of ones]
    #[arg(long, value_name = "FILE|ones|random")]
    pub rhs: Option<PathBuf>,
    /// The initial guess [default: zero]
    #[arg(long, value_name = "FILE")]
    pub x0: Option<PathBuf>,
}

pub(crate) type Pair = (MethodName, PreconditionerName);

/// What the user knows of the matrix beyond its entries.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Description {
    /// The null space of a singular matrix: `constant` for the constants on each connected piece, or
    /// a Matrix Market file with a column for each vector. b is projected on to the range, and x has no part in it
    #[arg(long, value_name = "constant|FILE")]
    pub null_space: Option<PathBuf>,
    /// A Matrix Market file with a row for the place of each node, or of each unknown. Multigrid takes
    /// the rigid-body modes from it
    #[arg(long, value_name = "FILE", conflicts_with = "near_null_space")]
    pub coordinates: Option<PathBuf>,
    /// A Matrix Market file with a column for each vector that the matrix maps nearly to zero
    #[arg(long, value_name = "FILE")]
    pub near_null_space: Option<PathBuf>,
    /// How many consecutive unknowns make a node, for multigrid [default: found from the matrix]
    #[arg(long, value_name = "N")]
    pub block_size: Option<usize>,
}

impl Description {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.null_space, &self.coordinates, &self.near_null_space]
            .into_iter()
            .flatten()
            .map(PathBuf::as_path)
    }
}

/// The options of the stopping test.
#[derive(Args)]
#[command(about = None, long_about = None, next_help_heading = "Stopping")]
pub struct Stopping {
    /// Converged when |b - A x| <= X |b|; auto and direct also need an estimated error under 100 X
    #[arg(long, value_name = "X", default_value = "1e-8", value_parser = not_negative, allow_hyphen_values = true)]
    pub rtol: f64,
    /// Also converged when |b - A x| <= X
    #[arg(long, value_name = "X", default_value = "0", value_parser = not_negative, allow_hyphen_values = true)]
    atol: f64,
    /// The most iterations
    #[arg(long, value_name = "N", default_value_t = Options::default().max_iter, allow_negative_numbers = true)]
    max_iter: usize,
}

impl Stopping {
    /// The same as options of the solve loop.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.rtol, options.atol, options.max_iter) =
            (Some(self.rtol), self.atol, self.max_iter);
        options
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum CycleName {
    V,
    W,
    F,
    Fmg,
}

impl From<CycleName> for Cycle {
    fn from(name: CycleName) -> Self {
        match name {
            CycleName::V => Self::V,
            CycleName::W => Self::W,
            CycleName::F => Self::F,
            CycleName::Fmg => Self::Full,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Tuning")]
pub(crate) struct Tuning {
    /// The restart of gmres, fgmres, fom and gcr, or the directions that orthomin keeps [default: 30]
    #[arg(long, value_name = "M", value_parser = clap::value_parser!(u32).range(1..))]
    restart: Option<u32>,
    /// The relaxation factor [default: 1, or estimated for sor and aor]
    #[arg(long, value_name = "W", value_parser = finite, allow_hyphen_values = true)]
    omega: Option<f64>,
    /// The acceleration factor of aor [default: omega]
    #[arg(long, value_name = "G", value_parser = finite, allow_hyphen_values = true)]
    gamma: Option<f64>,
    /// The level of fill of ilu, ic and schwarz [default: 0], or the most entries of ilut and ilu2
    /// per entry of the matrix [default: 10]
    #[arg(long, value_name = "K")]
    fill: Option<usize>,
    /// The threshold of ilut and ilu2 [default: 1e-3, lowered if the factors are unstable]
    #[arg(long, value_name = "X", value_parser = not_negative, allow_hyphen_values = true)]
    drop: Option<f64>,
    /// The multigrid cycle [default: v]
    #[arg(long, ignore_case = true)]
    cycle: Option<CycleName>,
}

impl Tuning {
    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.restart = self.restart.map(|restart| restart as usize);
        (settings.omega, settings.gamma) = (self.omega, self.gamma);
        (settings.fill, settings.drop) = (self.fill, self.drop);
        settings.cycle = self.cycle.map(Cycle::from);
        settings
    }
}
