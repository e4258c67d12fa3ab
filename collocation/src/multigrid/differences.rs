//! The matrix `F`: finite volumes around the Gauss points, with the operator's own row scales.
//!
//! The unknowns are the values of `u` at the Gauss points, with the last axis running fastest.
//! Values on the faces are eliminated with the boundary conditions.
//!
//! A cell is as wide as its point's quadrature weight. That makes the differences symmetric in the
//! same inner product as collocation, on any mesh.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Error, Real};
use zakros_multigrid::{Grid, Stencil};

use crate::discrete::{Basis, Term};
use crate::{CollocationOperator, Derivative, Face};

/// The weights of the points before, at and after a point, for each order of derivative.
type Weights = [[f64; 3]; 3];

type Index = [usize; 3];
type Step = [i8; 3];

pub(super) struct Differences<'a, T> {
    a: &'a CollocationOperator<T>,
    /// For each axis and point. The neighbour of an outermost Gauss point lies on the face.
    weights: Vec<Vec<Weights>>,
}

/// The distance from a point to the next.
fn gap(basis: &Basis, index: usize) -> f64 {
    let outer = crate::discrete::GAUSS[0];
    match index {
        _ if basis.is_periodic() && index.is_multiple_of(2 * basis.elements()) => {
            outer * (basis.width(0) + basis.width(basis.elements() - 1))
        }
        0 => outer * basis.width(0),
        _ if index == 2 * basis.elements() => outer * basis.width_at(index),
        _ if index % 2 == 1 => (1.0 - 2.0 * outer) * basis.width_at(index),
        _ => outer * (basis.width_at(index) + basis.width_at(index + 1)),
    }
}

fn weights(basis: &Basis, index: usize) -> Weights {
    let (index, last) = (index.clamp(1, 2 * basis.elements()), 2 * basis.elements());
    let cell = 0.5 * basis.width_at(index);
    let [down, up] = [index - 1, index].map(|from| 1.0 / (cell * gap(basis, from)));
    let [back, ahead] =
        [1, last].map(|end| if index == end && !basis.is_periodic() { 1.0 } else { 0.5 } / cell);
    [[0.0, 1.0, 0.0], [-back, back - ahead, ahead], [down, -down - up, up]]
}

impl<'a, T: Real> Differences<'a, T> {
    pub fn new(a: &'a CollocationOperator<T>) -> Self {
        let along = |basis: &Basis| basis.all().map(|index| weights(basis, index)).collect();
        Self { a, weights: a.space().axes.iter().map(along).collect() }
    }

    fn coefficient(&self, axes: &[usize], index: [usize; 3]) -> f64 {
        self.a.coefficient(axes).map_or(0.0, |samples| samples.at(index).as_f64())
    }

    /// Solves the boundary condition for the value on `face` beside the Gauss point `index`.
    /// Returns `[p, q]` in `u_face = p u + q g`, where `u` is the value at that Gauss point.
    fn closure(&self, face: Face, mut index: [usize; 3]) -> [f64; 2] {
        let (space, axis) = (self.a.space(), face.axis());
        let (basis, slot) = (&space.axes[axis], space.slot(axis));
        let (end, h) = (basis.ends[face.side()], basis.width_at(index[slot]));
        index[slot] = basis.end_index(face.side());
        let [alpha, slope] = match end.divisor {
            Some(_) => [end.outer[0], end.outer[1] * h],
            None => [self.coefficient(&[], index), self.coefficient(&[axis], index)],
        };
        let pull = slope * face.outward() / gap(basis, index[slot].min(2 * basis.elements()));
        // Coefficients of opposite signs may cancel. The face then counts as Dirichlet.
        if (alpha + pull).abs() < 0.5 * pull.abs() {
            [0.0, 1.0 / alpha]
        } else {
            [pull, 1.0].map(|w| w / (alpha + pull))
        }
    }

    /// The weight of `g` on a collocated face in the equation of the Gauss point beside it.
    pub fn data_weight(&self, face: Face, index: [usize; 3]) -> f64 {
        let axis = face.axis();
        let weights = self.weights[axis][index[self.a.space().slot(axis)]];
        let term = |order: usize| {
            self.coefficient(&[axis; 2][..order], index) * weights[order][2 * face.side()]
        };
        (term(1) + term(2)) * self.a.row_scales().at(index).as_f64() * self.closure(face, index)[1]
    }

    /// The weights along an axis, with the boundary condition applied. Beside a face, the fraction
    /// `p` (from `closure`) of the face's weight moves to the centre. The rest stays in the
    /// stencil, as a link that leaves the grid.
    #[inline(always)]
    fn closed(&self, axis: usize, slot: usize, index: [usize; 3]) -> Weights {
        let (all, at) = (&self.weights[axis], index[slot]);
        let mut weights = all[at];
        if (at == 1 || at + 2 == all.len()) && !self.a.space().axes[axis].is_periodic() {
            let side = usize::from(at != 1);
            let kept = self.closure(Face::ALL[2 * axis + side], index)[0];
            for row in &mut weights[1..] {
                row[1] += kept * row[2 * side];
                row[2 * side] *= 1.0 - kept;
            }
        }
        weights
    }

