//! One rank's piece of a level.
//!
//! It is a square matrix. The own rows come first. The ghosts that they refer to are *near*, and have
//! copies of their rows. Those rows refer to further ghosts, whose rows are left empty. So the piece
//! holds all that lies within two steps of an own point, which is what interpolation looks at.

use std::rc::Rc;

use zakros_linalg_core::sparse::{self, Lists};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::exchange::{Exchange, Starts, gather};
use super::messages::Ranks;
use crate::algebraic::neighbours::{Names, Neighbours, Teller, entries, tell, told, width};
use crate::algebraic::operator::LevelMatrix;

/// A rank's own rows, as the sum of some that are stored and some further entries.
pub struct Rows<T> {
    /// Its first `kept` rows count. Their columns are local numbers.
    pub stored: Csr<T>,
    pub kept: usize,
    /// The further entries, as `(local row, local column, value)`.
    pub further: Vec<(usize, usize, T)>,
    /// [`LevelMatrix::bulk`] for each row.
    pub bulk: Vec<f64>,
}

pub struct Piece<T> {
    pub level: LevelMatrix<T>,
    pub names: Names,
    pub starts: Starts,
    pub near: Exchange,
    /// The exchange for the near ghosts and the further ones.
    all: Exchange,
}

impl<T: Scalar> Piece<T> {
    pub fn new(
        ranks: &Rc<dyn Ranks>,
        (starts, mut names): (Starts, Names),
        Rows { stored, kept, further, mut bulk }: Rows<T>,
        is_hermitian: bool,
    ) -> Result<Self, Error> {
        // Only the few rows that have further entries are added up. The others stay where they are.
        let own = names.own.len();
        let mut changed: Vec<u32> =
            further.iter().map(|entry| entry.0).chain(kept..own).map(|i| i as u32).collect();
        changed.sort_unstable();
        changed.dedup();
        let old = changed.iter().map(|&i| i as usize).filter(|&i| i < kept);
        let old = old.flat_map(|i| stored.row_entries(i).map(move |(j, value)| (i, j, value)));
        let slot = |i: usize| changed.binary_search(&(i as u32));
        let sums = old.chain(further).filter_map(|(i, j, value)| Some((slot(i).ok()?, j, value)));
        let summed = Csr::from_triplets(changed.len(), names.len(), sums)?;
        let own_row = |i: usize| slot(i).map_or_else(|_| stored.row(i), |slot| summed.row(slot));

        let stored_columns = &stored.indices()[..stored.offsets()[kept] as usize];
        let referred =
            stored_columns.iter().chain(summed.indices()).filter(|&&j| j as usize >= own);
        let near = Exchange::new(ranks, (&starts, &names), referred.copied().collect())?;
        let fetched = near.fetch([own, names.len()], &|i, words| {
            tell(bulk[i], words);
            names.tell_row(own_row(i), words);
        })?;
        let (mut new, mut reached) = (Vec::from_iter(summed.triplets()), near.ghosts().to_vec());
        for (k, words) in fetched.iter().enumerate() {
            bulk.push(if words.is_empty() { 0.0 } else { told(words) });
            for (name, value) in entries::<T>(words.get(width::<f64>()..).unwrap_or_default()) {
                let j = names.local(name);
                new.push((changed.len(), j as usize, value));
                reached.extend((j as usize >= own).then_some(j));
            }
            changed.push((own + k) as u32);
        }
        let len = names.len();
        bulk.resize(len, 0.0);
        let all = Exchange::new(ranks, (&starts, &names), reached)?;
        let new = Csr::from_triplets(changed.len(), len, new)?;
        let a = sparse::splice((stored, kept), (&changed, &new), [len; 2])?;
        let level = LevelMatrix::with_bulk(a, own, bulk, is_hermitian)?;
        Ok(Self { level, names, starts, near, all })
    }

    /// The entries of all ranks' own rows.
    pub fn total_entries(&self) -> Result<usize, Error> {
        (self as &dyn Neighbours).sum(self.level.own_entries())
    }
}

impl<T: Scalar> Neighbours for Piece<T> {
    fn own(&self) -> usize {
        self.level.own
    }

    fn fetch(&self, only_near: bool, tell: Teller<'_>) -> Result<Lists, Error> {
        (if only_near { &self.near } else { &self.all }).fetch([self.own(), self.level.len()], tell)
    }

    fn gather(&self, number: f64) -> Result<(Vec<f64>, usize), Error> {
        Ok((gather(&*self.near.ranks, number)?, self.near.ranks.rank()))
    }
}
