//! How large the unknowns and the equations of a system are.

use num_traits::Float;

use super::groups::Groups;
use super::{from_matrix, from_solution, grouping};
use crate::kernels::{memory, parallel, serial};
use crate::solver::StoppingTest;
use crate::{Csr, Error, Operator, Real, Scalar, Vector};

/// The magnitude `s[j]` of each unknown of a square system, and `(|A| s + |b|)[i]` of each equation.
///
/// Unknowns that the matrix shows to share a unit have one magnitude, which is that of their
/// largest. As a [`StoppingTest`] it measures the [backward error](Self::backward_error), which is
/// what [`Criterion::ScaleFree`](crate::Criterion::ScaleFree) does.
#[derive(Clone, Debug)]
pub struct Magnitudes {
    /// `None` if all unknowns share one unit.
    groups: Option<Groups>,
    /// What the matrix suggests for each group.
    guess: Vec<f64>,
    /// The sum of the absolute values in each row.
    row_sums: Vec<f64>,
    unknowns: Vec<f64>,
    /// What [`Self::strict_change`] divides by. Empty if that is the magnitude.
    own: Vec<f64>,
    equations: Vec<f64>,
}

#[inline(always)]
fn size<T: Scalar>(value: T) -> f64 {
    value.modulus().as_f64()
}

fn sizes<T: Scalar>(v: &[T]) -> Result<Vec<f64>, Error> {
    memory::tabulate(v.len(), 1, |i| size(v[i]))
}

impl Magnitudes {
    /// The magnitudes that the matrix alone suggests, until [`update`](Self::update) is called.
    #[inline(never)]
    pub fn of<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        Error::check_square("the scale-free test", a.nrows(), a.ncols())?;
        Self::of_sizes(a.map(size)?)
    }

    fn of_sizes(sizes: Csr<f64>) -> Result<Self, Error> {
        let row_sums = memory::tabulate(sizes.nrows(), 8, |i| sizes.row(i).1.iter().sum())?;
        let members = grouping::find(&sizes)?;
        let groups = (members.len() > 1).then(|| Groups::new(sizes, members)).transpose()?;
        Self::guessed(groups, row_sums)
    }

    /// For an operator with no entries, from an estimate of each row's sum of absolute values. All
    /// its unknowns are taken to share one unit.
    pub fn of_rows(row_sums: Vec<f64>) -> Result<Self, Error> {
        Self::guessed(None, row_sums)
    }

    fn guessed(groups: Option<Groups>, row_sums: Vec<f64>) -> Result<Self, Error> {
        let guess = groups.as_ref().map_or(Ok(Vec::new()), from_matrix::guess)?;
        let mut new = Self {
            groups,
            guess,
            row_sums,
            unknowns: Vec::new(),
            own: Vec::new(),
            equations: Vec::new(),
        };
        new.set(new.guess()?, &[]).map(|_| new)
    }

    fn guess(&self) -> Result<Vec<f64>, Error> {
        self.groups.as_ref().map_or_else(
            || memory::filled(self.row_sums.len(), 1.0),
            |groups| groups.spread(&self.guess),
        )
    }

    /// Takes the magnitudes from an approximate solution `x`. If the last `change` to it is given,
    /// unknowns that are smaller than their change are taken to be unknown still.
    ///
    /// Returns the largest factor by which an unknown's magnitude rose or fell.
    #[inline(never)]
    pub fn update<T: Scalar>(
        &mut self,
        x: &[T],
        change: Option<&[T]>,
        b: &[T],
    ) -> Result<f64, Error> {
        self.check([x, change.unwrap_or(x), b])?;
        let (largest, b) = (x.max_norm(), sizes(b)?);
        let depth = T::Real::min_positive_value().as_f64().powf(0.8).max(1e-100);
        let unknowns = match &self.groups {
            Some(groups) => {
                let x = sizes(x)?;
                let own =
                    from_solution::own_sizes(groups, &x, &sizes(change.unwrap_or_default())?)?;
                self.own = from_solution::strict_sizes(groups, &own, &x)?;
                let range = [depth * largest, largest];
                groups.spread(&from_solution::magnitudes(groups, own, [&b, &self.guess], range)?)?
            }
            None => memory::filled(x.len(), largest)?,
        };
        self.set(unknowns, &b)
    }

    /// As [`update`](Self::update), but the ratios between the groups stay as the matrix suggests.
    /// That asks less of a solution whose entries fall off over many orders of magnitude.
    #[inline(never)]
    pub fn update_coarsely<T: Scalar>(&mut self, x: &[T], b: &[T]) -> Result<f64, Error> {
        self.check([x, x, b])?;
        self.own.clear();
        let (mut unknowns, largest) = (self.guess()?, x.max_norm());
        let factor = largest_ratio(x, &unknowns);
        unknowns.iter_mut().for_each(|size| *size = largest.min(*size * factor));
        self.set(unknowns, &sizes(b)?)
    }

    fn check<T>(&self, vectors: [&[T]; 3]) -> Result<(), Error> {
        vectors.iter().try_for_each(|v| Error::check_size("a vector", self.row_sums.len(), v.len()))
    }

    fn set(&mut self, unknowns: Vec<f64>, b: &[f64]) -> Result<f64, Error> {
        self.equations.resize(unknowns.len(), 0.0);
        match &self.groups {
            Some(groups) => groups.sizes.apply(&unknowns, &mut self.equations)?,
            None => self.equations.set_product(&self.row_sums, &unknowns),
        }
        if !b.is_empty() {
            self.equations.axpy(1.0, b);
        }
        // An equation with no terms has no residual, so it may have any other's magnitude.
        let usual = self.equations.iter().copied().find(|&size| size > 0.0).unwrap_or(1.0);
        parallel::for_each(&mut self.equations, 1, |_, part| {
            for size in part {
                *size = if *size == 0.0 { usual } else { size.clamp(f64::MIN_POSITIVE, f64::MAX) };
            }
        });
        let old = std::mem::replace(&mut self.unknowns, unknowns);
        if old.is_empty() {
            return Ok(1.0);
        }
        Ok(largest_ratio(&old, &self.unknowns).max(largest_ratio(&self.unknowns, &old)))
    }

    /// The magnitude of each unknown.
    pub fn unknowns(&self) -> &[f64] {
        &self.unknowns
    }

    /// The magnitude of each equation, which is above zero.
    pub fn equations(&self) -> &[f64] {
        &self.equations
    }

    /// The largest entry of the residual `r`, each as a share of its equation's magnitude.
    pub fn backward_error<T: Scalar>(&self, r: &[T]) -> f64 {
        largest_ratio(r, &self.equations)
    }

    /// The largest entry of a change to the solution, each as a share of its unknown's magnitude.
    pub fn relative_change<T: Scalar>(&self, change: &[T]) -> f64 {
        largest_ratio(change, &self.unknowns)
    }

    /// [`relative_change`](Self::relative_change), where an unknown that hardly matters in any
    /// equation is still measured against its own value, unless that is zero or its group is large.
    pub fn strict_change<T: Scalar>(&self, change: &[T]) -> f64 {
        let shares = change.iter().zip(&self.own).filter(|(_, own)| **own > 0.0);
        shares.map(|(&change, own)| size(change) / own).fold(self.relative_change(change), f64::max)
    }

    /// A size that the largest entry of the solution for `b` must reach.
    pub fn least_solution<T: Scalar>(&self, b: &[T]) -> f64 {
        largest_ratio(b, &self.row_sums)
    }
}

