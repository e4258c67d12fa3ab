//! The numbers that a line of `[report]` measures on the solution.

use zakros::collocation::Face;

use super::{AXES, Parser};
use crate::formula::lexer::Token;
use crate::formula::{Linear, Mistake};

/// One number that is asked for. The texts are formulas for [`integrand`](super::integrand).
pub enum Request<'t> {
    /// `u` (0) or its slope along an axis (1 to 3), at a point.
    At(usize, Vec<f64>),
    Minimum(&'t str),
    Maximum(&'t str),
    Integral(&'t str),
    /// Over one face, or over all of the boundary.
    FaceIntegral(&'t str, Option<Face>),
}

/// Answers a request. The place of a mistake is within the request's text, if it has one.
pub type Measure<'m> = &'m mut dyn FnMut(Request<'_>) -> Result<f64, Mistake>;

impl Parser<'_, '_, '_> {
    /// `u(x, y)` and its like.
    pub(super) fn at_point(
        &mut self,
        first: usize,
        name: &str,
        slot: usize,
        axes: usize,
    ) -> Result<Linear, Mistake> {
        let point: Vec<f64> =
            self.list()?.iter().map(|x| self.graph.constant(x.free).unwrap_or(f64::NAN)).collect();
        if point.len() != axes {
            let form = format!("{name}({})", super::hints::listed(&AXES[..axes]));
            return Err(self.since(
                first,
                format!(
                    "a report needs a point, as in {form}, or else integral, maximum or minimum"
                ),
            ));
        }
        self.ask(Request::At(slot, point)).map_err(|mistake| self.since(first, mistake.message))
    }

    /// `integral`, `maximum` or `minimum`. The formula inside is only found here. It is read later,
    /// once for each box, since each has its own parameters.
    pub(super) fn of_region(&mut self, first: usize, name: &str) -> Result<Linear, Mistake> {
        let form = if name == "integral" {
            "integral(F), or integral(F, x_min) over a face or `all`".into()
        } else {
            format!("{name}(F)")
        };
        if self.measure.is_none() {
            let hint = if name == "integral" {
                ""
            } else {
                "; for two numbers write min(a, b) or max(a, b)"
            };
            return Err(self.since(
                first,
                format!("{name} stands only in [report], and not inside another{hint}"),
            ));
        } else if !self.takes('(') {
            return Err(self.miswritten(first, &form));
        }
        let (start, mut depth) = (self.tokens[self.next].1.start, 0);
        loop {
            match self.tokens[self.next].0 {
                Token::End => break,
                Token::Sign(',' | ')') if depth == 0 => break,
                Token::Sign('(') => depth += 1,
                Token::Sign(')') => depth -= 1,
                _ => {}
            }
            self.next += 1;
        }
        let text = &self.text[start..self.tokens[self.next].1.start];
        let request = match (name, self.takes(','), self.tokens[self.next].0) {
            ("minimum", false, _) => Request::Minimum(text),
            ("maximum", false, _) => Request::Maximum(text),
            (_, false, _) => Request::Integral(text),
            ("integral", true, Token::Name(place)) => {
                self.next += 1;
                let face = Face::ALL.into_iter().find(|face| face.to_string() == place);
                (face.is_some() || place == "all")
                    .then_some(Request::FaceIntegral(text, face))
                    .ok_or_else(|| self.miswritten(first, &form))?
            }
            _ => return Err(self.miswritten(first, &form)),
        };
        self.expect(Token::Sign(')'))?;
        self.ask(request).map_err(|Mistake { span, message }| {
            Mistake::new(start + span.start..start + span.end, message)
        })
    }

    fn ask(&mut self, request: Request<'_>) -> Result<Linear, Mistake> {
        let value = self.measure.as_mut().map_or(Ok(f64::NAN), |measure| measure(request))?;
        Ok(Linear::of(self.graph.number(value)))
    }
}
