//! Which points of an axis are kept, and how the others are interpolated from them.

use zakros_linalg_core::Scalar;

use crate::stencil::Coefficients;

/// Coarse point `I` is fine point `first + stride I`.
#[derive(Clone, Debug)]
pub(super) struct Interpolation {
    pub first: usize,
    /// 2, or 1 on an axis that is not coarsened.
    pub stride: usize,
    /// The weight of each coarse point at the fine points below and above it. 0 past the ends.
    pub weights: Vec<[f64; 2]>,
}

impl Interpolation {
    pub fn identity(points: usize) -> Self {
        Self { first: 0, stride: 1, weights: vec![[0.0; 2]; points] }
    }

    /// Interpolation that is linear in the resistance along the axis, the running sum of the
    /// inverse couplings. For constant diffusion, that is linear in the coordinate.
    ///
    /// The interpolant therefore falls to zero at a Dirichlet face, is constant at a Neumann face,
    /// and is between the two at a Robin face. It needs no knowledge of which is which.
    pub fn along<S: Scalar>(a: &Coefficients<S>, axis: usize) -> Self {
        let g = conductances(a, axis);
        let points = g.len() - 1;
        // Choose between the even and the odd points. An end point that is strongly coupled to its
        // face, as at a Dirichlet face, is the better one to drop.
        let [low, high] = [g[0] / g[1], g[points] / g[points - 1]];
        let keeps_first = if points % 2 == 1 { low + high < 0.75 } else { low < high };
        let first = usize::from(!keeps_first);
        let share = |near: f64, far: f64| if near + far > 0.0 { near / (near + far) } else { 0.5 };
        let weights = (first..points).step_by(2).map(|f| {
            let below = if f > 0 { share(g[f], g[f - 1]) } else { 0.0 };
            [below, if f + 1 < points { share(g[f + 1], g[f + 2]) } else { 0.0 }]
        });
        Self { first, stride: 2, weights: weights.collect() }
    }

    pub fn fine_point(&self, coarse: usize) -> usize {
        self.first + self.stride * coarse
    }

    /// The transpose of interpolation.
    pub fn restrict(&self, fine: &[f64]) -> Vec<f64> {
        let at = |f: usize| fine.get(f).copied().unwrap_or(0.0);
        let gather = |(coarse, [below, above]): (usize, &[f64; 2])| {
            let f = self.fine_point(coarse);
            below * at(f.wrapping_sub(1)) + at(f) + above * at(f + 1)
        };
        self.weights.iter().enumerate().map(gather).collect()
    }
}

/// The diffusive couplings between consecutive planes normal to `axis`. The first and the last are
/// those to the faces.
fn conductances<S: Scalar>(a: &Coefficients<S>, axis: usize) -> Vec<f64> {
    if let Some(edges) = a.edges(axis).filter(|_| a.is_star()) {
        return edges.weights.plane_sums(axis).into_iter().map(|sum| (-sum).max(0.0)).collect();
    }
    let points = a.extent()[axis];
    let [down, up] = [-1, 1].map(|by| {
        a.links_along(axis, by).fold(vec![0.0; points], |mut all, link| {
            all.iter_mut().zip(link.plane_sums(axis)).for_each(|(all, sum)| *all -= sum);
            all
        })
    });
    // Convection cancels in the mean of the two links on an edge, and in the sum of a point's two.
    let mut g = vec![0.0; points + 1];
    (1..points).for_each(|i| g[i] = 0.5 * (up[i - 1] + down[i]));
    let face =
        |out: f64, inward: f64, edge: f64| if out > 0.0 { out + (inward - edge) } else { 0.0 };
    let last = points - 1;
    (g[0], g[points]) = (face(down[0], up[0], g[1]), face(up[last], down[last], g[last]));
    g.into_iter().map(|g| g.max(0.0)).collect()
}
