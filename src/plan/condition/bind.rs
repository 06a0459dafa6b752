//! Ties a condition's names to fields, and turns its literals into what those fields store.

use std::cmp::Ordering;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::{Bounded, Guards, Node, Numeric, Pattern, Test, TextField, Truth};
use crate::error::{Error, Result};
use crate::kernel::{Float, Form};
use crate::layout::{ConditionName, ItemId, Literal};
use crate::options::condition::TypedLiteral;
use crate::plan::{FieldType, Types};

pub(super) struct ConditionBinder<'a> {
    pub types: &'a Types<'a>,
    pub guards: &'a Guards<'a>,
}

/// What a name stands for.
enum Subject {
    Item(ItemId, FieldType),
    Provenance(Numeric),
}

fn ends<T>(range: &Bounded<T>) -> impl Iterator<Item = &T> {
    [&range.0, &range.1].into_iter().filter_map(|bound| match bound {
        Included(value) | Excluded(value) => Some(value),
        Unbounded => None,
    })
}

fn convert<T>(
    ranges: &[Bounded<TypedLiteral>],
    into: impl Fn(&TypedLiteral) -> Result<T>,
) -> Result<Vec<Bounded<T>>> {
    let bound = |bound: &Bound<TypedLiteral>| {
        Ok(match bound {
            Included(value) => Included(into(value)?),
            Excluded(value) => Excluded(into(value)?),
            Unbounded => Unbounded,
        })
    };
    ranges.iter().map(|(low, high)| Ok((bound(low)?, bound(high)?))).collect()
}

fn as_number(value: &TypedLiteral) -> Option<(i128, u8)> {
    match value.literal {
        Literal::Number { unscaled, scale } => Some((unscaled, scale)),
        Literal::Zeros => Some((0, 0)),
        _ => None,
    }
}

