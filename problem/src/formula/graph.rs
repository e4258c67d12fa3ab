//! Formulas as one list of nodes, in which each node comes after its arguments and none is
//! repeated.
//!
//! A formula can therefore be walked by a loop, however deep it is, and a derivative shares nodes
//! with its formula.

use std::collections::HashMap;

use super::function::Function::{self, Add, Divide, Gate, Multiply, Power, Sqrt, Subtract};

/// Whole powers up to this one become products.
const MOST_EXPANDED_POWER: f64 = 64.0;

/// The bits of a node's mask, above those of the axes: it depends on the solution, and it is made
/// of pieces.
const SOLVED: u8 = 1 << 3;
const PIECEWISE: u8 = 1 << 4;

/// The node that each parameter stands for.
pub type Parameters = HashMap<String, Id>;

/// A node of a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub(super) usize);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of an `f64`.
    Number(u64),
    Coordinate(usize),
    /// The solution (0), its slope along an axis (1 to 3), or `u_n` (4).
    Input(usize),
    Apply(Function, [Id; 2]),
}

#[derive(Clone)]
pub struct Graph {
    /// Each node, with a bit mask of the axes that it depends on.
    nodes: Vec<(Node, u8)>,
    ids: HashMap<Node, Id>,
    pub(super) derivatives: HashMap<(Id, usize), Id>,
    /// Those that the formulas now being read may use.
    pub parameters: Parameters,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            ids: HashMap::new(),
            derivatives: HashMap::new(),
            parameters: HashMap::new(),
        };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }

    pub(super) fn node(&self, id: Id) -> Node {
        self.nodes[id.0].0
    }

    pub(super) fn axes(&self, id: Id) -> u8 {
        self.nodes[id.0].1 & !PIECEWISE
    }

    pub fn is_piecewise(&self, id: Id) -> bool {
        self.nodes[id.0].1 & PIECEWISE != 0
    }

    pub(super) fn has_input(&self, id: Id) -> bool {
        self.axes(id) & SOLVED != 0
    }

    pub(super) fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Its value, if it is a constant.
    pub fn constant(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn intern(&mut self, node: Node, axes: u8) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push((node, axes));
            Id(self.nodes.len() - 1)
        })
    }

    pub fn number(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0.
        self.intern(Node::Number((value + 0.0).to_bits()), 0)
    }

    pub(super) fn coordinate(&mut self, axis: usize) -> Id {
        self.intern(Node::Coordinate(axis), 1 << axis)
    }

    pub(super) fn input(&mut self, slot: usize) -> Id {
        self.intern(Node::Input(slot), SOLVED | 0b111)
    }

    pub fn quotient(&mut self, a: Id, b: Id) -> Id {
        if a == b { Id::ONE } else { self.apply(Divide, a, b) }
    }

    pub(super) fn call(&mut self, function: Function, a: Id) -> Id {
        self.apply(function, a, Id::ZERO)
    }

    pub fn negate(&mut self, a: Id) -> Id {
        let minus_one = self.number(-1.0);
        self.apply(Multiply, minus_one, a)
    }

    /// `a b + c d`.
    pub fn sum_of_products(&mut self, [a, b]: [Id; 2], [c, d]: [Id; 2]) -> Id {
        let mut product = |a: Id, b: Id| {
            // A zero factor makes the term zero, even if the other factor is not finite.
            if a == Id::ZERO || b == Id::ZERO { Id::ZERO } else { self.apply(Multiply, a, b) }
        };
        let (first, second) = (product(a, b), product(c, d));
        self.apply(Add, first, second)
    }

    /// `function(a, b)`, with constants folded and the plain identities used.
    pub(super) fn apply(&mut self, function: Function, a: Id, b: Id) -> Id {
        match (function, self.constant(a), self.constant(b)) {
            (_, Some(a), Some(b)) => self.number(function.value(a, b)),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) => b,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Gate, _, Some(1.0)) => a,
            (Gate, Some(0.0), _) | (Gate, _, Some(0.0)) => Id::ZERO,
            (Multiply | Divide, Some(0.0), _) | (Multiply, _, Some(0.0)) => Id::ZERO,
            (Subtract, ..) if a == b => Id::ZERO,
            (Power, _, Some(0.5)) => self.call(Sqrt, a),
            (Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= MOST_EXPANDED_POWER => {
                let power = self.whole_power(a, n.abs() as u32);
                if n < 0.0 { self.apply(Divide, Id::ONE, power) } else { power }
            }
            _ => {
                let commutes = matches!(function, Add | Multiply);
                let arguments = if commutes && b < a { [b, a] } else { [a, b] };
                let own = if function.is_piecewise() { PIECEWISE } else { 0 };
                self.intern(
                    Node::Apply(function, arguments),
                    self.nodes[a.0].1 | self.nodes[b.0].1 | own,
                )
            }
        }
    }

    fn whole_power(&mut self, a: Id, n: u32) -> Id {
        if n == 0 {
            return Id::ONE;
        }
        let root = self.whole_power(a, n / 2);
        let square = self.apply(Multiply, root, root);
        if n.is_multiple_of(2) { square } else { self.apply(Multiply, square, a) }
    }

    /// The nodes that `root` is made of, arguments first.
    pub(super) fn parts(&self, root: Id) -> Vec<Id> {
        let mut is_used = vec![false; root.0 + 1];
        is_used[root.0] = true;
        for k in (0..=root.0).rev() {
            if let (true, Node::Apply(_, arguments)) = (is_used[k], self.node(Id(k))) {
                arguments.iter().for_each(|argument| is_used[argument.0] = true);
            }
        }
        (0..=root.0).filter(|&k| is_used[k]).map(Id).collect()
    }
}
