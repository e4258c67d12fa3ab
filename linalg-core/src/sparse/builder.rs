//! Builds compressed rows of unknown lengths in one pass, on all threads.
//!
//! A thread makes a chunk of rows in a buffer that stays in its cache. The chunk moves to its final
//! place as soon as all those before it have theirs, and no thread waits for another's chunk.

use std::collections::BTreeMap;
use std::mem::MaybeUninit;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::lists::check_entries;
use super::{Lists, Weight};
use crate::kernels::{memory, parallel, simd, tasks};
use crate::{Csr, Error};

/// About the most entries in a chunk.
const CHUNK_ENTRIES: usize = 1 << 14;
/// The columns that are ranked side by side.
const LANES: usize = 8;
/// Up to this length, counting the smaller columns for each is quicker than sorting them.
const LONGEST_RANKED: usize = 160;

/// Where [`Lists::build`] has the entries of one row written.
pub struct Row<V> {
    /// The entries are the first `len`. The rest is room to write without a branch.
    indices: Vec<u32>,
    values: Vec<V>,
    len: usize,
}

impl<V: Weight> Row<V> {
    /// Appends an entry.
    #[inline(always)]
    pub fn push(&mut self, column: u32, value: V) {
        let (indices, values) = self.append(1);
        (indices[0], values[0]) = (column, value);
    }

    /// Appends each `(column, value, true)` and leaves out the others, without a branch.
    #[inline(always)]
    pub fn push_wanted(&mut self, entries: impl ExactSizeIterator<Item = (u32, V, bool)>) {
        let (offered, mut kept) = (entries.len(), 0);
        let (indices, values) = self.append(offered);
        for (column, value, is_wanted) in entries {
            (indices[kept], values[kept]) = (column, value);
            kept += usize::from(is_wanted);
        }
        self.len -= offered - kept;
    }

    /// Appends entries that are given in any order, by ascending column. The columns must differ.
    #[inline(always)]
    pub fn push_in_order(&mut self, (columns, weights): (&[u32], &[V])) {
        let (indices, values) = self.append(columns.len());
        if columns.len() > LONGEST_RANKED {
            return sort_into((columns, weights), indices, values);
        }
        for (group, weights) in columns.chunks(LANES).zip(weights.chunks(LANES)) {
            let lanes = std::array::from_fn(|lane| group[lane.min(group.len() - 1)]);
            for ((&j, &weight), &rank) in group.iter().zip(weights).zip(&ranks(&lanes, columns)) {
                (indices[rank as usize], values[rank as usize]) = (j, weight);
            }
        }
    }

    /// Appends `count` entries, and returns their columns and weights for the caller to overwrite.
    #[inline(always)]
    pub fn append(&mut self, count: usize) -> (&mut [u32], &mut [V]) {
        let new = self.len..self.len + count;
        self.len = new.end;
        if self.len > self.indices.len() {
            self.grow();
        }
        (&mut self.indices[new.clone()], &mut self.values[new])
    }

    #[cold]
    fn grow(&mut self) {
        self.indices.resize(2 * self.len, 0);
        self.values.resize(2 * self.len, V::blank());
    }
}

/// For each of `group`, how many of `all` are smaller.
#[inline(always)]
fn ranks(group: &[u32; LANES], all: &[u32]) -> [u32; LANES] {
    let mut ranks = [0; LANES];
    // The compiler would vectorise along `all` if it knew the number of steps.
    for &other in all.iter().take_while(|&&other| other != u32::MAX) {
        ranks = std::array::from_fn(|lane| ranks[lane] + u32::from(other < group[lane]));
    }
    ranks
}

#[inline(never)]
fn sort_into<V: Copy>((columns, weights): (&[u32], &[V]), indices: &mut [u32], values: &mut [V]) {
    let mut keys = Vec::from_iter(columns.iter().zip(0..).map(|(&j, k)| u64::from(j) << 32 | k));
    keys.sort_unstable();
    for ((key, j), value) in keys.into_iter().zip(indices).zip(values) {
        (*j, *value) = ((key >> 32) as u32, weights[key as u32 as usize]);
    }
}

/// Consecutive rows, whose `ends` count from the first one's start until they are placed.
struct Chunk<'a, V> {
    entries: Row<V>,
    ends: &'a mut [u32],
}

impl<V> Chunk<'_, V> {
    fn start_at(&mut self, start: usize) -> (&[u32], &[V]) {
        // Rows are read without a check, and a maker could have swapped its `Row` for a shorter one.
        assert!(self.ends.is_sorted());
        self.ends.iter_mut().for_each(|end| *end = end.wrapping_add(start as u32));
        (&self.entries.indices[..self.entries.len], &self.entries.values[..self.entries.len])
    }
}

type Room<'a, V> = (&'a mut [MaybeUninit<u32>], &'a mut [MaybeUninit<V>]);

/// Hands out the room for the entries, in the order of the chunks.
struct Placer<'a, 'b, V> {
    room: Room<'b, V>,
    placed_chunks: usize,
    placed_entries: usize,
    waiting: BTreeMap<usize, Chunk<'a, V>>,
    waiting_entries: usize,
    spare: Vec<Row<V>>,
}

impl<'a, 'b, V: Copy> Placer<'a, 'b, V> {
    /// The next chunk with its start and its room, if it is made and fits.
    fn next(&mut self) -> Option<(Chunk<'a, V>, usize, Room<'b, V>)> {
        let len = self.waiting.get(&self.placed_chunks)?.entries.len;
        let room = (self.room.0.split_off_mut(..len)?, self.room.1.split_off_mut(..len)?);
        let (chunk, start) = (self.waiting.remove(&self.placed_chunks)?, self.placed_entries);
        self.placed_chunks += 1;
        self.placed_entries += len;
        self.waiting_entries -= len;
        Some((chunk, start, room))
    }