impl ConditionBinder<'_> {
    fn subject(&self, name: &str) -> Result<Subject> {
        let layout = self.types.layout;
        let (item, span) = match (name, layout.find_rename(name)) {
            ("_LENGTH", _) => return Ok(Subject::Provenance(Numeric::Length)),
            ("_RECORD", _) => return Ok(Subject::Provenance(Numeric::Record)),
            (_, Some(rename)) => (rename.first, rename.last.map(|_| layout.renamed_bytes(rename).len())),
            (_, None) => (layout.find(name)?, None),
        };
        match span {
            Some(len) => Ok(Subject::Item(item, FieldType::Text(self.types.text(item, len)?))),
            None => Ok(Subject::Item(item, self.types.compared(item)?)),
        }
    }

    pub fn condition_name(&self, name: &str) -> Result<Node> {
        let layout = self.types.layout;
        if let Some((item, condition)) = layout.find_condition(name)? {
            return self.item_condition(item, condition);
        }
        for rename in &layout.renames {
            let is_it =
                |condition: &&ConditionName| condition.name.replace('_', "-") == name.replace('_', "-");
            if let Some(condition) = rename.conditions.iter().find(is_it) {
                return self.level_88(self.subject(&rename.name)?, condition);
            }
        }
        self.subject(name)?;
        Err(Error::usage(format!("{name} is not a level-88 name"))
            .help(format!("compare it, as in {name} = 'C'")))
    }

    pub fn item_condition(&self, item: ItemId, condition: &ConditionName) -> Result<Node> {
        self.level_88(Subject::Item(item, self.types.stored(item)?), condition)
    }

    fn level_88(&self, subject: Subject, condition: &ConditionName) -> Result<Node> {
        let value = |literal: &Literal| Included(TypedLiteral { literal: literal.clone(), spelling: None });
        let ranges =
            condition.values.iter().map(|(low, high)| (value(low), value(high.as_ref().unwrap_or(low))));
        self.ranges(&condition.name, &subject, ranges.collect())
    }

    pub fn within(&self, name: &str, ranges: Vec<Bounded<TypedLiteral>>) -> Result<Node> {
        self.ranges(name, &self.subject(name)?, ranges)
    }

    fn ranges(&self, name: &str, subject: &Subject, ranges: Vec<Bounded<TypedLiteral>>) -> Result<Node> {
        let is_numeric = match subject {
            Subject::Item(_, field_type) => {
                matches!(field_type, FieldType::Number { .. } | FieldType::Float(_))
            }
            Subject::Provenance(_) => true,
        };
        let (numbers, texts): (Vec<_>, Vec<_>) = ranges
            .into_iter()
            .partition(|range| is_numeric && ends(range).all(|value| as_number(value).is_some()));
        let mut nodes = Vec::new();
        if !numbers.is_empty() {
            let numbers = convert(&numbers, |value| Ok(as_number(value).unwrap_or_default()))?;
            nodes.push(self.guarded(match (subject, numeric(subject)) {
                (_, Some((operand, scale))) => Test::Number {
                    operand,
                    ranges: numbers.iter().map(|range| unscaled_range(range, scale)).collect(),
                },
                (&Subject::Item(item, FieldType::Float(format)), _) => {
                    let end = |bound: Bound<_>| bound.map(|number| nearest_float(number, format));
                    Test::Float {
                        item,
                        format,
                        ranges: numbers.iter().map(|&(low, high)| (end(low), end(high))).collect(),
                    }
                }
                _ => unreachable!("only numeric subjects have numeric ranges"),
            }));
        }
        if !texts.is_empty() {
            let Subject::Item(item, field_type) = subject else {
                return Err(Error::usage(format!(
                    "{} is a number; compare it with one",
                    name.to_lowercase()
                )));
            };
            let ranges = convert(&texts, |value| self.pattern(name, *item, field_type, value))?;
            nodes.push(self.guarded(Test::Text { field: self.text_field(*item, field_type)?, ranges }));
        }
        Ok(if nodes.len() == 1 { nodes.remove(0) } else { Node::Any(nodes) })
    }

    pub fn pair(&self, left: &str, orders: &[Ordering], right: &str) -> Result<Node> {
        let quote_it = |error: Error| error.help(format!("if {right} is text, put it in quotes: '{right}'"));
        let first = self.subject(left)?;
        let second = self.subject(right).map_err(quote_it)?;
        let orders = orders.to_vec();
        Ok(self.guarded(match (numeric(&first), numeric(&second), &first, &second) {
            (Some(a), Some(b), ..) => Test::Numbers { operands: [a, b], orders },
            (
                ..,
                Subject::Item(a, a_type @ FieldType::Text(a_text)),
                Subject::Item(b, b_type @ FieldType::Text(b_text)),
            ) if std::sync::Arc::ptr_eq(&a_text.alphabet, &b_text.alphabet) => {
                Test::Texts { fields: [self.text_field(*a, a_type)?, self.text_field(*b, b_type)?], orders }
            }
            _ => {
                return Err(Error::usage(format!("{left} and {right} cannot be compared"))
                    .help("both must be fixed-point numbers, or text in one code page"));
            }
        }))
    }

    fn text_field(&self, item: ItemId, field_type: &FieldType) -> Result<TextField> {
        Ok(TextField { item, len: field_type.len(), padding: self.types.alphabet(item)?.padding() })
    }

    fn pattern(
        &self,
        name: &str,
        item: ItemId,
        field_type: &FieldType,
        value: &TypedLiteral,
    ) -> Result<Pattern> {
        let alphabet = self.types.alphabet(item)?;
        let encode = |text: &str| {
            let mut bytes = Vec::new();
            alphabet.encode(text, &mut bytes).map(|()| bytes).map_err(|lacking| {
                Error::usage(format!("code page {} has no {lacking:?}", alphabet.codepage))
                    .help("check --codepage")
            })
        };
        let holds_characters = match field_type {
            FieldType::Number { format, .. } => matches!(format.form, Form::Zoned(_) | Form::Text(_)),
            other => !matches!(other, FieldType::Float(_)),
        };
        let text = |bytes| Pattern { bytes, fill: alphabet.padding(), is_text: true };
        let filled = |fill| Pattern { bytes: Vec::new(), fill, is_text: false };
        Ok(match &value.literal {
            Literal::Text(_) | Literal::All(_) if !holds_characters => {
                return Err(Error::usage(format!("{name} is a number that is not stored as characters"))
                    .help("compare it with a number, without quotes, or with its bytes, as in X'001C'"));
            }
            Literal::Text(characters) => text(encode(characters)?),
            Literal::Number { unscaled, scale: 0 } if value.spelling.is_none() => {
                text(encode(&format!("{unscaled:0width$}", width = field_type.len().min(38)))?)
            }
            Literal::Number { .. } => match &value.spelling {
                Some(spelling) => text(encode(spelling)?),
                None => return Err(Error::usage(format!("{name} compares text with a fraction"))),
            },
            Literal::Hex(bytes) => Pattern { is_text: false, ..text(bytes.clone()) },
            Literal::Joined(pieces) => {
                let bytes = pieces.iter().map(|piece| match piece {
                    Literal::Text(characters) => encode(characters),
                    Literal::Hex(bytes) => Ok(bytes.clone()),
                    _ => Ok(Vec::new()),
                });
                Pattern { is_text: false, ..text(bytes.collect::<Result<Vec<_>>>()?.concat()) }
            }
            Literal::All(characters) if !characters.is_empty() => filled(encode(characters)?),
            Literal::Spaces | Literal::All(_) => text(Vec::new()),
            Literal::Zeros => filled(encode("0")?),
            Literal::LowValues => filled(vec![0]),
            Literal::HighValues => filled(vec![0xFF]),
        })
    }

    /// Wraps a test in a node. A bad value makes the node `Unknown` in the records where `guards` says that
    /// the value is an error, and false in the others.
    fn guarded(&self, test: Test) -> Node {
        let can_be_bad = !matches!(test, Test::Text { .. } | Test::Texts { .. });
        let guards: Option<Vec<_>> = test.fields().into_iter().map(self.guards).collect();
        let guards = guards.filter(|_| can_be_bad).map(|guards| guards.concat());
        let node = |if_bad| Node::Test { test: test.clone(), if_bad };
        match guards {
            None => node(Truth::No),
            Some(rules) if rules.is_empty() => node(Truth::Unknown),
            Some(rules) => {
                let strict =
                    std::iter::once(node(Truth::Unknown)).chain(rules.iter().map(|rule| rule.root.clone()));
                Node::Any(vec![node(Truth::No), Node::All(strict.collect())])
            }
        }
    }
}

