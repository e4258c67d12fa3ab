//! The solvers, by name.

use std::fmt;
use std::str::FromStr;

use zakros_linalg_core::Error;

/// How the linear system is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SolverKind {
    /// `Transform` where it applies and is the quicker, and otherwise `Multigrid`. If that fails,
    /// `Direct` takes over on meshes of moderate size.
    #[default]
    Auto,
    /// For separable problems. It diagonalises all axes but one, and solves band systems along the
    /// remaining axis.
    Transform,
    /// A Krylov method, preconditioned by multigrid on finite differences at the Gauss points.
    Multigrid,
    /// Sparse LU of the assembled matrix.
    Direct,
    /// Published, 2-D: multigrid cycles on the collocation system itself, with line smoothing.
    LineMultigrid,
    /// Published, 2-D: SOR over the mesh lines in red-black order.
    LineSor,
    /// Published, 2-D: BiCGSTAB, preconditioned by SSOR over the mesh lines.
    LineBicgstab,
    /// Published, 3-D: BiCGSTAB, preconditioned by red-black Gauss-Seidel over the mesh planes.
    PlaneBicgstab,
}

impl SolverKind {
    /// Every solver.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Transform,
        Self::Multigrid,
        Self::Direct,
        Self::LineMultigrid,
        Self::LineSor,
        Self::LineBicgstab,
        Self::PlaneBicgstab,
    ];

    /// Whether it is one of the baselines from the literature.
    pub fn is_published(self) -> bool {
        !matches!(self, Self::Auto | Self::Transform | Self::Multigrid | Self::Direct)
    }

    /// The name that [`FromStr`] reads.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Transform => "transform",
            Self::Multigrid => "multigrid",
            Self::Direct => "direct",
            Self::LineMultigrid => "line-multigrid",
            Self::LineSor => "line-sor",
            Self::LineBicgstab => "line-bicgstab",
            Self::PlaneBicgstab => "plane-bicgstab",
        }
    }
}

impl fmt::Display for SolverKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for SolverKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|kind| kind.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|kind| kind.name()).collect();
            Error::Invalid(format!("unknown solver {name:?}; choose from {}", names.join(", ")))
        })
    }
}
