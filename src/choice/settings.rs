//! The options of particular methods and preconditioners.

use super::{MethodName, PreconditionerName};
use crate::multigrid::Cycle;

/// The options of whichever method and preconditioner come to run. `None` keeps their own default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The restart of GMRES, FGMRES, FOM and GCR, or the directions that ORTHOMIN keeps. Default 30.
    pub restart: Option<usize>,
    /// The relaxation factor. Default 1, but SOR and AOR estimate the best for a definite matrix.
    pub omega: Option<f64>,
    /// The acceleration factor of AOR. By default `omega`.
    pub gamma: Option<f64>,
    /// The level of fill of `ilu`, `ic` and `schwarz` (default 0), or for `ilut` and `ilu2` the most
    /// entries of the factors per entry of the matrix.
    pub fill: Option<usize>,
    /// The threshold of `ilut` and `ilu2`.
    pub drop: Option<f64>,
    /// The multigrid cycle. Default V.
    pub cycle: Option<Cycle>,
}

impl Settings {
    /// The names of the options that are set and mean nothing to this pair.
    pub fn unused_by(&self, method: MethodName, m: PreconditionerName) -> Vec<&'static str> {
        use {MethodName as M, PreconditionerName as P};
        let restarts = matches!(method, M::Gmres | M::Fgmres | M::Fom | M::Gcr | M::Orthomin);
        let relaxes = matches!(method, M::Richardson | M::Jacobi | M::Sor | M::Ssor | M::Aor);
        let drops = matches!(m, P::Ilut | P::Ilu2);
        let options = [
            ("restart", self.restart.is_some(), restarts),
            ("omega", self.omega.is_some(), relaxes || matches!(m, P::Ssor | P::Polynomial)),
            ("gamma", self.gamma.is_some(), method == M::Aor),
            ("fill", self.fill.is_some(), drops || matches!(m, P::Ilu | P::Ic | P::Schwarz)),
            ("drop", self.drop.is_some(), drops),
            ("cycle", self.cycle.is_some(), m.is_multigrid()),
        ];
        options.into_iter().filter(|&(_, set, used)| set && !used).map(|option| option.0).collect()
    }
}