    pub fn stencil(&self, keeps_mixed: bool) -> Result<Stencil<T>, Error> {
        let grid = self.grid()?;
        let (offsets, fill) = self.rows(&grid, keeps_mixed);
        Stencil::from_fn(&grid, &offsets, fill)
    }

    /// If an axis is periodic, the same as a sparse matrix, with the links that wrap round.
    pub fn wrapped(&self, keeps_mixed: bool) -> Result<Option<Csr<T>>, Error> {
        let space = self.a.space();
        if !space.is_periodic() {
            return Ok(None);
        }
        let ((offsets, fill), points) =
            (self.rows(&self.grid()?, keeps_mixed), space.gauss_points());
        let (first, mut entries) =
            (space.slots().start, memory::with_capacity(points.count() * offsets.len())?);
        let mut row = vec![T::zero(); offsets.len()];
        for index in points.indices() {
            row.fill(T::zero());
            fill(
                std::array::from_fn(|axis| index.get(first + axis).map_or(0, |k| k - 1)),
                &mut row,
            );
            for (step, &value) in offsets.iter().zip(&row) {
                let mut next = index;
                (first..3)
                    .for_each(|s| next[s] = next[s].wrapping_add_signed(step[s - first].into()));
                let next = space.wrapped(next);
                if (first..3).all(|slot| points.0[slot].contains(&next[slot])) {
                    entries.push((points.offset(index), points.offset(next), value));
                }
            }
        }
        Csr::from_triplets(points.count(), points.count(), entries).map(Some)
    }

    fn grid(&self) -> Result<Grid, Error> {
        let space = self.a.space();
        // Measured from the lower end, so that no gap is lost to a large offset.
        let nodes = |basis: &Basis| {
            let sums = (0..basis.all().end - 1).scan(0.0, |x, index| {
                *x += gap(basis, index);
                Some(*x)
            });
            [0.0].into_iter().chain(sums).collect::<Vec<_>>()
        };
        Grid::from_nodes(&space.axes.iter().map(nodes).collect::<Vec<_>>())
    }

    /// The steps from a point to its neighbours, and the function that adds up the row of a point.
    fn rows<'s>(
        &'s self,
        grid: &Grid,
        keeps_mixed: bool,
    ) -> (Vec<Step>, impl Fn(Index, &mut [T]) + Sync + use<'s, 'a, T>) {
        let (mut offsets, first) = (grid.star(), self.a.space().slots().start);
        let mut terms: Vec<(&Term<T>, Shape)> = Vec::new();
        for term in self.a.terms() {
            match Shape::of(term.derivative) {
                Shape::Mixed(..) if !keeps_mixed => {}
                Shape::Mixed([i, j], _) => {
                    terms.push((term, Shape::Mixed([i, j], plane(&mut offsets, [i, j]))))
                }
                shape => terms.push((term, shape)),
            }
        }
        (offsets, move |point: [usize; 3], row: &mut [T]| {
            let (mut index, mut weights) = ([0; 3], [Weights::default(); 3]);
            (first..3).for_each(|slot| index[slot] = point[slot - first] + 1);
            (first..3)
                .for_each(|slot| weights[slot - first] = self.closed(slot - first, slot, index));
            let scale = self.a.row_scales().at(index).as_f64();
            for (term, shape) in &terms {
                shape.add(row, scale * term.coefficient.at(index).as_f64(), &weights);
            }
        })
    }
}

/// Where a term's entries go in a row.
enum Shape {
    Centre,
    /// An axis and an order.
    Along(usize, usize),
    /// Two axes, and the places of the nine points of their plane.
    Mixed([usize; 2], [[usize; 3]; 3]),
}

/// Finds the points of a plane in `offsets`, and adds those that are missing.
fn plane(offsets: &mut Vec<[i8; 3]>, [i, j]: [usize; 2]) -> [[usize; 3]; 3] {
    let mut place = |a: i8, b: i8| {
        let mut offset = [0; 3];
        (offset[i], offset[j]) = (a, b);
        offsets.iter().position(|&other| other == offset).unwrap_or_else(|| {
            offsets.push(offset);
            offsets.len() - 1
        })
    };
    [-1, 0, 1].map(|a| [-1, 0, 1].map(|b| place(a, b)))
}

impl Shape {
    fn of(derivative: Derivative) -> Self {
        let orders = derivative.orders();
        match (0..3).filter(|&axis| orders[axis] > 0).collect::<Vec<_>>()[..] {
            [axis] => Self::Along(axis, orders[axis]),
            [i, j] => Self::Mixed([i, j], Default::default()),
            _ => Self::Centre,
        }
    }

    #[inline(always)]
    fn add<T: Real>(&self, row: &mut [T], factor: f64, weights: &[Weights; 3]) {
        let mut add = |places: [usize; 3], factor: f64, weights: [f64; 3]| {
            (0..3).for_each(|t| row[places[t]] += T::of(factor * weights[t]));
        };
        match *self {
            Self::Centre => row[0] += T::of(factor),
            Self::Along(axis, order) => {
                add([1 + 2 * axis, 0, 2 + 2 * axis], factor, weights[axis][order])
            }
            Self::Mixed([i, j], places) => {
                (0..3).for_each(|t| add(places[t], factor * weights[i][1][t], weights[j][1]))
            }
        }
    }
}
