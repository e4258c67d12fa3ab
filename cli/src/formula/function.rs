//! The operations of a formula: their names, values and derivatives.

use std::f64::consts::{LN_2, LN_10, PI};

use super::{Graph, Id};

/// An operation on one number or two. One of one number ignores its second argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Hypot,
    Min,
    Max,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Exp,
    Log,
    Log10,
    Log2,
    Sqrt,
    Cbrt,
    Erf,
    Abs,
    Sign,
    Step,
    Floor,
    Ceil,
}

use Function::*;

/// Each name, with its function and number of arguments.
#[rustfmt::skip]
pub(super) const NAMED: &[(&str, Function, usize)] = &[
    ("sin", Sin, 1), ("cos", Cos, 1), ("tan", Tan, 1),
    ("asin", Asin, 1), ("acos", Acos, 1), ("atan", Atan, 1), ("atan2", Atan2, 2),
    ("arcsin", Asin, 1), ("arccos", Acos, 1), ("arctan", Atan, 1),
    ("sinh", Sinh, 1), ("cosh", Cosh, 1), ("tanh", Tanh, 1),
    ("asinh", Asinh, 1), ("acosh", Acosh, 1), ("atanh", Atanh, 1),
    ("exp", Exp, 1), ("log", Log, 1), ("ln", Log, 1), ("log10", Log10, 1), ("log2", Log2, 1),
    ("sqrt", Sqrt, 1), ("cbrt", Cbrt, 1), ("pow", Power, 2), ("hypot", Hypot, 2), ("erf", Erf, 1),
    ("abs", Abs, 1), ("sign", Sign, 1), ("step", Step, 1), ("floor", Floor, 1), ("ceil", Ceil, 1),
    ("min", Min, 2), ("max", Max, 2),
];

/// NaN stays NaN, here and in `min` and `max`, so that it is reported and not hidden.
fn sign(a: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a.signum() }
}

impl Function {
    #[inline(always)]
    pub(super) fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
            Power => a.powf(b),
            Atan2 => a.atan2(b),
            Hypot => a.hypot(b),
            Min => {
                if a < b || a.is_nan() {
                    a
                } else {
                    b
                }
            }
            Max => {
                if a > b || a.is_nan() {
                    a
                } else {
                    b
                }
            }
            Sin => a.sin(),
            Cos => a.cos(),
            Tan => a.tan(),
            Asin => a.asin(),
            Acos => a.acos(),
            Atan => a.atan(),
            Sinh => a.sinh(),
            Cosh => a.cosh(),
            Tanh => a.tanh(),
            Asinh => a.asinh(),
            Acosh => a.acosh(),
            Atanh => a.atanh(),
            Exp => a.exp(),
            Log => a.ln(),
            Log10 => a.log10(),
            Log2 => a.log2(),
            Sqrt => a.sqrt(),
            Cbrt => a.cbrt(),
            Erf => libm::erf(a),
            Abs => a.abs(),
            Sign => sign(a),
            Step => 0.5 + 0.5 * sign(a),
            Floor => a.floor(),
            Ceil => a.ceil(),
        }
    }

    /// The derivative of the node `f = self(a, b)`, given those of `a` and `b`.
    pub(super) fn derivative(self, g: &mut Graph, f: Id, [a, b]: [Id; 2], [da, db]: [Id; 2]) -> Id {
        match self {
            Add | Subtract => g.apply(self, da, db),
            Multiply => g.sum_of_products([da, b], [a, db]),
            Divide => {
                let minus_f = g.negate(f);
                let top = g.sum_of_products([da, Id::ONE], [minus_f, db]);
                g.apply(Divide, top, b)
            }
            Power => {
                // The second term vanishes for a constant power, so its logarithm is never taken.
                let (lower, log) = (g.apply(Subtract, b, Id::ONE), g.call(Log, a));
                let lowered = g.apply(Power, a, lower);
                let (by_base, by_power) =
                    (g.apply(Multiply, b, lowered), g.apply(Multiply, f, log));
                g.sum_of_products([by_base, da], [by_power, db])
            }
            Atan2 => {
                let minus_a = g.negate(a);
                let (top, bottom) =
                    (g.sum_of_products([b, da], [minus_a, db]), g.sum_of_products([a, a], [b, b]));
                g.apply(Divide, top, bottom)
            }
            Hypot => {
                let top = g.sum_of_products([a, da], [b, db]);
                g.apply(Divide, top, f)
            }
            Min | Max => {
                let gap =
                    if self == Max { g.apply(Subtract, a, b) } else { g.apply(Subtract, b, a) };
                let of_a = g.call(Step, gap);
                let of_b = g.apply(Subtract, Id::ONE, of_a);
                g.sum_of_products([of_a, da], [of_b, db])
            }
            _ => {
                let slope = self.slope(g, f, a);
                g.apply(Multiply, slope, da)
            }
        }
    }

    /// The derivative of `f = self(a)` by `a`.
    fn slope(self, g: &mut Graph, f: Id, a: Id) -> Id {
        // top / (constant + factor of^2)^power, which most of them are.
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
            // Constant between their jumps.
            _ => return Id::ZERO,
        };
        let top = g.number(top);
        g.apply(Divide, top, bottom)
    }
}
