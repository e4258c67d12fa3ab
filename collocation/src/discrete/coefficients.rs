//! The equation at the collocation points: its coefficients, its ellipticity and its row scales.

use std::sync::Arc;

use zakros_linalg_core::Real;

use super::faces::{Enforcement, FaceRow};
use super::{Samples, Space};
use crate::{Derivative, Equation, Error, Face, Quantity};

/// One derivative of the equation, with its coefficient in every row.
#[derive(Clone, Debug)]
pub struct Term<T> {
    /// The derivative.
    pub derivative: Derivative,
    /// Its order in each slot.
    pub orders: [usize; 3],
    /// The coefficient, without the row scale.
    pub coefficient: Arc<Samples<T>>,
}

/// The terms that are not zero everywhere, in the order of their derivatives.
pub(super) fn sample_terms<T: Real>(
    space: &Space,
    equation: &Equation,
) -> Result<Vec<Term<T>>, Error> {
    let (block, mut terms) = (space.active(), Vec::new());
    let grid = space.inner_grid(&block);
    for (&derivative, field) in &equation.terms_on(&space.mesh)? {
        let what = Quantity::Coefficient(derivative);
        let coefficient = Samples::of_field(space, (what, field), &block, &grid)?;
        if coefficient.as_constant() != Some(T::zero()) {
            space.check_axes(what, derivative.axes_needed())?;
            set_term(space, &mut terms, derivative, coefficient);
        }
    }
    Ok(terms)
}

/// The coefficient of the derivative along `axes`, unless it is zero.
pub(super) fn coefficient<'a, T>(terms: &'a [Term<T>], axes: &[usize]) -> Option<&'a Samples<T>> {
    let derivative = Derivative::along(axes)?;
    terms.iter().find(|term| term.derivative == derivative).map(|term| &*term.coefficient)
}

pub(super) fn set_term<T>(
    space: &Space,
    terms: &mut Vec<Term<T>>,
    derivative: Derivative,
    samples: Samples<T>,
) {
    terms.retain(|term| term.derivative != derivative);
    terms.push(Term {
        derivative,
        orders: space.orders(derivative),
        coefficient: Arc::new(samples),
    });
    terms.sort_by_key(|term| term.derivative);
}

