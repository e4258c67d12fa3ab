//! Sparse products that make all the rows of a node at once.

use zakros_linalg_core::kernels::{Lanes, memory, prefetch_range, simd};
use zakros_linalg_core::sparse::{Lists, NONE};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::{Column, Nodes, Strip};

/// How many rows ahead of the current one are prefetched.
const AHEAD: usize = 6;

/// The right factor of a product. Consecutive rows with the same columns are added in one pass.
pub struct Factor<'a, T> {
    matrix: &'a Csr<T>,
    /// Whether each row has the same columns as the one before it.
    repeats: Vec<bool>,
}

impl<'a, T: Scalar> Factor<'a, T> {
    pub fn new(matrix: &'a Csr<T>) -> Result<Self, Error> {
        let repeats = |i: usize| i > 0 && matrix.row(i).0 == matrix.row(i - 1).0;
        Ok(Self { matrix, repeats: memory::tabulate(matrix.nrows(), 16, repeats)? })
    }

    /// How many of these `rows`, up to three, follow one another and have the same columns.
    #[inline(always)]
    fn run(&self, rows: &[u32]) -> usize {
        let follows = |k: usize| {
            rows.get(k).is_some_and(|&i| i == rows[k - 1] + 1 && self.repeats[i as usize])
        };
        if follows(1) { 2 + usize::from(follows(2)) } else { 1 }
    }

    #[inline(always)]
    fn prefetch(&self, row: usize) {
        let (offsets, values) = (self.matrix.offsets(), self.matrix.values());
        let entries = offsets[row] as usize..offsets[row + 1] as usize;
        if !self.repeats[row] {
            prefetch_range(self.matrix.indices(), entries.clone());
        }
        prefetch_range(values, entries);
    }
}

/// Work space for the product of a strip and a matrix.
pub struct StripSums<T> {
    /// For each column of the matrix, its place in `sums`, or `NONE`.
    slots: Vec<u32>,
    /// The columns in the order in which they were met. All values are zero between products.
    sums: Strip<T>,
    /// How many columns have been met.
    len: usize,
}

impl<T: Scalar> StripSums<T> {
    /// For matrices with at most `width` columns.
    pub fn new(width: usize) -> Result<Self, Error> {
        Ok(Self { slots: memory::filled(width, NONE)?, sums: Strip::new(), len: 0 })
    }

    /// `strip = strip B`. Its columns ascend only if `sorted` asks for that.
    #[inline(never)]
    pub fn multiply(&mut self, strip: &mut Strip<T>, b: &Factor<'_, T>, sorted: bool) {
        simd(
            #[inline(always)]
            || {
                let mut at = 0;
                while at < strip.columns.len() {
                    let (first, run) = (strip.columns[at] as usize, b.run(&strip.columns[at..]));
                    for &row in strip.columns.iter().skip(at + AHEAD).take(run) {
                        b.prefetch(row as usize);
                    }
                    match run {
                        1 => self.add::<1>(&strip.values[at..], b.matrix, first),
                        2 => self.add::<2>(&strip.values[at..], b.matrix, first),
                        _ => self.add::<3>(&strip.values[at..], b.matrix, first),
                    }
                    at += run;
                }
            },
        );
        let (slots, sums, zeros) = (&mut self.slots[..], &mut self.sums, Lanes::splat(T::zero()));
        let len = std::mem::take(&mut self.len);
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

    /// Adds `weights[k]` times row `first + k` of `b`, for `N` rows that have the same columns.
    #[inline(always)]
    fn add<const N: usize>(&mut self, weights: &[Column<T>], b: &Csr<T>, first: usize) {
        let (columns, mut len) = (b.row(first).0, self.len);
        if len + columns.len() > self.sums.columns.len() {
            self.sums.columns.resize(2 * (len + columns.len()), 0);
            self.sums.values.resize(2 * (len + columns.len()), Lanes::splat(T::zero()));
        }
        let weights: [Column<T>; N] = weights.as_chunks().0[0];
        let mut rows: [&[T]; N] = [&[]; N];
        for (k, row) in rows.iter_mut().enumerate() {
            *row = &b.row(first + k).1[..columns.len()];
        }
        let (slots, met, sums) =
            (&mut self.slots[..], &mut self.sums.columns[..], &mut self.sums.values[..]);
        for (at, &j) in columns.iter().enumerate() {
            let mut slot = slots[j as usize];
            if slot == NONE {
                (slot, slots[j as usize], met[len]) = (len as u32, len as u32, j);
                len += 1;
            }
            let mut sum = sums[slot as usize];
            for k in 0..N {
                sum = sum + weights[k] * rows[k][at];
            }
            sums[slot as usize] = sum;
        }
        self.len = len;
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
    let (a, p) = (&Factor::new(a)?, &Factor::new(p)?);
    by_strips(nodes, widths, expected.saturating_add(expected / 2), &|node, strip, sums| {
        strip.load(r, nodes.unknowns(node));
        sums.multiply(strip, a, false);
        sums.multiply(strip, p, true);
    })
}
