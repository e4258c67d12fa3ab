//! Tokens to nodes, by recursive descent.
//!
//! From the lowest precedence to the highest: comparisons, then `+ -`, then `* /`, then a sign, then `^`, which
//! groups to the right. So `-x^2` is `-(x^2)`, `2^x^2` is `2^(x^2)`, and `2^-x` is allowed.

mod calculus;
mod hints;
mod measures;
mod names;

use std::ops::Range;

pub use measures::{Measure, Request};
pub use names::is_reserved;

use super::function::Function::{
    self, Abs, Add, Divide, Gate, Multiply, Positive, Power, Sign, Subtract,
};
use super::function::NAMED;
use super::lexer::{Token, tokens};
use super::{Graph, Id, Linear, Mistake};

/// The deepest nesting of brackets, signs and powers.
pub(super) const MOST_DEPTH: usize = 100;
const AXES: [char; 3] = ['x', 'y', 'z'];

/// Which names a formula may use. Each variant holds the number of axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scope {
    /// Coordinates only. With no axes it is a constant.
    Known(usize),
    /// Coordinates, `u` and its partial derivatives.
    Interior(usize),
    /// Coordinates, `u` and `u_n`.
    Boundary(usize),
    /// Coordinates, and the solution and its slopes in any combination. With `true`, also `u_n`.
    Solved(usize, bool),
    /// Numbers that are measured on the solution, and no coordinates.
    Report(usize),
}

impl Scope {
    fn axes(self) -> usize {
        match self {
            Self::Known(axes)
            | Self::Interior(axes)
            | Self::Boundary(axes)
            | Self::Solved(axes, _) => axes,
            Self::Report(_) => 0,
        }
    }
}

/// What the terms in `u` are equal to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RightSide {
    Given(Id),
    /// `auto`: the value that they take for the exact solution.
    Auto,
}

/// A formula in the coordinates of this many axes.
pub fn formula(text: &str, axes: usize, graph: &mut Graph) -> Result<Id, Mistake> {
    Parser::new(text, Scope::Known(axes), graph)?.whole()
}

/// A formula in the coordinates and the solution. It may use `u_n` if it is `on_face`.
pub fn integrand(text: &str, axes: usize, on_face: bool, graph: &mut Graph) -> Result<Id, Mistake> {
    Parser::new(text, Scope::Solved(axes, on_face), graph)?.whole()
}

/// The value of a line of `[report]`, for a solution with this many axes.
pub fn measured(
    text: &str,
    axes: usize,
    graph: &mut Graph,
    measure: Measure<'_>,
) -> Result<f64, Mistake> {
    let id = Parser { measure: Some(measure), ..Parser::new(text, Scope::Report(axes), graph)? }
        .whole()?;
    Ok(graph.constant(id).unwrap_or(f64::NAN))
}

/// An equation, with its terms in `u` gathered on the left.
pub fn equation(
    text: &str,
    scope: Scope,
    graph: &mut Graph,
) -> Result<(Linear, RightSide), Mistake> {
    let mut parser = Parser::new(text, scope, graph)?;
    let left = parser.comparison()?;
    parser.expect(Token::Sign('='))?;
    let is_auto =
        matches!(parser.tokens[parser.next..], [(Token::Name("auto"), _), (Token::End, _)]);
    let right = if is_auto { Linear::of(Id::ZERO) } else { parser.comparison()? };
    if !is_auto {
        parser.expect(Token::End)?;
    }
    let mut gathered = left.joined(graph, Subtract, &right);
    gathered.terms.retain(|_, coefficient| *coefficient != Id::ZERO);
    if gathered.terms.is_empty() {
        return Err(Mistake::new(0..text.len(), "this equation says nothing about u"));
    }
    let free = std::mem::replace(&mut gathered.free, Id::ZERO);
    Ok((gathered, if is_auto { RightSide::Auto } else { RightSide::Given(graph.negate(free)) }))
}

struct Parser<'t, 'g, 'm> {
    text: &'t str,
    tokens: Vec<(Token<'t>, Range<usize>)>,
    next: usize,
    depth: usize,
    scope: Scope,
    graph: &'g mut Graph,
    /// Inside `div`, the component that is being read.
    component: Option<usize>,
    measure: Option<Measure<'m>>,
}

