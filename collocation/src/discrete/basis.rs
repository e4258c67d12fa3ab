//! The Hermite cubics of one axis.

use std::ops::Range;

use zakros_linalg_core::Real;

use super::Band;

/// The Gauss points of the unit element: `1/2 -+ sqrt(3)/6`.
pub(crate) const GAUSS: [f64; 2] = [0.211_324_865_405_187_13, 0.788_675_134_594_812_9];

/// A derivative of the four Hermite cubics of the unit element at `t`.
fn cubics(t: f64, order: usize) -> [f64; 4] {
    let s = 1.0 - t;
    match order {
        0 => [s * s * (1.0 + 2.0 * t), t * s * s, t * t * (1.0 + 2.0 * s), -t * t * s],
        1 => [-6.0 * t * s, s * (s - 2.0 * t), 6.0 * t * s, t * (t - 2.0 * s)],
        _ => [6.0 * (t - s), 2.0 * t - 4.0 * s, 6.0 * (s - t), 4.0 * t - 2.0 * s],
    }
}

/// The same at its first Gauss point.
pub(crate) fn left_gauss_weights(order: usize) -> [f64; 4] {
    cubics(GAUSS[0], order)
}

/// `high - low`, as a short decimal if one lies within the rounding of the ends. Equal boxes in
/// different places then have the same matrix to the last bit, and can share their eigenvectors.
fn stated_length(low: f64, high: f64) -> f64 {
    let (length, rounding) = (high - low, f64::EPSILON * low.abs().max(high.abs()));
    let short = format!("{length:.11e}").parse().unwrap_or(length);
    if (short - length).abs() <= rounding { short } else { length }
}

/// The two basis functions at an end of an axis. They are a rotation of the usual value and slope
/// functions, chosen so that the boundary condition fixes the coefficient of one and leaves the
/// other free.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct End {
    /// The value and scaled slope of the function whose coefficient the condition fixes. It is a
    /// unit vector.
    pub outer: [f64; 2],
    /// Those of the function that meets the homogeneous condition, orthogonal to `outer`.
    pub inner: [f64; 2],
    /// The coefficient of `outer` is `g / divisor`. `None` if the condition varies along the face:
    /// then both functions are unknowns, and the condition is collocated on the face.
    pub divisor: Option<f64>,
    /// Whether the axis is periodic. `outer` then shares its coefficient with the other end's `inner`.
    pub is_joined: bool,
}

impl End {
    pub(super) const VARYING: Self =
        Self { outer: [1.0, 0.0], inner: [0.0, 1.0], divisor: None, is_joined: false };

    /// The lower end (0) of a periodic axis keeps its slope as an unknown, and the upper its value.
    pub(super) fn joined(side: usize) -> Self {
        Self { is_joined: true, ..Self::fixed(f64::from(side == 0), f64::from(side == 1)) }
    }

    /// For the condition `a value + b scaled slope = g`.
    pub(crate) fn fixed(a: f64, b: f64) -> Self {
        let divisor = a.hypot(b).copysign(if a.abs() >= b.abs() { a } else { b });
        let (a, b) = (a / divisor, b / divisor);
        let inner = if a.abs() >= b.abs() { [-b, a] } else { [b, -a] };
        Self { outer: [a, b], inner, divisor: Some(divisor), is_joined: false }
    }

    /// Whether `u` is given on the whole face.
    pub fn is_dirichlet(&self) -> bool {
        self.is_eliminated() && self.outer[1] == 0.0
    }

    /// Whether `u_n` is given on the whole face.
    pub fn is_neumann(&self) -> bool {
        self.is_eliminated() && self.outer[0] == 0.0
    }

    /// Whether a condition fixes the coefficient of `outer`.
    pub fn is_eliminated(&self) -> bool {
        self.divisor.is_some() && !self.is_joined
    }
}

/// The basis functions and collocation points of an axis with `n` elements.
///
/// | index | function | point |
/// |---|---|---|
/// | 0 | `outer` of the lower [`End`] | the lower end |
/// | 1 | its `inner` | the first Gauss point |
/// | `2j`, `2j + 1` | the value and scaled slope at node `j` | the Gauss points beside node `j` |
/// | `2n` | `inner` of the upper end | the last Gauss point |
/// | `2n + 1` | its `outer` | the upper end |
///
/// A slope is scaled by the mean width of the elements beside its node.
#[derive(Clone, Debug)]
pub struct Basis {
    nodes: Vec<f64>,
    /// The width of all elements, if they differ by no more than rounding.
    uniform_width: Option<f64>,
    /// The lower and the upper end.
    pub ends: [End; 2],
}

impl Basis {
    pub(crate) fn new(nodes: &[f64]) -> Self {
        let (low, high) = (nodes[0], nodes[nodes.len() - 1]);
        let h = stated_length(low, high) / (nodes.len() - 1) as f64;
        let slack = (4.0 * f64::EPSILON * low.abs().max(high.abs())).min(1e-6 * h);
        let even = nodes.iter().enumerate().all(|(j, x)| (x - low - j as f64 * h).abs() <= slack);
        Self { nodes: nodes.to_vec(), uniform_width: even.then_some(h), ends: [End::VARYING; 2] }
    }

