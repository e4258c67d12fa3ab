//! Formulas as one list of nodes, in which each node comes after its arguments and none is
//! repeated.
//!
//! A formula can therefore be walked by a loop, however deep it is, and a derivative shares nodes
//! with its formula.

use std::collections::HashMap;

use super::function::Function::{self, Add, Divide, Multiply, Power, Sqrt, Subtract};

/// Whole powers up to this one become products.
const MOST_EXPANDED_POWER: f64 = 64.0;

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
    Apply(Function, [Id; 2]),
}

#[derive(Clone)]
pub struct Graph {
    /// Each node, with a bit mask of the axes that it depends on.
    nodes: Vec<(Node, u8)>,
    ids: HashMap<Node, Id>,
    pub(super) derivatives: HashMap<(Id, usize), Id>,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph =
            Self { nodes: Vec::new(), ids: HashMap::new(), derivatives: HashMap::new() };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }

    pub(super) fn node(&self, id: Id) -> Node {
        self.nodes[id.0].0
    }

    pub(super) fn axes(&self, id: Id) -> u8 {
        self.nodes[id.0].1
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
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide, _, Some(1.0)) => a,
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
                self.intern(Node::Apply(function, arguments), self.axes(a) | self.axes(b))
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
