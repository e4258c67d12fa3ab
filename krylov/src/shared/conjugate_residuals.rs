//! The loop that GCR and ORTHOMIN share.

use crate::shared::recurrence::*;

/// What happens when the list of directions is full.
#[derive(Clone, Copy)]
pub(crate) enum Directions {
    RestartAt(usize),
    KeepLast(usize),
}

/// Minimises the residual along directions `z` whose images `w = A z` are orthonormal.
pub(crate) fn conjugate_residuals<V: Vector + ?Sized>(
    run: &mut Run<'_, V>,
    d: &mut V,
    r: &mut V,
    limit: Directions,
) -> Result<(), Reason> {
    let work = run.workspace();
    let (mut directions, mut images) = (Vec::new(), Vec::new());
    loop {
        let (mut z, mut w) = (work.scratch(r)?, work.scratch(r)?);
        run.apply(r, &mut z, &mut w)?;
        let first_norm = finite(w.norm())?;
        let mut norm = first_norm;
        // Classical Gram-Schmidt, repeated once if most of the vector cancelled.
        for _ in 0..if images.is_empty() { 0 } else { 2 } {
            let mut dots = vec![[V::Scalar::zero()]; images.len()];
            V::dots(&images, [&w], &mut dots);
            let beta: Vec<_> = dots.iter().map(|&[dot]| -dot).collect();
            z.add_combination(&beta, &directions);
            norm = w.add_combination(&beta, &images);
            if norm > 0.1 * first_norm {
                break;
            }
        }
        if norm <= 8.0 * V::Scalar::precision() * first_norm {
            return Err(Breakdown::Pivot.into());
        }
        z.scale(Scalar::of(1.0 / norm));
        w.scale(Scalar::of(1.0 / norm));

        let alpha = w.dot(r);
        d.axpy(alpha, &z);
        if run.is_done(d, r.axpy_norm(-alpha, &w)) {
            return Ok(());
        }
        directions.push(z);
        images.push(w);
        match limit {
            Directions::RestartAt(count) if images.len() == count => return Ok(()),
            Directions::KeepLast(count) if images.len() > count => {
                drop((directions.remove(0), images.remove(0)));
            }
            _ => {}
        }
    }
}
