//! The grammar of conditions.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::Bound::{Excluded, Included, Unbounded};

use super::bind::ConditionBinder;
use super::nulls::NullSense;
use super::{LikePattern, Node};
use crate::error::{Error, Result};
use crate::layout::Literal;
use crate::options::condition::{ConditionToken, TypedLiteral, tokens};

const MAX_DEPTH: usize = 64;

pub(super) fn parse(source: &str, binder: &ConditionBinder) -> Result<Node> {
    let mut parser = ConditionParser {
        tokens: tokens(source)?,
        next: 0,
        binder,
        depth: 0,
        negations: 0,
        last_relation: None,
    };
    let root = parser.any()?;
    if parser.next < parser.tokens.len() { Err(parser.expected("AND, OR or the end")) } else { Ok(root) }
}

/// A relational operator, as the orderings for which it holds: `<=` is `[Less, Equal]`. `negated` inverts it.
#[derive(Clone, Copy)]
struct Comparison {
    orders: &'static [Ordering],
    negated: bool,
}

struct ConditionParser<'a> {
    tokens: Vec<(ConditionToken, &'a str)>,
    next: usize,
    binder: &'a ConditionBinder<'a>,
    depth: usize,
    /// How many `NOT`s are around what is being parsed.
    negations: usize,
    /// What a bare literal is compared with, as in `TYPE = 'A' OR 'B'`.
    last_relation: Option<(String, Comparison)>,
}

fn negated_if(negated: bool, node: Node) -> Node {
    if negated { Node::Not(Box::new(node)) } else { node }
}

