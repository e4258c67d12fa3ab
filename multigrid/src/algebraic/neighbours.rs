//! What the set-up of one level needs from the other processes that share it.
//!
//! A process numbers its *own* points first. The others that it knows of are *ghosts*. A matrix in
//! one process has no ghosts, and [`Whole`] then answers every question without a message.

use std::collections::HashMap;
use std::ops::Range;

use zakros_linalg_core::sparse::{self, Lists};
use zakros_linalg_core::{Complex, Csr, Error, Scalar};

/// Appends what a process has to say about one of its own points.
pub(super) type Teller<'a> = &'a dyn Fn(usize, &mut Vec<u32>);

/// Every process must make the same calls, in the same order.
pub(super) trait Neighbours {
    /// The number of own points.
    fn own(&self) -> usize;
    /// For each ghost, what its owner tells of it. The list is empty for a ghost that the set-up has
    /// no use for. With `only_near`, so is that of any ghost which no own row refers to.
    fn fetch(&self, only_near: bool, tell: Teller<'_>) -> Result<Lists, Error>;
    /// Each process's number, and the place of this one's among them.
    fn gather(&self, number: f64) -> Result<(Vec<f64>, usize), Error>;
}

/// The neighbours of a level with this many points, all in one process.
pub(super) struct Whole(pub usize);

impl Neighbours for Whole {
    fn own(&self) -> usize {
        self.0
    }

    fn fetch(&self, _: bool, _: Teller<'_>) -> Result<Lists, Error> {
        Lists::new([[]; 0])
    }

    fn gather(&self, number: f64) -> Result<(Vec<f64>, usize), Error> {
        Ok((vec![number], 0))
    }
}

impl dyn Neighbours + '_ {
    pub fn sum(&self, count: usize) -> Result<usize, Error> {
        Ok(self.gather(count as f64)?.0.iter().sum::<f64>() as usize)
    }

    pub fn largest(&self, number: f64) -> Result<f64, Error> {
        Ok(self.gather(number)?.0.into_iter().fold(number, f64::max))
    }

    pub fn any(&self, flag: bool) -> Result<bool, Error> {
        Ok(self.sum(flag.into())? > 0)
    }

    /// This process's share of a global numbering, in which it takes `count` numbers.
    pub fn share_of(&self, count: usize) -> Result<Range<u32>, Error> {
        let (counts, rank) = self.gather(count as f64)?;
        let first = counts[..rank].iter().sum::<f64>() as u32;
        Ok(first..first + count as u32)
    }

    /// For each near ghost, its owner's `row`. The columns of both are numbered by their `names`.
    pub fn fetch_rows<'a, T: Scalar>(
        &self,
        names: &mut Names,
        row: &dyn Fn(usize) -> (&'a [u32], &'a [T]),
    ) -> Result<Csr<T>, Error> {
        let told = self.fetch(true, &|i, words| names.tell_row(row(i), words))?;
        let rows = told.iter().enumerate();
        let entries = rows.flat_map(|(k, words)| entries(words).map(move |(j, x)| (k, j, x)));
        let entries: Vec<_> = entries.map(|(k, j, x)| (k, names.local(j) as usize, x)).collect();
        Csr::from_triplets(told.len(), names.len(), entries)
    }

    /// `a`, whose rows past the own ones are empty, with those of the near ghosts filled in.
    #[inline(never)]
    pub fn with_ghost_rows<T: Scalar>(
        &self,
        a: Csr<T>,
        names: &mut Names,
    ) -> Result<Csr<T>, Error> {
        let (own, ghosts) = (self.own(), self.fetch_rows(names, &|i| a.row(i))?);
        if ghosts.nrows() == 0 {
            return Ok(a);
        }
        let (rows, shape) =
            (Vec::from_iter(own as u32..a.nrows() as u32), [a.nrows(), names.len()]);
        sparse::splice((a, own), (&rows, &ghosts), shape)
    }
}

/// The global number, or *name*, of each point that a process knows on one level.
#[derive(Clone)]
pub(super) struct Names {
    pub own: Range<u32>,
    ghosts: Vec<u32>,
    places: HashMap<u32, u32>,
}

impl Names {
    pub fn new(own: Range<u32>) -> Self {
        Self { own, ghosts: Vec::new(), places: HashMap::new() }
    }

    /// The number of own points and ghosts.
    pub fn len(&self) -> usize {
        self.own.len() + self.ghosts.len()
    }

    pub fn global(&self, local: usize) -> u32 {
        match local.checked_sub(self.own.len()) {
            Some(ghost) => self.ghosts[ghost],
            None => self.own.start + local as u32,
        }
    }

    /// The local number of a point. One that was unknown becomes the next ghost.
    pub fn local(&mut self, global: u32) -> u32 {
        if self.own.contains(&global) {
            return global - self.own.start;
        }
        let next = self.len() as u32;
        *self.places.entry(global).or_insert_with(|| {
            self.ghosts.push(global);
            next
        })
    }

    /// Appends a row with local columns to a message, in the form that [`entries`] reads.
    pub fn tell_row<T: Scalar>(&self, (columns, values): (&[u32], &[T]), words: &mut Vec<u32>) {
        for (&j, &value) in columns.iter().zip(values) {
            words.push(self.global(j as usize));
            tell(value, words);
        }
    }
}

/// The words that a number takes in a message.
pub(super) const fn width<T: Scalar>() -> usize {
    (if T::IS_COMPLEX { 2 } else { 1 }) * (if size_of::<T::Real>() <= 4 { 1 } else { 2 })
}

/// Appends a number to a message.
#[inline]
pub(super) fn tell<T: Scalar>(value: T, words: &mut Vec<u32>) {
    let value: Complex<f64> = value.cast();
    for part in &[value.re, value.im][..1 + usize::from(T::IS_COMPLEX)] {
        match size_of::<T::Real>() {
            ..=4 => words.push((*part as f32).to_bits()),
            _ => words.extend([part.to_bits() as u32, (part.to_bits() >> 32) as u32]),
        }
    }
}

/// The number at the start of `words`.
#[inline]
pub(super) fn told<T: Scalar>(words: &[u32]) -> T {
    let part = |k: usize| match size_of::<T::Real>() {
        ..=4 => f64::from(f32::from_bits(words[k])),
        _ => f64::from_bits(u64::from(words[2 * k]) | u64::from(words[2 * k + 1]) << 32),
    };
    Complex::new(part(0), if T::IS_COMPLEX { part(1) } else { 0.0 }).cast()
}

/// The global column and the value of each entry of a row in a message.
pub(super) fn entries<T: Scalar>(words: &[u32]) -> impl Iterator<Item = (u32, T)> {
    words.chunks_exact(1 + width::<T>()).map(|entry| (entry[0], told(&entry[1..])))
}
