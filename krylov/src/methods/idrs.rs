//! IDR(s) in its biorthogonal form: van Gijzen and Sonneveld (2011).

use std::mem::swap;
use std::ops::Range;

use crate::shared::recurrence::*;

/// Induced dimension reduction, for any square operator: close to full GMRES, in `3 s + 2` vectors.
///
/// An iteration takes one product. The shadow space is random, with a fixed seed.
#[derive(Clone, Copy, Debug)]
pub struct Idrs {
    shadows: usize,
}

with_option!(Idrs, shadows: Shadows = 4, "`s`, the number of shadow vectors, from 1 to 64");

impl Method for Idrs {
    fn properties(&self) -> Properties {
        Properties::new("IDR(s)")
    }

    fn validate(&self) -> Result<(), Error> {
        from_one_to(64, "the number of shadow vectors", self.shadows)
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let (work, s) = (run.workspace(), self.shadows.min(r.len()));
        let list = || (0..s).map(|_| work.zeros(r)).collect::<Result<Vec<_>, _>>();
        let (p, mut g, mut u) = (shadow_space(list()?)?, list()?, list()?);
        let (mut v, mut z) = (work.scratch(r)?, work.scratch(r)?);
        let (zero, one) = (V::Scalar::zero(), V::Scalar::one());
        let project = |v: &V| {
            let mut dots = vec![[zero]; s];
            V::dots(&p, [v], &mut dots);
            dots.into_flattened()
        };

        // m[k] is column k of P^H G, which is lower triangular.
        let mut m: Vec<Vec<_>> =
            (0..s).map(|k| (0..s).map(|i| if i == k { one } else { zero }).collect()).collect();
        let mut omega = one;
        loop {
            let mut f = project(r);
            for k in 0..s {
                // The new direction: r less its part in G, brought down to the next space.
                let c = forward_substitute(&m, k..s, &mut f.clone());
                v.set_scaled(-one, r);
                v.add_combination(&c, &g[k..]);
                run.precondition(&v, &mut z)?;
                z.scale(-omega);
                z.add_combination(&c, &u[k..]);
                run.product(&z, &mut v)?;

                // Make it orthogonal to p[..k]. All the inner products come from one pass.
                let mut column = project(&v);
                let mut alpha = forward_substitute(&m, 0..k, &mut column);
                alpha.scale(-one);
                z.add_combination(&alpha, &u);
                let g_norm = v.add_combination(&alpha, &g);
                let beta = f[k].over(significant(column[k], g_norm, Breakdown::Pivot)?);
                f.axpy(-beta, &column);
                m[k] = column;
                swap(&mut g[k], &mut v);
                swap(&mut u[k], &mut z);
                d.axpy(beta, &u[k]);
                if run.is_done(d, r.axpy_norm(-beta, &g[k])) {
                    return Ok(());
                }
            }
            run.apply(r, &mut z, &mut v)?;
            omega = relaxation(&*v, r)?;
            d.axpy(omega, &z);
            if run.is_done(d, r.axpy_norm(-omega, &v)) {
                return Ok(());
            }
        }
    }
}

/// Fills the vectors with a random orthonormal basis.
fn shadow_space<V: Vector + ?Sized>(mut p: Vec<Lease<'_, V>>) -> Result<Vec<Lease<'_, V>>, Reason> {
    // Far from the seeds that callers pick for a random right-hand side.
    const FIRST_SEED: u64 = 0x1d25 << 32;
    for k in 0..p.len() {
        let (done, rest) = p.split_at_mut(k);
        rest[0].set_random(FIRST_SEED + k as u64);
        for other in &*done {
            let overlap = other.dot(&rest[0]);
            rest[0].axpy(-overlap, other);
        }
        normalise(&mut *rest[0])?;
    }
    Ok(p)
}

/// Clears `f[range]` with those columns of the lower triangle `m`, and returns their multiples.
fn forward_substitute<T: Scalar>(m: &[Vec<T>], range: Range<usize>, f: &mut [T]) -> Vec<T> {
    let clear = |k: usize| {
        let multiple = f[k].over(m[k][k]);
        f[k + 1..].axpy(-multiple, &m[k][k + 1..]);
        f[k] = T::zero();
        multiple
    };
    range.map(clear).collect()
}

/// The step along `t` that minimises `r`, lengthened if the two are nearly orthogonal: a short
/// step would cost the next coefficients their accuracy (Sleijpen and van der Vorst, 1995).
fn relaxation<V: Vector + ?Sized>(t: &V, r: &V) -> Result<V::Scalar, Reason> {
    const LEAST_COSINE: f64 = 0.7;
    let ((dot, t_norm), r_norm) = (t.dot_norm(r), r.norm());
    if finite(t_norm)? == 0.0 {
        return Err(Breakdown::Singular.into());
    }
    let cosine = abs(dot) / t_norm / r_norm;
    let phase = if dot.is_zero() { One::one() } else { dot.over(Scalar::of(abs(dot))) };
    Ok(phase * Scalar::of(cosine.max(LEAST_COSINE) * r_norm / t_norm))
}
