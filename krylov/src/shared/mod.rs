//! Recurrences that more than one method is built on.

pub(crate) mod arnoldi;
pub(crate) mod biconjugate;
pub(crate) mod conjugate_residuals;
pub(crate) mod lanczos_scaling;
pub(crate) mod quasi_minimal;
pub(crate) mod recurrence;
pub(crate) mod semidefinite;
