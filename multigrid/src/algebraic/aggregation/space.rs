//! The near-null space on one level, and its exact representation on the next.

use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{normaliser, serial};
use zakros_linalg_core::{Csr, Error, Real, Scalar, Vector};

use crate::algebraic::neighbours::{Neighbours, tell, told, width};
use crate::algebraic::nodes::{Nodes, check_block_size, check_count};
use crate::algebraic::operator::{LevelMatrix, size};
use zakros_linalg_core::kernels::memory::tabulate;
use zakros_linalg_core::sparse::Lists;

/// How many aggregates a thread factors at a time.
const CHUNK: usize = 256;

/// The near-null-space vectors, as the columns of a matrix `B`, and the grouping of unknowns into
/// nodes.
pub struct Space<T> {
    /// The number of vectors.
    pub width: usize,
    /// `B`, row by row.
    values: Vec<T>,
    pub nodes: Nodes,
}

/// The factorisations `B = Q R` for a chunk of aggregates, each using that aggregate's rows of `B`.
struct Factors<T> {
    /// The columns of each `Q`, one after another.
    q: Vec<T>,
    /// The rows of each `R`.
    r: Vec<T>,
    /// For each column, its aggregate and where it lies in `q`.
    columns: Vec<(u32, usize)>,
}

impl<T: Scalar> Space<T> {
    /// The space of these `vectors` at the own points, or else that of a constant for each unknown
    /// of a node.
    pub fn new(
        neighbours: &dyn Neighbours,
        block_size: usize,
        vectors: Option<&[&[T]]>,
    ) -> Result<Self, Error> {
        let (n, what) = (neighbours.own(), "a near-null-space vector");
        check_block_size(block_size, n)?;
        let Some(vectors) = vectors else {
            let entry = |i: usize, k: usize| if i % block_size == k { T::one() } else { T::zero() };
            return Self::uniform(n, block_size, block_size, entry);
        };
        check_count("the number of near-null-space vectors", vectors.len())?;
        let (points, mut factors) = (neighbours.share_of(n)?, Vec::new());
        for vector in vectors {
            Error::check_size(what, n, vector.len())?;
            if let Some(row) = vector.iter().position(|value| !value.finite()) {
                return Err(Error::NonFinite { what, row: Some(points.start as usize + row) });
            }
            let largest = neighbours.largest(vector.max_norm())?;
            if n > 0 && largest == 0.0 {
                return Err(Error::Invalid(format!("{what} is zero")));
            }
            factors.push(T::of(normaliser::<T>(largest)));
        }
        Self::uniform(n, block_size, vectors.len(), |i, k| vectors[k][i] * factors[k])
    }

    fn uniform(
        n: usize,
        block_size: usize,
        width: usize,
        entry: impl Fn(usize, usize) -> T + Sync,
    ) -> Result<Self, Error> {
        Ok(Self {
            width,
            values: tabulate(n * width, 2, |k| entry(k / width, k % width))?,
            nodes: Nodes::uniform(n, block_size)?,
        })
    }

    /// Appends the rows of `B` at the ghosts, each of which counts as a node by itself.
    pub fn add_ghosts(&mut self, neighbours: &dyn Neighbours) -> Result<(), Error> {
        let rows =
            neighbours.fetch(true, &|i, words| self.of(i).iter().for_each(|&x| tell(x, words)))?;
        for words in rows.iter() {
            let end = self.values.len() + self.width;
            self.values.extend(words.chunks(width::<T>()).map(told::<T>));
            self.values.resize(end, T::zero());
        }
        if !rows.is_empty() {
            self.nodes = self.nodes.resized(neighbours.own() + rows.len());
        }
        Ok(())
    }

    /// Appends all of it to a message: for each row, whether a node begins there, and its values.
    pub fn tell(&self, words: &mut Vec<u32>) {
        for (i, &node) in self.nodes.node_of.iter().enumerate() {
            words.push((self.nodes.starts[node as usize] as usize == i).into());
            self.of(i).iter().for_each(|&value| tell(value, words));
        }
    }

    /// The space with this many `vectors` that one or more such messages hold.
    pub fn told(vectors: usize, words: &[u32]) -> Self {
        let (mut values, mut starts, mut node_of) = (Vec::new(), Vec::new(), Vec::new());
        for row in words.chunks(1 + vectors * width::<T>()) {
            starts.extend((row[0] == 1).then_some(node_of.len() as u32));
            node_of.push(starts.len() as u32 - 1);
            values.extend(row[1..].chunks(width::<T>()).map(told::<T>));
        }
        starts.push(node_of.len() as u32);
        Self { width: vectors, values, nodes: Nodes { starts, node_of } }
    }

