//! From a method's name to the method.

use super::{MethodName, Settings};
use crate::krylov::*;
use crate::precond::{Chebyshev, Richardson};
use crate::solver::{Properties, Run};
use crate::{Error, Method, Reason, Vector};

/// Whichever method has this name, with these settings.
#[derive(Clone, Copy, Debug)]
pub(super) struct Named(pub MethodName, pub Settings);

/// Evaluates `$body` with `$method` as the typed method that `$named` stands for.
macro_rules! with_method {
    ($named:expr, |$method:ident| $body:expr) => {{
        let Named(name, settings) = *$named;
        let restart = settings.restart.unwrap_or(30);
        with_method!(@ name, $method, $body,
            Cg => Cg::new(),
            SingleReductionCg => SingleReductionCg::new(),
            Minres => Minres::new(),
            Auto | Gmres | Direct => Gmres::new().restart(restart),
            Fgmres => Fgmres::new().restart(restart),
            Fom => Fom::new().restart(restart),
            Gcr => Gcr::new().restart(restart),
            Orthomin => Orthomin::new().keep(restart),
            Bicg => Bicg::new(),
            Cgs => Cgs::new(),
            Bicgstab => Bicgstab::new(),
            BicgstabL => BicgstabL::new(),
            Qmr => Qmr::new(),
            Tfqmr => Tfqmr::new(),
            Idrs => Idrs::new(),
            Cgnr => Cgnr::new(),
            Cgne => Cgne::new(),
            Lsqr => Lsqr::new(),
            Chebyshev => Chebyshev::new(),
            Richardson => match settings.omega {
                Some(omega) => Richardson::new().omega(omega),
                None => Richardson::new().minimal_residual(),
            },
            // Each of these is Richardson's iteration on its own splitting.
            Jacobi | GaussSeidel | Sor | Ssor | Aor | Multigrid => Richardson::new()
        )
    }};
    (@ $name:ident, $method:ident, $body:expr, $($($variant:ident)|+ => $typed:expr),*) => {
        match $name {
            $($(MethodName::$variant)|+ => {
                let $method = $typed;
                $body
            })*
        }
    };
}

impl Method for Named {
    fn properties(&self) -> Properties {
        with_method!(self, |method| method.properties())
    }

    fn validate(&self) -> Result<(), Error> {
        with_method!(self, |method| method.validate())
    }

    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        with_method!(self, |method| method.iterate(run, d, r))
    }
}

impl MethodName {
    /// The Krylov method or iteration behind this name, for any kind of vector.
    ///
    /// A splitting or `multigrid` gives Richardson's iteration, and `auto` or `direct` gives GMRES:
    /// the rest of those is their preconditioner.
    pub fn method(self, settings: Settings) -> impl Method + Copy + Send + Sync {
        Named(self, settings)
    }

    /// Whether the name also says what the preconditioner is, as a splitting or `direct` does.
    pub fn is_self_contained(self) -> bool {
        use MethodName::*;
        matches!(self, Jacobi | GaussSeidel | Sor | Ssor | Aor | Direct)
    }

    /// Whether it needs a Hermitian operator and preconditioner.
    pub(super) fn needs_symmetry(self) -> bool {
        matches!(self, Self::Cg | Self::SingleReductionCg | Self::Minres | Self::Chebyshev)
    }

    pub(super) fn takes_rectangular(self) -> bool {
        Named(self, Settings::default()).properties().rectangular
    }
}
