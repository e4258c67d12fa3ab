//! What a relaxation does in one sweep.

/// The way that a relaxation runs through the unknowns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sweep {
    /// First to last.
    #[default]
    Forward,
    /// Last to first.
    Backward,
    /// Forward and then backward. For a Hermitian matrix the preconditioner is Hermitian.
    Symmetric,
}

/// The settings of a [`Relaxation`](super::Relaxation), as its splittings read them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scheme {
    pub omega: f64,
    /// `None` if it follows `omega`.
    pub gamma: Option<f64>,
    pub sweep: Sweep,
    pub multicolour: bool,
}

impl Scheme {
    pub fn gamma(&self) -> f64 {
        self.gamma.unwrap_or(self.omega)
    }

    pub fn name(&self) -> &'static str {
        match (self.gamma, self.omega == 1.0, self.sweep) {
            (Some(0.0), ..) => "Jacobi",
            (Some(_), ..) => "AOR",
            (None, true, _) => "Gauss-Seidel",
            (None, false, Sweep::Symmetric) => "SSOR",
            (None, false, _) => "SOR",
        }
    }
}
