//! What a quoted literal means beside a number, a date or a label. Comparing its characters with the stored
//! ones would keep the wrong records without a word.

use super::bind::{ConditionBinder, Subject, convert_range, ends, is_one_value, unscaled_range};
use super::{Bounded, ColumnField, ColumnTest, LikePattern, Node, Test, Truth};
use crate::error::{Error, Result};
use crate::kernel::{Form, Integer, Moment};
use crate::layout::{ItemId, Literal};
use crate::options::condition::{TypedLiteral, number};
use crate::plan::{FieldType, Labels};

type LiteralRange = Bounded<TypedLiteral>;

pub(super) enum RangeMeaning {
    /// A range of what the field stores.
    Stored(LiteralRange),
    /// A test of what its column shows.
    Shown(Node),
}

/// The text of a quoted literal. One that is blank is only another way to write SPACES.
fn quoted(value: &TypedLiteral) -> Option<&str> {
    match &value.literal {
        Literal::Text(text) if !text.trim().is_empty() => Some(text),
        _ => None,
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn unquoted(literal: Literal) -> TypedLiteral {
    TypedLiteral { literal, spelling: None }
}

impl ConditionBinder<'_> {
    pub(super) fn meaning(&self, name: &str, subject: &Subject, range: LiteralRange) -> Result<RangeMeaning> {
        let (item, stored) = match subject {
            _ if ends(&range).all(|value| quoted(value).is_none()) => return Ok(RangeMeaning::Stored(range)),
            Subject::Span(..) => return Ok(RangeMeaning::Stored(range)),
            Subject::Provenance(_) => {
                let as_number = |value: &TypedLiteral| {
                    let number = number(quoted(value).unwrap_or_default().trim())?;
                    Ok(number.map_or_else(|| value.clone(), unquoted))
                };
                return convert_range(&range, as_number).map(RangeMeaning::Stored);
            }
            Subject::Item(item, stored) => (*item, stored),
        };
        let column = ColumnField::new(self.types, item)?;
        match column.field_type.without_sentinels() {
            FieldType::Moment { format, .. } => self.dates(name, &column, format, stored, range),
            FieldType::Labels(labels) => self.labels(name, &column, labels, range),
            FieldType::Text(_) | FieldType::Bytes(_) | FieldType::Hex(_) => Ok(RangeMeaning::Stored(range)),
            _ => self.numbers(name, item, stored, range).map(RangeMeaning::Stored),
        }
    }

    /// The text's bytes, if the field holds characters and the text fills it exactly.
    fn filling(&self, item: ItemId, stored: &FieldType, text: &str) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        self.types.alphabet(item).ok()?.encode(text, &mut bytes).ok()?;
        (stored.holds_characters() && bytes.len() == stored.len()).then_some(bytes)
    }

    fn numbers(
        &self,
        name: &str,
        item: ItemId,
        stored: &FieldType,
        range: LiteralRange,
    ) -> Result<LiteralRange> {
        let is_equality = is_one_value(&range);
        let is_unsigned_zoned = matches!(
            stored,
            FieldType::Number { format: Integer { form: Form::Zoned(zoned), .. }, .. } if !zoned.allows_minus
        );
        let is_all_its_digits = |text: &str| is_digits(text) && self.filling(item, stored, text).is_some();
        if is_unsigned_zoned && ends(&range).all(|value| quoted(value).is_some_and(is_all_its_digits)) {
            return Ok(range);
        }
        convert_range(&range, |value| {
            let Some(text) = quoted(value) else { return Ok(value.clone()) };
            let filling = self.filling(item, stored, text);
            // The characters as stored have their point where the picture puts it.
            let as_stored = match (stored, &filling) {
                (FieldType::Number { format, scale }, Some(bytes)) if is_equality || is_digits(text) => {
                    let scale = scale.unwrap_or(0);
                    format.read(bytes).ok().map(|unscaled| Literal::Number { unscaled, scale })
                }
                _ => None,
            };
            match number(text.trim())? {
                Some(number) => Ok(unquoted(as_stored.unwrap_or(number))),
                // A word, such as a trailer's mark in the key, can be meant only as the stored characters.
                None if is_equality
                    && (filling.is_some() || !text.contains(char::is_numeric))
                    && stored.holds_characters() =>
                {
                    Ok(value.clone())
                }
                None => Err(Error::usage(format!("{name} is a number, and '{text}' is not"))
                    .help("compare it with a number, or with its bytes, as in X'001C'")
                    .help(format!(
                        "if it holds a date or text, add --field '{name}: date=FORMAT' or '{name}: text'"
                    ))),
            }
        })
    }

    fn labels(
        &self,
        name: &str,
        column: &ColumnField,
        labels: &Labels,
        range: LiteralRange,
    ) -> Result<RangeMeaning> {
        if let Some(label) = ends(&range).find_map(|value| labels.named(quoted(value)?)) {
            if !is_one_value(&range) {
                return Err(Error::usage(format!("the labels of {name} have no order"))
                    .help("compare them with =, <> or IN"));
            }
            let test = ColumnTest::Like(LikePattern::exactly(label));
            return Ok(RangeMeaning::Shown(self.guarded(Test::column(column, test))));
        }
        let unknown = |text: &str| {
            let names: Vec<_> = labels.names().take(12).collect();
            Error::usage(format!("'{text}' is neither a label nor a code of {name}"))
                .help(format!("its labels include {}", names.join(", ")))
        };
        let mut texts = ends(&range).filter_map(quoted);
        if let FieldType::Text(format) = &labels.stored {
            if let Some(text) = texts.find(|text| text.trim_end().chars().count() > format.len) {
                return Err(unknown(text));
            }
            return Ok(RangeMeaning::Stored(range.clone()));
        }
        // Beside labels, a word that does not fill the field is a misspelt label.
        let is_stray_word = |text: &&str| {
            text.contains(char::is_alphabetic) && self.filling(column.item, &labels.stored, text).is_none()
        };
        if let Some(text) = ends(&range).filter_map(quoted).find(is_stray_word) {
            return Err(unknown(text));
        }
        let codes = self.numbers(name, column.item, &labels.stored, range.clone());
        codes.map(RangeMeaning::Stored).map_err(|_| unknown(texts.next().unwrap_or_default()))
    }

    fn dates(
        &self,
        name: &str,
        column: &ColumnField,
        format: &Moment,
        stored: &FieldType,
        range: LiteralRange,
    ) -> Result<RangeMeaning> {
        let in_own_format =
            |text: &str| format.read_text(text).ok().map(|moment| format.microseconds(moment));
        let is_ambiguous =
            |text: &&str| in_own_format(text).zip(Moment::read_iso(text)).is_some_and(|(a, b)| a != b);
        if let Some(text) = ends(&range).filter_map(quoted).find(is_ambiguous) {
            return Err(Error::usage(format!(
                "'{text}' is one date in ISO form, and another in {name}'s format"
            ))
            .help(format!("for the first, write '{text} 00:00'")));
        }
        let compares_as_stored = is_one_value(&range) || format.sorts_as_stored();
        let is_stored_date = |text: &str| compares_as_stored && in_own_format(text).is_some();
        let not_a_date = |text: &str| {
            Error::usage(format!("{name} is a date, and '{text}' is not"))
                .help("write dates as '2026-12-31', and times as '2026-12-31 23:59:59'")
        };
        let moments = convert_range(&range, |value| {
            let text = quoted(value).unwrap_or_default();
            let moment = Moment::read_iso(text).or_else(|| in_own_format(text));
            moment.map(|moment| (i128::from(moment), 0)).ok_or_else(|| not_a_date(text))
        });
        if let Ok(moments) = moments {
            let (least, greatest) = unscaled_range(&moments, 0);
            let test = Test::column(column, ColumnTest::Moment(least, greatest));
            if !(stored.holds_characters() && ends(&range).filter_map(quoted).all(is_stored_date)) {
                return Ok(RangeMeaning::Shown(self.guarded(test)));
            }
            // The characters settle it even for an impossible date, such as one of all nines.
            let characters = self.ranges(name, &Subject::Item(column.item, stored.clone()), vec![range])?;
            let is_bad = Node::Test { test: Test::column(column, ColumnTest::Bad), if_bad: Truth::No };
            let otherwise = Node::All(vec![is_bad, characters]);
            return Ok(RangeMeaning::Shown(Node::Any(vec![
                Node::Test { test, if_bad: Truth::No },
                otherwise,
            ])));
        }
        let is_code = |text: &str| {
            let is_full = self.filling(column.item, stored, text).is_some()
                || format.digits().is_some_and(|digits| digits as usize == text.len());
            // Files mark a date that is not there with zeros, nines or a word.
            let is_mark = !text.contains(|character| ('1'..='8').contains(&character));
            let is_extreme = is_mark && is_full && !text.contains(char::is_alphabetic);
            (is_mark && is_one_value(&range))
                || is_extreme
                || (is_digits(text) && is_full && compares_as_stored)
        };
        if let Some(text) =
            ends(&range).filter_map(quoted).find(|text| !is_code(text) && !is_stored_date(text))
        {
            return Err(match Moment::read_iso(text).or_else(|| in_own_format(text)) {
                Some(_) => Error::usage(format!("both ends of a range of {name} must be dates, in quotes")),
                None => not_a_date(text),
            });
        }
        match stored {
            FieldType::Number { .. } => {
                self.numbers(name, column.item, stored, range).map(RangeMeaning::Stored)
            }
            _ => Ok(RangeMeaning::Stored(range)),
        }
    }
}
