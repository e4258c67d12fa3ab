//! The operations of a formula: their names and values.

/// An operation on one or two numbers. A unary one ignores its second argument.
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
    /// 1 above zero, and otherwise 0.
    Positive,
    /// The product, but 0 wherever the second argument is, even if the first is not finite there.
    Gate,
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
    /// Whether it has a jump or a kink.
    pub(super) fn is_piecewise(self) -> bool {
        matches!(self, Abs | Sign | Step | Floor | Ceil | Positive | Min | Max | Atan2)
    }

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
            Positive => 0.5 * (sign(a) + sign(a).abs()),
            Gate if b == 0.0 => 0.0,
            Gate => a * b,
        }
    }
}
