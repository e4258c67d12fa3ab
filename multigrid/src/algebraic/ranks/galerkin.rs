//! The product `R A P` across ranks, and the choice of the ranks that hold it.
//!
//! Each rank multiplies its own rows of `A` by the rows of `P` at its own and near points, and by its
//! own columns of `R`. That gives its share of some coarse rows, which it sends to their owners. Moving a
//! small level on to fewer ranks only changes who those owners are.

use zakros_linalg_core::sparse::TripleProduct;
use zakros_linalg_core::{Csr, Error, Scalar};

use super::exchange::{Exchange, Starts, gather, records, with_length};
use super::piece::{Piece, Rows};
use crate::algebraic::aggregation::Space;
use crate::algebraic::kept::{has_stalled, multiply};
use crate::algebraic::neighbours::{Names, Neighbours, entries, tell, told, width};
use crate::algebraic::operator::Link;

/// A rank with fewer points than this would spend more time on messages than on sweeps.
const LEAST_POINTS: usize = 1000;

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
        let (total, p) = (made_by.total(), neighbours.with_ghost_rows(&link.p, &mut names)?);
        let product = TripleProduct::new(&link.r, &self.level.a, &p)?;
        let expected = neighbours.sum(product.expected_entries())?;
        if finest_entries
            .is_some_and(|finest| has_stalled([self.starts.total(), total], [finest, expected]))
        {
            return Ok(None);
        }
        let shares = multiply(&product, [&link.r, &self.level.a, &p], link.nodes.as_ref())?;
        let mut bulk = self.level.coarse_bulk(&link)?;
        drop(p);

        let starts = gathered(&made_by, if is_last(total) { 1 } else { total / LEAST_POINTS });
        let kept = if starts == made_by { names.own.len() } else { 0 };
        let mut messages = vec![Vec::new(); ranks.size()];
        for i in (kept..shares.nrows()).filter(|&i| bulk[i] > 0.0 || !shares.row(i).0.is_empty()) {
            with_length(&mut messages[starts.owner(names.global(i))], |words| {
                words.push(names.global(i));
                tell(bulk[i], words);
                names.tell_row(shares.row(i), words);
            });
        }
        let mut new_names = names.clone();
        if starts != made_by {
            new_names = Names::new(starts.of(ranks.rank()));
            if let Some(space) = space {
                let mut lists = vec![Vec::new(); ranks.size()];
                if !names.own.is_empty() {
                    space.tell(&mut lists[starts.owner(names.own.start)]);
                }
                *space = Space::told(space.width, &ranks.deal(&lists)?.concat());
            }
        }
        let renamed: Vec<u32> =
            (0..link.p.ncols()).map(|j| new_names.local(names.global(j))).collect();
        let (own, first) = (new_names.own.len(), new_names.own.start);
        bulk.truncate(kept);
        bulk.resize(own, 0.0);
        let mut further = Vec::new();
        for words in ranks.deal(&messages)?.iter().flat_map(|message| records(message)) {
            let i = (words[0] - first) as usize;
            bulk[i] = (bulk[i] + told::<f64>(&words[1..])).min(f64::MAX);
            let row = entries::<T>(&words[1 + width::<f64>()..]);
            further.extend(row.map(|(j, value)| (i, new_names.local(j) as usize, value)));
        }
        let rows = Rows { stored: &shares, kept, further, bulk };
        let mut piece =
            Self::new(ranks, (starts.clone(), new_names), rows, self.level.is_hermitian)?;
        piece.level = piece.level.checked()?;

        if starts != made_by {
            let (fine, coarse, new) = (link.p.nrows(), piece.level.len(), |j| renamed[j] as usize);
            link.p = Csr::from_triplets(
                fine,
                coarse,
                link.p.triplets().map(|(i, j, x)| (i, new(j), x)),
            )?;
            link.r = Csr::from_triplets(
                coarse,
                fine,
                link.r.triplets().map(|(i, j, x)| (new(i), j, x)),
            )?;
        }
        let restricted = (own..link.r.nrows()).filter(|&i| !link.r.row(i).0.is_empty());
        let prolonged = link.p.indices().iter().copied().filter(|&j| j as usize >= own);
        let ghosts = prolonged.chain(restricted.map(|i| i as u32)).collect();
        let exchange = Exchange::new(ranks, (&starts, &piece.names), ghosts)?;
        Ok(Some((Passage { link, exchange }, piece)))
    }
}

/// The same points on at most `most` ranks, or on one. Neighbouring ranks give all their points to
/// the first of them, which keeps each node whole.
fn gathered(starts: &Starts, most: usize) -> Starts {
    if starts.active() <= most.max(1) {
        return starts.clone();
    }
    let group = |start: u32| start as usize * most.max(1) / starts.total();
    let mut new = starts.0.clone();
    for rank in (1..new.len() - 1).rev() {
        if group(starts.0[rank]) == group(starts.0[rank - 1]) {
            new[rank] = new[rank + 1];
        }
    }
    Starts(new)
}
