//! The projected problem `H y = beta e1`, kept triangular by plane rotations.

use crate::shared::recurrence::*;

/// A unitary plane rotation with a real cosine.
#[derive(Clone, Copy)]
struct Rotation<T> {
    pub cos: f64,
    pub sin: T,
}

impl<T: Scalar> Rotation<T> {
    /// The rotation that takes `(a, b)` to `(rho, 0)`, and `rho`.
    pub fn zeroing(a: T, b: f64) -> (Self, T) {
        let length = abs(a).hypot(b);
        if length == 0.0 {
            return (Self { cos: 1.0, sin: T::zero() }, a);
        }
        let phase = if a.is_zero() { T::one() } else { a.over(T::from_real(a.modulus())) };
        (Self { cos: abs(a) / length, sin: phase * T::of(b / length) }, phase * T::of(length))
    }

    pub fn apply(self, a: T, b: T) -> (T, T) {
        let cos = T::of(self.cos);
        (cos * a + self.sin * b, cos * b - self.sin.conj() * a)
    }
}

/// The condition that picks an iterate from the Krylov space.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Projection {
    /// The least residual: all `k + 1` rows of `H`, by least squares.
    Minimal,
    /// A residual orthogonal to the space: the first `k` rows, which may be singular.
    Galerkin,
}

/// The newest iterate that exists. Its triangle is the leading block of `R` but for the last row.
#[derive(Clone, Copy)]
struct Iterate<T> {
    steps: usize,
    last_coefficient: T,
    residual_norm: f64,
}

pub(crate) struct Hessenberg<T> {
    projection: Projection,
    /// The columns of `R`.
    columns: Vec<Vec<T>>,
    rotations: Vec<Rotation<T>>,
    /// The rotated `beta e1`.
    g: Vec<T>,
    iterate: Iterate<T>,
}

impl<T: Scalar> Hessenberg<T> {
    pub fn new(beta: f64, projection: Projection) -> Self {
        let iterate = Iterate { steps: 0, last_coefficient: T::zero(), residual_norm: beta };
        Self { projection, columns: vec![], rotations: vec![], g: vec![T::of(beta)], iterate }
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn residual_norm(&self) -> f64 {
        self.iterate.residual_norm
    }

    pub fn has_iterate(&self) -> bool {
        self.iterate.steps > 0
    }

    /// Adds a column with `below` under its diagonal. Returns whether the space is now invariant.
    pub fn push(&mut self, mut column: Vec<T>, below: f64) -> Result<bool, Reason> {
        let k = self.len();
        let noise = T::precision() * finite(column.norm().hypot(finite(below)?))?;
        for (i, rotation) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) = rotation.apply(column[i], column[i + 1]);
        }
        let (pivot, right) = (column[k], self.g[k]);
        let (rotation, rho) = Rotation::zeroing(pivot, below);
        if abs(rho) <= noise {
            return Err(Breakdown::Singular.into());
        }
        let (rotated, left_over) = rotation.apply(right, T::zero());
        (column[k], self.g[k]) = (rho, rotated);
        self.columns.push(column);
        self.rotations.push(rotation);
        self.g.push(left_over);

        let (steps, least) = (k + 1, abs(left_over));
        if self.projection == Projection::Minimal {
            self.iterate =
                Iterate { steps, last_coefficient: rotated.over(rho), residual_norm: least };
        } else if rotation.cos > T::precision().sqrt() {
            let residual_norm = least / rotation.cos;
            self.iterate = Iterate { steps, last_coefficient: right.over(pivot), residual_norm };
        }
        Ok(below <= noise)
    }

    /// The iterate's coefficients in the basis, by back substitution.
    pub fn solve(&self) -> Vec<T> {
        let Iterate { steps, last_coefficient, .. } = self.iterate;
        let mut y = self.g[..steps].to_vec();
        for (k, column) in self.columns[..steps].iter().enumerate().rev() {
            let y_k = if k + 1 == steps { last_coefficient } else { y[k].over(column[k]) };
            y[..k].iter_mut().zip(column).for_each(|(y, &entry)| *y -= entry * y_k);
            y[k] = y_k;
        }
        y
    }
}
