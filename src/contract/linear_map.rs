//! The clauses for operators and preconditioners.

use super::oracle::{direct, distance, dot, norm, widen};
use super::symmetry::SLIGHT;
use super::{Broken, Check, Class, Contract, System, Violation, require, systems};
use crate::krylov::Gmres;
use crate::{Csr, Error, Half, Operator, Preconditioner, Scalar, Solve, Vector};

pub(super) const SIZE: usize = 40;

/// `apply(x, y)`, or with `true` its adjoint.
type Map<'m, T> = &'m mut dyn FnMut(bool, &[T], &mut [T]) -> Result<(), Error>;

/// A set-up with its type erased, so that the clauses are compiled once for all of them.
pub(super) type Build<'b, 'p, T> =
    &'b dyn Fn(&Csr<T>) -> Result<Box<dyn Preconditioner<[T]> + 'p>, Error>;

impl Contract {
    /// Checks the preconditioner that `build` makes of each matrix of `class`.
    ///
    /// - It is linear, overwrites its output, and refuses vectors of the wrong size.
    /// - Its adjoint, its two factors and its fused inner product, where it has them, are its own.
    /// - GMRES converges with it, also when the system is scaled by 1e170 or 1e-170 (1e20 in `f32`).
    /// - On singular, empty and non-finite matrices, building and using it does not panic.
    /// - For [`Class::Definite`] it is definite, and symmetric to 1 %, so that CG can use it. If it is
    ///   not meant for CG, say [`nonsymmetric`](Self::nonsymmetric).
    pub fn preconditioner<T: Scalar, P: Preconditioner<[T]>>(
        &self,
        class: Class,
        build: impl Fn(&Csr<T>) -> Result<P, Error>,
    ) -> Result<(), Violation> {
        self.any_preconditioner(class, &|a| Ok(Box::new(build(a)?)))
    }

    fn any_preconditioner<T: Scalar>(
        &self,
        class: Class,
        build: Build<'_, '_, T>,
    ) -> Result<(), Violation> {
        let good = || systems::<T>(class, SIZE);
        self.for_all("is a consistent linear map", good(), &|s| {
            consistent(&mut build(&s.a)?, &s.b)
        })?;
        if class == Class::Definite && !self.is_nonsymmetric {
            self.any_symmetric_definite(class, SLIGHT, build)?;
        }
        self.for_all("preconditions at any scale", good(), &|s| preconditions(build, &s))?;
        self.for_all(
            "survives any matrix",
            systems::<T>(Class::Arbitrary, 6),
            &|System { a, b }| {
                let with_nan = a.map(|entry| entry * T::of(f64::NAN))?;
                for a in [a, with_nan, Csr::from_triplets(0, 0, [])?] {
                    let b = &b[..a.nrows()];
                    let outcome =
                        build(&a).map(|mut m| Gmres::new().max_iter(20).solve(&a, &mut m, b));
                    let x = outcome
                        .ok()
                        .and_then(|o| o.map_or_else(|failure| failure.x, |s| Some(s.x)));
                    require!(x.is_none_or(|x| x.max_norm().is_finite()), "x is not finite");
                }
                Ok(())
            },
        )
    }

    /// Checks that an operator is linear, overwrites its output, refuses vectors of the wrong
    /// size, and that its adjoint, if it has one, is its own.
    pub fn operator<T: Scalar>(&self, a: &impl Operator<Vector = [T]>) -> Result<(), Violation> {
        self.for_all("is a consistent linear map", proptest::num::u64::ANY, &|seed| {
            let mut map = |adjoint: bool, x: &[T], y: &mut [T]| match adjoint {
                true => a.apply_adjoint(x, y),
                false => a.apply(x, y),
            };
            linear(&mut map, a.nrows(), a.ncols(), seed)
        })
    }
}

/// Loose enough for a preconditioner that keeps its numbers in single precision.
pub(super) const TOLERANCE: f64 = 1e-4;

pub(super) fn random<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
    let mut x = vec![T::zero(); len];
    x.set_random(seed);
    x
}

