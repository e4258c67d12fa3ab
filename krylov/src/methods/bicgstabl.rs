//! BiCGSTAB(l): Sleijpen and Fokkema (1993).

use zakros_linalg_core::kernels::normaliser;

use crate::shared::recurrence::*;

/// BiCGSTAB with minimal-residual polynomials of degree `l`, for spectra far from the real axis.
///
/// An iteration is one BiCG step of two products, so counts compare with those of
/// [`Bicgstab`](crate::Bicgstab). The preconditioner must be a fixed linear map.
#[derive(Clone, Copy, Debug)]
pub struct BicgstabL {
    degree: usize,
}

with_option!(BicgstabL, degree: Degree = 2, "`l`, from 1 to 16");

impl Method for BicgstabL {
    fn properties(&self) -> Properties {
        Properties::new("BiCGSTAB(l)")
    }

    fn validate(&self) -> Result<(), Error> {
        from_one_to(16, "the degree", self.degree)
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let list = || (0..=self.degree).map(|_| work.zeros(r)).collect::<Result<Vec<_>, _>>();
        let (shadow, y, z) = (work.copy(r)?, work.zeros(r)?, work.scratch(r)?);
        let mut state = State { r: list()?, u: list()?, shadow, y, z, scale: None };
        state.r[0].set(r);
        let outcome = state.cycles(run, d);
        state.correct(run, d)?;
        outcome
    }
}

/// With `B` the scaled, preconditioned operator, `r[j] = B^j r[0]` and `u[j] = B^j u[0]`.
struct State<'w, V: Vector + ?Sized> {
    r: Vec<Lease<'w, V>>,
    u: Vec<Lease<'w, V>>,
    shadow: Lease<'w, V>,
    /// The solution of `B y = r`.
    y: Lease<'w, V>,
    z: Lease<'w, V>,
    /// Brings `B` to a norm near 1, or its powers would overflow.
    scale: Option<V::Scalar>,
}

impl<V: Vector + ?Sized> State<'_, V> {
    fn cycles(&mut self, run: &mut Run<'_, V>, d: &mut V) -> Result<(), Reason> {
        let (l, shadow_norm, one) = (self.r.len() - 1, self.shadow.norm(), V::Scalar::one());
        let (mut rho, mut alpha, mut omega) = (one, V::Scalar::zero(), one);
        loop {
            rho *= -omega;
            for j in 0..l {
                let (dot, norm) = self.r[j].dot_norm(&self.shadow);
                let next_rho = significant(dot.conj(), shadow_norm * norm, Breakdown::Lanczos)?;
                let beta = alpha * run.quotient(next_rho, rho, Breakdown::Stabilisation)?;
                rho = next_rho;
                (0..=j).for_each(|i| self.u[i].axpby(one, &self.r[i], -beta));
                raise(run, &mut self.u[j..], &mut self.z, &mut self.scale)?;
                alpha = step_length(run, rho, (&self.shadow, shadow_norm), &self.u[j + 1])?;
                self.y.axpy(alpha, &self.u[0]);
                (1..=j).for_each(|i| self.r[i].axpy(-alpha, &self.u[i + 1]));
                let r_norm = self.r[0].axpy_norm(-alpha, &self.u[1]);
                if (j + 1 < l || run.is_small(r_norm)) && self.is_done(run, d, r_norm)? {
                    return Ok(());
                }
                raise(run, &mut self.r[j..], &mut self.z, &mut self.scale)?;
            }

            let gamma = least_residual(&self.r)?;
            let negated: Vec<_> = gamma.iter().map(|&gamma| -gamma).collect();
            self.y.add_combination(&gamma, &self.r);
            let ((r, powers_of_r), (u, powers_of_u)) =
                (self.r.split_at_mut(1), self.u.split_at_mut(1));
            u[0].add_combination(&negated, powers_of_u);
            let r_norm = r[0].add_combination(&negated, powers_of_r);
            if self.is_done(run, d, r_norm)? {
                return Ok(());
            }
            omega = gamma[l - 1];
        }
    }

    fn is_done(&mut self, run: &mut Run<'_, V>, d: &mut V, r_norm: f64) -> Result<bool, Error> {
        if run.needs_correction() {
            self.correct(run, d)?;
        }
        Ok(run.is_done(d, r_norm))
    }

    fn correct(&mut self, run: &mut Run<'_, V>, d: &mut V) -> Result<(), Error> {
        run.precondition(&self.y, &mut self.z)?;
        d.set_scaled(self.scale.unwrap_or(One::one()), &self.z);
        Ok(())
    }
}

/// `powers[1] = B powers[0]`. The first call fixes the scale.
fn raise<V: Vector + ?Sized>(
    run: &mut Run<'_, V>,
    powers: &mut [Lease<'_, V>],
    z: &mut V,
    scale: &mut Option<V::Scalar>,
) -> Result<(), Error> {
    let (from, to) = powers.split_at_mut(1);
    run.apply(&from[0], z, &mut to[0])?;
    let factor = *scale.get_or_insert_with(|| Scalar::of(normaliser::<V::Scalar>(to[0].norm())));
    to[0].scale(factor);
    Ok(())
}

/// The `gamma` that minimises `|r[0] - sum of gamma[j] r[j + 1]|`, from the normal equations.
///
/// A power that depends on the lower ones lowers the degree: it and the higher ones get zero.
fn least_residual<V: Vector + ?Sized>(r: &[Lease<'_, V>]) -> Result<Vec<V::Scalar>, Reason> {
    let l = r.len() - 1;
    // Row i holds r[i + 1].dot(r[j]) for every j, so its first entry is the right-hand side.
    let mut rows = vec![Vec::new(); l];
    for (i, row) in rows.iter_mut().enumerate() {
        let mut dots = vec![[V::Scalar::zero()]; l + 1];
        V::dots(r, [&r[i + 1]], &mut dots);
        *row = dots.iter().map(|[dot]| dot.conj()).collect();
        finite(row.max_norm())?;
    }
    let noise: Vec<f64> =
        (0..l).map(|i| 4.0 * V::Scalar::precision() * abs(rows[i][i + 1])).collect();
    let mut degree = 0;
    while degree < l && rows[degree][degree + 1].re().as_f64() > noise[degree] {
        let (done, rest) = rows.split_at_mut(degree + 1);
        for row in rest {
            let factor = row[degree + 1].over(done[degree][degree + 1]);
            row.axpy(-factor, &done[degree]);
        }
        degree += 1;
    }
    let mut gamma = vec![V::Scalar::zero(); l];
    for (i, row) in rows[..degree].iter().enumerate().rev() {
        let known: V::Scalar = (i + 1..degree).map(|j| row[j + 1] * gamma[j]).sum();
        gamma[i] = (row[0] - known).over(row[i + 1]);
    }
    Ok(gamma)
}
