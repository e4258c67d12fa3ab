//! Moving the unknowns to the ranks and places that their new numbers give them.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::sparse::{self, Lists, Row};
use zakros_linalg_core::{Csr, Error};

use crate::halo::Halo;
use crate::world::fits_one_exchange;
use crate::{DistributedCsr, DistributedVector, Layout, Transferable};

pub(super) struct Step {
    pub old: Layout,
    pub new: Layout,
    /// The new global number of each own unknown.
    names: Vec<u32>,
    /// The own unknowns in the order in which they are sent, and how many go to each rank.
    sent: (Vec<u32>, Vec<usize>),
    /// The new local number of each unknown that arrives, and how many come from each rank.
    received: (Vec<u32>, Vec<usize>),
}

impl Step {
    pub fn new(old: &Layout, new: Layout, names: Vec<u32>) -> Self {
        let world = old.world();
        let (mut unknowns, mut messages) =
            (vec![Vec::new(); world.size()], vec![Vec::new(); world.size()]);
        for (&name, i) in names.iter().zip(0..) {
            let owner = new.owner(name as usize);
            unknowns[owner].push(i);
            messages[owner].push(name);
        }
        let joined = |lists: Vec<Vec<u32>>| (lists.concat(), lists.iter().map(Vec::len).collect());
        let (sent, mut received) = (joined(unknowns), joined(world.deal(&messages)));
        received.0.iter_mut().for_each(|name| *name -= new.own().start as u32);
        Self { old: old.clone(), new, names, sent, received }
    }

    /// The old number of the unknown with this new one.
    pub fn old_number(&self, new: usize) -> usize {
        let own = self.names.iter().position(|&name| name as usize == new);
        self.old.world().max(own.map_or(0, |i| self.old.own().start + i) as f64) as usize
    }

    pub fn forwards<T: Transferable>(
        &self,
        old: &DistributedVector<T>,
        new: &mut DistributedVector<T>,
    ) {
        self.carry([&self.sent, &self.received], &old.own, &mut new.own);
    }

    pub fn backwards<T: Transferable>(
        &self,
        new: &DistributedVector<T>,
        old: &mut DistributedVector<T>,
    ) {
        self.carry([&self.received, &self.sent], &new.own, &mut old.own);
    }

    fn carry<I: bytemuck::Pod>(
        &self,
        [out, back]: [&(Vec<u32>, Vec<usize>); 2],
        from: &[I],
        to: &mut [I],
    ) {
        let sent: Vec<I> = out.0.iter().map(|&i| from[i as usize]).collect();
        let mut received = vec![I::zeroed(); to.len()];
        self.old.world().deal_into((&sent, &out.1), (&mut received, &back.1));
        back.0.iter().zip(received).for_each(|(&i, item)| to[i as usize] = item);
    }

    /// The new numbers of the ghosts of a square matrix.
    pub fn ghost_names<T: Transferable>(&self, a: &DistributedCsr<T>) -> Vec<u32> {
        let mut halo = Halo::<u32>::new(&self.old, a.ghosts().iter().copied());
        halo.fetch(&self.names, || ());
        halo.values
    }

    /// The entries of this rank's rows of `a` that would lie between two ranks.
    pub fn crossing<T: Transferable>(&self, a: &DistributedCsr<T>, ghost_names: &[u32]) -> usize {
        let (ranges, border) = (Vec::from_iter(self.new.ranges()), a.border_rows());
        let in_row = |i: usize| {
            let own = &ranges[self.new.owner(self.names[i] as usize)];
            let inside = a.block().row(i).0.iter().map(|&j| self.names[j as usize]);
            let outside = border.of(i).iter().map(|entry| ghost_names[entry.1 as usize]);
            inside.chain(outside).filter(|&name| !own.contains(&(name as usize))).count()
        };
        (0..self.names.len()).map(in_row).sum()
    }

    /// A square matrix with its rows and its columns renumbered.
    pub fn square<T: Transferable>(
        &self,
        a: &DistributedCsr<T>,
        ghost_names: &[u32],
    ) -> Result<DistributedCsr<T>, Error> {
        let rows = self.rows(a, [&self.names, ghost_names])?;
        DistributedCsr::between(self.new.clone(), self.new.clone(), &rows)
    }

    /// A matrix with only its rows renumbered.
    pub fn tall<T: Transferable>(&self, a: &DistributedCsr<T>) -> Result<DistributedCsr<T>, Error> {
        let own = Vec::from_iter(a.column_layout().own().map(|j| j as u32));
        let ghosts = Vec::from_iter(a.ghosts().iter().map(|&j| j as u32));
        DistributedCsr::with_rows(&self.new, &self.rows(a, [&own, &ghosts])?)
    }

    /// This rank's new rows. The lists give the new global numbers of the own columns and of the ghosts.
    fn rows<T: Transferable>(
        &self,
        a: &DistributedCsr<T>,
        [own, ghosts]: [&[u32]; 2],
    ) -> Result<Csr<T>, Error> {
        let (world, block, border) = (self.old.world(), a.block(), a.border_rows());
        let order = &self.sent.0;
        let renumber = |entries: &mut Vec<(u32, T)>, k: usize, row: &mut Row<T>| {
            let i = order[k] as usize;
            entries.extend(block.row_entries(i).map(|(j, value)| (own[j], value)));
            entries.extend(border.of(i).iter().map(|&(_, j, value)| (ghosts[j as usize], value)));
            entries.sort_unstable_by_key(|entry| entry.0);
            entries.drain(..).for_each(|(j, value)| row.push(j, value));
        };
        let sent = Lists::build(block.nrows(), a.own_entries(), || Ok(Vec::new()), renumber);
        let sent = world.agree(sent.and_then(|rows| rows.into_csr(a.column_layout().total())))?;

        let lengths: Vec<u32> = sent.offsets().windows(2).map(|ends| ends[1] - ends[0]).collect();
        let mut offsets = vec![0; self.received.0.len() + 1];
        world.deal_into(
            (&lengths, &self.sent.1),
            (&mut offsets[..self.received.0.len()], &self.received.1),
        );
        let by_rank = |mut lengths: &[u32], counts: &[usize]| -> Vec<usize> {
            let sum = |&count| {
                lengths.split_off(..count).into_iter().flatten().map(|&len| len as usize).sum()
            };
            counts.iter().map(sum).collect()
        };
        let (out, back) = (by_rank(&lengths, &self.sent.1), by_rank(&offsets, &self.received.1));
        let total: usize = back.iter().sum();
        let room = || {
            fits_one_exchange::<T>(total.max(sent.nnz()))?;
            Ok((memory::zeros::<u32>(total)?, memory::zeros::<T>(total)?))
        };
        let (mut columns, mut values) = world.agree(room())?;
        world.deal_into((sent.indices(), &out), (&mut columns, &back));
        world.deal_into((sent.values(), &out), (&mut values, &back));
        drop(sent);

        zakros_linalg_core::kernels::serial::counts_to_starts(&mut offsets);
        let in_order = || {
            let arrivals = sparse::inverse_permutation(&self.received.0)?;
            let copy = |(): &mut (), i: usize, row: &mut Row<T>| {
                let span = offsets[arrivals[i] as usize] as usize
                    ..offsets[arrivals[i] as usize + 1] as usize;
                let new = row.append(span.len());
                new.0.copy_from_slice(&columns[span.clone()]);
                new.1.copy_from_slice(&values[span]);
            };
            Lists::build(arrivals.len(), total, || Ok(()), copy)?
                .into_csr(a.column_layout().total())
        };
        world.agree(in_order())
    }
}
