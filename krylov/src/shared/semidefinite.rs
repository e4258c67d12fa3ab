//! Tells a semidefinite operator from an indefinite one, once a quadratic form has changed sign.

use crate::shared::recurrence::*;

/// `reason`, unless it blames indefiniteness on what was only rounding in the null space. That is
/// so if the operator maps one of the method's `vectors` to zero, as nearly as rounding can tell.
#[cold]
pub(crate) fn acquit<V: Vector + ?Sized>(
    reason: Reason,
    run: &mut Run<'_, V>,
    vectors: [&V; 2],
) -> Reason {
    let accuses = matches!(reason, Reason::IndefiniteMatrix | Reason::IndefinitePreconditioner);
    match accuses && vectors.into_iter().any(|v| is_null(run, v).unwrap_or(false)) {
        true => Breakdown::Singular.into(),
        false => reason,
    }
}

fn is_null<V: Vector + ?Sized>(run: &mut Run<'_, V>, v: &V) -> Result<bool, Reason> {
    let work = run.workspace();
    let (mut v, mut scrambled, mut image) = (work.copy(v)?, work.scratch(v)?, work.scratch(v)?);
    if normalise(&mut *v)? == 0.0 {
        return Ok(false);
    }
    // With random factors on its entries nothing cancels, so its image shows the size of the terms.
    image.set_random(0);
    scrambled.set_product(&image, &v);
    let (terms, their_norm) = (abs(run.product_dot(&scrambled, &mut image)?), image.norm());
    let (form, norm) = (abs(run.product_dot(&v, &mut image)?), image.norm());
    let noise = 100.0 * V::Scalar::precision();
    // For a semidefinite operator, |A v|^2 <= |A| v.dot(A v).
    Ok(form <= noise * terms && norm <= noise.sqrt() * their_norm)
}
