//! One rank's piece of a level.
//!
//! It is a square matrix. The own rows come first. The ghosts that they refer to are *near*, and have
//! copies of their rows. Those rows refer to further ghosts, whose rows are left empty. So the piece
//! holds all that lies within two steps of an own point, which is what interpolation looks at.

use std::rc::Rc;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::sparse::{Lists, NONE};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::exchange::{Exchange, Starts, gather};
use super::messages::Ranks;
use crate::algebraic::neighbours::{Names, Neighbours, Teller, copy_rows, entries, tell, told};
use crate::algebraic::operator::LevelMatrix;

/// A rank's own rows, as the sum of some that are stored and some further entries.
pub struct Rows<'a, T> {
    /// Its first `kept` rows count. Their columns are local numbers.
    pub stored: &'a Csr<T>,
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
        Rows { stored, kept, further, mut bulk }: Rows<'_, T>,
        is_hermitian: bool,
    ) -> Result<Self, Error> {
        // Only the few rows that have further entries are added up. The others are copied once.
        let own = names.own.len();
        let (mut slots, mut changed) = (memory::filled(own, NONE)?, Vec::new());
        for i in further.iter().map(|entry| entry.0).chain(kept..own) {
            if slots[i] == NONE {
                slots[i] = changed.len() as u32;
                changed.push(i);
            }
        }
        let old = changed.iter().filter(|&&i| i < kept);
        let old = old.flat_map(|&i| stored.row_entries(i).map(move |(j, value)| (i, j, value)));
        let sums = old.chain(further).map(|(i, j, value)| (slots[i] as usize, j, value));
        let sums = Csr::from_triplets(changed.len(), names.len(), sums)?;
        let own_row = |i: usize| match slots[i] {
            NONE => stored.row(i),
            slot => sums.row(slot as usize),
        };

        let ghosts_of = |i| own_row(i).0.iter().rev().copied().take_while(|&j| j as usize >= own);
        let near = Exchange::new(ranks, (&starts, &names), (0..own).flat_map(ghosts_of).collect())?;
        let fetched = near.fetch([own, names.len()], &|i, words| {
            tell(bulk[i], words);
            names.tell_row(own_row(i), words);
        })?;
        let mut copies = Vec::new();
        for (k, words) in fetched.iter().enumerate() {
            bulk.push(if words.is_empty() { 0.0 } else { told(words) });
            let row = entries::<T>(words.get(2..).unwrap_or_default());
            copies.extend(row.map(|(j, value)| (k, names.local(j) as usize, value)));
        }
        let len = names.len();
        let copies = Csr::from_triplets(len - own, len, copies)?;
        bulk.resize(len, 0.0);

        let reached = copies.indices().iter().filter(|&&j| j as usize >= own);
        let all = Exchange::new(
            ranks,
            (&starts, &names),
            reached.chain(near.ghosts()).copied().collect(),
        )?;
        let row = |i: usize| if i < own { own_row(i) } else { copies.row(i - own) };
        let a = copy_rows([len; 2], stored.nnz() + sums.nnz() + copies.nnz(), &row)?;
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
