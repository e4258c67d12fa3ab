//! Subdomains that are spread over several processes.

use crate::Error;

/// The processes that share the subdomains.
///
/// Every process passes the same subdomains and options to
/// [`InterfaceRelaxation::build_on`](crate::InterfaceRelaxation::build_on), and then makes the same
/// calls. It sets up and solves only the subdomains that it owns, and holds every interface vector
/// whole. [`sum`](Self::sum) and [`agree`](Self::agree) are collective: all processes call them in
/// the same order, each from the thread that called the solver.
pub trait Processes {
    /// Whether this process is the one owner of a subdomain. A process may own none.
    fn owns(&self, subdomain: usize) -> bool;

    /// Replaces `values` by their sum over the processes, the same in all of them.
    ///
    /// At most two processes add to any entry, so the order of the sum changes no bit.
    fn sum(&self, values: &mut [f64]);

    /// Returns `Ok` if `outcome` is `Ok` in every process. Otherwise it returns the same error in
    /// all of them, for which it can use [`Error::Process`].
    fn agree(&self, outcome: Result<(), Error>) -> Result<(), Error>;
}

/// The process that owns every subdomain.
#[derive(Clone, Copy, Debug, Default)]
pub struct OneProcess;

impl Processes for OneProcess {
    fn owns(&self, _: usize) -> bool {
        true
    }

    fn sum(&self, _: &mut [f64]) {}

    fn agree(&self, outcome: Result<(), Error>) -> Result<(), Error> {
        outcome
    }
}

/// This process's own result, unless any process failed.
pub(crate) fn agreed<T>(processes: &dyn Processes, outcome: Result<T, Error>) -> Result<T, Error> {
    processes.agree(outcome.as_ref().map(drop).map_err(Error::clone))?;
    outcome
}
