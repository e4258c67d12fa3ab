//! The contract that every solver and preconditioner of Zakros is tested against, for yours too.
//!
//! It needs the `proptest` feature. Runs are seeded, and a failing system is shrunk.
//!
//! ```
//! use zakros::contract::{Class, Contract};
//! use zakros::prelude::*;
//!
//! let contract = Contract::new().cases(8);
//! contract.method::<f64>(&Gmres::new())?;
//! contract.preconditioner::<Complex<f32>, _>(Class::Definite, |a| SparseCholesky::new(a))?;
//! # Ok::<(), zakros::contract::Violation>(())
//! ```

mod backend;
mod bad_input;
mod linear_map;
mod method;
mod oracle;
mod strategies;
mod symmetry;
mod theory;
mod trial;

use std::fmt;

use proptest::prelude::Strategy;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};

pub use backend::{Backend, Host};
pub use strategies::{Class, System, systems, vectors};
pub use theory::Norm;

/// A set of seeded checks, run on the vectors of the backend `B`.
#[derive(Clone, Debug)]
pub struct Contract<B = Host> {
    backend: B,
    cases: u32,
    seed: u64,
    needs_preconditioner: bool,
    is_nonsymmetric: bool,
    is_unpreconditioned: bool,
}

impl Contract {
    /// 24 cases a check, on slices.
    pub fn new() -> Self {
        Self {
            backend: Host,
            cases: 24,
            seed: 0,
            needs_preconditioner: false,
            is_nonsymmetric: false,
            is_unpreconditioned: false,
        }
    }
}

impl Default for Contract {
    fn default() -> Self {
        Self::new()
    }
}

impl<B> Contract<B> {
    /// Sets the random systems per check.
    pub fn cases(self, cases: u32) -> Self {
        Self { cases, ..self }
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Asks for convergence only with a diagonal preconditioner, as a fixed-step iteration needs.
    pub fn needs_preconditioner(self) -> Self {
        Self { needs_preconditioner: true, ..self }
    }

    /// Asks no symmetry of a preconditioner for definite matrices, since it is not meant for CG.
    pub fn nonsymmetric(self) -> Self {
        Self { is_nonsymmetric: true, ..self }
    }

    /// Holds a method to its theory with no preconditioner only. MINRES and GMRES, for one, have
    /// the same iterates only then.
    pub fn unpreconditioned(self) -> Self {
        Self { is_unpreconditioned: true, ..self }
    }

    /// Runs the checks of methods on another kind of vector and operator.
    pub fn backend<C>(self, backend: C) -> Contract<C> {
        let Self {
            cases, seed, needs_preconditioner, is_nonsymmetric, is_unpreconditioned, ..
        } = self;
        Contract {
            backend,
            cases,
            seed,
            needs_preconditioner,
            is_nonsymmetric,
            is_unpreconditioned,
        }
    }

    fn for_all<S: Strategy>(
        &self,
        clause: &'static str,
        inputs: S,
        check: &dyn Fn(S::Value) -> Check,
    ) -> Result<(), Violation> {
        let config = Config {
            cases: self.cases,
            rng_seed: RngSeed::Fixed(self.seed),
            failure_persistence: None,
            max_shrink_iters: 4096,
            ..Config::default()
        };
        let test = |input: S::Value| check(input).map_err(|Broken(why)| TestCaseError::fail(why));
        TestRunner::new(config).run(&inputs, test).map_err(|error| match error {
            TestError::Fail(why, input) => {
                Violation { clause, details: format!("{why}\nfor {input:?}") }
            }
            TestError::Abort(why) => Violation { clause, details: why.to_string() },
        })
    }
}

/// A clause of the contract that was broken.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("broke the clause \"{clause}\": {details}")]
#[non_exhaustive]
pub struct Violation {
    /// The clause, in a few words.
    pub clause: &'static str,
    /// What happened, and the smallest input found that shows it.
    pub details: String,
}

/// As `Display`, so that `unwrap` and a test's `?` stay readable.
impl fmt::Debug for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

struct Broken(String);

type Check = Result<(), Broken>;

impl From<crate::Error> for Broken {
    fn from(error: crate::Error) -> Self {
        Self(error.to_string())
    }
}

/// Breaks the check with this message unless the condition holds. NaN makes a comparison fail.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::contract::Broken(format!($($message)*)));
        }
    };
}

use require;

impl From<Violation> for crate::Error {
    fn from(violation: Violation) -> Self {
        Self::Invalid(violation.to_string())
    }
}
