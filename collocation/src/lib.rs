//! Fourth-order Hermite collocation for linear elliptic equations on boxes in 1 to 3 dimensions.
//!
//! A [`Problem`] joins a [`Mesh`], an [`Equation`] and a [`Condition`] on each [`Face`]. Its
//! [`Solution`] is a piecewise cubic with continuous first derivatives that meets the equation at
//! the Gauss points of every element.
//!
//! ```
//! use zakros_collocation::{Condition, Derivative, Equation, Face, Mesh, Problem};
//!
//! // u_xx + u_yy + y u_x = y exp(x) sin(y), which exp(x) sin(y) solves.
//! let u = |x: f64, y: f64| x.exp() * y.sin();
//! let mesh = Mesh::uniform(&[[0.0, 1.0], [0.0, 2.0]], &[16, 32])?;
//! let equation = Equation::laplacian(2).term(Derivative::X, |_: f64, y: f64| y);
//! let solution = Problem::new(mesh, equation)
//!     .source(move |x: f64, y: f64| y * u(x, y))
//!     .boundary_all(Condition::dirichlet(u))
//!     .boundary(Face::X_MAX, Condition::neumann(u))
//!     .solve()?;
//! assert!((solution.value(&[0.3, 0.7])? - u(0.3, 0.7)).abs() < 1e-6);
//! # Ok::<(), zakros_collocation::Error>(())
//! ```
//!
//! [`Collocation`] chooses the solver and its tolerance, and sets it up once for many [`Data`].
//! Each solution comes with an [`Estimate`] of its error, and with any [`Warning`].
//! [`CollocationOperator`] is the matrix, for any other solver, and [`backend`] has its parts, for
//! running it on other kinds of vector.

pub mod accuracy;
pub mod backend;
mod discrete;
mod error;
mod lines;
mod measures;
mod multigrid;
mod precompiled;
mod problem;
pub mod published;
mod search;
mod solution;
mod solver;
mod transform;

pub use accuracy::{Concern, Estimate, Warning};
pub use discrete::CollocationOperator;
pub use error::{Error, Point, Quantity};
pub use problem::{
    BoundarySlopes, Condition, Data, Derivative, Equation, Face, Field, IntoField, Mesh, Planes,
    Problem, along,
};
pub use solution::Solution;
pub use solver::{Collocation, Failure, Solver, SolverKind, Surface};
