//! An orthonormal basis that grows by modified Gram-Schmidt, in two passes over memory.
//!
//! Modified Gram-Schmidt has the coefficients `h = (I + L)^-1 V^H w`, where `L` is the strict lower
//! triangle of `V^H V` (Swirydowicz, Langou, Ananthan, Yang and Thomas, 2020). One pass gives both
//! `V^H w` and the new row of `L`, and a second subtracts `V h`. That is the cost of classical
//! Gram-Schmidt, in memory traffic and in reductions, with the stability of the modified form.

use zakros_linalg_core::solver::Workspace;

use super::packed;
use crate::shared::recurrence::*;

pub(crate) struct Basis<'w, V: Vector + ?Sized> {
    /// All the vectors, or only the last if there are `pairs`.
    vectors: Vec<Lease<'w, V>>,
    /// All the vectors, rounded as `packed.rs` describes, and where room for more comes from.
    pairs: Option<(Vec<Lease<'w, V>>, &'w Workspace<V>)>,
    len: usize,
    /// The rows of `L`, packed: row `k` starts at `k (k - 1) / 2`.
    lower: Vec<V::Scalar>,
}

impl<'w, V: Vector + ?Sized> Basis<'w, V> {
    pub fn new() -> Self {
        Self { vectors: Vec::new(), pairs: None, len: 0, lower: Vec::new() }
    }

    /// A basis that rounds its vectors, which must be [doubles](Vector::as_doubles).
    pub fn rounded(work: &'w Workspace<V>) -> Self {
        Self { pairs: Some((Vec::new(), work)), ..Self::new() }
    }

    pub fn last(&self) -> &V {
        &self.vectors[self.vectors.len() - 1]
    }

    /// Appends `v / norm`.
    pub fn push(&mut self, mut v: Lease<'w, V>, norm: f64) -> Result<(), Error> {
        if let Some((pairs, work)) = &mut self.pairs {
            let is_first = self.len.is_multiple_of(2);
            if is_first {
                pairs.push(work.scratch(&v)?);
            }
            let pair = doubles_mut(&mut *pairs[self.len / 2]);
            packed::store(doubles_mut(&mut *v), 1.0 / norm, pair, is_first);
            self.vectors.clear();
        } else {
            v.scale(Scalar::of(1.0 / norm));
        }
        self.vectors.push(v);
        self.len += 1;
        Ok(())
    }

    /// Adds to `y` each vector times its entry of `c`, and returns the new norm.
    pub fn add_to(&self, y: &mut V, c: &[V::Scalar]) -> f64 {
        let Some(pairs) = self.packed() else { return y.add_combination(c, &self.vectors) };
        let c: Vec<f64> = c.iter().map(|c| c.cast()).collect();
        match packed::add_combination(doubles_mut(y), &c, &pairs) {
            squares @ 1e-200..1e200 => squares.sqrt(),
            _ => y.norm(),
        }
    }

    fn packed(&self) -> Option<Vec<&[f64]>> {
        Some(self.pairs.as_ref()?.0.iter().map(|pair| doubles(&**pair)).collect())
    }

    /// Takes from `w` its part in the basis. Returns the coefficients and the norm that is left.
    pub fn orthogonalise(&mut self, w: &mut V) -> (Vec<V::Scalar>, f64) {
        let last = self.len - 1;
        let row_start = |k: usize| (k * k - k) / 2;
        let mut dots = vec![[V::Scalar::zero(); 2]; last + 1];
        match self.packed() {
            Some(pairs) => {
                let found = packed::dots(&pairs, [doubles(w), doubles(self.last())]);
                dots.iter_mut().zip(found).for_each(|(dots, found)| *dots = found.map(Scalar::of));
            }
            None => V::dots(&self.vectors, [w, self.last()], &mut dots),
        }
        self.lower.truncate(row_start(last));
        self.lower.extend(dots[..last].iter().map(|[_, overlap]| overlap.conj()));

        let mut h: Vec<V::Scalar> = Vec::with_capacity(last + 1);
        for (k, &[dot, _]) in dots.iter().enumerate() {
            let row = &self.lower[row_start(k)..];
            h.push(h.iter().zip(row).fold(dot, |sum, (&h, &l)| sum - l * h));
        }
        let negated: Vec<_> = h.iter().map(|&h| -h).collect();
        (h, self.add_to(w, &negated))
    }
}

fn doubles<V: Vector + ?Sized>(v: &V) -> &[f64] {
    v.as_doubles().expect("only doubles are rounded")
}

fn doubles_mut<V: Vector + ?Sized>(v: &mut V) -> &mut [f64] {
    v.as_doubles_mut().expect("only doubles are rounded")
}
