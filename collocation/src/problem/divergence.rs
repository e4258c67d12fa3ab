//! Expands the terms in divergence form by the product rule.

use std::collections::BTreeMap;
use std::sync::Arc;

use zakros_linalg_core::Vector;

use super::{Derivative, Equation, Field, Mesh, SharedField, block_of, sampled};
use crate::Error;

/// The step of a difference, as a share of the element's width. Two steps from a Gauss point stay
/// inside its element, so a jump on a mesh line is never crossed.
const STEP: f64 = 0.02;

impl Equation {
    /// The coefficient of each derivative, with the terms in divergence form expanded on this mesh.
    pub fn terms_on(&self, mesh: &Mesh) -> Result<BTreeMap<Derivative, Arc<dyn Field>>, Error> {
        let mut terms = self.terms.clone();
        let mut add = |derivative: Derivative, field: SharedField<'static>| {
            let sum = match terms.remove(&derivative) {
                Some(earlier) => Arc::new(Sum([earlier, field])),
                None => field,
            };
            terms.insert(derivative, sum);
        };
        for (&(axis, derivative), field) in &self.fluxes {
            let inner = (0..3).flat_map(|own| vec![own; derivative.orders()[own]]);
            let raised = Derivative::along(&Vec::from_iter(inner.chain([axis])));
            let Some(raised) = raised.filter(|raised| raised.axes_needed() <= mesh.dimension())
            else {
                let fault = format!(
                    "a flux holds u and first derivatives along the mesh's axes, unlike \
                     {derivative} in that along axis {axis}"
                );
                return Err(zakros_linalg_core::Error::Invalid(fault).into());
            };
            if !self.is_expanded {
                add(raised, field.clone());
                if field.depends_on(axis) {
                    add(
                        derivative,
                        Arc::new(Slope { field: field.clone(), axis, mesh: mesh.clone() }),
                    );
                }
            }
        }
        Ok(terms)
    }
}

struct Sum([SharedField<'static>; 2]);

impl Field for Sum {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        self.0[0].fill(grid, out);
        out.axpy(1.0, &sampled(&*self.0[1], grid));
    }

    fn depends_on(&self, axis: usize) -> bool {
        self.0.iter().any(|field| field.depends_on(axis))
    }

    fn axes_needed(&self) -> usize {
        self.0[0].axes_needed().max(self.0[1].axes_needed())
    }
}

/// The derivative of a field along one axis, by central differences of fourth order.
struct Slope {
    field: SharedField<'static>,
    axis: usize,
    mesh: Mesh,
}

impl Field for Slope {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        let (nodes, places) = (self.mesh.nodes(self.axis), grid[self.axis]);
        let step = |&x: &f64| {
            let element = self.mesh.element_at(self.axis, x);
            let (low, high) = (nodes[element], nodes[element + 1]);
            (STEP * (high - low)).min(0.4 * (x - low).min(high - x)).max(1e-9 * (high - low))
        };
        let steps: Vec<f64> = places.iter().map(step).collect();
        let [far_back, back, ahead, far_ahead] = [-2.0, -1.0, 1.0, 2.0].map(|count| {
            let moved: Vec<f64> = places.iter().zip(&steps).map(|(x, h)| x + count * h).collect();
            let mut grid = grid.to_vec();
            grid[self.axis] = &moved;
            sampled(&*self.field, &grid)
        });
        for (k, index) in block_of(grid).indices().enumerate() {
            let rise = 8.0 * (ahead[k] - back[k]) - (far_ahead[k] - far_back[k]);
            out[k] = rise / (12.0 * steps[index[self.axis]]);
        }
    }

    fn depends_on(&self, axis: usize) -> bool {
        self.field.depends_on(axis)
    }

    fn axes_needed(&self) -> usize {
        self.field.axes_needed()
    }
}