    /// The mesh nodes.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The number of elements, `n`.
    pub fn elements(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The distance between the ends.
    pub fn length(&self) -> f64 {
        self.nodes[self.elements()] - self.nodes[0]
    }

    /// Whether all elements have one width.
    pub fn is_uniform(&self) -> bool {
        self.uniform_width.is_some()
    }

    /// The width of an element.
    #[inline]
    pub fn width(&self, element: usize) -> f64 {
        self.uniform_width.unwrap_or_else(|| self.nodes[element + 1] - self.nodes[element])
    }

    /// The width of the element that holds a point.
    #[inline]
    pub fn width_at(&self, index: usize) -> f64 {
        self.width(self.place(index).0)
    }

    /// The factor in the scaled slope at a node.
    pub fn slope_scale(&self, node: usize) -> f64 {
        let [below, above] = self.beside(node);
        0.5 * (self.width_at(below) + self.width_at(above))
    }

    /// The points on either side of a node.
    fn beside(&self, node: usize) -> [usize; 2] {
        [2 * node, 2 * node + 1].map(|index| self.wrapped(index))
    }

    /// Whether its ends are joined.
    #[inline]
    pub fn is_periodic(&self) -> bool {
        self.ends[0].is_joined
    }

    /// The index of the unknown that holds a coefficient. On a periodic axis the first and the last
    /// index repeat those a period away.
    #[inline]
    pub fn wrapped(&self, index: usize) -> usize {
        let period = 2 * self.elements();
        if self.is_periodic() { (index + period - 1) % period + 1 } else { index }
    }

    /// All `2n + 2` indices.
    pub fn all(&self) -> Range<usize> {
        0..2 * self.nodes.len()
    }

    /// The indices of the unknowns, and of the equations.
    pub fn active(&self) -> Range<usize> {
        let [low, high] = self.ends.map(|end| usize::from(end.divisor.is_some()));
        low..self.all().end - high
    }

    /// The first index for side 0, and the last for side 1.
    pub fn end_index(&self, side: usize) -> usize {
        side * (self.all().end - 1)
    }

    /// The element that holds a point, and the point's position in it from 0 to 1.
    #[inline]
    fn place(&self, index: usize) -> (usize, f64) {
        match index {
            0 => (0, 0.0),
            _ if index > 2 * self.elements() => (self.elements() - 1, 1.0),
            _ => ((index - 1) / 2, GAUSS[(index - 1) % 2]),
        }
    }

    /// The coordinate of a point.
    pub fn point(&self, index: usize) -> f64 {
        let (element, t) = self.place(index);
        if t == 1.0 {
            self.nodes[element + 1]
        } else {
            self.nodes[element] + t * self.width(element)
        }
    }

    /// The element that holds a coordinate, and its position there from 0 to 1. `None` if it lies
    /// outside the box by more than rounding.
    pub fn locate(&self, x: f64) -> Option<(usize, f64)> {
        let (low, high) = (self.nodes[0], self.nodes[self.elements()]);
        let slack = 8.0 * f64::EPSILON * low.abs().max(high.abs());
        let element = self.nodes[1..self.elements()].partition_point(|&node| node <= x);
        let t = (x - self.nodes[element]) / (self.nodes[element + 1] - self.nodes[element]);
        (low - slack..=high + slack).contains(&x).then(|| (element, t.clamp(0.0, 1.0)))
    }

    /// A derivative of the functions `2 element..2 element + 4` at the place `t` of an element.
    pub fn shapes(&self, element: usize, t: f64, order: usize) -> [f64; 4] {
        let h = self.width(element);
        let ([v0, d0, v1, d1], unit) = (cubics(t, order), [1.0, h, h * h][order]);
        let [v0, d0, v1, d1] = [v0 / unit, d0 / unit, v1 / unit, d1 / unit];
        let [a, b] = self.turned(element, [v0, d0 * (h / self.slope_scale(element))]);
        let [c, d] = self.turned(element + 1, [v1, d1 * (h / self.slope_scale(element + 1))]);
        [a, b, c, d]
    }

    /// [`shapes`](Self::shapes) at a Gauss point, counting these from 0.
    pub fn at_gauss_point(&self, point: usize, order: usize) -> [f64; 4] {
        self.shapes(point / 2, GAUSS[point % 2], order)
    }

    /// Converts a (value, scaled slope) pair at a node to the node's two basis functions. This
    /// changes it only at the ends of the axis, where the basis is rotated.
    #[inline]
    pub fn turned(&self, node: usize, pair: [f64; 2]) -> [f64; 2] {
        let along = |[a, b]: [f64; 2]| a * pair[0] + b * pair[1];
        match node {
            0 => [along(self.ends[0].outer), along(self.ends[0].inner)],
            _ if node == self.elements() => [along(self.ends[1].inner), along(self.ends[1].outer)],
            _ => pair,
        }
    }

    /// A derivative of every function (the columns) at every point (the rows).
    pub fn band<T: Real>(&self, order: usize) -> Band<T> {
        Band::from_rows(self.all().end, |index| {
            let (element, t) = self.place(index);
            match self.shapes(element, t, order) {
                [a, b, ..] if t == 0.0 => [0.0, 0.0, a, b],
                [.., c, d] if t == 1.0 => [c, d, 0.0, 0.0],
                row => row,
            }
        })
    }

    /// The coefficients of the function 1.
    pub fn one(&self) -> Vec<f64> {
        (0..self.nodes.len()).flat_map(|node| self.turned(node, [1.0, 0.0])).collect()
    }

    /// The mean of each function over the axis. One that shares its coefficient counts with the
    /// function whose unknown that is.
    pub fn means(&self) -> Vec<f64> {
        let mut means = vec![0.0; self.all().end];
        for (element, t) in (1..self.all().end - 1).map(|index| self.place(index)) {
            let weight = 0.5 * self.width(element) / self.length();
            for (index, value) in (2 * element..).zip(self.shapes(element, t, 0)) {
                means[self.wrapped(index)] += weight * value;
            }
        }
        means
    }
}
