//! The block-diagonal preconditioner with projectors, for diffusion with stiff inclusions.

use std::ops::Range;
use std::sync::Arc;

use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Error, Preconditioner, Real, Scalar, ToCsr, Vector};

use crate::checks::{positive, require};

/// Describes `A = A_0 + sum over s of (d_s - 1) A_s`: a background, and inclusions that share no node.
///
/// The preconditioner is the inverse of
/// `B = Z + sum over s of (d_s - 1) alpha_s (M_s - M_s w w^T M_s)`. Here `M` and `M_s` are the
/// lumped mass matrices, `Z = |M^-1 A_0| M` and `alpha_s = |M_s^-1 A_s|` in the maximum norm, and
/// `w` is the constant vector with `w^T M_s w = 1`.
///
/// Iteration counts do not grow with the contrasts `d_s`. They do grow like `1 / h`, since the
/// background is preconditioned only by a diagonal.
#[derive(Clone, Debug)]
pub struct Inclusions {
    /// The diagonal of `Z`.
    background: Vec<f64>,
    /// For each unknown, its inclusion and its entry of `(d_s - 1) alpha_s M_s`.
    membership: Vec<Option<(u32, f64)>>,
    count: usize,
}

/// `|M^-1 A|` in the maximum norm.
fn norm_over_mass(a: &impl ToCsr, mass: &[f64]) -> Result<f64, Error> {
    let a = a.to_csr()?;
    a.check_finite()?;
    Error::check_size("the lumped mass", a.nrows(), mass.len())?;
    mass.iter().try_for_each(|&mass| positive("a lumped mass", mass))?;
    let row_sum = |i: usize| a.row(i).1.iter().map(|v| v.modulus().as_f64()).sum::<f64>();
    Ok(mass.iter().enumerate().map(|(i, mass)| row_sum(i) / mass).fold(0.0, f64::max))
}

impl Inclusions {
    /// The background: the matrix `A_0` that has no inclusions, and the diagonal of its lumped mass.
    pub fn new(background: &impl ToCsr, mass: &[f64]) -> Result<Self, Error> {
        let norm = norm_over_mass(background, mass)?;
        positive("the norm of the background matrix", if mass.is_empty() { 1.0 } else { norm })?;
        let background = mass.iter().map(|mass| norm * mass).collect();
        Ok(Self { background, membership: vec![None; mass.len()], count: 0 })
    }

    /// Adds an inclusion. `unknowns` lists its unknowns, including those on its boundary.
    /// `stiffness` is its Neumann matrix `A_s` and `mass` its lumped mass, both in the order of
    /// that list. `contrast` is its coefficient `d_s`, which must be at least 1.
    pub fn add(
        &mut self,
        unknowns: &[usize],
        stiffness: &impl ToCsr,
        mass: &[f64],
        contrast: f64,
    ) -> Result<(), Error> {
        require((1.0..f64::INFINITY).contains(&contrast), "the contrast", "at least 1", contrast)?;
        Error::check_size("the list of an inclusion's unknowns", mass.len(), unknowns.len())?;
        let weight = (contrast - 1.0) * norm_over_mass(stiffness, mass)?;
        for (k, (&i, mass)) in unknowns.iter().zip(mass).enumerate() {
            let Some(place @ None) = self.membership.get_mut(i) else {
                unknowns[..k].iter().for_each(|&i| self.membership[i] = None);
                return Err(Error::Invalid(format!(
                    "unknown {i} of inclusion {} (counting from 0) is out of range or taken already",
                    self.count
                )));
            };
            *place = Some((self.count as u32, weight * mass));
        }
        self.count += 1;
        Ok(())
    }

    /// The first index, from `start` on, at which the unknowns can be split without cutting an
    /// inclusion. Use it to divide the unknowns among MPI ranks.
    pub fn next_gap(&self, start: usize) -> usize {
        let mut ends = vec![0; self.count];
        let members = || {
            self.membership
                .iter()
                .enumerate()
                .filter_map(|(i, member)| Some((i, member.as_ref()?.0 as usize)))
        };
        members().for_each(|(i, s)| ends[s] = i + 1);
        members().fold(start, |gap, (i, s)| if i < gap { gap.max(ends[s]) } else { gap })
    }

