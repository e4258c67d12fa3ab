//! The preconditioner for any coefficients on any mesh.
//!
//! With the values at the Gauss points as unknowns, the collocation matrix is spectrally equivalent
//! to second-order differences `F` on those points. So `M^-1 = (B^-1 (x) B^-1 (x) B^-1) cycle(F)`,
//! where `cycle(F)` is one multigrid cycle, and `B^-1` turns values into Hermite coefficients along
//! one axis.
//!
//! A vector is a 3-D array with the last axis running fastest. An axis of `n` elements has `2n`
//! Gauss points and as many free coefficients, so values and coefficients share one array, and
//! `B^-1` is applied in place to each line of it. A face whose condition is collocated adds a layer
//! to the array, which `rim` handles.

mod character;
mod differences;
mod matrices;
mod rim;

pub(crate) use character::Character;
use differences::Differences;
use rim::Rim;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Error, Operator, Preconditioner, Real};
use zakros_multigrid::{Amg, Geometric};

use crate::CollocationOperator;
use crate::discrete::{Basis, Interpolation, require_bytes};
use crate::lines::Tiles;

/// The memory needed, in vectors: those of BiCGSTAB and the solve loop, and as many again for the
/// multigrid levels.
const VECTORS: f64 = 18.0;

/// On the mode that alternates from one Gauss point to the next, the differences are 2.2 times
/// weaker than collocation, so the cycle returns too much of it. To compensate, the interpolation
/// weights each element's cubic part by this factor (for 1, 2 and 3 dimensions). That shrinks the
/// mode by the factor along every axis, and leaves quadratics alone. The best factor is the
/// `dimension`th root of 2.2.
const STIFFENING: [f64; 3] = [2.0, 1.45, 1.3];

fn interpolation(basis: &Basis, dimension: usize) -> Interpolation {
    Interpolation::new(basis, STIFFENING[dimension - 1])
}

type Cycle<T> = Box<dyn Preconditioner<[T]> + Send>;

pub(crate) struct GaussPointCycle<T> {
    cycle: Cycle<T>,
    name: &'static str,
    /// `None` unless a face is collocated.
    rim: Option<Rim<T>>,
    /// The interpolation along each axis, with the axis's slot.
    axes: Vec<(usize, Interpolation)>,
    shape: [usize; 3],
    tiles: Tiles,
}

impl<T: Real> GaussPointCycle<T> {
    pub fn new(a: &CollocationOperator<T>) -> Result<Self, Error> {
        require_bytes(VECTORS * size_of::<T>() as f64 * a.nrows() as f64)?;
        let (space, differences) = (a.space(), Differences::new(a));
        let (cycle, name) = cycle(&differences, &Character::of(a))?;
        let interpolation = |basis| interpolation(basis, space.axes.len());
        let axes: Vec<_> = space.slots().zip(space.axes.iter().map(interpolation)).collect();
        let rim = Rim::new(a, &differences, &axes)?;
        Ok(Self { cycle, name, rim, axes, shape: space.active().shape(), tiles: Tiles::default() })
    }

    /// The kind of multigrid inside.
    pub fn name(&self) -> &'static str {
        self.name
    }
}

/// The cycle for the differences, and its name.
fn cycle<T: Real>(
    differences: &Differences<'_, T>,
    character: &Character,
) -> Result<(Cycle<T>, &'static str), Error> {
    // A stencil has no links that wrap round, so a periodic problem gets algebraic levels. If those
    // are refused, the cycle runs without the links, and the Krylov method makes up for them.
    if let Some(matrix) = differences.wrapped(character.is_strongly_mixed())?
        && let Ok(levels) = Amg::new().build(&matrix)
    {
        return Ok((Box::new(levels), "amg"));
    }
    let stencil = differences.stencil(character.is_strongly_mixed())?;
    // Algebraic multigrid refuses matrices that are far from diagonally dominant.
    if character.needs_algebraic_levels()
        && let Ok(levels) = Amg::new().build(&stencil)
    {
        return Ok((Box::new(levels), "amg"));
    }
    let options =
        Geometric::new().symmetric(false).single_precision(character.suits_single_precision());
    let options = if character.is_diffusive() { options.sweeps(1, 1) } else { options };
    Ok((Box::new(options.build(&stencil)?), "gmg"))
}

impl<T: Real> Preconditioner<[T]> for GaussPointCycle<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let size = self.shape.iter().product();
        check_product(size, size, r, z)?;
        match &mut self.rim {
            Some(rim) => rim.around(&mut *self.cycle, r, z)?,
            None => self.cycle.apply(r, z)?,
        }
        for (slot, axis) in &self.axes {
            axis.apply(&self.tiles, z, (self.shape, *slot));
        }
        Ok(())
    }
}