/// The image of `x`, written over NaN. `None` if the map says that it has no such product.
fn image<T: Scalar>(
    len: usize,
    apply: impl FnOnce(&mut [T]) -> Result<(), Error>,
) -> Result<Option<Vec<T>>, Broken> {
    let mut y = vec![T::of(f64::NAN); len];
    match apply(&mut y) {
        Err(Error::Unsupported(_)) => return Ok(None),
        outcome => outcome?,
    }
    require!(y.max_norm().is_finite(), "the output was read, left unwritten, or is not finite");
    Ok(Some(y))
}

fn linear<T: Scalar>(map: Map<'_, T>, rows: usize, cols: usize, seed: u64) -> Check {
    let (u, v, w) = (random::<T>(cols, seed), random(cols, !seed), random(rows, seed ^ 1));
    let (factor, mut mixed) = (random::<T>(1, seed ^ 2)[0], u.clone());
    mixed.axpy(factor, &v);
    let mut apply = |x: &[T]| {
        image(rows, |y| map(false, x, y))?.ok_or_else(|| Broken("it cannot be applied".into()))
    };
    let (of_u, of_v, mut defect) = (apply(&u)?, apply(&v)?, apply(&mixed)?);
    defect.axpbypcz(-T::one(), &of_u, -factor, &of_v, T::one());
    require!(defect.norm() <= TOLERANCE * (of_u.norm() + of_v.norm()), "it is not linear");

    if let Some(of_w) = image(cols, |y| map(true, &w, y))? {
        let gap = dot(&widen(&w), &widen(&of_u)) - dot(&widen(&of_w), &widen(&u));
        let scale = w.norm() * of_u.norm() + of_w.norm() * u.norm();
        require!(gap.norm() <= TOLERANCE * scale, "<w, A u> and <A^H w, u> differ by {gap}");
    }
    let refused = map(false, &random(cols + 1, seed), &mut vec![T::zero(); rows]).is_err();
    require!(refused, "it took a vector that is too long");
    Ok(())
}

fn consistent<T: Scalar>(m: &mut impl Preconditioner<[T]>, r: &[T]) -> Check {
    let n = r.len();
    let mut map = |adjoint: bool, x: &[T], y: &mut [T]| match adjoint {
        true => m.apply_adjoint(x, y),
        false => m.apply(x, y),
    };
    linear(&mut map, n, n, n as u64)?;

    let (mut z, mut again) = (r.to_vec(), r.to_vec());
    m.apply(r, &mut z)?;
    let (fused, z) = (m.apply_dot(r, &mut again)?, widen(&z));
    require!(distance(&widen(&again), &z) <= TOLERANCE, "apply_dot gives another vector");
    let gap = fused.cast::<super::oracle::C64>() - dot(&widen(r), &z);
    require!(gap.norm() <= TOLERANCE * r.norm() * norm(&z), "apply_dot is off by {gap}");

    if let Some(left) = image(n, |y| m.apply_half(Half::Left, r, y))? {
        m.apply_half(Half::Right, &left, &mut again)?;
        require!(distance(&widen(&again), &z) <= TOLERANCE, "its factors multiply to another map");
        for halves in [[Half::Left, Half::LeftAdjoint], [Half::Right, Half::RightAdjoint]] {
            linear(&mut |adjoint, x, y| m.apply_half(halves[usize::from(adjoint)], x, y), n, n, 1)?;
        }
    }
    Ok(())
}

fn preconditions<T: Scalar>(build: Build<'_, '_, T>, System { a, b }: &System<T>) -> Check {
    let exact = direct(a, b);
    let large = if T::precision() < 1e-10 { 1e170 } else { 1e20 };
    for scale in [1.0, large, 1.0 / large] {
        let a = a.map(|entry| entry * T::of(scale))?;
        let outcome = Gmres::new().restart(SIZE).max_iter(3 * SIZE).solve(&a, &mut build(&a)?, b);
        let x = outcome.map_err(|failure| Broken(format!("scaled by {scale:e}: {failure}")))?.x;
        let error = distance(&widen(&x).iter().map(|x| x * scale).collect::<Vec<_>>(), &exact);
        let bound = 40.0 * crate::solver::Options::default().rtol_for::<T>();
        require!(error <= bound, "scaled by {scale:e}: the error is {error:e}");
    }
    Ok(())
}
