//! Model problems, by a name such as `poisson3d:255`.
//!
//! | name | equation on the unit interval, square or cube, with `u = 0` on the boundary |
//! |---|---|
//! | `poisson1d:N`, `poisson2d:N`, `poisson3d:N` | `-laplacian(u)` |
//! | `variable2d:N`, `variable3d:N` | `-div(k grad u)`, `k = 10^(sin(2 pi x) cos(2 pi y) cos(2 pi z))` |
//! | `anisotropic2d:N[:RATIO]`, `anisotropic3d:N[:RATIO]` | `-laplacian(u)`, with `RATIO` (1000) times the diffusion along `x` |
//! | `convection2d:N[:SPEED]`, `convection3d:N[:SPEED]` | `-laplacian(u) + SPEED (u_x + u_y / 2 + u_z / 4)`, upwind, with `SPEED` 100 |
//! | `inclusions:M:N:CONTRAST[:random]` | `-div(d grad u)`, with `d = CONTRAST` in `M x M` squares of `N x N` cells |
//!
//! On a grid, `N` counts the interior points of a side, and the operator is matrix-free. The
//! inclusions problem has `2 M N` cells a side, and with `random` each `d` is drawn from 1 to `CONTRAST`.
//!
//! ```
//! use zakros::{Operator, gallery::Model};
//!
//! let a = "poisson2d:31".parse::<Model>()?.build::<f64>()?;
//! assert_eq!(a.nrows(), 31 * 31);
//! # Ok::<(), zakros::Error>(())
//! ```

mod grids;
mod inclusions;

use std::str::FromStr;

use crate::choice::Matrix;
use crate::precond::Inclusions;
use crate::{Csr, Error, Scalar};
use grids::{GridProblem, Physics};
use inclusions::InclusionProblem;

/// Every form of name, for messages and help.
pub const NAMES: &str = "poisson1d:N, poisson2d:N, poisson3d:N, variable2d:N, variable3d:N, \
    anisotropic2d:N[:RATIO], anisotropic3d:N[:RATIO], convection2d:N[:SPEED], \
    convection3d:N[:SPEED], inclusions:M:N:CONTRAST[:random]";

/// A model problem, parsed from its name.
#[derive(Clone, Debug)]
pub struct Model(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Grid(GridProblem),
    Inclusions(InclusionProblem),
}

impl Model {
    /// Its matrix, with the grid or the inclusions that `gmg` and `bdp` need.
    #[inline(never)]
    pub fn build<T: Scalar>(&self) -> Result<Matrix<T>, Error> {
        match &self.0 {
            Kind::Grid(problem) => problem.build(),
            Kind::Inclusions(problem) => {
                let (a, inclusions) = problem.rows(0..problem.unknowns())?;
                Ok(Matrix::from(a).with_inclusions(inclusions))
            }
        }
    }

    /// The rows of one `part` out of so many nearly equal `parts`, with all the columns, and any
    /// inclusions among them. It takes memory for those rows only, and cuts no inclusion.
    pub fn part<T: Scalar>(
        &self,
        part: usize,
        parts: usize,
    ) -> Result<(Csr<T>, Option<Inclusions>), Error> {
        let n = match &self.0 {
            Kind::Grid(problem) => problem.unknowns(),
            Kind::Inclusions(problem) => problem.unknowns(),
        };
        Csr::<T>::check_capacity(n, n, 0)?;
        if part >= parts {
            return Err(Error::Invalid(format!(
                "there is no part {part}, counting from 0, among {parts}"
            )));
        }
        let [start, end] =
            [part, part + 1].map(|k| (n as u128 * k as u128 / parts as u128) as usize);
        match &self.0 {
            Kind::Grid(problem) => Ok((problem.rows(start..end)?, None)),
            Kind::Inclusions(problem) => {
                let (a, inclusions) =
                    problem.rows(problem.next_gap(start)..problem.next_gap(end))?;
                Ok((a, Some(inclusions)))
            }
        }
    }
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_lowercase();
        let words: Vec<&str> = lower.split(':').map(str::trim).collect();
        match parse(&words) {
            Ok(Some(kind)) => Ok(Self(kind)),
            Ok(None) => Err(Error::Invalid(format!("the gallery has no `{text}`; it has {NAMES}"))),
            Err(cause) => Err(Error::Invalid(format!("in `{text}`, {cause}"))),
        }
    }
}

fn parse(words: &[&str]) -> Result<Option<Kind>, String> {
    if let ["inclusions", count, cells, contrast, rest @ ..] = words {
        let problem = InclusionProblem {
            count: whole("M", count, 1)?,
            cells: whole("N", cells, 2)?,
            contrast: number("CONTRAST", contrast, 1.0)?,
            is_random: !rest.is_empty(),
        };
        return Ok(matches!(rest, [] | ["random"]).then_some(Kind::Inclusions(problem)));
    }
    let [name, points, rest @ ..] = words else { return Ok(None) };
    let split = |dimension: usize| Some((name.strip_suffix(&format!("{dimension}d"))?, dimension));
    let Some((family, dimension)) = (1..=3).find_map(split) else { return Ok(None) };
    let physics = match (family, dimension, rest) {
        ("poisson", _, []) => Physics::Poisson,
        ("variable", 2 | 3, []) => Physics::Variable,
        ("anisotropic", 2 | 3, []) => Physics::Anisotropic(1000.0),
        ("anisotropic", 2 | 3, [ratio]) => Physics::Anisotropic(number("RATIO", ratio, 1e-100)?),
        ("convection", 2 | 3, []) => Physics::Convection(100.0),
        ("convection", 2 | 3, [speed]) => Physics::Convection(number("SPEED", speed, -1e100)?),
        _ => return Ok(None),
    };
    Ok(Some(Kind::Grid(GridProblem { physics, dimension, points: whole("N", points, 1)? })))
}

fn whole(name: &str, word: &str, least: u32) -> Result<usize, String> {
    let value = word.parse::<u32>().ok().filter(|&value| value >= least);
    let rule =
        || format!("{name} must be a whole number from {least} to {}, not `{word}`", u32::MAX);
    value.map(|value| value as usize).ok_or_else(rule)
}

fn number(name: &str, word: &str, least: f64) -> Result<f64, String> {
    let value = word.parse().ok().filter(|value| (least..=1e100).contains(value));
    value.ok_or_else(|| format!("{name} must be a number from {least:e} to 1e100, not `{word}`"))
}

crate::precompile!(T in [f64]: Model::build::<T>);
