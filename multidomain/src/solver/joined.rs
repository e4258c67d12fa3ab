//! The solutions on the boxes of one subdomain, as a single function.

use std::sync::Arc;

use zakros_collocation::{Error, Field};
use zakros_linalg_core::tensor::Block;

use super::Cell;
use crate::Piece;

pub(super) struct Joined {
    /// For each axis, the planes between the boxes.
    cuts: Vec<Vec<f64>>,
    /// In the order of their places, with the last axis fastest.
    pieces: Vec<Arc<dyn Piece>>,
}

impl Joined {
    /// The solution on a subdomain from its cells, unless there are none.
    pub fn of(cells: &[&Cell]) -> Option<Arc<dyn Piece>> {
        let [first, _, ..] = cells else { return cells.first().map(|only| only.u.clone()) };
        let along = |axis: usize| {
            let mut lows: Vec<f64> = cells.iter().map(|cell| cell.mesh.nodes(axis)[0]).collect();
            lows.sort_by(f64::total_cmp);
            lows.dedup();
            lows.split_off(1)
        };
        let pieces = cells.iter().map(|cell| cell.u.clone()).collect();
        Some(Arc::new(Self { cuts: (0..first.mesh.dimension()).map(along).collect(), pieces }))
    }

    /// Evaluates each piece at the points of the grid that it holds. A point on a cut goes to the box below.
    fn gather(
        &self,
        grid: &[&[f64]],
        out: &mut [f64],
        evaluate: impl Fn(&dyn Piece, &[&[f64]]) -> Result<Vec<f64>, Error>,
    ) -> Result<(), Error> {
        let members = [0, 1, 2].map(|axis| {
            let (cuts, xs) = (
                self.cuts.get(axis).map_or(&[][..], Vec::as_slice),
                grid.get(axis).copied().unwrap_or(&[0.0]),
            );
            let mut members = vec![(Vec::new(), Vec::new()); cuts.len() + 1];
            for (k, &x) in xs.iter().enumerate() {
                let (indices, places) = &mut members[cuts.partition_point(|&cut| cut < x)];
                indices.push(k);
                places.push(x);
            }
            members
        });
        let whole = Block::of_shape([0, 1, 2].map(|axis| grid.get(axis).map_or(1, |xs| xs.len())));
        for (place, piece) in
            Block::of_shape(members.each_ref().map(Vec::len)).indices().zip(&self.pieces)
        {
            let own = [0, 1, 2].map(|axis| &members[axis][place[axis]]);
            let block = Block::of_shape(own.map(|(indices, _)| indices.len()));
            if block.count() > 0 {
                let values =
                    evaluate(&**piece, &own.map(|(_, places)| &places[..])[..grid.len().min(3)])?;
                for (index, value) in block.indices().zip(values) {
                    out[whole.offset([0, 1, 2].map(|axis| own[axis].0[index[axis]]))] = value;
                }
            }
        }
        Ok(())
    }
}

impl Field for Joined {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        let values = |piece: &dyn Piece, grid: &[&[f64]]| {
            let mut values = vec![0.0; grid.iter().map(|xs| xs.len()).product()];
            piece.fill(grid, &mut values);
            Ok(values)
        };
        self.gather(grid, out, values).unwrap_or_else(|_| out.fill(f64::NAN));
    }

    fn axes_needed(&self) -> usize {
        self.cuts.len()
    }

    fn may_jump(&self) -> bool {
        false
    }
}

impl Piece for Joined {
    fn slopes(&self, axis: usize, grid: &[&[f64]]) -> Result<Vec<f64>, Error> {
        let mut slopes = vec![0.0; grid.iter().map(|xs| xs.len()).product()];
        self.gather(grid, &mut slopes, |piece, grid| piece.slopes(axis, grid)).map(|()| slopes)
    }
}
