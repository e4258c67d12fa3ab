//! A breadth-first order of a matrix's nodes, found while no rank sees more than its own rows.
//!
//! The search takes one *level* of nodes in each round. An entry joins only nodes of the same or of
//! neighbouring levels, so cutting this order into ranges leaves few entries between ranks.

use crate::{DistributedCsr, Transferable};

/// Once a search has grown long, it gets new starting nodes at every so many rounds.
const SEED_EVERY: usize = 64;

/// The new global number of each own unknown. Each rank must hold whole nodes of `size` unknowns.
pub(super) fn breadth_first<T: Transferable>(a: &DistributedCsr<T>, size: usize) -> Vec<u32> {
    let (order, counts) = by_levels(a, size);
    // Within a level, the nodes of rank 0 come first, then those of rank 1, and so on.
    let world = a.row_layout().world();
    let (all, levels) = (world.gather(&counts), counts.len());
    let (mut names, mut order, mut next) = (vec![0; a.block().nrows()], order.into_iter(), 0);
    for level in 0..levels {
        for rank in 0..world.size() {
            let count = all[rank * levels + level];
            if rank == world.rank() {
                for (new, node) in (next..next + count).zip(&mut order) {
                    let unknowns = &mut names[node as usize * size..][..size];
                    unknowns
                        .iter_mut()
                        .zip(new * size as u32..)
                        .for_each(|(name, new)| *name = new);
                }
            }
            next += count;
        }
    }
    names
}

/// This rank's nodes in the order in which they are met, and how many of them each level has.
fn by_levels<T: Transferable>(a: &DistributedCsr<T>, size: usize) -> (Vec<u32>, Vec<u32>) {
    let (layout, block, border) = (a.row_layout(), a.block(), a.border_rows());
    let (world, nodes, ghosts) = (layout.world(), block.nrows() / size, a.ghosts());
    let (mut order, mut counts) = (Vec::with_capacity(nodes), Vec::new());
    let (mut is_met, mut is_sent) = (vec![false; nodes], vec![false; ghosts.len()]);
    let mut meet = |node: usize, order: &mut Vec<u32>| {
        if !std::mem::replace(&mut is_met[node], true) {
            order.push(node as u32);
        }
    };
    // A mesh in two dimensions has about the square root of its nodes as levels, and a chain many more.
    let long = 1000 + 10 * (layout.total() / size).isqrt();
    let (mut front, mut seeds, mut candidates) = (0..0, 1, 0..nodes);
    loop {
        // A message begins with whether its sender's front had any nodes, and whether it has unmet ones.
        let mut messages = vec![vec![u32::from(!front.is_empty()), 0]; world.size()];
        for at in front.clone() {
            for i in (order[at] as usize * size..).take(size) {
                block.row(i).0.iter().for_each(|&j| meet(j as usize / size, &mut order));
                for &(_, place, _) in border.of(i) {
                    if !std::mem::replace(&mut is_sent[place as usize], true) {
                        let j = ghosts[place as usize];
                        messages[layout.owner(j)].push(j as u32);
                    }
                }
            }
        }
        messages.iter_mut().for_each(|message| message[1] = u32::from(order.len() < nodes));
        let messages = world.deal(&messages);
        for &j in messages.iter().flat_map(|message| &message[2..]) {
            meet((j as usize - layout.own().start) / size, &mut order);
        }
        let unfinished = messages.iter().position(|message| message[1] == 1);
        let has_ended = messages.iter().all(|message| message[0] == 0);
        // Twice as many start each time, so that many small pieces take few rounds.
        if has_ended || counts.len() > long && counts.len().is_multiple_of(SEED_EVERY) {
            let enough = order.len() + seeds;
            while unfinished == Some(world.rank()) && order.len() < enough {
                let Some(node) = candidates.next() else { break };
                meet(node, &mut order);
            }
            seeds = (2 * seeds).min(layout.total());
        }
        front = front.end..order.len();
        counts.push(front.len() as u32);
        if unfinished.is_none() {
            return (order, counts);
        }
    }
}
