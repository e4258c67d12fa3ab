//! Block cyclic reduction on one line, for several right-hand sides at once.
//!
//! Unlike [`zakros_precond::CyclicReduction`] it has blocks of one small size and keeps no work
//! space, so that all planes and threads share one set of factors.

use std::array::from_fn;

use zakros_linalg_core::{Error, Real};

/// The coupling of one node's four numbers to another's.
type Block<T> = [[T; 4]; 4];

/// `x[target] += block x[source]`, or `x[target] = block x[target]` if they are one node.
struct Step<T> {
    target: usize,
    source: usize,
    block: Block<T>,
}

/// The inverse of a block tridiagonal matrix, as the steps that apply it in place.
pub(super) struct Reduction<T>(Vec<Step<T>>);

impl<T: Real> Reduction<T> {
    /// From the lower, diagonal and upper block of each row. It pivots within blocks only.
    pub fn new(mut rows: Vec<[Block<T>; 3]>) -> Result<Self, Error> {
        let (n, mut down, mut up) = (rows.len(), Vec::with_capacity(5 * rows.len()), Vec::new());
        for stride in (0..).map(|level| 1 << level).take_while(|&stride| stride < n) {
            for node in (stride..n).step_by(2 * stride) {
                // x[node] = inverse b[node] + reach[0] x[before] + reach[1] x[after].
                let inverse = invert(rows[node][1])?;
                let reach = [0, 2].map(|side| product(&negated(inverse), &rows[node][side]));
                down.push(Step { target: node, source: node, block: inverse });
                let neighbours = [node - stride, node + stride].into_iter().enumerate();
                for (side, other) in neighbours.filter(|&(_, other)| other < n) {
                    let coupling = rows[other][2 - 2 * side];
                    let (diagonal, back) = (rows[other][1], product(&coupling, &reach[side]));
                    rows[other][1] = from_fn(|i| from_fn(|j| diagonal[i][j] + back[i][j]));
                    rows[other][2 - 2 * side] = product(&coupling, &reach[1 - side]);
                    down.push(Step { target: other, source: node, block: negated(coupling) });
                    up.push(Step { target: node, source: other, block: reach[side] });
                }
            }
        }
        down.push(Step { target: 0, source: 0, block: invert(rows[0][1])? });
        down.extend(up.into_iter().rev());
        Ok(Self(down))
    }

    /// Replaces the right-hand sides in the `L` lanes by the solutions.
    #[inline(always)]
    pub fn solve<const L: usize>(&self, x: &mut [[[T; L]; 4]]) {
        for Step { target, source, block } in &self.0 {
            let input = x[*source];
            let mut output = if target == source { [[T::zero(); L]; 4] } else { x[*target] };
            for (output, row) in output.iter_mut().zip(block) {
                for (&entry, input) in row.iter().zip(&input) {
                    add_multiple(output, entry, input);
                }
            }
            x[*target] = output;
        }
    }
}

/// `sum += factor x` in each lane.
#[inline(always)]
pub(super) fn add_multiple<T: Real, const L: usize>(sum: &mut [T; L], factor: T, x: &[T; L]) {
    for lane in 0..L {
        sum[lane] += factor * x[lane];
    }
}

fn negated<T: Real>(a: Block<T>) -> Block<T> {
    a.map(|row| row.map(|entry| -entry))
}

fn product<T: Real>(a: &Block<T>, b: &Block<T>) -> Block<T> {
    from_fn(|i| from_fn(|j| (0..4).map(|k| a[i][k] * b[k][j]).sum()))
}

/// Gauss-Jordan elimination with partial pivoting.
fn invert<T: Real>(mut a: Block<T>) -> Result<Block<T>, Error> {
    let mut inverse: Block<T> = from_fn(|i| from_fn(|j| T::of(f64::from(i == j))));
    for k in 0..4 {
        let best =
            (k..4).fold(k, |best, i| if a[i][k].abs() > a[best][k].abs() { i } else { best });
        a.swap(k, best);
        inverse.swap(k, best);
        let pivot = a[k][k];
        if !pivot.is_normal() {
            return Err(Error::Singular { row: None });
        }
        let rows = [a[k], inverse[k]].map(|row| row.map(|entry| entry / pivot));
        for i in 0..4 {
            let factor = -a[i][k];
            add_multiple(&mut a[i], factor, &rows[0]);
            add_multiple(&mut inverse[i], factor, &rows[1]);
        }
        [a[k], inverse[k]] = rows;
    }
    Ok(inverse)
}
