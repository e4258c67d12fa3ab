//! One formula, evaluated on tensor grids in batches.
//!
//! A grid is a set of lines along the last axis. What does not depend on that axis is computed once
//! a line, and what depends on it alone is computed once for all lines. Only the rest is computed
//! at every point.

use std::collections::HashMap;
use std::sync::Arc;

use zakros::collocation::Field;
use zakros::kernels::simd;

use super::function::Function;
use super::graph::Node;
use super::landmarks::Landmarks;
use super::{Graph, Id};

/// The number of values in a register. It is small enough for a few dozen registers to stay in the
/// L1 cache.
const BATCH: usize = 128;

/// The first register after those of the coordinates, and the first after those of the inputs.
const INPUTS: usize = 3;
const TEMPORARIES: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    PerLine,
    AlongLine,
    PerPoint,
}

#[derive(Clone, Copy)]
enum Operand {
    Number(f64),
    Register(usize),
    /// The current line's entry of a register that the per-line stage filled.
    OfLine(usize),
}

struct Step {
    function: Function,
    arguments: [Operand; 2],
    register: usize,
}

/// A function of `x`, `y` and `z`, ready to be evaluated on grids. It is a [`Field`].
pub struct Formula {
    /// The steps of each [`Stage`]. Registers 0 to 2 hold the coordinates.
    stages: [Vec<Step>; 3],
    result: Operand,
    registers: usize,
    axes: u8,
    dimension: usize,
    /// For each part of the solution that it uses, its register and its values.
    inputs: Vec<(usize, Arc<dyn Field>)>,
    is_piecewise: bool,
    landmarks: [Landmarks; 3],
    /// The box into which points are moved, if there is one.
    within: Vec<[f64; 2]>,
}

impl Formula {
    /// The node `root`, on grids with `dimension` axes.
    pub(crate) fn new(graph: &Graph, root: Id, dimension: usize) -> Self {
        Self::with_inputs(graph, root, dimension, |_| Arc::new(f64::NAN))
    }

    /// The same for a formula in the solution. `input` gives the field of each [`Node::Input`].
    pub(crate) fn with_inputs(
        graph: &Graph,
        root: Id,
        dimension: usize,
        input: impl Fn(usize) -> Arc<dyn Field>,
    ) -> Self {
        let parts = graph.parts(root);
        let last = 1 << (dimension - 1);
        let stage = |id: Id| match graph.axes(id) {
            axes if axes & last == 0 => Stage::PerLine,
            axes if axes == last => Stage::AlongLine,
            _ => Stage::PerPoint,
        };
        let applications: Vec<_> = parts
            .iter()
            .copied()
            .filter_map(|id| match graph.node(id) {
                Node::Apply(function, arguments) => Some((id, function, arguments)),
                _ => None,
            })
            .collect();
        // A register can be reused after its last use. One that a later stage reads is never freed
        // (`None`), because that stage runs many times.
        let mut last_use: HashMap<Id, Option<Id>> = HashMap::new();
        for &(id, _, arguments) in &applications {
            for argument in arguments {
                let user = last_use.entry(argument).or_insert(Some(id));
                *user = user.and((stage(argument) == stage(id)).then_some(id));
            }
        }

        let mut program = Self {
            stages: Default::default(),
            result: Operand::Number(0.0),
            registers: TEMPORARIES,
            axes: graph.axes(root),
            dimension,
            inputs: Vec::from_iter(parts.iter().filter_map(|&id| match graph.node(id) {
                Node::Input(slot) => Some((INPUTS + slot, input(slot))),
                _ => None,
            })),
            within: Vec::new(),
            is_piecewise: graph.is_piecewise(root),
            landmarks: [0, 1, 2].map(|axis| Landmarks::new(graph, &parts, axis)),
        };
        let (mut homes, mut free) = (HashMap::new(), [Vec::new(), Vec::new(), Vec::new()]);
        let operand = |homes: &HashMap<Id, usize>, id: Id, reader: Stage| {
            let register = match graph.node(id) {
                Node::Number(bits) => return Operand::Number(f64::from_bits(bits)),
                Node::Coordinate(axis) => axis,
                Node::Input(slot) => INPUTS + slot,
                Node::Apply(..) => homes[&id],
            };
            let is_broadcast = stage(id) == Stage::PerLine && reader == Stage::PerPoint;
            if is_broadcast { Operand::OfLine(register) } else { Operand::Register(register) }
        };
        for (id, function, arguments) in applications {
            let free = &mut free[stage(id) as usize];
            let register = free.pop().unwrap_or(program.registers);
            program.registers = program.registers.max(register + 1);
            let step = Step {
                function,
                arguments: arguments.map(|a| operand(&homes, a, stage(id))),
                register,
            };
            program.stages[stage(id) as usize].push(step);
            homes.insert(id, register);
            free.extend(
                arguments
                    .iter()
                    .filter(|a| last_use[a] == Some(id))
                    .filter_map(|a| homes.remove(a)),
            );
        }
        Self { result: operand(&homes, root, Stage::PerPoint), ..program }
    }
}

