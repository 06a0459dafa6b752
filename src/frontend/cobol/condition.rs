//! The conditions of conditional compilation.

use std::cmp::Ordering;

use super::compiler_options::CompilerOptions;
use super::cursor::TokenCursor;
use super::variables::{CompileValue, Variables, undefined};
use crate::layout::{Literal, Parsed, SourceError, Span};

const DEEPEST_BRACKETS: usize = 32;

pub(super) struct ConditionReader<'a> {
    pub cursor: TokenCursor<'a>,
    pub span: Span,
    pub variables: &'a Variables,
    pub compiler: &'a CompilerOptions,
    /// The names that DEFINED was asked of, and that nothing has spoken of.
    pub assumed: Vec<String>,
}

impl ConditionReader<'_> {
    pub fn whole_condition(&mut self) -> Parsed<bool> {
        let holds = self.either(0);
        self.cursor.accept(&["THEN"]);
        self.at_end(holds)
    }

    pub fn whole_value(&mut self) -> Parsed<CompileValue> {
        let value = self.value();
        self.at_end(value)
    }

    /// Whether the value or the range of a WHEN holds the subject.
    pub fn matches(&mut self, subject: &CompileValue) -> Parsed<bool> {
        let first = self.value()?;
        let holds = if self.cursor.accept(&["THRU", "THROUGH"]) {
            let last = self.value()?;
            self.order(subject, &first)?.is_ge() && self.order(subject, &last)?.is_le()
        } else {
            self.is_equal(subject, &first)?
        };
        self.at_end(Ok(holds))
    }

    fn at_end<T>(&self, read: Parsed<T>) -> Parsed<T> {
        let read = read?;
        self.cursor.peek().map_or(Ok(read), |_| Err(self.cursor.expected("the end of the directive")))
    }

    fn value(&mut self) -> Parsed<CompileValue> {
        self.variables.value(&mut self.cursor, self.span)
    }

    // In `either` and `both`, a side that settles the answer excuses a fault in the other, so that
    // `N DEFINED AND N > 1` needs no N.
    fn either(&mut self, depth: usize) -> Parsed<bool> {
        let mut holds = self.both(depth);
        while self.cursor.accept(&["OR"]) {
            holds = match (holds, self.both(depth)) {
                (Ok(true), _) | (_, Ok(true)) => Ok(true),
                (left, right) => left.and(right),
            };
        }
        holds
    }

    fn both(&mut self, depth: usize) -> Parsed<bool> {
        let mut holds = self.negated(depth);
        while self.cursor.accept(&["AND"]) {
            holds = match (holds, self.negated(depth)) {
                (Ok(false), _) | (_, Ok(false)) => Ok(false),
                (left, right) => left.and(right),
            };
        }
        holds
    }

    fn negated(&mut self, depth: usize) -> Parsed<bool> {
        let is_negated = self.cursor.accept(&["NOT"]);
        // A bracket holds a condition unless arithmetic or a relation goes on after it.
        let holds_condition = self.cursor.word() == "("
            && depth < DEEPEST_BRACKETS
            && (self.cursor.closing_bracket()).is_some_and(|close| {
                matches!(self.cursor.word_at(close + 1), "" | ")" | "AND" | "OR" | "THEN")
            });
        let holds = if holds_condition {
            self.cursor.advance(1);
            let holds = self.either(depth + 1);
            holds.and_then(|holds| self.cursor.expect(&[")"]).map(|()| holds)).inspect_err(|_| {
                self.cursor.accept(&[")"]);
            })
        } else {
            self.simple()
        };
        holds.map(|holds| holds != is_negated)
    }

    fn simple(&mut self) -> Parsed<bool> {
        let name = self.cursor.word();
        let left = self.value();
        self.cursor.accept(&["IS"]);
        let is_negated = self.cursor.accept(&["NOT"]);
        let holds = if self.cursor.accept(&["DEFINED"]) {
            self.is_defined(name)
        } else if self.cursor.accept(&["SET"]) {
            let known = self.compiler.is_set(name).map(Ok).or_else(|| self.variables.is_defined(name));
            known.unwrap_or_else(|| Err(undefined(name, self.span)))
        } else if let Some(orders) = self.relation() {
            let right = self.value();
            let (left, right) = (left?, right?);
            match orders {
                [false, true, false] => self.is_equal(&left, &right),
                [true, false, true] => self.is_equal(&left, &right).map(|is_equal| !is_equal),
                _ => self.order(&left, &right).map(|order| orders[(order as i8 + 1) as usize]),
            }
        } else {
            left?.truth().ok_or_else(|| {
                SourceError::new(self.span, "this condition has a value that is neither B'0' nor B'1'")
                    .help("compare it with something, and write each relation in full")
            })
        };
        holds.map(|holds| holds != is_negated)
    }

    fn is_defined(&mut self, name: &str) -> Parsed<bool> {
        self.variables.is_defined(name).unwrap_or_else(|| {
            self.assumed.push(name.to_owned());
            Ok(false)
        })
    }

    /// Reads a relation, as whether it holds for less, for equal and for greater.
    fn relation(&mut self) -> Option<[bool; 3]> {
        let mut orders = match self.cursor.word() {
            "=" | "EQUAL" | "EQUALS" => [false, true, false],
            "<>" => [true, false, true],
            "<" | "LESS" => [true, false, false],
            "<=" => [true, true, false],
            ">" | "GREATER" => [false, false, true],
            ">=" => [false, true, true],
            _ => return None,
        };
        self.cursor.advance(1);
        self.cursor.accept(&["THAN"]);
        if (self.cursor.word(), self.cursor.word_at(1)) == ("OR", "EQUAL") {
            self.cursor.advance(2);
            orders[1] = true;
        }
        self.cursor.accept(&["TO"]);
        Some(orders)
    }

    fn is_equal(&self, left: &CompileValue, right: &CompileValue) -> Parsed<bool> {
        match (left.literal_beside(right), right.literal_beside(left)) {
            (Literal::Text(left), Literal::Text(right)) => Ok(left == right),
            _ => self.order(left, right).map(Ordering::is_eq),
        }
    }

    fn order(&self, left: &CompileValue, right: &CompileValue) -> Parsed<Ordering> {
        let refuse = |reason: &str| SourceError::new(self.span, format!("this condition {reason}"));
        match (left.literal_beside(right), right.literal_beside(left)) {
            (
                Literal::Number { unscaled: a, scale: a_scale },
                Literal::Number { unscaled: b, scale: b_scale },
            ) => {
                let widened = |unscaled: i128, by: u8| unscaled.checked_mul(10i128.checked_pow(by.into())?);
                let pair = widened(a, b_scale.saturating_sub(a_scale))
                    .zip(widened(b, a_scale.saturating_sub(b_scale)));
                pair.map(|(a, b)| a.cmp(&b)).ok_or_else(|| refuse("has too many digits"))
            }
            (Literal::Hex(a), Literal::Hex(b)) => Ok(a.cmp(&b)),
            (Literal::Text(a), Literal::Text(b)) => {
                // ASCII and EBCDIC agree only among digits, and among letters of one case.
                let classes = [char::is_ascii_digit, char::is_ascii_uppercase, char::is_ascii_lowercase];
                match a.chars().zip(b.chars()).find(|(a, b)| a != b) {
                    Some((a, b)) if !classes.iter().any(|is_in| is_in(&a) && is_in(&b)) => {
                        Err(refuse("orders text differently in ASCII and in EBCDIC"))
                    }
                    _ => Ok(a.cmp(&b)),
                }
            }
            _ => Err(refuse("compares values of different kinds")
                .help("compare numbers with numbers and text with text; check the values given to --define")),
        }
    }
}
