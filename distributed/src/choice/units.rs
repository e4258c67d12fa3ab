//! The sizes of the unknowns and of the equations, by which a residual is judged in any units.
//!
//! Each rank finds the [`Magnitudes`] of the unknowns in its own block. An equation's size then takes
//! in the terms that lie on other ranks.

use zakros_linalg_core::kernels::serial::larger;
use zakros_linalg_core::scale_free::{Magnitudes, backward_error_bound};
use zakros_linalg_core::{Error, Real, Scalar, Vector};

use crate::halo::Halo;
use crate::{DistributedCsr, DistributedVector, Transferable, World};

/// Sizes within this factor of each other are as good as equal.
const EVEN: f64 = 200.0;
/// The coefficients, as shares of the diagonal's, that show an unknown to have the diagonal's unit.
const ALIKE: std::ops::RangeInclusive<f64> = 0.025..=2.0;

pub(super) struct Units<T> {
    a: DistributedCsr<T>,
    local: Magnitudes,
    /// The sizes of the unknowns that the matrix alone suggests.
    guess: Vec<f64>,
    halo: Halo<f64>,
}

/// The size `s[j]` of each own unknown, and `(|A| s + |b|)[i]` of each own equation.
#[derive(Clone)]
pub(super) struct Sizes {
    pub unknowns: Vec<f64>,
    pub equations: Vec<f64>,
}

pub(super) fn size<T: Scalar>(value: T) -> f64 {
    value.modulus().as_f64()
}

impl<T: Transferable> Units<T> {
    pub fn new(a: &DistributedCsr<T>) -> Result<Self, Error> {
        let local = a.row_layout().world().agree(Magnitudes::of(a.block()))?;
        let halo = Halo::new(a.row_layout(), a.ghosts().iter().copied());
        let mut units = Self { a: a.clone(), guess: local.unknowns().to_vec(), local, halo };
        let world = a.row_layout().world();
        for _ in 1..world.size() {
            if world.max(units.catch_up()) == 1.0 {
                break;
            }
        }
        Ok(units)
    }

    /// Each rank's guess is right only up to a factor. This raises it to that of a rank whose unknowns
    /// stand beside its own with like coefficients, and returns the factor.
    fn catch_up(&mut self) -> f64 {
        self.halo.fetch(&self.guess, || ());
        let (layout, mut ratios) = (self.a.row_layout(), Vec::new());
        for (i, j, value) in self.a.border() {
            if ALIKE.contains(&(size(value) / size(self.a.block().get(i, i)))) {
                let other = self.halo.place(j).map_or(0.0, |place| self.halo.values[place]);
                ratios.push((layout.owner(j), other / self.guess[i]));
            }
        }
        ratios.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let medians = ratios.chunk_by(|a, b| a.0 == b.0).map(|same| same[same.len() / 2].1);
        let factor = medians.filter(|&ratio| ratio > EVEN).fold(1.0, f64::max);
        self.guess.iter_mut().for_each(|guess| *guess = (*guess * factor).min(1e150));
        factor
    }

    pub fn of_matrix(&mut self) -> Sizes {
        self.sizes(self.guess.clone(), &[])
    }

    /// Whether equations of these sizes change their unit from one rank to the next. An equation then
    /// dwarfs a neighbour to which it is strongly tied, which a change of material never causes.
    pub fn change_between_ranks(&mut self, equations: &[f64]) -> bool {
        self.halo.fetch(equations, || ());
        let mut excess = [0.0];
        for (i, j, value) in self.a.border() {
            let other = self.halo.place(j).map_or(0.0, |place| self.halo.values[place]);
            if equations[i] > EVEN * other {
                let is_tied = ALIKE.contains(&(size(value) / size(self.a.block().get(i, i))));
                excess[0] += if is_tied { 1.0 } else { -1.0 };
            }
        }
        self.a.row_layout().world().sum(&mut excess);
        excess[0] > 0.0
    }

    /// Each group of unknowns on a rank has the size of its largest in `x`.
    pub fn of_solution(
        &mut self,
        x: &DistributedVector<T>,
        b: &DistributedVector<T>,
    ) -> Result<Sizes, Error> {
        x.layout.world().agree(self.local.update(&x.own, None, &b.own))?;
        Ok(self.sizes(self.local.unknowns().to_vec(), &b.own))
    }

