//! A method together with the shared options.

use super::Options;

/// A method with the shared [`Options`] set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solver<M> {
    /// The method, with its own options.
    pub method: M,
    /// The shared options.
    pub options: Options,
}

impl<M> Solver<M> {
    /// Changes the method's own options, and keeps the shared ones.
    ///
    /// The options in [`method_options`](super::method_options) can be set directly. This serves for
    /// any other: `MyMethod::new().rtol(1e-10).map_method(|method| method.alpha(0.5))`.
    pub fn map_method<N>(self, change: impl FnOnce(M) -> N) -> Solver<N> {
        Solver { method: change(self.method), options: self.options }
    }
}