impl Field for Formula {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        if grid.len() == self.within.len() {
            let moved = |(xs, &[low, high]): (&&[f64], &[f64; 2])| {
                xs.iter().map(|x| x.max(low).min(high)).collect()
            };
            let inside: Vec<Vec<f64>> = grid.iter().zip(&self.within).map(moved).collect();
            return self.evaluate(&Vec::from_iter(inside.iter().map(Vec::as_slice)), out);
        } else if grid.len() == self.dimension {
            return self.evaluate(grid, out);
        }
        // An axis that the formula needs and the grid lacks gives NaN. The formula is constant
        // along any extra axes of the grid.
        let own = [0, 1, 2].map(|axis| grid.get(axis).copied().unwrap_or(&[f64::NAN]));
        let repeats: usize = grid.iter().skip(self.dimension).map(|axis| axis.len()).product();
        if let Some(len) = out.len().checked_div(repeats) {
            let mut values = vec![0.0; len];
            self.evaluate(&own[..self.dimension], &mut values);
            out.chunks_mut(repeats).zip(values).for_each(|(run, value)| run.fill(value));
        }
    }

    fn depends_on(&self, axis: usize) -> bool {
        self.axes >> axis & 1 == 1
    }

    fn axes_needed(&self) -> usize {
        self.dimension
    }

    fn may_jump(&self) -> bool {
        self.is_piecewise
    }

    fn landmarks(&self, axis: usize, ends: [f64; 2]) -> Vec<f64> {
        self.landmarks.get(axis).map_or(Vec::new(), |own| own.between(ends))
    }
}

impl Formula {
    /// If it jumps on the boundary of this box, makes it give there the value that it has inside.
    pub(crate) fn inside(self, domain: &[[f64; 2]]) -> Self {
        let shrunk = |&[low, high]: &[f64; 2]| {
            let hair = 1e-13 * (high - low) + 8.0 * f64::EPSILON * low.abs().max(high.abs());
            [low + hair, high - hair]
        };
        Self { within: domain.iter().filter(|_| self.is_piecewise).map(shrunk).collect(), ..self }
    }

    /// As [`Field::fill`], on a grid with the formula's own number of axes.
    fn evaluate(&self, grid: &[&[f64]], out: &mut [f64]) {
        let (across, along) = (&grid[..self.dimension - 1], grid[self.dimension - 1]);
        let lines: usize = across.iter().map(|axis| axis.len()).product();
        let mut registers = Registers(vec![[0.0; BATCH]; self.registers]);
        let sample = |(register, field): &(usize, Arc<dyn Field>)| {
            let mut values = vec![0.0; out.len()];
            field.fill(grid, &mut values);
            (*register, values)
        };
        let inputs: Vec<(usize, Vec<f64>)> = self.inputs.iter().map(sample).collect();
        let [per_line, along_line, per_point] = &self.stages;
        for (start, stretch) in (0..).step_by(BATCH).zip(along.chunks(BATCH)) {
            let len = stretch.len();
            registers.0[self.dimension - 1][..len].copy_from_slice(stretch);
            registers.run(along_line, len, 0);
            for first in (0..lines).step_by(BATCH) {
                let count = BATCH.min(lines - first);
                for k in 0..count {
                    let mut rest = first + k;
                    for (axis, points) in across.iter().enumerate().rev() {
                        (registers.0[axis][k], rest) =
                            (points[rest % points.len()], rest / points.len());
                    }
                }
                registers.run(per_line, count, 0);
                for k in 0..count {
                    let offset = (first + k) * along.len() + start;
                    for (register, values) in &inputs {
                        registers.0[*register][..len].copy_from_slice(&values[offset..][..len]);
                    }
                    registers.run(per_point, len, k);
                    let out = &mut out[offset..][..len];
                    match self.result {
                        Operand::Number(value) => out.fill(value),
                        Operand::OfLine(register) => out.fill(registers.0[register][k]),
                        Operand::Register(register) => {
                            out.copy_from_slice(&registers.0[register][..len])
                        }
                    }
                }
            }
        }
    }
}

struct Registers(Vec<[f64; BATCH]>);

#[derive(Clone, Copy)]
enum Values<'r> {
    Same(f64),
    Each(&'r [f64]),
}

impl Registers {
    /// Runs the steps on the first `len` entries of the registers. `line` is the current line's
    /// index in the per-line registers.
    fn run(&mut self, steps: &[Step], len: usize, line: usize) {
        simd(
            #[inline(always)]
            || {
                for &Step { function, arguments: [a, b], register } in steps {
                    let (below, rest) = self.0.split_at_mut(register);
                    let (out, above) = rest.split_at_mut(1);
                    let read =
                        |k: usize| if k < register { &below[k] } else { &above[k - register - 1] };
                    let values = |operand: Operand| match operand {
                        Operand::Number(value) => Values::Same(value),
                        Operand::OfLine(k) => Values::Same(read(k)[line]),
                        Operand::Register(k) => Values::Each(read(k)),
                    };
                    let (out, a, b) = (&mut out[0][..len], values(a), values(b));
                    // The cheap operations are matched one by one, so that each compiles to its own
                    // SIMD loop.
                    match function {
                        Function::Add => each(out, a, b, |a, b| a + b),
                        Function::Subtract => each(out, a, b, |a, b| a - b),
                        Function::Multiply => each(out, a, b, |a, b| a * b),
                        Function::Divide => each(out, a, b, |a, b| a / b),
                        Function::Sqrt => each(out, a, b, |a, _| a.sqrt()),
                        Function::Exp => each(out, a, b, |a, _| a.exp()),
                        _ => each(out, a, b, |a, b| function.value(a, b)),
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn each(out: &mut [f64], a: Values<'_>, b: Values<'_>, value: impl Fn(f64, f64) -> f64) {
    match (a, b) {
        (Values::Same(a), Values::Same(b)) => out.fill(value(a, b)),
        (Values::Same(a), Values::Each(b)) => {
            out.iter_mut().zip(b).for_each(|(out, &b)| *out = value(a, b))
        }
        (Values::Each(a), Values::Same(b)) => {
            out.iter_mut().zip(a).for_each(|(out, &a)| *out = value(a, b))
        }
        (Values::Each(a), Values::Each(b)) => {
            out.iter_mut().zip(a.iter().zip(b)).for_each(|(out, (&a, &b))| *out = value(a, b));
        }
    }
}