impl<'t, 'g> Parser<'t, 'g, '_> {
    fn new(text: &'t str, scope: Scope, graph: &'g mut Graph) -> Result<Self, Mistake> {
        Ok(Self {
            text,
            tokens: tokens(text)?,
            next: 0,
            depth: 0,
            scope,
            graph,
            component: None,
            measure: None,
        })
    }

    fn whole(mut self) -> Result<Id, Mistake> {
        let value = self.comparison()?.free;
        self.expect(Token::End).map(|()| value)
    }

    fn takes(&mut self, sign: char) -> bool {
        let is_next = self.tokens[self.next].0 == Token::Sign(sign);
        self.next += usize::from(is_next);
        is_next
    }

    /// A mistake in the tokens from `first` to the last one taken.
    fn since(&self, first: usize, message: impl Into<String>) -> Mistake {
        Mistake::new(self.tokens[first].1.start..self.tokens[self.next - 1].1.end, message)
    }

    fn expect(&mut self, wanted: Token<'_>) -> Result<(), Mistake> {
        let (found, span) = self.tokens[self.next].clone();
        let message = match (found, wanted) {
            _ if found == wanted => {
                self.next += usize::from(found != Token::End);
                return Ok(());
            }
            (Token::Name("and" | "or"), _) => {
                "write (C)*(D) where both comparisons must hold, and max(C, D) for either"
            }
            (Token::Number(_) | Token::Name(_) | Token::Sign('('), _) => {
                "an operator is missing before this; a product is written 2*x"
            }
            (Token::Sign('\''), _) => "derivatives are written u_x and u_xx, or diff(F, x)",
            (Token::Sign(','), _) => "a comma cannot stand here; a decimal is written 0.5",
            (Token::Sign('='), Token::Sign(')')) => "only <, <=, > and >= compare",
            (_, Token::Sign(')')) => "a `)` is missing here",
            (Token::Sign(')'), _) => "this `)` closes nothing",
            (Token::End, _) => "an equation needs `=` and a right side",
            _ if !matches!(self.scope, Scope::Interior(_) | Scope::Boundary(_)) => {
                "a formula is needed here, not an equation"
            }
            _ => "an equation has only one `=`",
        };
        Err(Mistake::new(span, message))
    }

    /// A sum, or comparisons of sums. `a < b < c` holds where both of its comparisons do.
    fn comparison(&mut self) -> Result<Linear, Mistake> {
        let (first, mut left, mut holds) = (self.next, self.sum()?, None);
        while let Some(sign) = ['<', '>', '≤', '≥'].into_iter().find(|&sign| self.takes(sign)) {
            let right = self.sum()?;
            // `a <= b` is `1 - (a > b)`.
            let sides = if matches!(sign, '>' | '≤') {
                [left, right.clone()]
            } else {
                [right.clone(), left]
            };
            let gap = self.call(first, Subtract, &sides)?.free;
            let strict = self.graph.call(Positive, gap);
            let own = if matches!(sign, '<' | '>') {
                strict
            } else {
                self.graph.apply(Subtract, Id::ONE, strict)
            };
            (left, holds) =
                (right, Some(self.graph.apply(Multiply, holds.unwrap_or(Id::ONE), own)));
        }
        Ok(holds.map_or(left, Linear::of))
    }

    /// `if(C, A, B)`. The branch that is not taken may be undefined.
    fn choice(&mut self, first: usize) -> Result<Linear, Mistake> {
        let [condition, then, otherwise] = self.arguments(first, "if(C, A, B)")?;
        let sign = self.call(first, Sign, &[condition])?.free;
        let holds = self.graph.call(Abs, sign);
        let fails = self.graph.apply(Subtract, Id::ONE, holds);
        self.check_kinds(first, &then, &otherwise)?;
        let [then, otherwise] = [(then, holds), (otherwise, fails)]
            .map(|(branch, gate)| branch.expanded().scaled(self.graph, Gate, gate));
        Ok(then.joined(self.graph, Add, &otherwise))
    }

    fn check_kinds(&self, first: usize, a: &Linear, b: &Linear) -> Result<(), Mistake> {
        match a.is_vector == b.is_vector {
            true => Ok(()),
            false => Err(self.since(
                first,
                "a gradient and a number cannot be added; write diff(F, x) for each axis",
            )),
        }
    }

    fn sum(&mut self) -> Result<Linear, Mistake> {
        let (first, mut sum) = (self.next, self.product()?);
        while let Some(function) = self.operator([('+', Add), ('-', Subtract)]) {
            let term = self.product()?;
            self.check_kinds(first, &sum, &term)?;
            sum = sum.joined(self.graph, function, &term);
        }
        Ok(sum)
    }

    fn operator(&mut self, choices: [(char, Function); 2]) -> Option<Function> {
        choices.into_iter().find(|&(sign, _)| self.takes(sign)).map(|choice| choice.1)
    }

    fn product(&mut self) -> Result<Linear, Mistake> {
        let first = self.next;
        let mut product = self.signed()?;
        while let Some(function) = self.operator([('*', Multiply), ('/', Divide)]) {
            let factor = self.signed()?;
            if factor.is_vector && (product.is_vector || function == Divide) {
                return Err(self.since(first, "a gradient can only be multiplied by a number"));
            }
            let is_vector = product.is_vector || factor.is_vector;
            let is_factor_scaled = product.is_plain() && !factor.is_plain()
                || product.terms.is_empty() && !factor.terms.is_empty();
            product = if is_factor_scaled && function == Multiply {
                factor.scaled(self.graph, Multiply, product.free)
            } else if factor.terms.is_empty() {
                product.scaled(self.graph, function, factor.free)
            } else {
                return Err(self.nonlinear(first));
            };
            product.is_vector = is_vector;
        }
        Ok(product)
    }

    fn nonlinear(&self, first: usize) -> Mistake {
        self.since(first, "this is nonlinear in u, and only linear equations can be solved")
    }

    /// A factor with optional signs. Every recursion passes through here, so this checks the depth.
    fn signed(&mut self) -> Result<Linear, Mistake> {
        if self.depth > MOST_DEPTH {
            let message = format!("this is nested more than {MOST_DEPTH} deep, which is the limit");
            return Err(Mistake::new(self.tokens[self.next].1.clone(), message));
        }
        self.depth += 1;
        let value = match self.operator([('+', Add), ('-', Subtract)]) {
            Some(sign) => {
                let operand = self.signed()?;
                Linear::of(Id::ZERO).joined(self.graph, sign, &operand)
            }
            None => self.power()?,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Linear, Mistake> {
        let (first, base) = (self.next, self.atom()?);
        if !self.takes('^') {
            return Ok(base);
        }
        let exponent = self.signed()?;
        self.call(first, Power, &[base, exponent])
    }

    fn call(
        &mut self,
        first: usize,
        function: Function,
        arguments: &[Linear],
    ) -> Result<Linear, Mistake> {
        if arguments.iter().any(|argument| !argument.terms.is_empty()) {
            return Err(self.nonlinear(first));
        } else if arguments.iter().any(|argument| argument.is_vector) {
            return Err(self.since(first, "this needs a number, not a gradient"));
        }
        let [a, b] = [0, 1].map(|k| arguments.get(k).map_or(Id::ZERO, |argument| argument.free));
        Ok(Linear::of(self.graph.apply(function, a, b)))
    }

    fn atom(&mut self) -> Result<Linear, Mistake> {
        let (first, (token, span)) = (self.next, self.tokens[self.next].clone());
        self.next += usize::from(token != Token::End);
        match token {
            Token::Number(value) => Ok(Linear::of(self.graph.number(value))),
            Token::Name(name) => match NAMED.iter().find(|known| known.0 == name) {
                Some(&(_, function, 1)) => {
                    let arguments = self.arguments::<1>(first, &format!("{name}(x)"))?;
                    self.call(first, function, &arguments)
                }
                Some(&(_, function, _)) => {
                    let arguments = self.arguments::<2>(first, &format!("{name}(x, y)"))?;
                    self.call(first, function, &arguments)
                }
                None => self.name(first, name),
            },
            Token::Sign('(') => {
                let inner = self.comparison()?;
                self.expect(Token::Sign(')')).map(|()| inner)
            }
            _ => Err(Mistake::new(span, "a number, a name or `(` is needed here")),
        }
    }

    /// The arguments of a function that is written in this `form`.
    fn arguments<const N: usize>(
        &mut self,
        first: usize,
        form: &str,
    ) -> Result<[Linear; N], Mistake> {
        self.list()?.try_into().map_err(|_| self.miswritten(first, form))
    }

    fn list(&mut self) -> Result<Vec<Linear>, Mistake> {
        let mut arguments = Vec::new();
        if self.takes('(') {
            while arguments.is_empty() || self.takes(',') {
                arguments.push(self.comparison()?);
            }
            self.expect(Token::Sign(')'))?;
        }
        Ok(arguments)
    }

    fn miswritten(&self, first: usize, form: &str) -> Mistake {
        self.since(first, format!("this function is written {form}"))
    }
}