impl ConditionParser<'_> {
    fn expected(&self, what: &str) -> Error {
        let found = self.tokens.get(self.next).map_or("the end", |(_, text)| text);
        Error::usage(format!("the condition has {found} where it needs {what}"))
    }

    fn is(&self, ahead: usize, wanted: &str) -> bool {
        match self.tokens.get(self.next + ahead) {
            Some((ConditionToken::Word(word), _)) => word == wanted,
            Some((ConditionToken::Symbol(symbol), _)) => *symbol == wanted,
            _ => false,
        }
    }

    fn take(&mut self, wanted: &str) -> bool {
        let found = self.is(0, wanted);
        self.next += usize::from(found);
        found
    }

    fn require(&mut self, wanted: &str) -> Result<()> {
        if self.take(wanted) { Ok(()) } else { Err(self.expected(wanted)) }
    }

    fn any(&mut self) -> Result<Node> {
        self.joined("OR", Self::all, Node::Any)
    }

    fn all(&mut self) -> Result<Node> {
        self.joined("AND", Self::single, Node::All)
    }

    fn joined(
        &mut self,
        word: &str,
        part: fn(&mut Self) -> Result<Node>,
        join: fn(Vec<Node>) -> Node,
    ) -> Result<Node> {
        let mut parts = vec![part(self)?];
        while self.take(word) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { join(parts) })
    }

    fn single(&mut self) -> Result<Node> {
        if self.depth == MAX_DEPTH {
            return Err(Error::usage(format!("the condition is nested more than {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let node = if self.take("NOT") {
            self.negations += 1;
            let inner = self.single()?;
            self.negations -= 1;
            Node::Not(Box::new(inner))
        } else if self.take("(") {
            let inner = self.any()?;
            self.require(")")?;
            inner
        } else if let Some(value) = self.value() {
            self.after_literal(value)?
        } else {
            self.relation()?
        };
        self.depth -= 1;
        Ok(node)
    }

    fn value(&mut self) -> Option<TypedLiteral> {
        let (ConditionToken::Literal(value), _) = self.tokens.get(self.next)? else { return None };
        self.next += 1;
        Some(value.clone())
    }

    fn required_value(&mut self) -> Result<TypedLiteral> {
        self.value().ok_or_else(|| self.expected("a literal, such as 12, 'C' or X'00'"))
    }

    fn quoted_text(&mut self, what: &str) -> Result<String> {
        let Some((ConditionToken::Literal(TypedLiteral { literal: Literal::Text(text), .. }), _)) =
            self.tokens.get(self.next)
        else {
            return Err(self.expected(what));
        };
        self.next += 1;
        Ok(text.clone())
    }

    fn like_pattern(&mut self) -> Result<LikePattern> {
        let pattern = self.quoted_text("a pattern in quotes, such as 'A%'")?;
        if !self.take("ESCAPE") {
            return LikePattern::new(&pattern, None);
        }
        let escape = self.quoted_text("a character in quotes")?.parse();
        LikePattern::new(&pattern, Some(escape.map_err(|_| Error::usage("ESCAPE takes one character"))?))
    }

    fn name(&mut self) -> Result<String> {
        let mut parts = Vec::new();
        loop {
            let Some((ConditionToken::Word(word), _)) = self.tokens.get(self.next) else {
                return Err(self.expected("a name"));
            };
            parts.insert(0, word.clone());
            self.next += 1;
            if !(self.take("OF") || (!self.is(1, "(") && self.take("IN"))) {
                return Ok(parts.join("."));
            }
        }
    }

    fn after_literal(&mut self, value: TypedLiteral) -> Result<Node> {
        if let Some(Comparison { orders, negated }) = self.comparison() {
            let mirrored: &[_] = match orders {
                [Less] => &[Greater],
                [Greater] => &[Less],
                [Less, Equal] => &[Greater, Equal],
                [Greater, Equal] => &[Less, Equal],
                same => same,
            };
            let name = self.name()?;
            return self.compare(name, Comparison { orders: mirrored, negated }, value);
        }
        let (name, comparison) = self.last_relation.take().ok_or_else(|| self.expected("a comparison"))?;
        self.compare(name, comparison, value)
    }

    fn relation(&mut self) -> Result<Node> {
        // A bare literal can only continue the relation just before it.
        self.last_relation = None;
        let name = self.name()?;
        let linked = self.take("IS");
        let negated = self.take("NOT");
        if linked && self.take("NULL") {
            let keeps_nulls = (self.negations + usize::from(negated)).is_multiple_of(2);
            let sense = if keeps_nulls { NullSense::KeepsNulls } else { NullSense::DropsNulls };
            return Ok(negated_if(negated, self.binder.is_null(&name, sense)?));
        } else if self.take("LIKE") {
            let pattern = self.like_pattern()?;
            return Ok(negated_if(negated, self.binder.like(&name, pattern)?));
        } else if self.take("IN") {
            self.require("(")?;
            let mut ranges = Vec::new();
            while ranges.is_empty() || !self.take(")") {
                let low = self.required_value()?;
                let high = if self.take("THRU") || self.take("THROUGH") {
                    self.required_value()?
                } else {
                    low.clone()
                };
                ranges.push((Included(low), Included(high)));
                self.take(",");
            }
            return Ok(negated_if(negated, self.binder.within(&name, ranges)?));
        } else if self.take("BETWEEN") {
            let low = self.required_value()?;
            self.require("AND")?;
            let range = (Included(low), Included(self.required_value()?));
            return Ok(negated_if(negated, self.binder.within(&name, vec![range])?));
        }
        let Some(comparison) =
            self.comparison().map(|found| Comparison { negated: found.negated != negated, ..found })
        else {
            return if linked || negated {
                Err(self.expected("a comparison"))
            } else {
                self.binder.condition_name(&name)
            };
        };
        if let Some(value) = self.value() {
            return self.compare(name, comparison, value);
        }
        let other = self.name().map_err(|_| self.expected("a literal or a name"))?;
        let node = self.binder.pair(&name, comparison.orders, &other)?;
        self.last_relation = Some((name, comparison));
        Ok(negated_if(comparison.negated, node))
    }

    fn comparison(&mut self) -> Option<Comparison> {
        let comparison = |orders| Some(Comparison { orders, negated: false });
        if self.take("=") || self.take("==") || self.take("EQUAL") || self.take("EQUALS") {
            self.take("TO");
            return comparison(&[Equal]);
        } else if self.take("<>") || self.take("!=") {
            return Some(Comparison { orders: &[Equal], negated: true });
        }
        let sides: [(_, _, _, &[_], &[_]); 2] = [
            ("<", "LESS", "<=", &[Less], &[Less, Equal]),
            (">", "GREATER", ">=", &[Greater], &[Greater, Equal]),
        ];
        for (symbol, word, inclusive, strictly, or_equal) in sides {
            if self.take(inclusive) {
                return comparison(or_equal);
            } else if self.take(symbol) || self.take(word) {
                self.take("THAN");
                let includes = self.is(1, "EQUAL") && self.take("OR") && self.take("EQUAL");
                self.take("TO");
                return comparison(if includes { or_equal } else { strictly });
            }
        }
        None
    }

    fn compare(&mut self, name: String, comparison: Comparison, value: TypedLiteral) -> Result<Node> {
        let bound = |open_side| match comparison.orders {
            orders if orders.contains(&open_side) => Unbounded,
            orders if orders.contains(&Equal) => Included(value.clone()),
            _ => Excluded(value.clone()),
        };
        let node = self.binder.within(&name, vec![(bound(Less), bound(Greater))])?;
        self.last_relation = Some((name, comparison));
        Ok(negated_if(comparison.negated, node))
    }
}
