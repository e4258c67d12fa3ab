//! Who sends what to whom, so that a rank learns the values at some of its ghosts.

use std::rc::Rc;

use zakros_linalg_core::sparse::Lists;
use zakros_linalg_core::{Error, Scalar};

use super::messages::{Part, Ranks};
use crate::algebraic::neighbours::{Names, Teller, tell, told, width};

/// The first global number of each rank's points on a level, and last the number of points.
#[derive(Clone, PartialEq)]
pub struct Starts(pub Vec<u32>);

impl Starts {
    pub fn of_counts(counts: &[f64]) -> Self {
        let mut starts: Vec<u32> = counts.iter().map(|&count| count as u32).chain([0]).collect();
        zakros_linalg_core::kernels::serial::counts_to_starts(&mut starts);
        Self(starts)
    }

    pub fn total(&self) -> usize {
        self.0[self.0.len() - 1] as usize
    }

    pub fn of(&self, rank: usize) -> std::ops::Range<u32> {
        self.0[rank]..self.0[rank + 1]
    }

    pub fn owner(&self, point: u32) -> usize {
        self.0.partition_point(|&start| start <= point) - 1
    }

    /// The number of ranks that have points.
    pub fn active(&self) -> usize {
        self.0.windows(2).filter(|ends| ends[0] < ends[1]).count()
    }
}

/// Each rank's number.
pub fn gather(ranks: &dyn Ranks, number: f64) -> Result<Vec<f64>, Error> {
    let mut words = Vec::new();
    tell(number, &mut words);
    Ok(ranks.deal(&vec![words; ranks.size()])?.iter().map(|words| told(words)).collect())
}

/// Local points, grouped by the rank at the other end.
#[derive(Clone)]
struct Side {
    points: Vec<u32>,
    parts: Vec<Part>,
}

impl Side {
    fn new(lists: Vec<Vec<u32>>) -> Self {
        let ends =
            lists.iter().scan(0, |end, list| Some(std::mem::replace(end, *end + list.len())..*end));
        let parts = ends.enumerate().filter(|(_, part)| !part.is_empty()).collect();
        Self { points: lists.concat(), parts }
    }

    fn parts_in_words(&self, width: usize) -> Vec<Part> {
        self.parts
            .iter()
            .map(|(rank, part)| (*rank, width * part.start..width * part.end))
            .collect()
    }
}

#[derive(Clone)]
pub struct Exchange {
    pub ranks: Rc<dyn Ranks>,
    /// The own points that other ranks want.
    wanted: Side,
    ghosts: Side,
}

impl Exchange {
    /// The exchange for these `ghosts`, which are local numbers and may repeat.
    pub fn new(
        ranks: &Rc<dyn Ranks>,
        (starts, names): (&Starts, &Names),
        mut ghosts: Vec<u32>,
    ) -> Result<Self, Error> {
        ghosts.sort_unstable();
        ghosts.dedup();
        let mut by_owner = vec![Vec::new(); ranks.size()];
        ghosts.into_iter().for_each(|j| by_owner[starts.owner(names.global(j as usize))].push(j));
        let renamed = |lists: &[Vec<u32>], rename: &dyn Fn(u32) -> u32| -> Vec<Vec<u32>> {
            lists.iter().map(|list| list.iter().copied().map(rename).collect()).collect()
        };
        let requests = ranks.deal(&renamed(&by_owner, &|j| names.global(j as usize)))?;
        let wanted = Side::new(renamed(&requests, &|name| name - names.own.start));
        Ok(Self { ranks: ranks.clone(), wanted, ghosts: Side::new(by_owner) })
    }

    /// The local numbers of its ghosts.
    pub fn ghosts(&self) -> &[u32] {
        &self.ghosts.points
    }

    /// For each point from `own` up to `len`, what its owner tells of it, or nothing if it is none of
    /// this exchange's ghosts.
    pub fn fetch(&self, [own, len]: [usize; 2], tell: Teller<'_>) -> Result<Lists, Error> {
        let mut messages = vec![Vec::new(); self.ranks.size()];
        for (rank, part) in &self.wanted.parts {
            for &i in &self.wanted.points[part.clone()] {
                with_length(&mut messages[*rank], |words| tell(i as usize, words));
            }
        }
        let (messages, mut lists) = (self.ranks.deal(&messages)?, vec![&[][..]; len - own]);
        for (rank, part) in &self.ghosts.parts {
            for (&j, words) in
                self.ghosts.points[part.clone()].iter().zip(records(&messages[*rank]))
            {
                lists[j as usize - own] = words;
            }
        }
        Lists::new(lists.into_iter().map(|words| words.iter().copied()))
    }

    /// Copies into the ghosts of `x` the values that their owners have.
    pub fn refresh<S: Scalar>(&self, x: &mut [S]) {
        self.carry([&self.wanted, &self.ghosts], x, |_, new| new);
    }

    /// The adjoint of that: adds the values at the ghosts of `x` to those of their owners.
    pub fn add_back<S: Scalar>(&self, x: &mut [S]) {
        self.carry([&self.ghosts, &self.wanted], x, |old, new| old + new);
    }

    fn carry<S: Scalar>(&self, [from, to]: [&Side; 2], x: &mut [S], merge: impl Fn(S, S) -> S) {
        if from.parts.is_empty() && to.parts.is_empty() {
            return;
        }
        let width = width::<S>();
        let (mut sent, mut received) =
            (Vec::with_capacity(width * from.points.len()), vec![0; width * to.points.len()]);
        from.points.iter().for_each(|&i| tell(x[i as usize], &mut sent));
        self.ranks.exchange(
            (&sent, &from.parts_in_words(width)),
            (&mut received, &to.parts_in_words(width)),
        );
        for (&i, words) in to.points.iter().zip(received.chunks_exact(width)) {
            x[i as usize] = merge(x[i as usize], told(words));
        }
    }
}

/// Appends to a message a record that `fill` writes, after its length.
pub fn with_length(words: &mut Vec<u32>, fill: impl FnOnce(&mut Vec<u32>)) {
    let start = words.len();
    words.push(0);
    fill(words);
    words[start] = (words.len() - start - 1) as u32;
}

/// The records of a message that was written by [`with_length`].
pub fn records(mut words: &[u32]) -> impl Iterator<Item = &[u32]> {
    std::iter::from_fn(move || {
        let length = *words.split_off_first()?;
        words.split_off(..length as usize)
    })
}
