//! Compiling a generic function once, in the crate that defines it.

/// Compiles generic functions in this crate for the usual scalars, so that its users need not.
///
/// Rust normally compiles a generic function again in every crate that calls it, with that crate's
/// optimisation level, and after every edit of that crate. But if the function is marked
/// `#[inline(never)]` and a dependency has already compiled it for the same types, the compiler
/// links to that copy. This macro makes the copies. Any other scalar is compiled by its user.
///
/// `T: ...` lists the functions for `f32`, `f64` and `Complex<f64>`, and `T in [...]: ...` for
/// the types given. A function that they call is compiled too, and shared if it has the attribute.
/// This crate's feature `no-precompiled-f32` takes `f32` off the first list in release builds.
///
/// ```
/// use zakros_linalg_core::{Scalar, precompile};
///
/// #[inline(never)]
/// pub fn trace<T: Scalar>(diagonal: &[T]) -> T {
///     diagonal.iter().copied().sum()
/// }
///
/// precompile!(T: trace::<T>);
/// assert_eq!(trace(&[1.0, 2.0]), 3.0);
/// ```
#[macro_export]
macro_rules! precompile {
    ($scalar:ident: $($functions:tt)*) => {
        $crate::precompile!($scalar in [f64, $crate::Complex<f64>]: $($functions)*);
        $crate::precompile_for_f32!($scalar: $($functions)*);
    };
    ($scalar:ident in []: $($functions:tt)*) => {};
    ($scalar:ident in [$first:ty $(, $others:ty)*]: $($function:expr),* $(,)?) => {
        const _: () = {
            type $scalar = $first;
            #[allow(dead_code)]
            fn uses() {
                $(::std::hint::black_box($function as *const ());)*
            }
            // The compiler compiles what a static refers to, and the linker drops what is unused.
            #[cfg(not(test))]
            #[allow(dead_code)]
            static USES: fn() = uses;
        };
        $crate::precompile!($scalar in [$($others),*]: $($function),*);
    };
}

// A `cfg` inside a macro would test the features of the calling crate, so there are two macros.
// Test builds keep `f32`, since each of their programs would otherwise compile it again.

/// [`precompile!`] for `f32` alone. The feature `no-precompiled-f32` makes it do nothing in release.
#[cfg(any(debug_assertions, not(feature = "no-precompiled-f32")))]
#[macro_export]
macro_rules! precompile_for_f32 {
    ($scalar:ident: $($functions:tt)*) => {
        $crate::precompile!($scalar in [f32]: $($functions)*);
    };
}

/// [`precompile!`] for `f32` alone. The feature `no-precompiled-f32` makes it do nothing in release.
#[cfg(all(not(debug_assertions), feature = "no-precompiled-f32"))]
#[macro_export]
macro_rules! precompile_for_f32 {
    ($($unused:tt)*) => {};
}
