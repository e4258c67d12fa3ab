//! The ranks, and the collective operations that the rest of the crate is written in.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpi::Count;
use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::environment::{Threading, Universe};
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use zakros_linalg_core::Error;

/// What one rank has sent since its [`World`] was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The collective operations that it took part in.
    pub collectives: u64,
    /// The bytes that it gave to them.
    pub collective_bytes: u64,
    /// The messages to single neighbours.
    pub messages: u64,
    /// Their bytes.
    pub message_bytes: u64,
}

/// The ranks that share a solve. Clones share it, and it stays on the thread that made it.
#[derive(Clone)]
pub struct World(pub(crate) Rc<Shared>);

pub(crate) struct Shared {
    /// A duplicate, so that our messages never meet the caller's. It is freed before MPI ends.
    pub communicator: SimpleCommunicator,
    pub traffic: Cell<Traffic>,
    /// A failure that the other ranks have not heard of yet.
    pub unannounced: RefCell<Option<Error>>,
    /// A failure that all ranks know of, until a solve reports it.
    pub announced: RefCell<Option<Error>>,
    /// How many agreements have ended in an error.
    pub failures: Cell<u64>,
    threads: usize,
    _universe: Option<Universe>,
}

impl Drop for Shared {
    /// Aborts the whole job on a panic, since the other ranks would otherwise wait for this one for
    /// ever.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.communicator.abort(101);
        }
    }
}

impl World {
    /// Starts MPI, with all its ranks. MPI ends when the last clone is dropped.
    pub fn new() -> Result<Self, Error> {
        let running = "MPI has been started already; use World::from_communicator";
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or(Error::Invalid(running.into()))?;
        Ok(Self::on(universe.world().duplicate(), Some(universe)))
    }

    /// The ranks of a communicator, in a program that starts and ends MPI itself.
    pub fn from_communicator(communicator: &impl Communicator) -> Self {
        Self::on(communicator.duplicate(), None)
    }

    fn on(communicator: SimpleCommunicator, universe: Option<Universe>) -> Self {
        let (traffic, unannounced, announced, failures) = Default::default();
        let (threads, _universe) = (crate::threads::size_the_pool(&communicator), universe);
        Self(Rc::new(Shared {
            communicator,
            traffic,
            unannounced,
            announced,
            failures,
            threads,
            _universe,
        }))
    }

    /// The threads that this rank has room for: its share of the cores that it may run on, or 1 if MPI
    /// has granted only `MPI_THREAD_SINGLE`. The solvers use that many, unless `RAYON_NUM_THREADS` is set
    /// or they are called inside a pool of your own.
    pub fn threads(&self) -> usize {
        self.0.threads
    }

    /// This rank, from 0.
    pub fn rank(&self) -> usize {
        self.0.communicator.rank() as usize
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.communicator.size() as usize
    }

    /// What this rank has sent so far.
    pub fn traffic(&self) -> Traffic {
        self.0.traffic.get()
    }

    pub(crate) fn count(&self, change: impl FnOnce(&mut Traffic)) {
        let mut traffic = self.traffic();
        change(&mut traffic);
        self.0.traffic.set(traffic);
    }

    pub(crate) fn count_collective(&self, bytes: usize) {
        self.count(|traffic| {
            (traffic.collectives, traffic.collective_bytes) =
                (traffic.collectives + 1, traffic.collective_bytes + bytes as u64)
        });
    }

    /// Replaces each number by its sum over the ranks.
    pub fn sum(&self, numbers: &mut [f64]) {
        self.reduce(SystemOperation::sum(), numbers);
    }

    /// The largest of the ranks' numbers, or NaN if one is.
    pub fn max(&self, number: f64) -> f64 {
        let mut pair = [if number.is_nan() { 0.0 } else { number }, f64::from(number.is_nan())];
        self.reduce(SystemOperation::max(), &mut pair);
        if pair[1] == 0.0 { pair[0] } else { f64::NAN }
    }

    /// Every reduction also carries whether a rank has failed. If one has, all results are NaN.
    fn reduce(&self, operation: SystemOperation, numbers: &mut [f64]) {
        let mut own = numbers.to_vec();
        own.push(f64::from(self.0.unannounced.borrow().is_some()));
        let mut all = vec![0.0; own.len()];
        self.0.communicator.all_reduce_into(&own[..], &mut all[..], operation);
        self.count_collective(size_of_val(&own[..]));
        numbers.copy_from_slice(&all[..numbers.len()]);
        if all[numbers.len()] > 0.0 {
            let failure = self.agree(Ok(())).err();
            self.0.announced.replace(failure);
        }
        if self.0.announced.borrow().is_some() {
            numbers.fill(f64::NAN);
        }
    }

