//! The coefficients of a star that do not vary along its rows, in the form that kernels read fastest.

use zakros_linalg_core::Scalar;

use super::lanes::{Lanes, WIDTH};
use super::{Coefficients, Field};

/// The lane that holds the row sum. The links come before it, in their own order.
pub(super) const SUM: usize = 6;

/// The factors of all seven fields, side by side in the lanes of a block. Two SIMD products then give
/// every coefficient of a row. On a 3-D grid the rows are short, and looking the fields up one at a
/// time would take a third as long as the arithmetic.
#[derive(Clone, Debug)]
pub(crate) struct Uniform<S>([Vec<Lanes<S, WIDTH>>; 3]);

impl<S: Scalar> Uniform<S> {
    /// The table for `a`, which is empty unless `a` is a star whose fields are all uniform.
    pub fn of(a: &Coefficients<S>) -> Self {
        if !(a.is_star() && a.fields().all(Field::is_uniform)) {
            return Self(Default::default());
        }
        let field = |lane: usize| if lane == SUM { Some(&a.sums) } else { a.links.get(lane) };
        let block = |axis: usize, at: usize| {
            Lanes::from_fn(|lane| match field(lane) {
                Some(Field::Product(factors)) => factors[axis][at],
                _ => S::zero(),
            })
        };
        let list = |axis: usize, len: usize| (0..len).map(|at| block(axis, at)).collect();
        let [slabs, rows, _] = a.extent();
        Self([list(0, slabs), list(1, rows), list(2, 1)])
    }

    pub fn applies(&self) -> bool {
        !self.0[2].is_empty()
    }

    /// The links and the sum in row `j` of slab `k`.
    #[inline(always)]
    pub(super) fn row(&self, k: usize, j: usize) -> [S; WIDTH] {
        let [by_slab, by_row, along] = &self.0;
        (by_slab[k] * by_row[j] * along[0]).0
    }
}
