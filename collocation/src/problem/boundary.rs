//! The faces of the box, and the conditions on them.

use std::fmt;

use super::{AXIS_NAMES, Field, IntoField, SharedField};

/// One side of the box. It prints as `x_min`, `x_max`, `y_min` and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face(usize);

impl Face {
    /// Where x is least.
    pub const X_MIN: Self = Self(0);
    /// Where x is greatest.
    pub const X_MAX: Self = Self(1);
    /// Where y is least.
    pub const Y_MIN: Self = Self(2);
    /// Where y is greatest.
    pub const Y_MAX: Self = Self(3);
    /// Where z is least.
    pub const Z_MIN: Self = Self(4);
    /// Where z is greatest.
    pub const Z_MAX: Self = Self(5);
    /// The six faces, in the order above.
    pub const ALL: [Self; 6] = [Self(0), Self(1), Self(2), Self(3), Self(4), Self(5)];

    /// The axis that is normal to it (0 is x).
    pub fn axis(self) -> usize {
        self.0 / 2
    }

    /// Whether it lies at the upper end of its axis.
    pub fn is_max(self) -> bool {
        self.0 % 2 == 1
    }

    /// The face across the box.
    pub fn opposite(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// Its place in [`ALL`](Self::ALL).
    pub fn index(self) -> usize {
        self.0
    }

    /// 0 at the lower end of the axis, 1 at the upper.
    pub(crate) fn side(self) -> usize {
        self.0 % 2
    }

    /// The sign that turns the derivative along the axis into `u_n`.
    pub(crate) fn outward(self) -> f64 {
        if self.is_max() { 1.0 } else { -1.0 }
    }
}

impl fmt::Display for Face {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", AXIS_NAMES[self.axis()], if self.is_max() { "max" } else { "min" })
    }
}

/// `alpha u + beta u_n = g` on a face, where `u_n` is the outward derivative.
///
/// Its fields are functions of all the coordinates of a point on the face. It also serves as the
/// condition of a subdomain and, if `alpha` and `beta` are numbers, of finite differences.
#[derive(Clone)]
pub struct Condition {
    pub(super) alpha: SharedField<'static>,
    pub(super) beta: SharedField<'static>,
    pub(super) g: SharedField<'static>,
}

impl Condition {
    /// `u = g`.
    pub fn dirichlet<M>(g: impl IntoField<'static, M>) -> Self {
        Self::robin(1.0, 0.0, g)
    }

    /// `u_n = g`.
    pub fn neumann<M>(g: impl IntoField<'static, M>) -> Self {
        Self::robin(0.0, 1.0, g)
    }

    /// `alpha u + beta u_n = g`.
    ///
    /// The coefficients may vary along the face, and jump: `beta = 0` on a part makes that part
    /// Dirichlet. If their ratio varies, the problem is not separable.
    pub fn robin<A, B, G>(
        alpha: impl IntoField<'static, A>,
        beta: impl IntoField<'static, B>,
        g: impl IntoField<'static, G>,
    ) -> Self {
        Self { alpha: alpha.into_field(), beta: beta.into_field(), g: g.into_field() }
    }

    /// The same condition with other data `g`.
    pub fn with_data<M>(self, g: impl IntoField<'static, M>) -> Self {
        Self { g: g.into_field(), ..self }
    }

    /// `alpha`, `beta` and `g`.
    pub fn fields(&self) -> [&dyn Field; 3] {
        [&*self.alpha, &*self.beta, &*self.g]
    }
}

/// How the slopes of Dirichlet data along a face are estimated. The values at the nodes are always
/// met exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoundarySlopes {
    /// From the cubics through the nodes and Gauss points of the two elements beside a node. Data
    /// that are already a Hermite cubic on the mesh are kept exactly.
    #[default]
    Elements,
    /// From differences of five nodal values, one-sided at the first two and last two nodes, as in
    /// Athanasakis (2012). Axes that are graded or have under five elements use `Elements`.
    Differences,
}