    /// Takes chunk number `k`, and fills all the room that can then be handed out.
    fn hand_in(shared: &Mutex<Self>, k: usize, chunk: Chunk<'a, V>) -> Result<(), Error> {
        let mut placer = lock(shared);
        placer.waiting_entries += chunk.entries.len;
        placer.waiting.insert(k, chunk);
        while let Some((mut chunk, start, room)) = placer.next() {
            drop(placer);
            let (indices, values) = chunk.start_at(start);
            room.0.write_copy_of_slice(indices);
            room.1.write_copy_of_slice(values);
            placer = lock(shared);
            placer.spare.push(Row { len: 0, ..chunk.entries });
        }
        memory::require((placer.waiting_entries * size_of::<(u32, V)>()) as u64)
    }
}

fn lock<X>(shared: &Mutex<X>) -> MutexGuard<'_, X> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes the rows from a first one on, and notes where each ends. Each thread has one.
type Maker<'a, V> = Box<dyn FnMut(usize, &mut [u32], &mut Row<V>) + 'a>;

impl<V: Weight> Lists<V> {
    /// Makes `rows` lists on all threads, list `i` by `make(scratch, i, row)`.
    ///
    /// Each thread calls `scratch` once, for work space of its own. `expected` is a guess at the
    /// number of entries in all: one that is too low costs a copy. `make` runs under [`simd`].
    ///
    /// ```
    /// use zakros_linalg_core::sparse::Lists;
    ///
    /// // The prolongation that gives two fine unknowns the value of one coarse one.
    /// let rows = Lists::build(6, 6, || Ok(()), |(), i, row| row.push(i as u32 / 2, 1.0))?;
    /// assert_eq!(rows.into_csr(3)?.get(5, 2), 1.0);
    /// # Ok::<(), zakros_linalg_core::Error>(())
    /// ```
    #[inline]
    pub fn build<W>(
        rows: usize,
        expected: usize,
        scratch: impl Fn() -> Result<W, Error> + Sync,
        make: impl Fn(&mut W, usize, &mut Row<V>) + Sync,
    ) -> Result<Self, Error> {
        let make = &make;
        Self::build_by_chunks(rows, expected, &|| {
            let mut own = scratch()?;
            Ok(Box::new(move |first, ends: &mut [u32], entries: &mut Row<V>| {
                simd(
                    #[inline(always)]
                    || {
                        for (i, end) in (first..).zip(ends) {
                            make(&mut own, i, entries);
                            *end = entries.len as u32;
                        }
                    },
                );
            }))
        })
    }

    #[inline(never)]
    #[allow(unsafe_code)]
    fn build_by_chunks<'a>(
        rows: usize,
        expected: usize,
        new_maker: &(dyn Fn() -> Result<Maker<'a, V>, Error> + Sync),
    ) -> Result<Self, Error> {
        Csr::<f64>::check_capacity(rows, 0, 0)?;
        let expected = expected.min(Csr::<f64>::MAX_SIZE);
        let threaded = parallel::is_worth_threads(16 * expected.max(rows));
        let threads = if threaded { tasks::threads() } else { 1 };
        let chunk_len = (rows / (16 * threads).max(expected / CHUNK_ENTRIES)).clamp(16, 8192);
        let mut offsets = memory::zeros::<u32>(rows + 1)?;
        let (mut indices, mut values) =
            (memory::with_capacity(expected)?, memory::with_capacity(expected)?);
        let chunks = Mutex::new(offsets[1..].chunks_mut(chunk_len).enumerate());
        let placer = Mutex::new(Placer {
            room: (indices.spare_capacity_mut(), values.spare_capacity_mut()),
            placed_chunks: 0,
            placed_entries: 0,
            waiting: BTreeMap::new(),
            waiting_entries: 0,
            spare: Vec::new(),
        });
        let work = |_| {
            let mut maker = None;
            loop {
                let Some((k, ends)) = lock(&chunks).next() else { return Ok(()) };
                let make = match &mut maker {
                    Some(make) => make,
                    none => none.insert(new_maker()?),
                };
                let empty = Row { indices: Vec::new(), values: Vec::new(), len: 0 };
                let mut entries = lock(&placer).spare.pop().unwrap_or(empty);
                make(k * chunk_len, ends, &mut entries);
                Placer::hand_in(&placer, k, Chunk { entries, ends })?;
            }
        };
        tasks::map(0..threads, work).into_iter().collect::<Result<(), Error>>()?;
        let Placer { placed_entries, waiting, waiting_entries, .. } =
            placer.into_inner().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the room was handed out from the front, and each piece was then filled.
        unsafe {
            indices.set_len(placed_entries);
            values.set_len(placed_entries);
        }
        check_entries(placed_entries + waiting_entries)?;
        let (mut indices, mut values) =
            (with_room(indices, waiting_entries)?, with_room(values, waiting_entries)?);
        for mut chunk in waiting.into_values() {
            let rest = chunk.start_at(indices.len());
            indices.extend(rest.0);
            values.extend(rest.1);
        }
        Ok(Self { offsets, indices, values })
    }
}

/// `items`, with room for `more` and not much else.
fn with_room<X: Copy>(mut items: Vec<X>, more: usize) -> Result<Vec<X>, Error> {
    if more == 0 {
        // Untouched room takes no memory, and lets a `splice` add rows without a copy.
        items.shrink_to(items.len() + items.len() / 8);
        return Ok(items);
    }
    let mut larger = memory::with_capacity(items.len() + more)?;
    larger.extend(items);
    Ok(larger)
}

crate::precompile!(T: Lists::<T>::build_by_chunks);
