//! The undirected graph of a matrix.

use super::structure::components;
use super::transpose::Pattern;
use super::{Lists, NONE};
use crate::kernels::memory;
use crate::{Csr, Error, Scalar};

/// An undirected graph with no loops. Asking about a vertex that it lacks panics, as indexing does.
///
/// It is built on all threads. Its colours, levels and components each take one pass on one thread.
///
/// ```
/// use zakros_linalg_core::{Csr, sparse::Graph};
///
/// let a = Csr::from_rows(&[[1.0, 0.0, 5.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])?;
/// let pieces = Graph::of(&a)?.components()?;
/// assert_eq!((pieces.of(0), pieces.of(1)), (&[0, 2][..], &[1][..]));
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph(Lists);

impl Graph {
    /// The graph that joins `i` and `j` if the square matrix `a` stores entry `(i, j)` or `(j, i)`.
    pub fn of<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        Error::check_square("a graph", a.nrows(), a.ncols())?;
        Self::of_pattern(a.offsets(), a.indices(), a.has_symmetric_pattern())
    }

    /// The graph with these edges, which may be repeated and in either direction.
    ///
    /// `edges` is called twice, and must give the same edges both times.
    pub fn from_edges<I: Iterator<Item = (u32, u32)>>(
        vertices: usize,
        edges: impl Fn() -> I,
    ) -> Result<Self, Error> {
        let Lists { offsets, indices, .. } = Lists::grouped(vertices, edges)?;
        super::lists::check_below("vertex", &indices, vertices)?;
        Self::of_pattern(&offsets, &indices, false)
    }

    fn of_pattern(offsets: &[u32], indices: &[u32], is_symmetric: bool) -> Result<Self, Error> {
        let n = offsets.len() - 1;
        let transpose = || Pattern::new(offsets, indices).transpose(n, &vec![(); indices.len()]);
        let incoming = (!is_symmetric).then(transpose).transpose()?;
        let neighbours = Lists::build(
            n,
            2 * indices.len(),
            || Ok(Vec::new()),
            |both: &mut Vec<u32>, v, row| {
                let mut all = &indices[offsets[v] as usize..offsets[v + 1] as usize];
                let incoming = incoming.as_ref().map_or(all, |incoming| incoming.of(v));
                if !is_symmetric {
                    all.clone_into(both);
                    if all != incoming {
                        both.extend(incoming);
                        both.sort_unstable();
                    }
                    both.dedup();
                    all = both;
                }
                row.push_wanted(all.iter().map(|&w| (w, (), w as usize != v)));
            },
        );
        neighbours.map(Self)
    }

    pub(crate) fn into_lists(self) -> Lists {
        self.0
    }

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it has no vertices.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The neighbours of `v`, ascending.
    #[inline]
    pub fn neighbours(&self, v: usize) -> &[u32] {
        self.0.of(v)
    }

    /// The neighbours numbered below `v`.
    #[inline]
    pub fn earlier(&self, v: usize) -> &[u32] {
        let all = self.neighbours(v);
        &all[..all.partition_point(|&w| (w as usize) < v)]
    }

    /// The neighbours numbered above `v`.
    #[inline]
    pub fn later(&self, v: usize) -> &[u32] {
        &self.neighbours(v)[self.earlier(v).len()..]
    }

    /// The vertices of each colour. Each vertex takes the first colour that no earlier neighbour
    /// has, which on a five-point or seven-point grid gives red and black.
    pub fn colours(&self) -> Result<Lists, Error> {
        let mut colours = memory::with_capacity::<u32>(self.len())?;
        let mut refused_by = memory::filled(self.len() + 1, NONE)?;
        for v in 0..self.len() {
            for &w in self.earlier(v) {
                refused_by[colours[w as usize] as usize] = v as u32;
            }
            colours.push(refused_by.iter().take_while(|&&by| by == v as u32).count() as u32);
        }
        Lists::by_label(&colours)
    }

    /// The vertices of each level, where a vertex lies one level past its highest earlier neighbour.
    ///
    /// No two vertices of a level are neighbours, and a sweep that takes level after level visits
    /// any two neighbours in their own order. So it can take each level on all threads.
    pub fn levels(&self) -> Result<Lists, Error> {
        let mut levels = memory::with_capacity::<u32>(self.len())?;
        for v in 0..self.len() {
            levels.push(self.earlier(v).iter().map(|&w| levels[w as usize] + 1).max().unwrap_or(0));
        }
        Lists::by_label(&levels)
    }

    /// The vertices of each connected component, ascending. The components come in the order of
    /// their first vertices.
    pub fn components(&self) -> Result<Lists, Error> {
        components(
            self.len(),
            |v| self.earlier(v).iter().map(|&w| (w as usize, ())),
            |_, _, ()| true,
        )
    }
}
