//! The checks that recurrences share, and the names that every method's file uses.

pub(crate) use num_traits::{One, Zero};
pub(crate) use zakros_linalg_core::solver::{Lease, Properties, Run, method_options};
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

/// `rho / shadow.dot(v)`, the step length of BiCG and its descendants, given the shadow's norm.
pub(crate) fn step_length<V: Vector + ?Sized>(
    run: &Run<'_, V>,
    rho: V::Scalar,
    (shadow, shadow_norm): (&V, f64),
    v: &V,
) -> Result<V::Scalar, Reason> {
    let (sigma, v_norm) = v.dot_norm(shadow);
    let sigma = significant(sigma.conj(), shadow_norm * v_norm, Breakdown::Pivot)?;
    run.quotient(rho, sigma, Breakdown::Pivot)
}

/// `norm`, unless it is NaN or infinite.
pub(crate) fn finite(norm: f64) -> Result<f64, Reason> {
    if norm.is_finite() { Ok(norm) } else { Err(Reason::NonFinite) }
}

/// Fails unless the option `name` is at least 1.
pub(crate) fn at_least_one(name: &str, value: usize) -> Result<(), Error> {
    if value == 0 { Err(Error::Invalid(format!("{name} must be at least 1"))) } else { Ok(()) }
}

/// Fails unless the option `name` lies in `1..=most`.
pub(crate) fn from_one_to(most: usize, name: &str, value: usize) -> Result<(), Error> {
    if (1..=most).contains(&value) {
        return Ok(());
    }
    Err(Error::Invalid(format!("{name} must be from 1 to {most}, not {value}")))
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

    pub fn is_negative(&self) -> bool {
        self.sign == Some(false)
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

/// Divides `v` by its norm, unless that is zero, and returns the norm.
pub(crate) fn normalise<V: Vector + ?Sized>(v: &mut V) -> Result<f64, Reason> {
    let norm = finite(v.norm())?;
    if norm > 0.0 {
        v.scale(Scalar::of(1.0 / norm));
    }
    Ok(norm)
}

/// Gives a method with no options of its own its constructor.
macro_rules! without_options {
    ($method:ident) => {
        impl $method {
            /// The method. It has no options of its own.
            pub fn new() -> Self {
                Self
            }
        }
    };
}

/// Gives a method with one option its constructor and that option's setter.
macro_rules! with_option {
    ($method:ident, $option:ident: $name:ident = $default:literal, $meaning:literal) => {
        impl $method {
            #[doc = concat!("The method, with `", stringify!($option), "` = ", $default, ".")]
            pub fn new() -> Self {
                Self { $option: $default }
            }

            #[doc = concat!("Sets ", $meaning, ".")]
            pub fn $option(self, $option: usize) -> Self {
                Self { $option }
            }
        }

        impl Default for $method {
            fn default() -> Self {
                Self::new()
            }
        }

        impl method_options::Takes<method_options::$name> for $method {
            fn with(self, option: method_options::$name) -> Self {
                self.$option(option.0)
            }
        }
    };
}

pub(crate) use {with_option, without_options};
