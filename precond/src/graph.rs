//! The undirected graph of a matrix, and lists of indices.

use zakros_linalg_core::{Csr, Scalar};

/// Marks an index that has no value yet.
pub const NONE: u32 = u32::MAX;

/// Lists of indices, stored end to end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lists {
    pub offsets: Vec<usize>,
    pub items: Vec<u32>,
}

impl Lists {
    pub fn new() -> Self {
        Self { offsets: vec![0], items: Vec::new() }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.items.extend(list);
        self.offsets.push(self.items.len());
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn get(&self, k: usize) -> &[u32] {
        &self.items[self.offsets[k]..self.offsets[k + 1]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|k| self.get(k))
    }

    /// The lists named by `order`, in that order.
    pub fn select(&self, order: &[u32]) -> Self {
        order.iter().map(|&k| self.get(k as usize).iter().copied()).collect()
    }

    /// List `k` of `count` gets the items paired with `k`, in order. `pairs` is called twice.
    pub fn grouped<I: Iterator<Item = (u32, u32)>>(count: usize, pairs: impl Fn() -> I) -> Self {
        let mut offsets = vec![0; count + 2];
        pairs().for_each(|(k, _)| offsets[k as usize + 2] += 1);
        (1..offsets.len()).for_each(|k| offsets[k] += offsets[k - 1]);
        let mut items = vec![0; offsets[count + 1]];
        pairs().for_each(|(k, item)| {
            items[offsets[k as usize + 1]] = item;
            offsets[k as usize + 1] += 1;
        });
        offsets.pop();
        Self { offsets, items }
    }

    /// The list that holds each index, if each is in one.
    pub fn labels(&self) -> Vec<u32> {
        let mut labels = vec![0; self.items.len()];
        self.iter()
            .zip(0..)
            .for_each(|(list, k)| list.iter().for_each(|&i| labels[i as usize] = k));
        labels
    }

    /// List `k` gets the indices whose label is `k`, ascending.
    pub fn by_label(labels: &[u32]) -> Self {
        let count = labels.iter().max().map_or(0, |&last| last as usize + 1);
        Self::grouped(count, || labels.iter().copied().zip(0..))
    }
}

impl<L: IntoIterator<Item = u32>> FromIterator<L> for Lists {
    fn from_iter<I: IntoIterator<Item = L>>(lists: I) -> Self {
        let mut all = Self::new();
        lists.into_iter().for_each(|list| all.push(list));
        all
    }
}

/// Each vertex's neighbours, ascending and without itself.
#[derive(Clone)]
pub struct Graph(Lists);

impl Graph {
    /// The graph with these edges, in either direction. `edges` is called twice.
    pub fn new<I: Iterator<Item = (u32, u32)>>(vertices: usize, edges: impl Fn() -> I) -> Self {
        let both_ways = || edges().filter(|(i, j)| i != j).flat_map(|(i, j)| [(i, j), (j, i)]);
        let mut repeated = Lists::grouped(vertices, both_ways);
        let mut distinct = Lists::new();
        for ends in repeated.offsets.windows(2) {
            let list = &mut repeated.items[ends[0]..ends[1]];
            list.sort_unstable();
            distinct.push(list.chunk_by(|a, b| a == b).map(|same| same[0]));
        }
        Self(distinct)
    }

    /// The pattern of `A + A^T`.
    pub fn of<T: Scalar>(a: &Csr<T>) -> Self {
        Self::new(a.nrows(), || a.triplets().map(|(i, j, _)| (i as u32, j as u32)))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn neighbours(&self, v: usize) -> &[u32] {
        self.0.get(v)
    }

    /// The neighbours numbered below `v`.
    pub fn earlier(&self, v: usize) -> &[u32] {
        let all = self.neighbours(v);
        &all[..all.partition_point(|&w| (w as usize) < v)]
    }

    /// The neighbours numbered above `v`.
    pub fn later(&self, v: usize) -> &[u32] {
        &self.neighbours(v)[self.earlier(v).len()..]
    }

    /// The vertices by colour. Each takes the first colour that no earlier neighbour has, which
    /// on a five-point or seven-point grid is red-black.
    pub fn colours(&self) -> Lists {
        let (mut colours, mut refused_by) = (Vec::<u32>::new(), vec![NONE; self.len() + 1]);
        for v in 0..self.len() {
            for &w in self.earlier(v) {
                refused_by[colours[w as usize] as usize] = v as u32;
            }
            colours.push(refused_by.iter().take_while(|&&by| by == v as u32).count() as u32);
        }
        Lists::by_label(&colours)
    }

    /// The vertices by level, one past the highest level of an earlier neighbour. Visiting level
    /// after level keeps the order of any two neighbours, and a level holds no two.
    pub fn levels(&self) -> Lists {
        let mut levels = Vec::<u32>::new();
        for v in 0..self.len() {
            levels.push(self.earlier(v).iter().map(|&w| levels[w as usize] + 1).max().unwrap_or(0));
        }
        Lists::by_label(&levels)
    }
}

/// Where each index stands in the permutation `order`.
pub fn inverse(order: &[u32]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&index, place)| places[index as usize] = place);
    places
}
