//! The whole-number arithmetic of constants and directives.

use crate::layout::{Parsed, SourceError, Span};

const DEEPEST_BRACKETS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Precedence {
    ProductsFirst,
    LeftToRight,
}

/// `integer` gives the value of a term that is a number or a name.
pub(super) fn evaluate(
    terms: &[&str],
    precedence: Precedence,
    span: Span,
    integer: &dyn Fn(&str) -> Parsed<i128>,
) -> Parsed<i128> {
    let mut expression = Expression { integer, terms, span, precedence };
    let value = expression.sum(0)?;
    if expression.terms.is_empty() { Ok(value) } else { Err(expression.fault()) }
}

struct Expression<'a> {
    integer: &'a dyn Fn(&str) -> Parsed<i128>,
    terms: &'a [&'a str],
    span: Span,
    precedence: Precedence,
}

impl<'a> Expression<'a> {
    fn fault(&self) -> SourceError {
        SourceError::new(self.span, "this constant's arithmetic cannot be worked out")
    }

    fn take(&mut self, wanted: &[&str]) -> Option<&'a str> {
        let (first, rest) =
            self.terms.split_first().filter(|(first, _)| wanted.is_empty() || wanted.contains(first))?;
        self.terms = rest;
        Some(first)
    }

    fn sum(&mut self, depth: usize) -> Parsed<i128> {
        if self.precedence == Precedence::LeftToRight {
            self.chain(&["+", "-", "*", "/"], depth, Self::operand)
        } else {
            self.chain(&["+", "-"], depth, |this, depth| this.chain(&["*", "/"], depth, Self::operand))
        }
    }

    fn chain(
        &mut self,
        operators: &[&str],
        depth: usize,
        operand: fn(&mut Self, usize) -> Parsed<i128>,
    ) -> Parsed<i128> {
        let mut value = operand(self, depth)?;
        while let Some(operator) = self.take(operators) {
            let right = operand(self, depth)?;
            let result = match operator {
                "+" => value.checked_add(right),
                "-" => value.checked_sub(right),
                "*" => value.checked_mul(right),
                _ => value.checked_div(right),
            };
            value = result.ok_or_else(|| self.fault())?;
        }
        Ok(value)
    }

    fn operand(&mut self, depth: usize) -> Parsed<i128> {
        match self.take(&[]) {
            Some("(") if depth < DEEPEST_BRACKETS => {
                let value = self.sum(depth + 1)?;
                self.take(&[")"]).map(|_| value).ok_or_else(|| self.fault())
            }
            None | Some("(") => Err(self.fault()),
            Some(term) => (self.integer)(term),
        }
    }
}