    /// Sets `B` to zero in the rows that are left to the smoother, such as those of a support that
    /// holds only one unknown of its node. No coarse vector then moves them.
    pub fn clear_held(&mut self, level: &LevelMatrix<T>) {
        let width = self.width;
        tasks::chunks(&mut self.values, width, 4096, |i, row| {
            // Most rows can be told from their first few entries.
            let mut sums = level.neighbours(i).scan(0.0, |sum, (_, entry)| {
                *sum += size(entry);
                Some(*sum)
            });
            if sums.all(|sum| level.stands_alone(i, sum)) {
                row.fill(T::zero());
            }
        });
    }

    /// Row `i` of `B`.
    #[inline(always)]
    pub fn of(&self, i: usize) -> &[T] {
        &self.values[i * self.width..][..self.width]
    }

    /// The tentative prolongator `Q` and the coarse space `R`, with `B = Q R` on each aggregate.
    ///
    /// An aggregate becomes a node with as many unknowns as `B` has independent columns there.
    pub fn fit(&self, aggregates: &Lists) -> Result<(Csr<T>, Self), Error> {
        let members =
            |k: usize| aggregates.of(k).iter().flat_map(|&node| self.nodes.unknowns(node as usize));
        let factor = |start: usize| {
            let mut factors = Factors { q: Vec::new(), r: Vec::new(), columns: Vec::new() };
            for k in start..aggregates.len().min(start + CHUNK) {
                factors.add(k as u32, self.width, members(k).map(|i| self.of(i)));
            }
            factors
        };
        let chunks: Vec<_> = tasks::map((0..aggregates.len()).step_by(CHUNK), factor);
        let columns: Vec<_> = chunks.iter().flat_map(|chunk| &chunk.columns).collect();
        let adjoint = Lists::build(
            columns.len(),
            self.values.len(),
            || Ok(()),
            |(), column, row| {
                let &(k, at) = columns[column];
                let entries = members(k as usize).zip(&chunks[k as usize / CHUNK].q[at..]);
                entries
                    .filter(|entry| !entry.1.is_zero())
                    .for_each(|(i, q)| row.push(i as u32, q.conj()));
            },
        )?;
        let (mut starts, mut node_of) = (vec![0], Vec::new());
        for (node, same) in columns.chunk_by(|a, b| a.0 == b.0).enumerate() {
            node_of.extend(same.iter().map(|_| node as u32));
            starts.push(node_of.len() as u32);
        }
        let values = chunks.iter().flat_map(|chunk| &chunk.r).copied().collect();
        let tentative = adjoint.into_csr(self.nodes.node_of.len())?.adjoint()?;
        Ok((tentative, Self { width: self.width, values, nodes: Nodes { starts, node_of } }))
    }
}

impl<T: Scalar> Factors<T> {
    /// Appends the QR factors of the matrix with these `rows`, by Gram-Schmidt with a second
    /// orthogonalisation. A column that depends on earlier ones adds no column to `Q`.
    fn add<'a>(
        &mut self,
        aggregate: u32,
        width: usize,
        rows: impl Iterator<Item = &'a [T]> + Clone,
    ) {
        let (q_start, r_start) = (self.q.len(), self.r.len());
        let norm = |column: &[T]| serial::sum_of_squares(column).as_f64().sqrt();
        for k in 0..width {
            let at = self.q.len();
            self.q.extend(rows.clone().map(|row| row[k]));
            let (basis, column) = self.q[q_start..].split_at_mut(at - q_start);
            let scale =
                normaliser::<T>(column.iter().map(|&value| size(value)).fold(0.0, f64::max));
            column.iter_mut().for_each(|value| *value *= T::of(scale));
            let (whole, len) = (norm(column), column.len());
            for (j, q) in (0..2).flat_map(|_| basis.chunks(len).enumerate()) {
                let part = serial::dot(q, column);
                serial::axpy(column, -part, q);
                self.r[r_start + j * width + k] += part * T::of(1.0 / scale);
            }
            let left = norm(column);
            if left > 1e3 * T::precision() * whole {
                column.iter_mut().for_each(|value| *value *= T::of(1.0 / left));
                self.r.extend((0..width).map(|j| T::of(if j == k { left / scale } else { 0.0 })));
                self.columns.push((aggregate, at));
            } else {
                self.q.truncate(at);
            }
        }
    }
}