    /// Only the overall size comes from `x`, which asks less of one that falls off over many orders.
    pub fn coarsely(&mut self, x: &DistributedVector<T>, b: &DistributedVector<T>) -> Sizes {
        let (factor, largest) = (largest_ratio(x, &self.guess), x.max_norm());
        self.sizes(self.guess.iter().map(|guess| largest.min(guess * factor)).collect(), &b.own)
    }

    /// A size that the largest entry of the solution for `b` must reach.
    pub fn least_solution(&mut self, b: &DistributedVector<T>) -> f64 {
        largest_ratio(b, &self.sizes(vec![1.0; b.own.len()], &[]).equations)
    }

    /// The largest entry of the residual `r` of `x`, as a share of its equation's size. If that is
    /// under `allowed`, the result may be any number that is under it too.
    pub fn backward_error(
        a: &DistributedCsr<T>,
        [b, x, r]: [&DistributedVector<T>; 3],
        allowed: f64,
    ) -> Result<f64, Error> {
        // The block holds only some of an equation's terms, which can only raise the bound.
        let world = a.row_layout().world();
        let bound =
            world.max(world.agree(backward_error_bound(a.block(), [&b.own, &x.own, &r.own]))?);
        if bound <= allowed {
            return Ok(bound);
        }
        // A rank that holds only the tail of a solution has small sizes, so there the coarse ones count.
        let mut units = Self::new(a)?;
        let (fine, coarse) = (units.of_solution(x, b)?.equations, units.coarsely(x, b).equations);
        let sizes = (0..fine.len()).map(|i| if b.own[i].is_zero() { coarse[i] } else { fine[i] });
        Ok(largest_ratio(r, &Vec::from_iter(sizes)))
    }

    fn sizes(&mut self, unknowns: Vec<f64>, b: &[T]) -> Sizes {
        self.halo.fetch(&unknowns, || ());
        let (block, border) = (self.a.block(), self.a.border_rows());
        let terms = |i: usize| {
            let inside = block.row_entries(i).map(|(j, value)| size(value) * unknowns[j]);
            let outside = border
                .of(i)
                .iter()
                .map(|&(_, j, value)| size(value) * self.halo.values[j as usize]);
            inside.chain(outside).sum::<f64>() + b.get(i).map_or(0.0, |&b| size(b))
        };
        let mut equations: Vec<f64> = (0..unknowns.len()).map(terms).collect();
        // An equation with no terms has no residual, so it may have any other's size.
        let usual = extremes(self.a.row_layout().world(), &equations)[1];
        for size in &mut equations {
            *size = if *size > 0.0 { *size } else { usual }.clamp(1e-300, f64::MAX);
        }
        Sizes { unknowns, equations }
    }
}

/// The least and the greatest of all ranks' `sizes`.
pub(super) fn extremes(world: &World, sizes: &[f64]) -> [f64; 2] {
    [-1.0, 1.0]
        .map(|sign| sign * world.max(sizes.iter().map(|size| sign * size).fold(f64::MIN, f64::max)))
}

/// The greatest of all ranks' `sizes` over the least, if that is too little to matter.
pub(super) fn even_spread(world: &World, sizes: &[f64]) -> Option<f64> {
    let [least, most] = extremes(world, sizes);
    (most <= EVEN * least).then_some((most / least).max(1.0))
}

/// The largest `|v[i]| / by[i]`, where `0 / 0` is 0.
pub(super) fn largest_ratio<T: Transferable>(v: &DistributedVector<T>, by: &[f64]) -> f64 {
    let ratios = v.own.iter().zip(by).filter(|(v, _)| !v.is_zero()).map(|(&v, by)| size(v) / by);
    v.layout.world().max(ratios.fold(0.0, larger))
}

/// The root mean square of `r[i] / equations[i]`.
pub(super) fn weighted_norm<T: Transferable>(r: &DistributedVector<T>, equations: &[f64]) -> f64 {
    let ratios: Vec<f64> = r.own.iter().zip(equations).map(|(&r, terms)| size(r) / terms).collect();
    r.layout.world().norm(ratios.norm()) / (r.len().max(1) as f64).sqrt()
}