    /// The ranks' lists, one after the other, on every rank.
    pub(crate) fn gather<I: Pod>(&self, own: &[I]) -> Vec<I> {
        let mut lengths = vec![0u64; self.size()];
        self.0.communicator.all_gather_into(&(own.len() as u64), &mut lengths[..]);
        self.count_collective(8);
        let mut all = vec![I::zeroed(); lengths.iter().sum::<u64>() as usize];
        self.gather_into(own, lengths.iter().map(|&len| len as usize), &mut all);
        all
    }

    /// The same, where the lengths are known.
    pub(crate) fn gather_into<I: Pod>(
        &self,
        own: &[I],
        lengths: impl Iterator<Item = usize>,
        all: &mut [I],
    ) {
        let (counts, starts) = words::<I>(lengths);
        let mut parts = PartitionMut::new(cast_slice_mut::<I, u32>(all), counts, starts);
        self.0.communicator.all_gather_varcount_into(cast_slice::<I, u32>(own), &mut parts);
        self.count_collective(size_of_val(own));
    }

    /// Sends a list to each rank, and returns the list from each.
    pub(crate) fn deal<I: Pod>(&self, lists: &[Vec<I>]) -> Vec<Vec<I>> {
        let sent: Vec<u64> = lists.iter().map(|list| list.len() as u64).collect();
        let mut received = vec![0u64; self.size()];
        self.0.communicator.all_to_all_into(&sent[..], &mut received[..]);
        self.count_collective(size_of_val(&sent[..]));
        let lengths = |lengths: &[u64]| lengths.iter().map(|&len| len as usize).collect::<Vec<_>>();
        let mut all = vec![I::zeroed(); received.iter().sum::<u64>() as usize];
        self.deal_into((&lists.concat(), &lengths(&sent)), (&mut all, &lengths(&received)));
        let mut rest = &all[..];
        received
            .iter()
            .map(|&len| rest.split_off(..len as usize).unwrap_or_default().to_vec())
            .collect()
    }

    /// The ranks' lists, one after the other, on the first rank. The others get an empty list.
    pub(crate) fn gather_on_first<I: Pod>(&self, own: &[I]) -> Vec<I> {
        let (mut received, mut sent) = (self.gather(&[own.len()]), vec![0; self.size()]);
        sent[0] = own.len();
        if self.rank() > 0 {
            received.fill(0);
        }
        let mut all = vec![I::zeroed(); received.iter().sum()];
        self.deal_into((own, &sent), (&mut all, &received));
        all
    }

    /// The same on joined lists, where the lengths are known.
    pub(crate) fn deal_into<I: Pod>(
        &self,
        (own, sent): (&[I], &[usize]),
        (all, received): (&mut [I], &[usize]),
    ) {
        let ((counts, starts), (in_counts, in_starts)) =
            (words::<I>(sent.iter().copied()), words::<I>(received.iter().copied()));
        let mut parts = PartitionMut::new(cast_slice_mut::<I, u32>(all), in_counts, in_starts);
        self.0.communicator.all_to_all_varcount_into(
            &Partition::new(cast_slice::<I, u32>(own), counts, starts),
            &mut parts,
        );
        self.count_collective(size_of_val(own));
    }
}

/// The counts and starts of consecutive lists, in 4-byte words, the unit in which this crate sends
/// every type.
///
/// An MPI count has 31 bits. Callers that might exceed it call [`fits_one_exchange`] first.
fn words<I>(lengths: impl Iterator<Item = usize>) -> (Vec<Count>, Vec<Count>) {
    let count = |words: usize| Count::try_from(words).expect("one MPI exchange holds under 8 GiB");
    let lengths: Vec<usize> = lengths.map(|len| len * size_of::<I>() / 4).collect();
    let starts = lengths.iter().scan(0, |end, len| Some(std::mem::replace(end, *end + len)));
    (lengths.iter().copied().map(count).collect(), starts.map(count).collect())
}

/// Fails if `len` items are too many for one collective operation.
pub(crate) fn fits_one_exchange<I>(len: usize) -> Result<(), Error> {
    match len.saturating_mul(size_of::<I>()) / 4 <= Count::MAX as usize {
        true => Ok(()),
        false => Err(Error::Invalid("one MPI exchange holds under 8 GiB a rank".into())),
    }
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "World(rank {} of {})", self.rank(), self.size())
    }
}
