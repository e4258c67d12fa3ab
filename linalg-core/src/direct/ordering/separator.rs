//! A light set of vertices whose removal cuts a graph in two, by the multilevel method of Karypis
//! and Kumar (1998): coarsen the graph, cut the coarsest, and improve the cut on the way back.

use std::collections::BinaryHeap;

use super::weighted::Weighted;

/// The side of a vertex of the separator. The two halves are the sides 0 and 1.
pub const BETWEEN: u8 = 2;
/// Coarsening stops at this many vertices, and cuts are grown from so many of them.
const COARSEST: usize = 80;
const STARTS: usize = 8;
/// The share of the weight that one half may have.
const HEAVIEST_HALF: f64 = 0.62;
const MOST_PASSES: usize = 12;
/// A pass ends after at most this many moves that bring no better cut.
const PATIENCE: usize = 300;

/// The side of each vertex.
pub fn sides(graph: &Weighted) -> Vec<u8> {
    let total: u64 = graph.weights.iter().map(|&weight| u64::from(weight)).sum();
    cut(graph, (3 * total / (2 * COARSEST as u64)).max(2) as u32).sides
}

fn cut(graph: &Weighted, heaviest: u32) -> Cut<'_> {
    let coarser = (graph.len() > COARSEST).then(|| graph.coarsened(heaviest));
    match coarser.filter(|(coarse, _)| 10 * coarse.len() < 9 * graph.len()) {
        Some((coarse, labels)) => {
            let sides = cut(&coarse, heaviest).sides;
            Cut::new(graph, labels.iter().map(|&label| sides[label as usize]).collect()).improved()
        }
        None => {
            let grown =
                |k: usize| Cut::new(graph, grown(graph, k * graph.len() / STARTS)).improved();
            (0..STARTS).map(grown).min_by_key(Cut::badness).expect("there is a start")
        }
    }
}

/// The sides when one half grows from `start`, layer by layer, and its rim is the separator.
fn grown(graph: &Weighted, start: usize) -> Vec<u8> {
    let (mut sides, mut queue, mut head) = (vec![1; graph.len()], Vec::new(), 0);
    let mut surplus: i64 = graph.weights.iter().map(|&weight| i64::from(weight)).sum();
    let mut seeds = (start..graph.len()).chain(0..start);
    while surplus > 0 {
        // `surplus` is the weight of side 1 less that of side 0.
        let mut reached = Vec::new();
        match queue.get(head) {
            Some(&v) => {
                (sides[v], head, surplus) = (0, head + 1, surplus - i64::from(graph.weights[v]));
                reached.extend(graph.neighbours(v).map(|w| w as usize).filter(|&w| sides[w] == 1));
            }
            None => reached.extend(seeds.find(|&v| sides[v] == 1)),
        }
        for w in reached {
            (sides[w], surplus) = (BETWEEN, surplus - i64::from(graph.weights[w]));
            queue.push(w);
        }
    }
    sides
}

struct Cut<'g> {
    graph: &'g Weighted,
    sides: Vec<u8>,
    /// The weight of each side, and the most that a half may have.
    weights: [i64; 3],
    limit: i64,
    /// The vertices of the separator.
    between: Vec<u32>,
    /// For each of those, by how much the separator gets lighter if it moves into the growing half.
    gains: Vec<i32>,
}

impl<'g> Cut<'g> {
    fn new(graph: &'g Weighted, sides: Vec<u8>) -> Self {
        let mut weights = [0; 3];
        sides
            .iter()
            .zip(&graph.weights)
            .for_each(|(&side, &weight)| weights[side as usize] += i64::from(weight));
        let limit = (HEAVIEST_HALF * weights.iter().sum::<i64>() as f64) as i64;
        let between = (0..graph.len() as u32).filter(|&v| sides[v as usize] == BETWEEN).collect();
        Self { graph, sides, weights, limit, between, gains: vec![0; graph.len()] }
    }

    /// The separator's weight, and then the imbalance.
    fn badness(&self) -> (i64, i64) {
        (self.weights[BETWEEN as usize], (self.weights[0] - self.weights[1]).abs())
    }

    /// Grows the halves in turn, until neither gains.
    fn improved(mut self) -> Self {
        let (lighter, mut failures) = (usize::from(self.weights[1] < self.weights[0]), 0);
        for pass in 0..MOST_PASSES {
            let before = self.weights[BETWEEN as usize];
            self.grow(((lighter + pass) % 2) as u8);
            failures = if self.weights[BETWEEN as usize] < before { 0 } else { failures + 1 };
            if failures == 2 {
                break;
            }
        }
        self
    }

    /// Moves vertices of the separator into one half, the best first, as Fiduccia and Mattheyses
    /// (1982) do. Their neighbours in the other half take their place. Bad moves are made too, in
    /// the hope of better ones, and all after the best cut are undone.
    fn grow(&mut self, half: u8) {
        let (graph, other) = (self.graph, 1 - half);
        let mut waiting = BinaryHeap::new();
        for k in 0..self.between.len() {
            waiting.push(self.rate(self.between[k], other, k));
        }
        let patience = PATIENCE.min(3 * self.between.len());
        let (mut moves, mut best, mut kept, mut futile) = (Vec::new(), self.badness(), 0, 0);
        let mut clock = self.between.len();
        while let Some((gain, _, v)) = waiting.pop() {
            let v = v as usize;
            if self.sides[v] != BETWEEN || self.gains[v] != gain {
                continue;
            } else if futile > patience
                || self.weights[half as usize] + i64::from(graph.weights[v]) > self.limit
            {
                break;
            }
            moves.push((v, self.put(v, half)));
            for w in graph.neighbours(v) {
                if self.sides[w as usize] != other {
                    continue;
                }
                moves.push((w as usize, self.put(w as usize, BETWEEN)));
                clock += 1;
                for u in graph.neighbours(w as usize).filter(|&u| self.sides[u as usize] == BETWEEN)
                {
                    self.gains[u as usize] += graph.weights[w as usize] as i32;
                    waiting.push((self.gains[u as usize], clock as u32, u));
                }
                waiting.push(self.rate(w, other, clock));
            }
            futile += 1;
            if self.badness() < best {
                (best, kept, futile) = (self.badness(), moves.len(), 0);
            }
        }
        for (v, side) in moves.drain(kept..).rev() {
            self.put(v, side);
        }
        self.between.extend(moves.iter().filter(|step| step.1 == other).map(|step| step.0 as u32));
        self.between.retain(|&v| self.sides[v as usize] == BETWEEN);
    }

    /// Computes the gain of `v`, and returns its entry for the queue, where the latest wins a tie.
    fn rate(&mut self, v: u32, other: u8, clock: usize) -> (i32, u32, u32) {
        let weight = |w: u32| self.graph.weights[w as usize] as i32;
        let pulled = |w: u32| if self.sides[w as usize] == other { weight(w) } else { 0 };
        self.gains[v as usize] =
            weight(v) - self.graph.neighbours(v as usize).map(pulled).sum::<i32>();
        (self.gains[v as usize], clock as u32, v)
    }

    /// Puts `v` on a side, and returns the one that it left.
    fn put(&mut self, v: usize, side: u8) -> u8 {
        let old = std::mem::replace(&mut self.sides[v], side);
        self.weights[old as usize] -= i64::from(self.graph.weights[v]);
        self.weights[side as usize] += i64::from(self.graph.weights[v]);
        old
    }
}