    /// The description restricted to these unknowns, as one MPI rank holds it. Fails if the range
    /// cuts an inclusion.
    pub fn part(&self, unknowns: Range<usize>) -> Result<Self, Error> {
        let Some(membership) = self.membership.get(unknowns.clone()) else {
            return Err(Error::Invalid(format!("there are no unknowns {unknowns:?}")));
        };
        let mut is_inside = vec![false; self.count];
        membership.iter().flatten().for_each(|&(s, _)| is_inside[s as usize] = true);
        let outside =
            self.membership[..unknowns.start].iter().chain(&self.membership[unknowns.end..]);
        if let Some((s, _)) = outside.flatten().find(|&&(s, _)| is_inside[s as usize]) {
            let cut = format!("the unknowns {unknowns:?} hold only part of inclusion {s}");
            return Err(Error::Invalid(cut));
        }
        let background = self.background[unknowns].to_vec();
        Ok(Self { background, membership: membership.to_vec(), count: self.count })
    }

    /// The preconditioner, which is Hermitian and positive definite.
    ///
    /// On one inclusion, let `e` be the vector of ones, `u = (d_s - 1) alpha_s M_s e` and
    /// `D = Z + diag(u)`. Sherman-Morrison gives `B^-1 = D^-1 + v v^T / (v^T Z e)` for
    /// `v = D^-1 u`. That denominator is a sum of positive terms, whereas its usual form,
    /// `e^T u - u^T v`, cancels at high contrast.
    #[inline(never)]
    pub fn build<T: Scalar>(&self) -> Result<Projectors<T>, Error> {
        let mut inclusions = vec![Projector { members: Vec::new(), denominator: 0.0 }; self.count];
        let mut inverse = Vec::with_capacity(self.background.len());
        let mut shares = Vec::with_capacity(self.background.len());
        for (i, (&z, member)) in self.background.iter().zip(&self.membership).enumerate() {
            let (s, u) = member.unwrap_or((0, 0.0));
            let v = T::Real::from_f64(u / (z + u));
            inverse.push(T::of(1.0 / (z + u)));
            shares.push((s, v));
            if !v.finite() || !inverse[i].finite() {
                return Err(Error::NonFinite {
                    what: "the description of the inclusions",
                    row: Some(i),
                });
            } else if u > 0.0 {
                inclusions[s as usize].members.push((i, v));
                inclusions[s as usize].denominator += v.as_f64() * z;
            }
        }
        let terms = Arc::new(Terms { inverse, shares, inclusions });
        Ok(Projectors { terms, means: vec![T::zero(); self.count.max(1)] })
    }
}

#[derive(Clone)]
struct Projector<R> {
    /// The unknowns, each with its entry of `v`.
    members: Vec<(usize, R)>,
    denominator: f64,
}

/// A diagonal and one rank-one term for each inclusion, built by [`Inclusions`].
#[derive(Clone)]
pub struct Projectors<T: Scalar> {
    terms: Arc<Terms<T>>,
    means: Vec<T>,
}

struct Terms<T: Scalar> {
    inverse: Vec<T>,
    /// For each unknown, its inclusion and its entry of `v`, which is zero in the background.
    shares: Vec<(u32, T::Real)>,
    inclusions: Vec<Projector<T::Real>>,
}

impl<T: Scalar> Preconditioner<[T]> for Projectors<T> {
    #[inline(never)]
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let (Terms { inverse, shares, inclusions }, means) = (&*self.terms, &mut self.means);
        check_product(inverse.len(), inverse.len(), r, z)?;
        if inclusions.is_empty() {
            z.set_product(inverse, r);
            return Ok(());
        }
        parallel::for_each(means, r.len().div_ceil(inclusions.len()), |start, means| {
            for (mean, Projector { members, denominator }) in
                means.iter_mut().zip(&inclusions[start..])
            {
                let dot: T = members.iter().map(|&(i, v)| r[i].times(v)).sum();
                *mean = if members.is_empty() { dot } else { dot * T::of(1.0 / denominator) };
            }
        });
        parallel::for_each(z, 2, |start, z| {
            for (i, z) in (start..).zip(z) {
                let (s, v) = shares[i];
                *z = inverse[i] * r[i] + means[s as usize].times(v);
            }
        });
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(self.terms.inverse.len())
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.apply(r, z)
    }
}