/// The second-order coefficients: those of `u_xx, u_yy, u_zz`, and of `u_yz, u_xz, u_xy`.
pub(super) struct Principal<'a, T> {
    space: &'a Space,
    pure: [Option<&'a Samples<T>>; 3],
    mixed: [Option<&'a Samples<T>>; 3],
}

#[inline(always)]
fn values<T: Real>(samples: &[Option<&Samples<T>>; 3], index: [usize; 3]) -> [f64; 3] {
    let value = |axis: usize| samples[axis].map_or(0.0, |samples| samples.at(index).as_f64());
    [value(0), value(1), value(2)]
}

fn vary<T: Real>(samples: &[Option<&Samples<T>>]) -> [bool; 3] {
    [0, 1, 2].map(|slot| samples.iter().flatten().any(|samples| samples.varies()[slot]))
}

impl<'a, T: Real> Principal<'a, T> {
    pub fn new(space: &'a Space, terms: &'a [Term<T>]) -> Self {
        let pure = [0, 1, 2].map(|axis| coefficient(terms, &[axis, axis]));
        Self { space, pure, mixed: [[1, 2], [0, 2], [0, 1]].map(|axes| coefficient(terms, &axes)) }
    }

    /// The sign of the second-order part. Fails unless that part is definite, with the same sign,
    /// at every point.
    pub fn sign(&self) -> Result<f64, Error> {
        let (block, dimension) = (self.space.active(), self.space.axes.len());
        // The commoner sign is taken as meant, so that the error blames a coefficient that departs from it.
        let positive_share = |a: &&Samples<T>| {
            let signs: isize = a.values().iter().map(|&a| if a > T::zero() { 1 } else { -1 }).sum();
            signs as f64 / a.values().len() as f64
        };
        let sign = self.pure.iter().flatten().map(positive_share).sum::<f64>().signum();
        let wrong_axis =
            |index| values(&self.pure, index)[..dimension].iter().position(|a| a * sign <= 0.0);
        let has_mixed = self.mixed.iter().any(Option::is_some);
        let fails =
            |index| wrong_axis(index).is_some() || (has_mixed && !self.is_definite(index, sign));
        let varies = vary(&[self.pure, self.mixed].concat());
        let flags = Samples::from_fn(&block, varies, |index| f32::from(u8::from(fails(index))))?;
        if !flags.values().contains(&1.0) {
            return Ok(sign);
        }
        let index = block.indices().find(|&index| flags.at(index) == 1.0).unwrap_or_default();
        let reason = match wrong_axis(index) {
            Some(axis) => {
                let term = [Derivative::XX, Derivative::YY, Derivative::ZZ][axis];
                let rule =
                    "those of the unmixed second derivatives must keep one sign and never vanish";
                format!(
                    "the coefficient of {term} is {:.3e}, and {rule}",
                    values(&self.pure, index)[axis]
                )
            }
            None => "the mixed derivatives outweigh the unmixed ones".into(),
        };
        let grid = self.space.inner_grid(&block);
        let point = self.space.point_of(grid.each_ref().map(Vec::as_slice), block.offset(index));
        Err(Error::NotElliptic { point, reason })
    }

    /// Sylvester's test, on the matrix scaled to a unit diagonal.
    #[inline(always)]
    fn is_definite(&self, index: [usize; 3], sign: f64) -> bool {
        let (pure, mixed) = (values(&self.pure, index), values(&self.mixed, index));
        let root = |axis: usize| if pure[axis] == 0.0 { 1.0 } else { pure[axis].abs().sqrt() };
        let (x, y, z, half) = (root(0), root(1), root(2), 0.5 * sign);
        let (p, q, r) =
            (half * mixed[0] / (y * z), half * mixed[1] / (x * z), half * mixed[2] / (x * y));
        r.abs() < 1.0 && 1.0 - p * p - q * q - r * r + 2.0 * p * q * r > 4.0 * f64::EPSILON
    }

    /// The scale of each row: the reciprocal of the mean over the axes of `|a_ii| / h_i^2`. For the
    /// Laplacian on a cubic mesh it is `h^2`.
    ///
    /// All rows then have entries near 1, so that rounding in small elements or large coefficients
    /// does not hold up the residual.
    pub fn row_scales(&self) -> Result<Samples<T>, Error> {
        let space = self.space;
        let graded = space.per_slot(false, |basis| !basis.is_uniform());
        let varies = vary(&self.pure);
        let stiffness = space.per_slot(Vec::new(), |basis| {
            basis.all().map(|q| basis.width_at(q).powi(-2)).collect()
        });
        let (first, dimension) = (space.slots().start, space.axes.len() as f64);
        let scale = |index: [usize; 3]| {
            let pure = values(&self.pure, index);
            let sum: f64 = (first..3)
                .map(|slot| pure[slot - first].abs() * stiffness[slot][index[slot]])
                .sum();
            T::of(dimension / sum)
        };
        let scales =
            Samples::from_fn(&space.active(), [0, 1, 2].map(|s| varies[s] || graded[s]), scale)?;
        if scales.values().iter().all(|scale| scale.is_normal()) {
            return Ok(scales);
        }
        let reason =
            "a coefficient over the square of an element's width leaves the scalar type's range";
        Err(Error::Mesh { axis: None, reason: reason.into() })
    }

    /// The least `|a_ii| / length_i^2`: about a tenth of the lowest eigenvalue that is not zero.
    pub fn lowest_mode(&self) -> f64 {
        let least = |samples: &Samples<T>| {
            samples.values().iter().fold(T::infinity(), |least, a| least.min(a.abs()))
        };
        let axes = self.pure.iter().flatten().zip(&self.space.axes);
        axes.map(|(a, basis)| least(a).as_f64() / basis.length().powi(2))
            .fold(f64::INFINITY, f64::min)
    }
}

/// Rewrites the coefficients and scales of the rows on collocated faces, so that those rows state
/// the boundary condition and not the equation.
pub(super) fn impose<T: Real>(
    space: &Space,
    faces: &[Enforcement],
    terms: &mut Vec<Term<T>>,
    scales: &mut Samples<T>,
) -> Result<(), Error> {
    let rows: Vec<_> = super::faces::rows(faces).collect();
    if rows.is_empty() {
        return Ok(());
    }
    let crossed = space.per_slot(false, |basis| basis.ends.iter().any(|end| end.divisor.is_none()));
    let rewritten = |old: Option<&Samples<T>>, all: bool, value: &dyn Fn(Face, FaceRow) -> f64| {
        let varies = [0, 1, 2].map(|s| all || crossed[s] || old.is_some_and(|old| old.varies()[s]));
        let old = |index| old.map_or(T::zero(), |old| old.at(index));
        let mut new = Samples::from_fn(&space.active(), varies, old)?;
        rows.iter().for_each(|&(face, row)| new.set(row.index, T::of(value(face, row))));
        new.compressed()
    };
    let normal = |face: Face| [Derivative::X, Derivative::Y, Derivative::Z][face.axis()];
    let mut derivatives: Vec<_> = terms.iter().map(|term| term.derivative).collect();
    derivatives.extend(rows.iter().map(|&(face, _)| normal(face)).chain([Derivative::U]));
    derivatives.sort();
    derivatives.dedup();
    for derivative in derivatives {
        let value = |face: Face, row: FaceRow| match derivative {
            Derivative::U => row.alpha,
            _ if derivative == normal(face) => row.beta * face.outward(),
            _ => 0.0,
        };
        let old = terms.iter().find(|term| term.derivative == derivative);
        let in_condition = rows.iter().any(|&(face, row)| value(face, row) != 0.0);
        let new = rewritten(old.map(|term| &*term.coefficient), in_condition, &value)?;
        set_term(space, terms, derivative, new);
    }
    *scales = rewritten(Some(scales), true, &|face, row| {
        let h = space.axes[face.axis()].width_at(row.index[space.slot(face.axis())]);
        1.0 / (row.alpha.abs() + row.beta.abs() / h)
    })?;
    Ok(())
}
