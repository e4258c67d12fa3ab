//! The constants on each connected piece of a matrix whose pieces may span ranks.

use zakros_linalg_core::sparse::{self, Graph};
use zakros_linalg_core::{Csr, Error, Real};

use crate::halo::Halo;
use crate::{DistributedCsr, Layout, Transferable};

type Basis<T> = (DistributedCsr<T>, Vec<usize>);

/// The normalised constants as the columns of a matrix, and this rank's unknowns that anchor one.
/// A row's sum counts as zero up to the share `tolerance` of the sizes in the row. If no piece has only
/// such rows, there is no basis.
///
/// Each rank finds the *parts* that its own block connects. All ranks then learn which parts touch,
/// and join them into pieces alike.
pub(super) fn basis_and_anchors<T: Transferable>(
    a: &DistributedCsr<T>,
    tolerance: f64,
) -> Result<Option<Basis<T>>, Error> {
    let (layout, rows) = (a.row_layout(), a.own_rows()?);
    let world = layout.world();
    let parts = world.agree(sparse::pieces(a.block(), |_, _, _| true))?;
    let own_parts = Layout::from_own_len(world, parts.len()).own();
    let labels: Vec<f64> =
        parts.labels().iter().map(|&part| (own_parts.start + part as usize) as f64).collect();
    let mut halo = Halo::<f64>::new(layout, rows.indices().iter().map(|&j| j as usize));
    halo.fetch(&labels, || ());
    let crossing = rows.triplets().filter(|entry| !entry.2.is_zero());
    let mut touching: Vec<[u32; 2]> = crossing
        .filter_map(|(i, j, _)| Some([labels[i] as u32, halo.values[halo.place(j)?] as u32]))
        .collect();
    touching.sort_unstable();
    touching.dedup();

    let size = |value: T| value.modulus().as_f64();
    let floats = |&i: &u32| {
        let values = rows.row(i as usize).1.iter().copied();
        size(values.clone().sum()) <= tolerance * values.map(size).sum::<f64>()
    };
    // A part that does not float is given the length zero.
    let lengths: Vec<usize> =
        parts.iter().map(|part| if part.iter().all(floats) { part.len() } else { 0 }).collect();
    let (lengths, touching) = (world.gather(&lengths), world.gather(&touching));
    let graph = Graph::from_edges(lengths.len(), || touching.iter().map(|&[p, q]| (p, q)));
    let pieces = world.agree(graph.and_then(|graph| graph.components()))?;

    let (mut entries, mut anchors, mut count) = (Vec::new(), Vec::new(), 0);
    for piece in pieces.iter().filter(|piece| piece.iter().all(|&p| lengths[p as usize] > 0)) {
        let length: usize = piece.iter().map(|&p| lengths[p as usize]).sum();
        for &part in piece.iter().filter(|&&p| own_parts.contains(&(p as usize))) {
            let members = parts.of(part as usize - own_parts.start);
            let value = T::of((length as f64).sqrt().recip());
            entries.extend(members.iter().map(|&i| (i as usize, count, value)));
            anchors.extend((part == piece[0]).then_some(members[0] as usize));
        }
        count += 1;
    }
    if count == 0 {
        return Ok(None);
    }
    let own_rows = world.agree(Csr::from_triplets(rows.nrows(), count, entries))?;
    Ok(Some((DistributedCsr::with_rows(layout, &own_rows)?, anchors)))
}
