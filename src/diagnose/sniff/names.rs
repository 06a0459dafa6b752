//! Uses a copybook's names, `VALUE` clauses and level-88 conditions to tell which view a record holds.

use super::model::Model;
use crate::layout::{ConditionName, ItemId, Layout, Literal};
use crate::text::hex;

/// Words that mark a field as telling record types apart.
const TELLING: [&str; 10] =
    ["TYPE", "TYP", "KIND", "SEGMENT", "SEG", "RECTYPE", "RT", "TAG", "FORMAT", "IND"];
/// Words that say nothing of which type is meant.
const EMPTY: [&str; 9] = ["IS", "REC", "RECORD", "TYPE", "DATA", "AREA", "SEG", "SEGMENT", "INFO"];

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(['-', '_', '.']).filter(|word| !word.is_empty())
}

pub(super) fn sounds_like_a_type(name: &str) -> bool {
    words(name).any(|word| TELLING.contains(&word))
}

/// The words of each name that the others do not all share.
fn distinctive<'a>(names: &[&'a str]) -> Vec<Vec<&'a str>> {
    let is_shared =
        |word: &str| names.len() > 1 && names.iter().all(|name| words(name).any(|other| other == word));
    names
        .iter()
        .map(|name| words(name).filter(|word| !is_shared(word) && !EMPTY.contains(word)).collect())
        .collect()
}

/// Whether `short` could abbreviate `long`, as HDR does HEADER: the same first letter, and the rest in order.
fn abbreviates(short: &str, long: &str) -> bool {
    let mut letters = long.chars();
    long.chars().next() == short.chars().next()
        && short.chars().all(|wanted| letters.any(|letter| letter == wanted))
}

fn view_words(layout: &Layout, views: &[ItemId]) -> Vec<Vec<String>> {
    let names: Vec<_> = views.iter().map(|&view| &*layout.items[view].name).collect();
    distinctive(&names).iter().map(|words| words.iter().map(|&word| word.to_owned()).collect()).collect()
}

/// The index of the highest merit, if it is above zero and not tied.
fn sole_best(merits: impl Iterator<Item = i32>) -> Option<usize> {
    let merits: Vec<_> = merits.collect();
    let best = *merits.iter().max().filter(|&&best| best > 0)?;
    let mut leaders = (0..merits.len()).filter(|&index| merits[index] == best);
    leaders.next().filter(|_| leaders.next().is_none())
}

/// The one view whose name a code such as `H` or `TRL` is short for.
pub(super) fn view_abbreviated_by(layout: &Layout, views: &[ItemId], code: &str) -> Option<usize> {
    let code = code.to_ascii_uppercase();
    sole_best(
        view_words(layout, views)
            .iter()
            .map(|words| words.iter().any(|word| abbreviates(&code, word)).into()),
    )
}

/// For each of the field's level-88 names, the view that it is named after.
fn namesakes(layout: &Layout, views: &[ItemId], field: ItemId) -> Vec<Option<usize>> {
    let names: Vec<_> = layout.items[field].conditions.iter().map(|condition| &*condition.name).collect();
    let of_views = view_words(layout, views);
    let is_akin =
        |a: &str, b: &str| a == b || (a.len().min(b.len()) >= 3 && (abbreviates(a, b) || abbreviates(b, a)));
    let namesake = |own: &Vec<&str>| {
        sole_best(of_views.iter().map(|words| {
            let shared = words.iter().filter(|word| own.iter().any(|other| is_akin(word, other))).count();
            let same = words.iter().filter(|word| own.contains(&word.as_str())).count();
            (8 * shared + 2 * same) as i32 - (words.len() - shared).min(7) as i32
        }))
    };
    distinctive(&names).iter().map(namesake).collect()
}

/// For each view, the condition that the copybook's `VALUE` clauses or level-88 names give it. `twins` are
/// the fields to test, which all lie at the same bytes.
pub(super) fn declared(model: &Model, views: &[ItemId], twins: &[ItemId]) -> Vec<Option<String>> {
    let layout = model.layout();
    let mut conditions = vec![Vec::new(); views.len()];
    for &field in twins {
        let item = &layout.items[field];
        let namesakes = namesakes(layout, views, field);
        let home = views.iter().position(|&view| layout.subtree(view).contains(&field));
        let own_value = item
            .value
            .as_ref()
            .filter(|value| matches!(value, Literal::Text(_) | Literal::Hex(_) | Literal::Number { .. }));
        match (home, &item.conditions[..], own_value.and_then(literal)) {
            (Some(home), [only], _) if namesakes[0].is_none_or(|view| view == home) => {
                conditions[home] = vec![spelled(layout, field, only)];
            }
            (Some(home), [], Some(value)) => {
                conditions[home] = vec![format!("{} = {value}", layout.unique_name(field))]
            }
            (_, names, _) => {
                let unnamed: Vec<_> = conditions.iter().map(Vec::is_empty).collect();
                for (name, view) in names.iter().zip(namesakes).filter_map(|(name, view)| Some((name, view?)))
                {
                    conditions[view].extend(unnamed[view].then(|| spelled(layout, field, name)));
                }
            }
        }
    }
    let is_enough = conditions.iter().filter(|own| !own.is_empty()).count() >= 2;
    conditions.into_iter().map(|own| (is_enough && !own.is_empty()).then(|| own.join(" OR "))).collect()
}

/// A level-88 condition as `--when` takes it. A single value is written as `FIELD = value`, which is clearer
/// than its name.
fn spelled(layout: &Layout, field: ItemId, condition: &ConditionName) -> String {
    let owner = layout.unique_name(field);
    let name = &condition.name;
    let only_value = if let [(value, None)] = &condition.values[..] { literal(value) } else { None };
    match only_value {
        Some(value) => format!("{owner} = {value}"),
        None if layout.find_condition(name).is_ok() => name.clone(),
        None => format!("{owner}.{name}"),
    }
}

pub(super) fn literal(literal: &Literal) -> Option<String> {
    Some(match literal {
        Literal::Text(text) => format!("'{}'", text.replace('\'', "''")),
        Literal::Hex(bytes) => format!("X'{}'", hex(bytes).to_uppercase()),
        Literal::Number { unscaled, scale: 0 } => unscaled.to_string(),
        Literal::Spaces => "SPACES".into(),
        Literal::Zeros => "ZERO".into(),
        Literal::LowValues => "LOW-VALUES".into(),
        Literal::HighValues => "HIGH-VALUES".into(),
        Literal::Number { .. } | Literal::All(_) | Literal::Joined(_) => return None,
    })
}
