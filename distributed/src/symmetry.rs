//! Whether a matrix on ranks is Hermitian.

use std::collections::HashMap;

use zakros_linalg_core::{Csr, Error, Operator};

use crate::{DistributedCsr, Transferable};

impl<T: Transferable> DistributedCsr<T> {
    /// Whether `A = A^H`, up to rounding as in [`Csr::is_hermitian`].
    pub fn is_hermitian(&self) -> Result<bool, Error> {
        let (layout, block) = (self.row_layout(), self.block());
        let (world, first) = (layout.world(), layout.own().start);
        if self.nrows() != self.ncols() || world.max(f64::from(!block.is_hermitian())) > 0.0 {
            return Ok(false);
        }
        // Each entry between two ranks goes, with its row's diagonal entry, to the rank of its mirror.
        let (border, size) = (self.border(), world.size());
        let (mut places, mut values) = (vec![Vec::new(); size], vec![Vec::new(); size]);
        for &(i, j, value) in &border {
            places[layout.owner(j)].push([first + i, j]);
            values[layout.owner(j)].push([value, block.get(i, i)]);
        }
        let (places, values) = (world.deal(&places).concat(), world.deal(&values).concat());
        let own = border.iter().map(|&(i, j, value)| ([first + i, j], [value, block.get(i, i)]));

        // Those entries make a small matrix of their own.
        let (mut numbers, mut diagonal, mut entries) = (HashMap::new(), HashMap::new(), Vec::new());
        for (place, [value, on_diagonal]) in own.chain(places.into_iter().zip(values)) {
            let [i, j] = place.map(|index| {
                let next = numbers.len();
                *numbers.entry(index).or_insert(next)
            });
            entries.push((i, j, value));
            diagonal.insert(i, on_diagonal);
        }
        entries.extend(diagonal.into_iter().map(|(i, value)| (i, i, value)));
        let seam = world.agree(Csr::from_triplets(numbers.len(), numbers.len(), entries))?;
        Ok(world.max(f64::from(!seam.is_hermitian())) == 0.0)
    }
}
