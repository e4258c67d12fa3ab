//! An orthonormal basis that grows by modified Gram-Schmidt, in two passes over memory.
//!
//! Modified Gram-Schmidt has the coefficients `h = (I + L)^-1 V^H w`, where `L` is the strict lower
//! triangle of `V^H V` (Swirydowicz, Langou, Ananthan, Yang and Thomas, 2020). One pass gives both
//! `V^H w` and the new row of `L`, and a second subtracts `V h`. That is the cost of classical
//! Gram-Schmidt, in memory traffic and in reductions, with the stability of the modified form.

use crate::shared::recurrence::*;

pub(crate) struct Basis<'w, V: Vector + ?Sized> {
    vectors: Vec<Lease<'w, V>>,
    /// The rows of `L`, packed: row `k` starts at `k (k - 1) / 2`.
    lower: Vec<V::Scalar>,
}

impl<'w, V: Vector + ?Sized> Basis<'w, V> {
    pub fn new() -> Self {
        Self { vectors: Vec::new(), lower: Vec::new() }
    }

    pub fn vectors(&self) -> &[Lease<'w, V>] {
        &self.vectors
    }

    pub fn last(&self) -> &V {
        &self.vectors[self.vectors.len() - 1]
    }

    /// Appends `v / norm`.
    pub fn push(&mut self, mut v: Lease<'w, V>, norm: f64) {
        v.scale(Scalar::of(1.0 / norm));
        self.vectors.push(v);
    }

    /// Takes from `w` its part in the basis. Returns the coefficients and the norm that is left.
    pub fn orthogonalise(&mut self, w: &mut V) -> (Vec<V::Scalar>, f64) {
        let last = self.vectors.len() - 1;
        let row_start = |k: usize| (k * k - k) / 2;
        let mut dots = vec![[V::Scalar::zero(); 2]; last + 1];
        V::dots(&self.vectors, [w, self.last()], &mut dots);
        self.lower.truncate(row_start(last));
        self.lower.extend(dots[..last].iter().map(|[_, overlap]| overlap.conj()));

        let mut h: Vec<V::Scalar> = Vec::with_capacity(last + 1);
        for (k, &[dot, _]) in dots.iter().enumerate() {
            let row = &self.lower[row_start(k)..];
            h.push(h.iter().zip(row).fold(dot, |sum, (&h, &l)| sum - l * h));
        }
        let negated: Vec<_> = h.iter().map(|&h| -h).collect();
        (h, w.add_combination(&negated, &self.vectors))
    }
}
