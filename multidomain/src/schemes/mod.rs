//! The ways to turn a jump in flux into a correction of the interface values.

mod coarse;
mod damping;
mod input;
mod kind;
mod linear;
mod secant;

pub use kind::Scheme;
pub(crate) use linear::Linear;
pub(crate) use secant::Secant;
