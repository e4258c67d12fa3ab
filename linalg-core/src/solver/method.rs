//! What an iterative method has to supply.

use super::{Reason, Run};
use crate::{Error, Vector};

/// An iterative method: its own options, and its loop.
///
/// Implementing it gives the whole of [`Solve`](super::Solve): stopping tests, monitors, left and
/// right preconditioning, scaling, restarts and the check of the true residual.
pub trait Method {
    /// Its name, and what it can do.
    fn properties(&self) -> Properties;

    /// Fails if an option is out of range.
    fn validate(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Improves the correction `d` towards `A d = r`, from `d = 0`, with `r` free to overwrite.
    ///
    /// `r` has a norm between 1 and 2, and any left preconditioner has been applied to it. Call
    /// [`Run::is_done`] once per iteration and return `Ok` when it says so, or earlier to restart
    /// from the true residual. After a [`Reason::Breakdown`] the method is restarted too, as long
    /// as that makes progress. Leave `d` finite: a correction that is not is thrown away whole.
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason>;
}

/// What the solve loop, a contract test or a chooser needs to know about a [`Method`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Properties {
    /// Its name in messages.
    pub name: &'static str,
    /// It needs a Hermitian operator and preconditioner.
    pub hermitian: bool,
    /// It needs a definite operator.
    pub definite: bool,
    /// It multiplies by the adjoints of the operator and the preconditioner.
    pub adjoint: bool,
    /// It takes rectangular operators.
    pub rectangular: bool,
    /// It applies the preconditioner whole, in one way, and [`Side`](super::Side) changes nothing.
    pub one_sided: bool,
    /// Its residual never grows. A correction that does not lower it is rounding, and is dropped.
    pub minimal_residual: bool,
}

macro_rules! flags {
    ($($flag:ident),*) => {
        /// A method for any square system, with every flag off.
        pub const fn new(name: &'static str) -> Self {
            Self { name, $($flag: false),* }
        }

        $(
            #[doc = concat!("Sets [`", stringify!($flag), "`](field@Self::", stringify!($flag), ").")]
            pub const fn $flag(self) -> Self {
                Self { $flag: true, ..self }
            }
        )*
    };
}

impl Properties {
    flags!(hermitian, definite, adjoint, rectangular, one_sided, minimal_residual);
}
