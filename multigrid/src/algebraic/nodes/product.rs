//! Sparse products that make all the rows of a node at once.

use zakros_linalg_core::kernels::{Lanes, memory, simd};
use zakros_linalg_core::sparse::{Lists, NONE};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::{Nodes, Strip};

/// Work space for the product of a strip and a matrix.
pub struct StripSums<T> {
    /// For each column of the matrix, its place in `sums`, or `NONE`.
    slots: Vec<u32>,
    /// The columns in the order in which they were met. All values are zero between products.
    sums: Strip<T>,
}

impl<T: Scalar> StripSums<T> {
    /// For matrices with at most `width` columns.
    pub fn new(width: usize) -> Result<Self, Error> {
        Ok(Self { slots: memory::filled(width, NONE)?, sums: Strip::new() })
    }

    /// `strip = strip B`. Its columns ascend only if `sorted` asks for that.
    #[inline(never)]
    pub fn multiply(&mut self, strip: &mut Strip<T>, b: &Csr<T>, sorted: bool) {
        let (slots, sums, zeros) = (&mut self.slots[..], &mut self.sums, Lanes::splat(T::zero()));
        let mut len = 0;
        simd(
            #[inline(always)]
            || {
                for (k, &weights) in strip.iter() {
                    let (columns, values) = b.row(k as usize);
                    if len + columns.len() > sums.columns.len() {
                        sums.columns.resize(2 * (len + columns.len()), 0);
                        sums.values.resize(2 * (len + columns.len()), zeros);
                    }
                    let (met, sums, mut end) = (&mut sums.columns[..], &mut sums.values[..], len);
                    for (&j, &value) in columns.iter().zip(values) {
                        let slot = &mut slots[j as usize];
                        if *slot == NONE {
                            (*slot, met[end]) = (end as u32, j);
                            end += 1;
                        }
                        let sum = &mut sums[*slot as usize];
                        *sum = *sum + weights * value;
                    }
                    len = end;
                }
            },
        );
        strip.columns.clear();
        strip.columns.extend_from_slice(&sums.columns[..len]);
        if sorted {
            strip.columns.sort_unstable();
        }
        strip.values.clear();
        strip.values.extend(strip.columns.iter().map(|&j| {
            let slot = std::mem::replace(&mut slots[j as usize], NONE);
            std::mem::replace(&mut sums.values[slot as usize], zeros)
        }));
    }
}

/// Fills a strip with the rows of the given node.
type Maker<'a, T> = &'a (dyn Fn(usize, &mut Strip<T>, &mut StripSums<T>) + Sync);

/// The matrix with `cols` columns and about `expected` entries whose strips `make` gives. It may
/// multiply by matrices of up to `widest` columns.
#[inline(never)]
pub fn by_strips<T: Scalar>(
    nodes: &Nodes,
    [cols, widest]: [usize; 2],
    expected: usize,
    make: Maker<'_, T>,
) -> Result<Csr<T>, Error> {
    let rows = Lists::build(
        nodes.node_of.len(),
        expected,
        || Ok((NONE, Strip::new(), StripSums::new(widest)?)),
        |(held, strip, sums), i, row| {
            let node = nodes.node_of[i];
            if std::mem::replace(held, node) != node {
                make(node as usize, strip, sums);
            }
            let lane = i - nodes.starts[node as usize] as usize;
            let (columns, values) = row.append(strip.columns.len());
            columns.copy_from_slice(&strip.columns);
            values.iter_mut().zip(&strip.values).for_each(|(to, from)| *to = from.0[lane]);
        },
    );
    rows?.into_csr(cols)
}

/// `R A P`, where `nodes` divides the rows of `R`. It has about `expected` entries.
pub fn triple_product<T: Scalar>(
    nodes: &Nodes,
    [r, a, p]: [&Csr<T>; 3],
    expected: usize,
) -> Result<Csr<T>, Error> {
    let widths = [p.ncols(), p.ncols().max(a.ncols())];
    by_strips(nodes, widths, expected.saturating_add(expected / 2), &|node, strip, sums| {
        strip.load(r, nodes.unknowns(node));
        sums.multiply(strip, a, false);
        sums.multiply(strip, p, true);
    })
}
