//! Tells a field of type codes from one of identifiers. Account numbers can sort a sample perfectly, but a rule
//! that lists them gives every other account the wrong view.

use super::keys::{KeyValue, RuleKey, literal};
use super::model::Model;
use super::names;
use crate::layout::ItemId;

/// A type code with digits in it is no longer than this.
const LONGEST_CODE: usize = 4;
/// A value that fewer records have than this has not been seen to recur.
const RECURRING: usize = 3;

/// A value that a rule on the key would have to list.
struct ListedValue {
    count: usize,
    length: usize,
    has_digits: bool,
}

pub(super) fn holds_identifiers(model: &Model, views: &[ItemId], key: &RuleKey) -> bool {
    let listed = listed_values(model, views, key);
    if listed.is_empty() || key.declared_views.iter().any(Option::is_some) {
        return false;
    }
    let is_named = |test: fn(&str) -> bool| key.twins.iter().any(|&id| test(&model.layout().items[id].name));
    // The values that a rule need not list are many, so the field holds ordinary data in those records.
    let is_open_ended = key.values.contains(&KeyValue::Other);
    let rare = || listed.iter().filter(|value| value.count < RECURRING);
    let seldom_recur = 2 * rare().count() > listed.len()
        && (is_open_ended || 2 * rare().map(|value| value.count).sum::<usize>() > key.value_of.len());
    if is_named(names::sounds_like_a_type) {
        return seldom_recur && listed.len() > 2 * views.len();
    }
    let is_long = |value: &ListedValue| value.length > LONGEST_CODE && (value.has_digits || is_open_ended);
    let are_letter_codes = listed.iter().all(|value| !value.has_digits && value.length < LONGEST_CODE);
    listed.iter().any(is_long)
        || (is_named(names::sounds_like_an_identifier) && listed.iter().any(|value| value.length > 2))
        || (seldom_recur && !(are_letter_codes && listed.len() <= views.len()))
}

/// The key's values, without the marks that identify nothing: blanks, zeros, nines, and words that are short
/// for a view's name.
fn listed_values(model: &Model, views: &[ItemId], key: &RuleKey) -> Vec<ListedValue> {
    let mut counts = vec![0; key.values.len()];
    key.value_of.iter().for_each(|&number| counts[number] += 1);
    let view_names = std::cell::LazyCell::new(|| names::ViewNames::of(model.layout(), views));
    let listed = |(value, count): (&KeyValue, usize)| {
        let KeyValue::Bytes(bytes) = *value else { return None };
        let spelled = literal(model, key.twins.first().copied(), value)?;
        let text = spelled.trim_matches('\'');
        let is_all = |digit: char| text.chars().all(|it| it == digit);
        let is_a_word = text.len() >= 3 && text.chars().all(|it| it.is_ascii_alphabetic());
        let is_a_mark = model.kinds.is_blank(bytes)
            || is_all('0')
            || (is_all('9') && text.len() >= bytes.len().max(2))
            || (is_a_word && view_names.abbreviated_by(text).is_some());
        let stored_length = model.kinds.unpadded(bytes).len();
        (!is_a_mark).then(|| ListedValue {
            count,
            length: if spelled.starts_with("X'") { stored_length } else { stored_length.max(text.len()) },
            has_digits: text.contains(|it: char| it.is_ascii_digit()),
        })
    };
    key.values.iter().zip(counts).filter_map(listed).collect()
}
