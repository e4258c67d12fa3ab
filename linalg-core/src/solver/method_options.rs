//! The options that particular methods have, under names that they all use.
//!
//! A method that [`Takes`] one of them can have it set after the shared options or a monitor, as in
//! `Gmres::new().rtol(1e-13).restart(50)`. Options with other names go through
//! [`Solver::map_method`].

use super::{Method, Reusable, Solver};
use crate::Vector;

/// A method that has the option `O`, which is one of the types of this module.
pub trait Takes<O>: Sized {
    /// The method with that option set.
    fn with(self, option: O) -> Self;
}

macro_rules! method_options {
    ($($option:ident, $setter:ident($($value:ident: $type:ty),*): $meaning:literal;)*) => {$(
        #[doc = concat!("The option `", stringify!($setter), "`: ", $meaning, ".")]
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $option($(pub $type),*);

        impl<M: Takes<$option>> Solver<M> {
            #[doc = concat!("Sets ", $meaning, ".")]
            pub fn $setter(self, $($value: $type),*) -> Self {
                self.map_method(|method| method.with($option($($value),*)))
            }
        }

        impl<M: Method + Takes<$option>, V: Vector + ?Sized> Reusable<'_, M, V> {
            #[doc = concat!("Sets ", $meaning, ".")]
            pub fn $setter(self, $($value: $type),*) -> Self {
                self.map_method(|method| method.with($option($($value),*)))
            }
        }
    )*};
}

method_options! {
    Restart, restart(iterations: usize): "the iterations between restarts";
    Keep, keep(directions: usize): "the number of search directions that are kept";
    Degree, degree(degree: usize): "the degree of the method's polynomial";
    Shadows, shadows(count: usize): "the number of shadow vectors";
    Omega, omega(omega: f64): "a fixed step length";
    MinimalResidual, minimal_residual(): "the step length that makes each residual least";
    Bounds, bounds(low: f64, high: f64): "the interval that holds the eigenvalues";
}
