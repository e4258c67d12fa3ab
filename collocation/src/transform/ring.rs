//! The modes of `a u''` on a uniform periodic axis with an even number of elements.
//!
//! A periodic function is the sum of an even and an odd one. Each of those is fixed by its values on
//! half of the axis, where the even one has Neumann ends and the odd one Dirichlet ends. So the modes
//! are those of two [`Fourier`] transforms of half the length. The even half takes the first rows of a
//! tile, and the odd half the rest.

use std::sync::Arc;

use super::fourier::Fourier;
use super::modes::{Diagonalised, Modes};
use crate::lines::{Layout, Row};

pub(super) struct Ring([Diagonalised; 2]);

impl Ring {
    /// For `n` elements. `unit` is `a / h^2`.
    pub fn diagonalise(n: usize, unit: f64) -> Diagonalised {
        let halves = [false, true].map(|odd| Fourier::diagonalise(n / 2, odd, unit));
        let eigenvalues = halves.iter().flat_map(|half| &half.eigenvalues).copied().collect();
        let layout = Layout::plain(2 * n, 2 * n);
        Diagonalised {
            modes: Arc::new(Self(halves)),
            eigenvalues,
            forward: layout.clone(),
            backward: layout,
        }
    }
}

/// `factor (a + sign b)`.
fn mixed(factor: f64, a: &Row, sign: f64, b: &Row) -> Row {
    std::array::from_fn(|lane| factor * (a[lane] + sign * b[lane]))
}

impl Modes for Ring {
    fn forward(&self, tile: &mut [Row], work: &mut [Row]) {
        let n = tile.len() / 2;
        work.copy_from_slice(tile);
        for ((half, sign), rows) in self.0.iter().zip([1.0, -1.0]).zip(tile.chunks_mut(n)) {
            for (point, &(row, factor)) in half.forward.read.iter().enumerate() {
                rows[row] = mixed(0.5 * factor, &work[point], sign, &work[2 * n - 1 - point]);
            }
            half.modes.forward(rows, &mut []);
        }
    }

    fn backward(&self, tile: &mut [Row], work: &mut [Row]) {
        let n = tile.len() / 2;
        work.copy_from_slice(tile);
        self.0
            .iter()
            .zip(work.chunks_mut(n))
            .for_each(|(half, rows)| half.modes.backward(rows, &mut []));
        let [even, odd] = [0, 1].map(|k| {
            let (rows, places) = (&work[k * n..], &self.0[k].backward.write);
            move |unknown: usize| &rows[places[unknown]]
        });
        // At the two nodes of symmetry the even half has only a value, and the odd half only a slope.
        (tile[0], tile[2 * n - 1]) = (*odd(0), *even(0));
        (tile[n - 1], tile[n]) = (*even(n - 1), *odd(n - 1));
        for value in (1..n - 1).step_by(2) {
            let (slope, mirror) = (value + 1, 2 * n - 2 - value);
            tile[value] = mixed(1.0, even(value), 1.0, odd(value));
            tile[slope] = mixed(1.0, even(slope), 1.0, odd(slope));
            tile[mirror] = mixed(1.0, even(value), -1.0, odd(value));
            tile[mirror + 1] = mixed(1.0, odd(slope), -1.0, even(slope));
        }
    }
}
