//! Solvers chosen by name at run time, or chosen for you. A thin layer over the typed API.
//!
//! ```
//! use zakros::choice::{Choice, Matrix};
//!
//! let a: Matrix<f64> = zakros::Csr::from_rows(&[[0.0, 1.0], [1.0, 0.0]])?.into();
//!
//! let mut auto = Choice::auto();
//! let solution = auto.solve(&a, &[2.0, 1.0])?;
//! assert!((solution.x[1] - 2.0).abs() < 1e-12);
//! println!("{}", auto.attempts()[0].why);
//!
//! // What you name is never overridden, even if it fails.
//! let mut named = Choice::auto().method("gmres".parse()?).preconditioner("ilu".parse()?);
//! assert!(named.solve(&a, &[2.0, 1.0]).is_err());
//! # Ok::<(), zakros::Error>(())
//! ```

mod attempt;
mod balance;
mod balanced;
mod candidates;
mod corrector;
mod cost;
mod diagnosis;
mod estimate;
mod facts;
mod ladder;
mod matrix;
mod matrix_free;
mod methods;
mod names;
mod null_space;
mod pace;
mod pairs;
mod preconditioners;
mod prepared;
mod profile;
mod refinement;
mod runner;
mod saddle;
mod scaled;
mod search;
mod settings;
mod steps;
mod subject;
mod suggestion;
mod together;

pub use attempt::{Attempt, Event};
pub use matrix::Matrix;
pub use matrix_free::looks_hermitian;
pub use names::{MethodName, PreconditionerName};
pub use prepared::Prepared;
pub use runner::{Choice, solve};
pub use settings::Settings;
pub use suggestion::Suggestion;