/// The largest `|v[i]| / by[i]`, where `0 / 0` is 0 and NaN is kept.
#[inline(never)]
fn largest_ratio<T: Scalar>(v: &[T], by: &[f64]) -> f64 {
    assert_eq!(v.len(), by.len());
    let ratio = |v: T, by: f64| if v.is_zero() { 0.0 } else { size(v) / by };
    parallel::sum(
        v.len(),
        2,
        #[inline(always)]
        |part| serial::fold_pairs(&v[part.clone()], &by[part], ratio, serial::larger),
        serial::larger,
    )
}

impl<T: Scalar> StoppingTest<[T]> for Magnitudes {
    fn measure(&mut self, x: &[T], r: &[T], b: &[T]) -> Result<f64, Error> {
        self.update(x, None, b).map(|_| self.backward_error(r))
    }

    #[inline(never)]
    fn excuse(&mut self, r: &mut [T], rtol: f64) -> bool {
        let excuse = |start: usize, part: &mut [T]| {
            let rows = part.iter_mut().zip(&self.equations[start..]);
            rows.filter(|(r, terms)| size(**r) <= 0.01 * rtol * **terms)
                .for_each(|(r, _)| *r = T::zero());
        };
        parallel::for_each(r, 2, excuse);
        true
    }
}

crate::precompile!(T:
    Magnitudes::of::<T>, Magnitudes::update::<T>, Magnitudes::update_coarsely::<T>,
    <Magnitudes as StoppingTest<[T]>>::excuse,
);
