//! The arguments that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use zakros::choice::{MethodName, PreconditionerName, Settings};
use zakros::formats::{self, Comma, IndexBase, Layout, Wanted};
use zakros::multigrid::Cycle;
use zakros::solver::Options;

use crate::plot::PlotFile;

pub(crate) const MATRIX_HELP: &str = "A matrix file (Matrix Market, .npz, .npy, .mat, Harwell-Boeing, \
    PETSc, .tar.gz, triplets or CSV; gzipped too), - for standard input, or a model problem such as \
    gallery:poisson3d:255";

pub(crate) const WRITTEN_HELP: &str = "Its name picks the format: .npy, .npz, .mat, .petsc, .rb, .hb or \
    .csv, and otherwise Matrix Market; gzipped if it ends in .gz; - is standard output";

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
    /// The right-hand side: a file, FILE:NAME for one of its variables, `ones`, or `random` (seeded).
    /// `solve` takes several columns too [default: the one stored with the matrix, or else A times ones]
    #[arg(long, value_name = "FILE|ones|random")]
    pub rhs: Option<PathBuf>,
    /// The initial guess [default: zero]
    #[arg(long, value_name = "FILE")]
    pub x0: Option<PathBuf>,
    /// How to read these files
    #[command(flatten)]
    pub reading: Reading,
}

/// The options that settle what a file leaves open.
#[derive(Args, Default)]
#[command(about = None, long_about = None)]
pub struct Reading {
    /// The matrix to take from a file that holds several. For any file, FILE:NAME does the same
    #[arg(long, value_name = "NAME", help_heading = READING)]
    variable: Option<String>,
    /// Whether the lines of a text matrix are entries or rows [default: told from the file]
    #[arg(long, help_heading = READING, value_parser = either(("triplets", Layout::Triplets), ("dense", Layout::Dense)))]
    layout: Option<Layout>,
    /// The index of the first row and column in triplets [default: told from the file]
    #[arg(long, value_name = "BASE", help_heading = READING, value_parser = either(("0", IndexBase::Zero), ("1", IndexBase::One)))]
    index_base: Option<IndexBase>,
    /// What a comma in a text table is [default: told from the file]
    #[arg(long, value_name = "ROLE", help_heading = READING, value_parser = either(("decimal", Comma::Decimal), ("separator", Comma::Separator)))]
    comma: Option<Comma>,
    /// PETSc files are in single precision, which a complex one cannot show
    #[arg(long, help_heading = READING)]
    petsc_single: bool,
    /// The MiB that a compressed file may unpack to, beyond 100 times its size [default: 128]
    #[arg(long, value_name = "MIB", help_heading = READING)]
    unpack_limit: Option<u32>,
    /// Whether no file may be held whole, as on MPI ranks
    #[arg(skip)]
    pub in_parts: bool,
}

const READING: &str = "Reading files";

/// Parses an option that takes one of two words.
fn either<T: Copy + Send + Sync + 'static>(
    first: (&'static str, T),
    second: (&'static str, T),
) -> impl TypedValueParser<Value = T> {
    let words = PossibleValuesParser::new([first.0, second.0]);
    words.map(move |word| if word == first.0 { first.1 } else { second.1 })
}

impl Reading {
    /// The options for one file. The variable and the layout are the matrix's alone.
    pub fn options(&self, wanted: Wanted) -> formats::Options {
        let mut options = formats::Options::default();
        if matches!(wanted, Wanted::Matrix | Wanted::Either) {
            (options.variable, options.layout) = (self.variable.clone(), self.layout);
        }
        (options.index_base, options.comma) = (self.index_base, self.comma);
        (options.petsc_single, options.in_parts) = (self.petsc_single, self.in_parts);
        if let Some(mib) = self.unpack_limit {
            options.unpack_limit = u64::from(mib) << 20;
        }
        options
    }
}

pub(crate) type Pair = (MethodName, PreconditionerName);

/// What the user knows of the matrix beyond its entries.
#[derive(Args)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Description {
    /// The null space of a singular matrix: `constant` for the constants on each connected piece, or
    /// a file with a column for each vector. b is projected on to the range, and x has no part in it
    #[arg(long, value_name = "constant|FILE")]
    pub null_space: Option<PathBuf>,
    /// A file with a row for the place of each node, or of each unknown. Multigrid takes
    /// the rigid-body modes from it
    #[arg(long, value_name = "FILE", conflicts_with = "near_null_space")]
    pub coordinates: Option<PathBuf>,
    /// A file with a column for each vector that the matrix maps nearly to zero
    #[arg(long, value_name = "FILE")]
    pub near_null_space: Option<PathBuf>,
    /// How many consecutive unknowns make a node, for multigrid [default: found from the matrix]
    #[arg(long, value_name = "N")]
    pub block_size: Option<usize>,
}

impl Description {
    /// The files that it names.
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
    // Without this, the parser would answer `--tol` by suggesting `--atol`.
    #[arg(long = "tol", value_name = "X", hide = true, value_parser = say_rtol)]
    _tol: Option<f64>,
    /// The most iterations
    #[arg(long, value_name = "N", default_value_t = Options::default().max_iter, allow_negative_numbers = true)]
    max_iter: usize,
}

fn say_rtol(_: &str) -> Result<f64, String> {
    Err("the relative tolerance is called --rtol".into())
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
