//! The product `R A P` across ranks, and the choice of the ranks that hold it.
//!
//! Each rank multiplies its own rows of `A` by the rows of `P` at its own and near points, and by its
//! own columns of `R`. That gives its share of some coarse rows, which it sends to their owners. Moving a
//! small level on to fewer ranks only changes who those owners are.

use zakros_linalg_core::kernels::parallel::THREAD_THRESHOLD;
use zakros_linalg_core::sparse::{self, TripleProduct};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::exchange::{Exchange, Starts, gather, records, with_length};
use super::piece::{Piece, Rows};
use crate::algebraic::aggregation::Space;
use crate::algebraic::kept::{has_stalled, multiply};
use crate::algebraic::neighbours::{Names, Neighbours, entries, tell, told, width};
use crate::algebraic::operator::Link;

/// A rank with fewer entries than this would spend more time on messages than on sweeps. It is also
/// the least that a thread takes, so a level that one thread would smooth whole is not divided.
const LEAST_ENTRIES: usize = THREAD_THRESHOLD / 2;

/// The most ranks that should share a level with this many entries.
pub fn most_ranks(entries: usize, is_last: bool) -> usize {
    if is_last { 1 } else { (entries / LEAST_ENTRIES).max(1) }
}

/// The transfers of one rank. Its coarse vectors have the points of the coarse piece.
pub struct Passage<T> {
    pub link: Link<T>,
    /// The coarse ghosts that the transfers refer to.
    pub exchange: Exchange,
}

/// What a rank's set-up has made of one level.
pub struct Coarsened<'a, T> {
    pub link: Link<T>,
    /// The names of the columns of `P`.
    pub names: Names,
    /// The near-null space at the own coarse points, which follows them to their new owners.
    pub space: Option<&'a mut Space<T>>,
}

impl<T: Scalar> Piece<T> {
    /// The next level and the way to it, or `None` if coarsening has stalled against the
    /// `finest_entries`. A level for which `is_last(unknowns)` holds goes to one rank.
    pub fn coarser(
        &self,
        Coarsened { mut link, mut names, space }: Coarsened<'_, T>,
        finest_entries: Option<usize>,
        is_last: &dyn Fn(usize) -> bool,
    ) -> Result<Option<(Passage<T>, Self)>, Error> {
        let (ranks, neighbours) = (&self.near.ranks, self as &dyn Neighbours);
        let made_by = Starts::of_counts(&gather(&**ranks, names.own.len() as f64)?);
        let (total, bulk) = (made_by.total(), self.level.coarse_bulk(&link)?);
        let (shape, p) =
            ([link.p.nrows(), link.p.ncols()], neighbours.with_ghost_rows(link.p, &mut names)?);
        let product = TripleProduct::new(&link.r, &self.level.a, &p)?;
        // The estimate of a small product is only an upper bound, so each rank gets that much slack.
        let expected = THREAD_THRESHOLD
            + neighbours.sum(product.expected_entries().saturating_sub(THREAD_THRESHOLD))?;
        if finest_entries
            .is_some_and(|finest| has_stalled([self.starts.total(), total], [finest, expected]))
        {
            return Ok(None);
        }
        let shares = multiply(&product, [&link.r, &self.level.a, &p], link.nodes.as_ref())?;
        link.p = sparse::splice((p, self.level.own), (&[], &Csr::from_diagonal(&[])?), shape)?;

        let starts = gathered(&made_by, most_ranks(neighbours.sum(shares.nnz())?, is_last(total)));
        if starts == made_by {
            let (kept, new_names) = (names.own.len(), names.clone());
            let piece = self.sum_shares((shares, bulk, &names), kept, (starts, new_names))?;
            return Ok(Some((Passage::new(link, &piece)?, piece)));
        }
        if let Some(space) = space {
            let mut lists = vec![Vec::new(); ranks.size()];
            if !names.own.is_empty() {
                space.tell(&mut lists[starts.owner(names.own.start)]);
            }
            *space = Space::told(space.width, &ranks.deal(&lists)?.concat());
        }
        let mut new_names = Names::new(starts.of(ranks.rank()));
        let renamed =
            Vec::from_iter((0..shape[1]).map(|j| new_names.local(names.global(j)) as usize));
        let piece = self.sum_shares((shares, bulk, &names), 0, (starts, new_names))?;
        let (p, r, coarse) = (link.p.triplets(), link.r.triplets(), piece.level.len());
        let p = Csr::from_triplets(shape[0], coarse, p.map(|(i, j, x)| (i, renamed[j], x)))?;
        let r = Csr::from_triplets(coarse, shape[0], r.map(|(i, j, x)| (renamed[i], j, x)))?;
        Ok(Some((Passage::new(Link { p, r, ..link }, &piece)?, piece)))
    }

    /// The coarse piece, from each rank's `shares` of the coarse rows and of their `bulk`, which are
    /// numbered by `names`. The first `kept` stay on this rank, and the others go to their owners.
    fn sum_shares(
        &self,
        (shares, mut bulk, names): (Csr<T>, Vec<f64>, &Names),
        kept: usize,
        (starts, mut new_names): (Starts, Names),
    ) -> Result<Self, Error> {
        let ranks = &self.near.ranks;
        let mut messages = vec![Vec::new(); ranks.size()];
        for i in (kept..shares.nrows()).filter(|&i| bulk[i] > 0.0 || !shares.row(i).0.is_empty()) {
            with_length(&mut messages[starts.owner(names.global(i))], |words| {
                words.push(names.global(i));
                tell(bulk[i], words);
                names.tell_row(shares.row(i), words);
            });
        }
        bulk.truncate(kept);
        bulk.resize(new_names.own.len(), 0.0);
        let mut further = Vec::new();
        for words in ranks.deal(&messages)?.iter().flat_map(|message| records(message)) {
            let i = (words[0] - new_names.own.start) as usize;
            bulk[i] = (bulk[i] + told::<f64>(&words[1..])).min(f64::MAX);
            let row = entries::<T>(&words[1 + width::<f64>()..]);
            further.extend(row.map(|(j, value)| (i, new_names.local(j) as usize, value)));
        }
        let rows = Rows { stored: shares, kept, further, bulk };
        let mut piece = Self::new(ranks, (starts, new_names), rows, self.level.is_hermitian)?;
        piece.level = piece.level.checked()?;
        Ok(piece)
    }
}

impl<T: Scalar> Passage<T> {
    fn new(link: Link<T>, coarse: &Piece<T>) -> Result<Self, Error> {
        let own = coarse.level.own;
        let restricted = (own..link.r.nrows()).filter(|&i| !link.r.row(i).0.is_empty());
        let prolonged = link.p.indices().iter().copied().filter(|&j| j as usize >= own);
        let ghosts = prolonged.chain(restricted.map(|i| i as u32)).collect();
        let exchange = Exchange::new(&coarse.near.ranks, (&coarse.starts, &coarse.names), ghosts)?;
        Ok(Self { link, exchange })
    }
}

/// The same points on at most `most` ranks. Neighbouring ranks give all their points to
/// the first of them, which keeps each node whole.
fn gathered(starts: &Starts, most: usize) -> Starts {
    if starts.active() <= most {
        return starts.clone();
    }
    let group = |start: u32| start as usize * most / starts.total();
    let mut new = starts.0.clone();
    for rank in (1..new.len() - 1).rev() {
        if group(starts.0[rank]) == group(starts.0[rank - 1]) {
            new[rank] = new[rank + 1];
        }
    }
    Starts(new)
}
