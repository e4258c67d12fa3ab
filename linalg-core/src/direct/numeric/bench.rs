//! The work space of one thread. Fresh memory is slow to touch, so that of used fronts is kept.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Number;
use super::front::Front;
use crate::Error;
use crate::direct::symmetry::Symmetry;
use crate::kernels::memory;

/// The memory of a front with more entries than this is shared among the threads.
const MOST_OWN: usize = 1 << 18;

pub struct Bench<'s, F> {
    /// For each position, where it stands in the front at hand. Other entries are stale.
    pub places: Vec<u32>,
    pub scratch: Vec<F>,
    /// For each child in turn, where its remaining rows go in the front at hand.
    pub targets: Vec<u32>,
    /// Small used fronts, by the logarithm of their room.
    spare: Vec<Vec<Front<F>>>,
    large: &'s Mutex<Vec<Vec<F>>>,
}

pub fn locked<L>(list: &Mutex<L>) -> MutexGuard<'_, L> {
    list.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'s, F: Number> Bench<'s, F> {
    pub fn new(n: usize, large: &'s Mutex<Vec<Vec<F>>>) -> Result<Self, Error> {
        let spare = (0..=MOST_OWN.ilog2()).map(|_| Vec::new()).collect();
        Ok(Self {
            places: memory::zeros(n)?,
            scratch: Vec::new(),
            targets: Vec::new(),
            spare,
            large,
        })
    }

    /// A front with no rows yet, and room for `order` of them.
    pub fn blank(&mut self, symmetry: Symmetry, order: usize) -> Result<Front<F>, Error> {
        let room = (order * order).next_power_of_two();
        let values = match self.spare.get_mut(room.ilog2() as usize).map(Vec::pop) {
            Some(Some(front)) => return Ok(front),
            Some(None) => memory::zeros(room)?,
            None => self.large_room(order * order)?,
        };
        let (rows, columns, below) = (Vec::new(), Vec::new(), Vec::new());
        Ok(Front { symmetry, rows, columns, values, complete: 0, below })
    }

    /// The smallest used memory that will do. If none will, the largest is freed to make way.
    fn large_room(&self, area: usize) -> Result<Vec<F>, Error> {
        let mut large = locked(self.large);
        large.sort_by_key(Vec::len);
        if let Some(place) = large.iter().position(|room| room.len() >= area) {
            return Ok(large.remove(place));
        }
        let outgrown = large.pop();
        drop((large, outgrown));
        // Fronts grow towards the root, so some room to spare serves the next ones too.
        memory::zeros(area + area / 4)
    }

    pub fn recycle(&mut self, mut front: Front<F>) {
        if front.values.len() > MOST_OWN {
            return locked(self.large).push(front.values);
        }
        front.rows.clear();
        front.columns.clear();
        front.below.clear();
        self.spare[front.values.len().ilog2() as usize].push(front);
    }
}
