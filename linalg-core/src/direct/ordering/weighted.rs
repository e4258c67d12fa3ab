//! A graph with weights, its subgraphs, and its coarser forms.

use crate::sparse::NONE;

#[derive(Default)]
pub struct Weighted {
    /// Where the edges of each vertex end.
    ends: Vec<u32>,
    /// The far end of each edge, and how many edges of the finest graph it stands for.
    edges: Vec<(u32, u32)>,
    /// How many unknowns each vertex stands for.
    pub weights: Vec<u32>,
}

impl Weighted {
    /// The graph on `vertices` of a larger one, which has `count` vertices and these `neighbours`.
    pub fn induced<I: Iterator<Item = u32>>(
        count: usize,
        vertices: &[u32],
        neighbours: impl Fn(usize) -> I,
        weight: impl Fn(usize) -> u32,
    ) -> Self {
        let (mut numbers, mut graph) = (vec![NONE; count], Self::default());
        vertices.iter().zip(0..).for_each(|(&v, k)| numbers[v as usize] = k);
        graph.edges.reserve(vertices.iter().map(|&v| neighbours(v as usize).size_hint().0).sum());
        for &v in vertices {
            let inside = neighbours(v as usize).map(|w| numbers[w as usize]).filter(|&w| w != NONE);
            graph.edges.extend(inside.map(|w| (w, 1)));
            graph.ends.push(graph.edges.len() as u32);
            graph.weights.push(weight(v as usize));
        }
        graph
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    #[inline(always)]
    fn edges(&self, v: usize) -> &[(u32, u32)] {
        let start = v.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.edges[start as usize..self.ends[v] as usize]
    }

    #[inline(always)]
    pub fn neighbours(&self, v: usize) -> impl Iterator<Item = u32> {
        self.edges(v).iter().map(|edge| edge.0)
    }

    /// Joins the vertices in pairs that weigh at most `heaviest`. Returns the new graph, and the
    /// vertex of it that each old one went into.
    pub fn coarsened(&self, heaviest: u32) -> (Self, Vec<u32>) {
        let (mut labels, mut pairs) = (vec![NONE; self.len()], Vec::new());
        for v in 0..self.len() {
            if labels[v] != NONE {
                continue;
            }
            // The partner with the heaviest edge for its own weight keeps the new vertices compact.
            let (mut partner, mut best) = (v, (0, 1));
            for &(w, edge) in self.edges(v) {
                let (w, weight) = (w as usize, self.weights[w as usize]);
                let is_better = u64::from(edge) * best.1 > best.0 * u64::from(weight);
                if is_better
                    & (labels[w] == NONE)
                    & (self.weights[v].saturating_add(weight) <= heaviest)
                {
                    (partner, best) = (w, (edge.into(), weight.into()));
                }
            }
            (labels[v], labels[partner]) = (pairs.len() as u32, pairs.len() as u32);
            pairs.push([v, partner]);
        }
        // `places` has, for each new vertex, one more than the place of the last edge to it.
        let (mut coarse, mut places) = (Self::default(), vec![0u32; pairs.len()]);
        let (mut edges, mut end) = (vec![(0, 0); self.edges.len() + 1], 0);
        for (pair, label) in pairs.iter().zip(0..) {
            let (members, start) = (&pair[..1 + usize::from(pair[0] != pair[1])], end);
            for &v in members {
                for &(w, weight) in self.edges(v) {
                    let far = labels[w as usize];
                    if far != label {
                        let place = &mut places[far as usize];
                        let is_new = *place <= start;
                        end += u32::from(is_new);
                        *place = if is_new { end } else { *place };
                        let edge = &mut edges[*place as usize - 1];
                        *edge = (far, edge.1 + weight);
                    }
                }
            }
            coarse.ends.push(end);
            coarse.weights.push(members.iter().map(|&v| self.weights[v]).sum());
        }
        edges.truncate(end as usize);
        (Self { edges, ..coarse }, labels)
    }
}
