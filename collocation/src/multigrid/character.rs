//! The few numbers about a problem that decide how it is best iterated on.

use zakros_linalg_core::Real;
use zakros_linalg_core::kernels::random;

use crate::CollocationOperator;
use crate::discrete::Basis;

/// The number of Gauss points that are sampled. They are random, but the same on every run.
const SAMPLES: u64 = 512;
/// Mixed derivatives add diagonal neighbours to the stencil, which multiplies the cost of a cycle.
/// While `mixing` is below this limit (for 1, 2 and 3 dimensions), the cycle omits them and the
/// Krylov method makes up for it.
const WEAK_MIXING: [f64; 3] = [1.0, 0.5, 0.75];
/// The cycle may run in single precision while every axis is less than this many times as long as
/// its narrowest element.
const SINGLE_REFINEMENT: f64 = 1e5;

/// Each measure is the largest over the samples.
#[derive(Default)]
pub(crate) struct Character {
    dimension: usize,
    /// The sum of `|a_ij| / sqrt(4 a_ii a_jj)`.
    mixing: f64,
    /// `|b_i| length_i / |a_ii|`.
    peclet: f64,
    /// The same with the element's width in place of the length.
    pub cell_peclet: f64,
    /// The coefficient of `u`, divided by the sum of `a_ii / length_i^2`.
    reaction: f64,
    refinement: f64,
    /// Whether a face is nearly Dirichlet at one point and nearly Neumann at another.
    switches: bool,
}

fn switches<T: Real>(a: &CollocationOperator<T>) -> bool {
    let mut ranges = [(1.0f64, 0.0f64); 6];
    for (face, row) in a.face_rows() {
        let basis = &a.space().axes[face.axis()];
        let h = basis.width_at(basis.end_index(face.side()));
        let softness = row.beta.abs() / (row.beta.abs() + row.alpha.abs() * h);
        let (least, most) = &mut ranges[face.index()];
        (*least, *most) = (least.min(softness), most.max(softness));
    }
    ranges.iter().any(|(least, most)| most - least > 0.6)
}

impl Character {
    pub fn of<T: Real>(a: &CollocationOperator<T>) -> Self {
        let (space, block) = (a.space(), a.space().gauss_points());
        let refinements = |basis: &Basis| {
            (0..basis.elements()).map(|e| basis.length() / basis.width(e)).fold(0.0, f64::max)
        };
        let refinement = space.axes.iter().map(refinements).fold(0.0, f64::max);
        let mut all = Self {
            dimension: space.axes.len(),
            refinement,
            switches: switches(a),
            ..Self::default()
        };
        for index in (0..SAMPLES).map(|k| block.index(random::bits(0, k) as usize % block.count()))
        {
            let at = |axes: &[usize]| a.coefficient(axes).map_or(0.0, |c| c.at(index).as_f64());
            let (mut mixing, mut diffusion) = (0.0, 0.0);
            for (i, basis) in space.axes.iter().enumerate() {
                let pure = at(&[i, i]);
                let share = |j: usize| {
                    0.5 * at(&[i, j]).abs() / pure.abs().sqrt() / at(&[j, j]).abs().sqrt()
                };
                mixing += (0..i).map(share).sum::<f64>();
                diffusion += pure / basis.length().powi(2);
                let rate = (at(&[i]) / pure).abs();
                all.peclet = all.peclet.max(rate * basis.length());
                all.cell_peclet = all.cell_peclet.max(rate * basis.width_at(index[space.slot(i)]));
            }
            all.mixing = all.mixing.max(mixing);
            all.reaction = all.reaction.max(at(&[]) / diffusion);
        }
        all
    }

    pub fn is_strongly_mixed(&self) -> bool {
        self.mixing >= WEAK_MIXING[self.dimension - 1]
    }

    /// Whether the term in `u` makes several modes indefinite.
    pub fn has_waves(&self) -> bool {
        self.reaction > 40.0
    }

    /// Whether to use algebraic multigrid. Geometric multigrid interpolates the same way all along
    /// a face, so its iteration count grows where the condition turns from Dirichlet to Neumann. In
    /// 3-D, algebraic multigrid costs more than it saves even then.
    pub fn needs_algebraic_levels(&self) -> bool {
        self.switches && self.dimension == 2
    }

    /// Whether one smoothing sweep on either side of the correction does nearly as well as two.
    pub fn is_diffusive(&self) -> bool {
        self.peclet < 20.0 && !self.switches && !self.has_waves() && !self.is_strongly_mixed()
    }

    pub fn suits_single_precision(&self) -> bool {
        self.refinement < SINGLE_REFINEMENT && !self.has_waves()
    }
}
