//! The schemes, by name.

use std::fmt;

/// How the interface values are improved. All but `Auto` follow Rice, Tsompanopoulou and Vavalis.
///
/// Every scheme has the same solution. Below, `g` holds the values on the interfaces, and `D` is
/// the jump in flux divided by the mean conductivity.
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

    /// The name that [`FromStr`](std::str::FromStr) reads.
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
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
