//! Tokens to nodes, by recursive descent.
//!
//! From the lowest precedence to the highest: `+ -`, then `* /`, then a sign, then `^`, which
//! groups to the right. So `-x^2` is `-(x^2)`, `2^x^2` is `2^(x^2)`, and `2^-x` is allowed.

use std::f64::consts::{E, PI};
use std::ops::Range;

use super::function::Function::{self, Add, Divide, Multiply, Power, Subtract};
use super::function::NAMED;
use super::lexer::{Token, tokens};
use super::{Graph, Id, Linear, Mistake, Unknown};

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
    let mut parser = Parser::new(text, Scope::Known(axes), graph)?;
    let value = parser.sum()?.free;
    parser.expect(Token::End).map(|()| value)
}

/// An equation, with its terms in `u` gathered on the left.
pub fn equation(
    text: &str,
    scope: Scope,
    graph: &mut Graph,
) -> Result<(Linear, RightSide), Mistake> {
    let mut parser = Parser::new(text, scope, graph)?;
    let left = parser.sum()?;
    parser.expect(Token::Sign('='))?;
    let is_auto =
        matches!(parser.tokens[parser.next..], [(Token::Name("auto"), _), (Token::End, _)]);
    let right = if is_auto { Linear::of(Id::ZERO) } else { parser.sum()? };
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

struct Parser<'t, 'g> {
    tokens: Vec<(Token<'t>, Range<usize>)>,
    next: usize,
    depth: usize,
    scope: Scope,
    graph: &'g mut Graph,
}

impl<'t, 'g> Parser<'t, 'g> {
    fn new(text: &'t str, scope: Scope, graph: &'g mut Graph) -> Result<Self, Mistake> {
        Ok(Self { tokens: tokens(text)?, next: 0, depth: 0, scope, graph })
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
            (Token::Number(_) | Token::Name(_) | Token::Sign('('), _) => {
                "an operator is missing before this; a product is written 2*x"
            }
            (Token::Sign(','), _) => "a comma cannot stand here; a decimal is written 0.5",
            (_, Token::Sign(')')) => "a `)` is missing here",
            (Token::Sign(')'), _) => "this `)` closes nothing",
            (Token::End, _) => "an equation needs `=` and a right side",
            _ if matches!(self.scope, Scope::Known(_)) => {
                "a formula is needed here, not an equation"
            }
            _ => "an equation has only one `=`",
        };
        Err(Mistake::new(span, message))
    }

    fn sum(&mut self) -> Result<Linear, Mistake> {
        let mut sum = self.product()?;
        while let Some(function) = self.operator([('+', Add), ('-', Subtract)]) {
            let term = self.product()?;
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
            product = if factor.terms.is_empty() {
                product.scaled(self.graph, function, factor.free)
            } else if product.terms.is_empty() && function == Multiply {
                factor.scaled(self.graph, Multiply, product.free)
            } else {
                return Err(self.nonlinear(first));
            };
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
                Some(&(_, function, count)) => {
                    let arguments = self.arguments(first, name, count)?;
                    self.call(first, function, &arguments)
                }
                None => self.name(first, name),
            },
            Token::Sign('(') => {
                let inner = self.sum()?;
                self.expect(Token::Sign(')')).map(|()| inner)
            }
            _ => Err(Mistake::new(span, "a number, a name or `(` is needed here")),
        }
    }

    fn arguments(
        &mut self,
        first: usize,
        name: &str,
        count: usize,
    ) -> Result<Vec<Linear>, Mistake> {
        let mut arguments = Vec::new();
        if self.takes('(') {
            while arguments.is_empty() || self.takes(',') {
                arguments.push(self.sum()?);
            }
            self.expect(Token::Sign(')'))?;
        }
        let form = if count == 1 { "(x)" } else { "(x, y)" };
        match arguments.len() == count {
            true => Ok(arguments),
            false => Err(self.since(first, format!("this function is written {name}{form}"))),
        }
    }

    fn name(&mut self, first: usize, name: &str) -> Result<Linear, Mistake> {
        let (Scope::Known(axes) | Scope::Interior(axes) | Scope::Boundary(axes)) = self.scope;
        let axis_of = |letter: char| AXES[..axes].iter().position(|&axis| axis == letter);
        let unknown = match (name, self.scope) {
            ("pi" | "Pi" | "PI" | "π", _) => return Ok(Linear::of(self.graph.number(PI))),
            ("e", _) => return Ok(Linear::of(self.graph.number(E))),
            ("x" | "y" | "z", _) => match name.chars().find_map(axis_of) {
                Some(axis) => return Ok(Linear::of(self.graph.coordinate(axis))),
                None if axes == 0 => Err("a constant is needed here".into()),
                None => Err(format!("the domain has no axis {name}")),
            },
            ("auto", _) => Err("`auto` can only stand alone, on the right of an equation".into()),
            (_, Scope::Known(_)) if name == "u" || name.starts_with("u_") => {
                Err("this formula cannot depend on u".into())
            }
            ("u", _) => Ok(Unknown::VALUE),
            ("u_n", Scope::Boundary(_)) => Ok(Unknown::Normal),
            ("u_n", _) => Err("u_n has a meaning only in a boundary condition".into()),
            (_, Scope::Boundary(_)) if name.starts_with("u_") => {
                Err("a boundary condition may use only u and the outward derivative u_n".into())
            }
            ("laplacian", Scope::Interior(_)) => {
                if self.arguments(first, name, 1)? != [Linear::sum_of([Unknown::VALUE])] {
                    return Err(self.since(first, "only laplacian(u) is understood"));
                }
                let second = |axis: usize| {
                    Unknown::Partial(std::array::from_fn(|k| 2 * u8::from(k == axis)))
                };
                return Ok(Linear::sum_of((0..axes).map(second)));
            }
            _ => match name
                .strip_prefix("u_")
                .map(|letters| letters.chars().map(axis_of).collect::<Option<Vec<_>>>())
            {
                Some(Some(along)) if matches!(along.len(), 1 | 2) => Ok(Unknown::Partial(
                    [0, 1, 2].map(|k| along.iter().filter(|&&axis| axis == k).count() as u8),
                )),
                Some(Some(along)) if along.len() > 2 => {
                    Err("only derivatives up to the second can be solved for".into())
                }
                Some(_) => Err(format!(
                    "`{name}` is no derivative along the axes of the domain ({})",
                    listed(&AXES[..axes])
                )),
                None => Err(unknown_name(name, axes)),
            },
        };
        unknown
            .map(|unknown| Linear::sum_of([unknown]))
            .map_err(|message: String| self.since(first, message))
    }
}

fn listed<T: ToString>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

fn unknown_name(name: &str, axes: usize) -> String {
    let lower = name.to_lowercase();
    let are_axes =
        |letters: &str| !letters.is_empty() && letters.chars().all(|c| AXES.contains(&c));
    let functions: Vec<&str> = NAMED.iter().map(|known| known.0).collect();
    let hint = match lower.strip_prefix('u') {
        Some(letters) if are_axes(letters) => format!("did you mean u_{letters}?"),
        _ if lower != name
            && (functions.contains(&&*lower) || are_axes(&lower) || lower.starts_with('u')) =>
        {
            format!("did you mean {lower}?")
        }
        _ if are_axes(name) => "a product is written x*y".into(),
        _ => {
            let variables: String = AXES[..axes].iter().map(|axis| format!("{axis}, ")).collect();
            format!("known are {variables}pi, e and the functions {}", listed(&functions))
        }
    };
    format!("unknown name `{name}`; {hint}")
}
