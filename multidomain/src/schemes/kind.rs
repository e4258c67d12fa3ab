//! The schemes, by name.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// How the interface values are improved. All but `Auto` follow Rice, Tsompanopoulou and Vavalis.
///
/// Every scheme has the same solution. Below, `D` is the jump in flux over the mean conductivity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Flexible GMRES, preconditioned by Neumann solves and a coarse problem. It has no parameter.
    #[default]
    Auto,
    /// Geometric contraction, `g -= rho D`.
    Geo,
    /// Dirichlet and Neumann solves in turn, each averaged with the weight `alpha`.
    Ave,
    /// Lions' exchange of `u_n + lambda u`, twice in each iteration.
    Rob,
    /// A Dirichlet-Neumann sweep through the subdomains, relaxed by `theta`.
    Sco,
    /// Steklov-Poincaré, or Neumann-Neumann, relaxed by `rho`.
    Spo,
    /// The secant method at each point, after a first step of `Geo`.
    New,
    /// Shooting: `Geo` with a `rho` that adjusts itself on each interface.
    Sho,
}

impl Scheme {
    /// Every scheme.
    pub const ALL: &[Self] =
        &[Self::Auto, Self::Geo, Self::Ave, Self::Rob, Self::Sco, Self::Spo, Self::New, Self::Sho];

    /// The name that [`FromStr`] reads.
    pub fn name(self) -> &'static str {
        ["auto", "geo", "ave", "rob", "sco", "spo", "new", "sho"][self as usize]
    }

    /// Whether it is a fixed linear map, and so a preconditioner.
    pub fn is_linear(self) -> bool {
        !matches!(self, Self::New | Self::Sho)
    }

    pub(crate) fn parameter_name(self) -> &'static str {
        match self {
            Self::Ave => "alpha",
            Self::Rob => "lambda",
            Self::Sco => "theta",
            _ => "rho",
        }
    }

    pub(crate) fn check(self, parameter: f64) -> Result<(), Error> {
        let range = match self {
            Self::Auto => return Err(Error::Invalid("the scheme auto has no parameter".into())),
            Self::Ave if !(parameter > 0.0 && parameter < 1.0) => "lie between 0 and 1",
            _ if !(parameter > 0.0 && parameter.is_finite()) => "be positive and finite",
            _ => return Ok(()),
        };
        let name = self.parameter_name();
        Err(Error::Invalid(format!("the parameter {name} of {self} must {range}, not {parameter}")))
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let unknown = || {
            let names = Self::ALL.iter().map(|scheme| scheme.name()).collect::<Vec<_>>().join(", ");
            Error::Invalid(format!("unknown scheme {name:?}; choose from {names}"))
        };
        Self::ALL.iter().copied().find(|scheme| scheme.name() == name).ok_or_else(unknown)
    }
}