fn numeric(subject: &Subject) -> Option<(Numeric, u8)> {
    match subject {
        Subject::Provenance(operand) => Some((operand.clone(), 0)),
        Subject::Item(item, FieldType::Number { format, scale }) => {
            Some((Numeric::Field(*item, format.clone()), scale.unwrap_or(0)))
        }
        Subject::Item(..) => None,
    }
}

/// The least and the greatest unscaled value of a field with this scale that lie in the range.
fn unscaled_range((low, high): &Bounded<(i128, u8)>, scale: u8) -> (i128, i128) {
    let floor = |unscaled: i128, own: u8| match scale.checked_sub(own) {
        Some(more) => unscaled.saturating_mul(10i128.pow(more.into())),
        None => unscaled.div_euclid(10i128.pow((own - scale).into())),
    };
    let ceiling = |unscaled: i128, own| floor(-unscaled, own).saturating_neg();
    let least = match *low {
        Included((unscaled, own)) => ceiling(unscaled, own),
        Excluded((unscaled, own)) => floor(unscaled, own).saturating_add(1),
        Unbounded => i128::MIN,
    };
    let greatest = match *high {
        Included((unscaled, own)) => floor(unscaled, own),
        Excluded((unscaled, own)) => ceiling(unscaled, own).saturating_sub(1),
        Unbounded => i128::MAX,
    };
    (least, greatest)
}

fn nearest_float((unscaled, scale): (i128, u8), format: Float) -> f64 {
    let text = format!("{unscaled}e-{scale}");
    match format {
        Float { len: 4, hexadecimal: false, .. } => text.parse::<f32>().unwrap_or(f32::NAN).into(),
        _ => text.parse().unwrap_or(f64::NAN),
    }
}
