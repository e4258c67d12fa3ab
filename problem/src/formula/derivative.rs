//! The derivatives of formulas.

use std::f64::consts::{LN_2, LN_10, PI};

use super::function::Function::{self, *};
use super::graph::Node;
use super::{Graph, Id};

impl Graph {
    /// The partial derivative along `axis`.
    pub fn derivative(&mut self, root: Id, axis: usize) -> Id {
        for id in self.parts(root) {
            let derivative = match self.node(id) {
                _ if self.axes(id) & 1 << axis == 0 => Id::ZERO,
                Node::Apply(function, arguments) => {
                    let known = arguments.map(|argument| self.derivatives[&(argument, axis)]);
                    function.derivative(self, id, arguments, known)
                }
                _ => Id::ONE,
            };
            self.derivatives.insert((id, axis), derivative);
        }
        self.derivatives[&(root, axis)]
    }

    /// The product of the chain rule. Where an inner function made of pieces is constant, so is the
    /// whole, even if the `outer` derivative is infinite there, as in `max(x, 0)^0.5`.
    fn chain(&mut self, outer: Id, inner: Id) -> Id {
        let function = if self.is_piecewise(inner) || inner == Id::ZERO { Gate } else { Multiply };
        self.apply(function, outer, inner)
    }
}

impl Function {
    /// The derivative of the node `f = self(a, b)`, given those of `a` and `b`.
    fn derivative(self, g: &mut Graph, f: Id, [a, b]: [Id; 2], [da, db]: [Id; 2]) -> Id {
        match self {
            Add | Subtract => g.apply(self, da, db),
            Multiply => g.sum_of_products([da, b], [a, db]),
            Gate => {
                let (first, second) = (g.apply(Gate, da, b), g.apply(Gate, a, db));
                g.apply(Add, first, second)
            }
            Divide => {
                let minus_f = g.negate(f);
                let top = g.sum_of_products([da, Id::ONE], [minus_f, db]);
                g.apply(Divide, top, b)
            }
            Power => {
                // With a constant exponent `db` is zero, so the term with the logarithm is dropped
                // and never evaluated.
                let (lower, log) = (g.apply(Subtract, b, Id::ONE), g.call(Log, a));
                let lowered = g.apply(Power, a, lower);
                let (by_base, by_power) =
                    (g.apply(Multiply, b, lowered), g.apply(Multiply, f, log));
                let (first, second) = (g.chain(by_base, da), g.chain(by_power, db));
                g.apply(Add, first, second)
            }
            Atan2 => {
                let minus_a = g.negate(a);
                let (top, bottom) =
                    (g.sum_of_products([b, da], [minus_a, db]), g.sum_of_products([a, a], [b, b]));
                g.apply(Divide, top, bottom)
            }
            Hypot => {
                let top = g.sum_of_products([a, da], [b, db]);
                let inverse = g.apply(Divide, Id::ONE, f);
                g.chain(inverse, top)
            }
            Min | Max => {
                let gap =
                    if self == Max { g.apply(Subtract, a, b) } else { g.apply(Subtract, b, a) };
                let of_a = g.call(Step, gap);
                let of_b = g.apply(Subtract, Id::ONE, of_a);
                let (first, second) = (g.apply(Gate, da, of_a), g.apply(Gate, db, of_b));
                g.apply(Add, first, second)
            }
            _ => {
                let slope = self.slope(g, f, a);
                g.chain(slope, da)
            }
        }
    }

    /// The derivative of `f = self(a)` by `a`.
    fn slope(self, g: &mut Graph, f: Id, a: Id) -> Id {
        // Most of the derivatives have the form top / (constant + factor of^2)^power.
        let mut rational = |top: f64, constant: f64, factor: f64, of: Id, power: f64| {
            let [top, constant, factor, power] =
                [top, constant, factor, power].map(|value| g.number(value));
            let square = g.apply(Multiply, of, of);
            let base = g.sum_of_products([constant, Id::ONE], [factor, square]);
            let bottom = g.apply(Power, base, power);
            g.apply(Divide, top, bottom)
        };
        let (top, bottom) = match self {
            Tan => return rational(1.0, 1.0, 1.0, f, -1.0),
            Tanh => return rational(1.0, 1.0, -1.0, f, -1.0),
            Asin => return rational(1.0, 1.0, -1.0, a, 0.5),
            Acos => return rational(-1.0, 1.0, -1.0, a, 0.5),
            Atan => return rational(1.0, 1.0, 1.0, a, 1.0),
            Asinh => return rational(1.0, 1.0, 1.0, a, 0.5),
            Acosh => return rational(1.0, -1.0, 1.0, a, 0.5),
            Atanh => return rational(1.0, 1.0, -1.0, a, 1.0),
            Cbrt => return rational(1.0, 0.0, 3.0, f, 1.0),
            Sin => return g.call(Cos, a),
            Sinh => return g.call(Cosh, a),
            Cosh => return g.call(Sinh, a),
            Exp => return f,
            Abs => return g.call(Sign, a),
            Cos => {
                let sin = g.call(Sin, a);
                return g.negate(sin);
            }
            Erf => {
                let (minus_a, factor) = (g.negate(a), g.number(2.0 / PI.sqrt()));
                let exponent = g.apply(Multiply, minus_a, a);
                let bell = g.call(Exp, exponent);
                return g.apply(Multiply, factor, bell);
            }
            Log => (1.0, a),
            Log10 => (1.0 / LN_10, a),
            Log2 => (1.0 / LN_2, a),
            Sqrt => (0.5, f),
            // The remaining functions are constant between their jumps.
            _ => return Id::ZERO,
        };
        let top = g.number(top);
        g.apply(Divide, top, bottom)
    }
}
