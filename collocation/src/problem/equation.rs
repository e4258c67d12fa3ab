//! The differential operator.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::{AXIS_NAMES, Field, IntoField, SharedField};

/// `u` or one of its derivatives up to the second order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Derivative([usize; 3]);

macro_rules! derivatives {
    ($($name:ident $text:literal $orders:expr),*) => {
        $(
            #[doc = concat!("`", $text, "`.")]
            pub const $name: Self = Self($orders);
        )*
    };
}

impl Derivative {
    derivatives!(
        U "u" [0, 0, 0], X "u_x" [1, 0, 0], Y "u_y" [0, 1, 0], Z "u_z" [0, 0, 1],
        XX "u_xx" [2, 0, 0], YY "u_yy" [0, 2, 0], ZZ "u_zz" [0, 0, 2],
        XY "u_xy" [1, 1, 0], XZ "u_xz" [1, 0, 1], YZ "u_yz" [0, 1, 1]
    );

    /// The derivative along each of `axes` in turn (0 is x): `[0, 1]` gives `u_xy`.
    ///
    /// `None` for more than two axes, or an axis past z.
    pub fn along(axes: &[usize]) -> Option<Self> {
        let count = |axis: usize| axes.iter().filter(|&&other| other == axis).count();
        (axes.len() <= 2 && axes.iter().all(|&axis| axis < 3)).then(|| Self([0, 1, 2].map(count)))
    }

    /// How often it differentiates along x, y and z.
    pub fn orders(self) -> [usize; 3] {
        self.0
    }

    /// The least number of axes that a mesh needs for this derivative.
    pub(crate) fn axes_needed(self) -> usize {
        self.0.iter().rposition(|&order| order > 0).map_or(0, |axis| axis + 1)
    }
}

impl fmt::Display for Derivative {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::U { "u" } else { "u_" })?;
        AXIS_NAMES.iter().zip(self.0).try_for_each(|(name, order)| f.write_str(&name.repeat(order)))
    }
}

/// The left side `L u`: a sum of derivatives of `u`, each with a coefficient.
///
/// The second-order part must be definite, with either sign, at every collocation point.
#[derive(Clone, Default)]
pub struct Equation {
    pub(crate) terms: BTreeMap<Derivative, SharedField<'static>>,
    /// The coefficient of each derivative in the flux along each axis.
    pub(crate) fluxes: BTreeMap<(usize, Derivative), SharedField<'static>>,
    pub(super) is_expanded: bool,
}

impl Equation {
    /// No terms yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// `u_xx + u_yy + u_zz`, over the first `dimension` axes.
    pub fn laplacian(dimension: usize) -> Self {
        let terms = [Derivative::XX, Derivative::YY, Derivative::ZZ].into_iter().take(dimension);
        terms.fold(Self::new(), |equation, term| equation.term(term, 1.0))
    }

    /// `div(k grad u)`, over the first `dimension` axes.
    pub fn diffusion<M>(dimension: usize, k: impl IntoField<'static, M>) -> Self {
        let (k, slopes) = (k.into_field(), [Derivative::X, Derivative::Y, Derivative::Z]);
        let axes = slopes.into_iter().enumerate().take(dimension);
        axes.fold(Self::new(), |sum, (axis, slope)| sum.flux_term(axis, slope, k.clone()))
    }

    /// Sets a term in divergence form: the derivative along `axis` of `coefficient` times `u` or a
    /// first derivative. The terms of one axis, before they are differentiated, make up the *flux*
    /// along it, which is continuous where the coefficients jump.
    ///
    /// The coefficient's own derivative is found by differences inside each element.
    pub fn flux_term<M>(
        mut self,
        axis: usize,
        derivative: Derivative,
        coefficient: impl IntoField<'static, M>,
    ) -> Self {
        self.fluxes.insert((axis, derivative), coefficient.into_field());
        self
    }

    /// Says that the plain [terms](Self::term) already include the derivatives of the fluxes, as
    /// when you have worked those out exactly. The flux terms then say only what is continuous.
    pub fn already_expanded(self) -> Self {
        Self { is_expanded: true, ..self }
    }

    /// The terms of the flux along `axis`. There are none unless it is in divergence form.
    pub fn flux(&self, axis: usize) -> impl Iterator<Item = (Derivative, &Arc<dyn Field>)> {
        let along = self.fluxes.iter().filter(move |((own, _), _)| *own == axis);
        along.map(|((_, derivative), coefficient)| (*derivative, coefficient))
    }

    /// Sets the coefficient of `derivative`, in place of any it had.
    pub fn term<M>(
        mut self,
        derivative: Derivative,
        coefficient: impl IntoField<'static, M>,
    ) -> Self {
        self.terms.insert(derivative, coefficient.into_field());
        self
    }
}
