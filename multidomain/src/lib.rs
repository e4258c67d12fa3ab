//! Interface relaxation: elliptic problems on regions made of boxes, in 1 to 3 dimensions.
//!
//! Each [`Subdomain`] has its own equation, material, mesh and solver. Wherever two of them touch,
//! `u` and the flux are continuous. [`InterfaceRelaxation`]
//! finds those interfaces, and solves by exchanging data on them alone.
//!
//! ```
//! use zakros_collocation::{Condition, Equation, Face, Mesh};
//! use zakros_multidomain::{InterfaceRelaxation, Subdomain};
//!
//! // A wall of two layers, at 0 on the left and 1 on the right, and insulated elsewhere.
//! let layer = |x: [f64; 2], elements: usize| -> Result<Subdomain, zakros_collocation::Error> {
//!     let mesh = Mesh::uniform(&[x, [0.0, 1.0]], &[elements; 2])?;
//!     Ok(Subdomain::collocation(mesh, Equation::laplacian(2)).boundary_all(Condition::neumann(0.0)))
//! };
//! let wall = [
//!     layer([0.0, 1.0], 8)?.boundary(Face::X_MIN, Condition::dirichlet(0.0)),
//!     layer([1.0, 2.0], 5)?.boundary(Face::X_MAX, Condition::dirichlet(1.0)).conductivity(3.0),
//! ];
//! let solution = InterfaceRelaxation::new().build(&wall)?.solve()?;
//! assert!((solution.value(&[1.0, 0.3])? - 0.75).abs() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Discretisation`] admits other subdomain solvers, and [`Processes`] spreads the subdomains over
//! several processes.

mod cutting;
mod error;
mod interface;
mod interpolation;
mod points;
mod processes;
mod schemes;
mod solver;
mod subdomain;

pub use error::Error;
pub use processes::{OneProcess, Processes};
pub use schemes::Scheme;
pub use solver::{
    Cell, Failure, InterfaceOperator, InterfacePreconditioner, InterfaceRelaxation, Solution,
    Solver,
};
pub use subdomain::{
    Boundary, Discretisation, FaceData, Given, Hermite, Load, Piece, Setup, Subdomain,
    SubdomainSolver,
};
