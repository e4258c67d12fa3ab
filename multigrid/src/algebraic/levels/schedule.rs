//! Decides when a forward sweep relaxes each point.
//!
//! The rows are divided into *blocks* of consecutive rows. A sweep has two *phases*: it relaxes one
//! set of points, usually the coarse ones, and then the rest. In each phase the blocks run at the same
//! time, each on one thread. A block goes through short *windows* of consecutive rows, so that it
//! works in the cache. Within a window it takes the points colour by colour. Points of one colour are
//! seldom neighbours, so the processor can relax several of them at once.

use std::hint::select_unpredictable;

use zakros_linalg_core::kernels::{memory, tasks};
use zakros_linalg_core::{Csr, Error, Scalar};

use crate::algebraic::sizes::block_length;

/// The most rows in a block. With that, a point's turn fits in 16 bits.
const LONGEST_BLOCK: usize = 1 << 16;
/// The bit of a turn that marks the second phase.
const SECOND_PHASE: u16 = 1 << 15;
/// A prime, which keeps the points of one colour from falling in the same sets of the cache.
const COLOURS_IN_ORDER: u16 = 509;

/// How the points of a window get their colours.
#[derive(Clone, Copy)]
pub enum Colouring {
    /// Each takes the first colour that no earlier neighbour has.
    Fewest,
    /// Each takes a later colour than its earlier neighbours. The sweep then acts as one in the order
    /// of the rows, which matters for convection. When the colours run out they start again.
    InOrder,
}

impl Colouring {
    /// The rows in a window, and the number of its colours.
    fn window(self) -> (usize, u16) {
        match self {
            Self::Fewest => (4096, u64::BITS as u16),
            Self::InOrder => (8192, COLOURS_IN_ORDER),
        }
    }
}

/// When a forward sweep relaxes a point, as seen from the row that reads it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum When {
    Before,
    After,
    /// In the same turn, or on another thread in the same phase.
    Meanwhile,
}

/// The order of a forward sweep. It depends on the matrix alone, and not on the number of threads.
pub struct Schedule {
    /// The points that are relaxed. The rest are ghosts, which count as in another block.
    pub own: usize,
    pub block_length: usize,
    pub window_length: usize,
    /// For each point, its phase, window and colour as one number. A block relaxes low ones first.
    turns: Vec<u16>,
}

impl Schedule {
    /// The first phase takes the points marked in `goes_first`, or all points if there is no such list.
    pub fn new<T: Scalar>(
        (a, own): (&Csr<T>, usize),
        goes_first: Option<&[bool]>,
        colouring: Colouring,
    ) -> Result<Self, Error> {
        Self::of_pattern((a.offsets(), a.indices()), own, goes_first, colouring)
    }

    fn of_pattern(
        (offsets, columns): (&[u32], &[u32]),
        own: usize,
        goes_first: Option<&[bool]>,
        colouring: Colouring,
    ) -> Result<Self, Error> {
        let rows = offsets.len() - 1;
        let block_length = block_length(own, columns.len(), LONGEST_BLOCK, own < rows);
        let (window_length, colours) = colouring.window();
        let mut turns = memory::zeros::<u16>(rows)?;
        for (turn, &is_first) in turns.iter_mut().zip(goes_first.unwrap_or_default()).skip(own) {
            *turn = if is_first { 0 } else { SECOND_PHASE };
        }
        tasks::chunks(&mut turns[..own], block_length, 1, |block, turns| {
            for (window, turns) in turns.chunks_mut(window_length).enumerate() {
                let first = block * block_length + window * window_length;
                let rows = Window { first, offsets, columns, goes_first };
                match colouring {
                    Colouring::Fewest => rows.colour_with_fewest(turns),
                    Colouring::InOrder => rows.colour_in_order(turns),
                }
                for (k, turn) in turns.iter_mut().enumerate() {
                    *turn += rows.phase(k) as u16 * SECOND_PHASE + window as u16 * colours;
                }
            }
        });
        Ok(Self { own, block_length, window_length, turns })
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.turns.len()
    }

    #[inline(always)]
    pub fn turn(&self, i: usize) -> u16 {
        self.turns[i]
    }

    #[inline(always)]
    pub fn phase(&self, i: usize) -> usize {
        usize::from(self.turns[i] >= SECOND_PHASE)
    }

    /// A function that tells when each point is relaxed, as seen from row `i` of the block that
    /// begins at row `first`.
    #[inline(always)]
    pub fn seen_from(&self, i: usize, first: usize) -> impl Fn(u32) -> When + Copy {
        let (turns, own, length) =
            (&self.turns[..], self.turns[i], self.block_length.min(self.own - first));
        #[inline(always)]
        move |j| {
            // Of a point in another block, only the phase says anything.
            let is_inside = (j as usize).wrapping_sub(first) < length;
            let known = select_unpredictable(is_inside, u16::MAX, SECOND_PHASE);
            let (other, own) = (turns[j as usize] & known, own & known);
            let not_before = select_unpredictable(other > own, When::After, When::Meanwhile);
            select_unpredictable(other < own, When::Before, not_before)
        }
    }
}

/// The rows from `first` on, counted from there. Only neighbours in the same phase need different colours.
struct Window<'a> {
    first: usize,
    offsets: &'a [u32],
    columns: &'a [u32],
    goes_first: Option<&'a [bool]>,
}

impl Window<'_> {
    #[inline(always)]
    fn phase(&self, k: usize) -> usize {
        usize::from(self.goes_first.is_some_and(|goes_first| !goes_first[self.first + k]))
    }

    /// The columns of row `k`. All those outside a window of `len` rows are given as `len`.
    #[inline(always)]
    fn neighbours(&self, k: usize, len: usize) -> impl Iterator<Item = usize> {
        let [start, end] = [k, k + 1].map(|k| self.offsets[self.first + k] as usize);
        self.columns[start..end]
            .iter()
            .map(move |&j| (j as usize).wrapping_sub(self.first).min(len))
    }

    fn colour_with_fewest(&self, colours: &mut [u16]) {
        // A point that has its colour has that bit set, under its own phase.
        let (len, mut bits) = (colours.len(), vec![[0u64; 2]; colours.len() + 1]);
        for (k, colour) in colours.iter_mut().enumerate() {
            let phase = self.phase(k);
            let free =
                self.neighbours(k, len).fold(0, |used, j| used | bits[j][phase]).trailing_ones();
            *colour = if free < u64::BITS { free } else { k as u32 % u64::BITS } as u16;
            bits[k][phase] = 1 << *colour;
        }
    }

    fn colour_in_order(&self, colours: &mut [u16]) {
        // `passed` holds one more than a point's colour, under its own phase. A row need not name
        // every row that names it, so each also notes in `least` what its neighbours must pass.
        let (len, mut passed) = (colours.len(), vec![[0u16; 2]; colours.len() + 1]);
        let mut least = passed.clone();
        for (k, colour) in colours.iter_mut().enumerate() {
            let phase = self.phase(k);
            let next =
                self.neighbours(k, len).fold(least[k][phase], |next, j| passed[j][phase].max(next));
            *colour = if next < COLOURS_IN_ORDER { next } else { 0 };
            passed[k][phase] = *colour + 1;
            self.neighbours(k, len)
                .for_each(|j| least[j][phase] = least[j][phase].max(*colour + 1));
        }
    }
}
