//! The checks that recurrences share, and the names that every method's file uses.

pub(crate) use num_traits::{One, Zero};
pub(crate) use zakros_linalg_core::solver::{Lease, Properties, Run};
pub(crate) use zakros_linalg_core::{Breakdown, Error, Method, Real, Reason, Scalar, Vector};

/// The absolute value.
pub(crate) fn abs<T: Scalar>(value: T) -> f64 {
    value.modulus().as_f64()
}

/// `dot`, unless it is lost in the rounding of vectors whose norms multiply to `norms`.
pub(crate) fn significant<T: Scalar>(dot: T, norms: f64, or: Breakdown) -> Result<T, Reason> {
    if !dot.finite() || !norms.is_finite() {
        return Err(Reason::NonFinite);
    }
    if abs(dot) > T::precision() * norms { Ok(dot) } else { Err(or.into()) }
}

/// `norm`, unless it is NaN or infinite.
pub(crate) fn finite(norm: f64) -> Result<f64, Reason> {
    if norm.is_finite() { Ok(norm) } else { Err(Reason::NonFinite) }
}

/// Fails unless the option `name` is at least 1.
pub(crate) fn at_least_one(name: &str, value: usize) -> Result<(), Error> {
    if value == 0 { Err(Error::Invalid(format!("{name} must be at least 1"))) } else { Ok(()) }
}

/// Watches the sign of a quadratic form. Negative definite is as good as positive definite.
pub(crate) struct Definite {
    sign: Option<bool>,
    otherwise: Reason,
}

impl Definite {
    pub fn or(otherwise: Reason) -> Self {
        Self { sign: None, otherwise }
    }

    /// The real value of the form at a vector that is not zero, if its sign is the usual one.
    pub fn check<T: Scalar>(&mut self, form: T) -> Result<T, Reason> {
        let value = form.re().as_f64();
        if !form.finite() {
            Err(Reason::NonFinite)
        } else if value == 0.0 && self.sign.is_some() {
            Err(Breakdown::Singular.into())
        } else if value == 0.0 || *self.sign.get_or_insert(value > 0.0) != (value > 0.0) {
            Err(self.otherwise.clone())
        } else {
            Ok(T::from_real(form.re()))
        }
    }
}

/// Gives a method with a `restart` field its constructor and that option.
macro_rules! restarted {
    ($method:ident) => {
        impl $method {
            /// The method, restarted every 30 iterations.
            pub fn new() -> Self {
                Self { restart: 30 }
            }

            /// Sets the iterations between restarts. Vectors are allocated only as they are needed.
            pub fn restart(self, restart: usize) -> Self {
                Self { restart }
            }
        }

        impl Default for $method {
            fn default() -> Self {
                Self::new()
            }
        }
    };
}

pub(crate) use restarted;
