//! The entries that a rank needs from others, and the exchange that brings them.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpi::traits::*;
use zakros_linalg_core::Csr;

use crate::{Layout, Transferable, World};

/// A rank, and its part of a buffer.
type Part = (usize, Range<usize>);

pub(crate) struct Halo<T> {
    layout: Layout,
    /// The global indices that this rank needs, ascending.
    pub indices: Vec<usize>,
    /// If they are many, a bit for each global index, in words that each follow the count of earlier bits.
    marks: Vec<(usize, u64)>,
    /// Their values, after an exchange.
    pub values: Vec<T>,
    sources: Vec<Part>,
    /// The local indices of the entries that other ranks need. `outgoing` holds their values, and
    /// `targets` says which part goes to which rank.
    wanted: Vec<usize>,
    outgoing: Vec<T>,
    targets: Vec<Part>,
}

fn parts(lists: &[Vec<usize>]) -> Vec<Part> {
    let ranges =
        lists.iter().scan(0, |end, list| Some(std::mem::replace(end, *end + list.len())..*end));
    ranges.enumerate().filter(|(_, range)| !range.is_empty()).collect()
}

impl<T: Pod> Halo<T> {
    /// The halo of these global indices. Those that this rank holds itself are left out.
    pub fn new(layout: &Layout, needed: impl Iterator<Item = usize>) -> Self {
        let own = layout.own();
        let mut indices: Vec<usize> = needed.filter(|index| !own.contains(index)).collect();
        let mut marks = Vec::new();
        if 16 * indices.len() > layout.total() {
            marks.resize(layout.total().div_ceil(64), (0, 0u64));
            indices.drain(..).for_each(|index| marks[index / 64].1 |= 1 << (index % 64));
            for (word, (before, bits)) in marks.iter_mut().enumerate() {
                *before = indices.len();
                indices
                    .extend((0..64).filter(|bit| *bits >> bit & 1 == 1).map(|bit| 64 * word + bit));
            }
        } else {
            indices.sort_unstable();
            indices.dedup();
        }
        indices.shrink_to_fit();
        let mut requests = vec![Vec::new(); layout.world().size()];
        indices.iter().for_each(|&index| requests[layout.owner(index)].push(index));
        let requested = layout.world().deal(&requests);
        let wanted: Vec<usize> =
            requested.iter().flatten().map(|index| index - own.start).collect();
        let (values, outgoing) =
            (vec![T::zeroed(); indices.len()], vec![T::zeroed(); wanted.len()]);
        Self {
            layout: layout.clone(),
            indices,
            marks,
            values,
            sources: parts(&requests),
            wanted,
            outgoing,
            targets: parts(&requested),
        }
    }

    /// The place of a global index in [`values`](Self::values).
    pub fn place(&self, index: usize) -> Option<usize> {
        let Some(&(before, bits)) = self.marks.get(index / 64) else {
            return self.indices.binary_search(&index).ok();
        };
        let bit = 1 << (index % 64);
        (bits & bit != 0).then(|| before + (bits & (bit - 1)).count_ones() as usize)
    }

    /// Fills `values` from the ranks' own entries, after doing `meanwhile`.
    pub fn fetch<R>(&mut self, own: &[T], meanwhile: impl FnOnce() -> R) -> R {
        self.outgoing.iter_mut().zip(&self.wanted).for_each(|(value, &k)| *value = own[k]);
        exchange(
            self.layout.world(),
            (&self.outgoing, &self.targets),
            (&mut self.values, &self.sources),
            meanwhile,
        )
    }
}

impl<T: Transferable> Halo<T> {
    /// The adjoint of `fetch`: sends `values` to the ranks that own them, which add them to their
    /// entries. `meanwhile` runs on `own` before that.
    pub fn give_back<R>(&mut self, own: &mut [T], meanwhile: impl FnOnce(&mut [T]) -> R) -> R {
        let result = exchange(
            self.layout.world(),
            (&self.values, &self.sources),
            (&mut self.outgoing, &self.targets),
            || meanwhile(own),
        );
        self.outgoing.iter().zip(&self.wanted).for_each(|(&value, &k)| own[k] += value);
        result
    }

    /// Fetches the matrix rows at the halo's indices from their owners, as
    /// `(place in the halo, global column, value)`.
    pub fn fetch_rows(&self, own_rows: &Csr<T>) -> Vec<(usize, usize, T)> {
        let world = self.layout.world();
        let (mut places, mut values) =
            (vec![Vec::new(); world.size()], vec![Vec::new(); world.size()]);
        for (rank, range) in &self.targets {
            for (k, &row) in self.wanted[range.clone()].iter().enumerate() {
                places[*rank]
                    .extend(own_rows.row(row).0.iter().map(|&column| [k, column as usize]));
                values[*rank].extend(own_rows.row(row).1);
            }
        }
        let (places, values): (Vec<Vec<[usize; 2]>>, Vec<Vec<T>>) =
            (world.deal(&places), world.deal(&values));
        let from = |(rank, range): &Part| {
            let first = range.start;
            places[*rank]
                .iter()
                .zip(&values[*rank])
                .map(move |(&[k, column], &value)| (first + k, column, value))
        };
        self.sources.iter().flat_map(from).collect()
    }
}

/// Sends and receives these parts of two buffers, and does `meanwhile` between asking for that and
/// waiting for it. Open MPI moves a large message only during the wait.
pub(crate) fn exchange<T: Pod, R>(
    world: &World,
    (sent, targets): (&[T], &[Part]),
    (mut received, sources): (&mut [T], &[Part]),
    meanwhile: impl FnOnce() -> R,
) -> R {
    let process = |rank: usize| world.0.communicator.process_at_rank(rank as i32);
    world.count(|traffic| {
        traffic.messages += targets.len() as u64;
        traffic.message_bytes += size_of_val(sent) as u64;
    });
    let buffers: Vec<&mut [T]> =
        sources.iter().filter_map(|(_, range)| received.split_off_mut(..range.len())).collect();
    mpi::request::scope(|scope| {
        let receive = |((rank, _), buffer): (&Part, _)| {
            process(*rank).immediate_receive_into(scope, cast_slice_mut::<T, u32>(buffer))
        };
        let send = |(rank, range): &Part| {
            process(*rank).immediate_send(scope, cast_slice::<T, u32>(&sent[range.clone()]))
        };
        let receiving: Vec<_> = sources.iter().zip(buffers).map(receive).collect();
        let sending: Vec<_> = targets.iter().map(send).collect();
        let result = meanwhile();
        receiving.into_iter().chain(sending).for_each(|request| request.wait_without_status());
        result
    })
}
