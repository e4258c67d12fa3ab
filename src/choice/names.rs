//! The names of methods and preconditioners.

use std::fmt;
use std::str::FromStr;

use crate::Error;

macro_rules! names {
    ($(#[$about:meta])* $names:ident, $noun:literal { $($variant:ident = $name:literal: $doc:literal,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $names {
            $(#[doc = concat!("`", $name, "`: ", $doc)] $variant,)*
        }

        impl $names {
            /// Every one there is.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that parses to it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        /// Letter case does not matter, and `_` may stand for `-`.
        impl FromStr for $names {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let wanted = text.trim().to_lowercase().replace('_', "-");
                Self::ALL.iter().copied().find(|known| known.name() == wanted).ok_or_else(|| {
                    let known = listed(Self::ALL.iter());
                    Error::Invalid(format!("there is no {} `{text}`; choose from {known}", $noun))
                })
            }
        }

        impl fmt::Display for $names {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

pub(super) fn listed(names: impl Iterator<Item: fmt::Display>) -> String {
    names.map(|name| name.to_string()).collect::<Vec<_>>().join(", ")
}

names! {
    /// A method, by name.
    MethodName, "method" {
        Auto = "auto": "chosen from the matrix.",
        Cg = "cg": "conjugate gradients.",
        Minres = "minres": "the minimal residual method.",
        Gmres = "gmres": "restarted GMRES.",
        Fgmres = "fgmres": "flexible GMRES.",
        Fom = "fom": "the full orthogonalisation method.",
        Gcr = "gcr": "generalised conjugate residuals.",
        Orthomin = "orthomin": "truncated GCR.",
        Bicg = "bicg": "biconjugate gradients.",
        Cgs = "cgs": "conjugate gradients squared.",
        Bicgstab = "bicgstab": "stabilised BiCG.",
        BicgstabL = "bicgstabl": "BiCGSTAB(2).",
        Qmr = "qmr": "the quasi-minimal residual method.",
        Tfqmr = "tfqmr": "transpose-free QMR.",
        Idrs = "idrs": "IDR(4).",
        Cgnr = "cgnr": "CG on the normal equations, for the least residual.",
        Cgne = "cgne": "CG on the normal equations, for the least error.",
        Lsqr = "lsqr": "least squares by bidiagonalisation.",
        Richardson = "richardson": "with the minimal-residual step, or the fixed step `omega`.",
        Chebyshev = "chebyshev": "Chebyshev iteration, with estimated bounds.",
        Jacobi = "jacobi": "the Jacobi iteration, damped by `omega`.",
        GaussSeidel = "gauss-seidel": "the Gauss-Seidel iteration.",
        Sor = "sor": "successive over-relaxation.",
        Ssor = "ssor": "symmetric SOR.",
        Aor = "aor": "accelerated over-relaxation.",
        Multigrid = "multigrid": "multigrid cycles with no acceleration.",
        Direct = "direct": "a sparse factorisation, refined by GMRES.",
        SingleReductionCg = "single-reduction-cg": "CG with one reduction an iteration, for MPI ranks.",
    }
}

names! {
    /// A preconditioner, by name.
    PreconditionerName, "preconditioner" {
        Auto = "auto": "chosen from the matrix and the method.",
        None = "none": "no preconditioner.",
        Jacobi = "jacobi": "the diagonal, or for a rectangular matrix the norms of the columns.",
        BlockJacobi = "block-jacobi": "diagonal blocks of 32 rows.",
        Sgs = "sgs": "symmetric Gauss-Seidel.",
        Ssor = "ssor": "symmetric SOR.",
        Polynomial = "polynomial": "the Neumann series of degree 2 in the Jacobi splitting.",
        Ilu = "ilu": "incomplete LU by level of fill.",
        Ilut = "ilut": "incomplete LU by threshold, with matching, ordering and pivoting.",
        Ilu2 = "ilu2": "second-order ILU, with the same.",
        Ic = "ic": "incomplete Cholesky with an automatic shift.",
        Schwarz = "schwarz": "overlapping Schwarz over ILU: additive under CG, else restricted.",
        Bdp = "bdp": "the block-diagonal preconditioner with projectors, for inclusions.",
        Gmg = "gmg": "geometric multigrid, for a stencil.",
        Amg = "amg": "classical algebraic multigrid.",
        SaAmg = "sa-amg": "smoothed aggregation.",
        Schur = "schur": "a block preconditioner for saddle points, with a Schur complement.",
    }
}
