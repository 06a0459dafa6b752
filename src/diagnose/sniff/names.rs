//! Uses a copybook's names, `VALUE` clauses and level-88 conditions to tell which view a record holds.

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashMap};

use super::model::Model;
use crate::layout::{ConditionName, ItemId, Layout, Literal};
use crate::text::hex;

/// Words that mark a field as telling record types apart.
const TELLING: [&str; 10] =
    ["TYPE", "TYP", "KIND", "SEGMENT", "SEG", "RECTYPE", "RT", "TAG", "FORMAT", "IND"];
/// Words that mark a field as telling one account, person or day from another.
const IDENTIFYING: [&str; 11] =
    ["ID", "NO", "NUM", "NUMBER", "NBR", "KEY", "ACCT", "ACCOUNT", "NAME", "SEQ", "DATE"];
/// With more views than this, a level-88 name is compared only with those that have one of its words.
const MOST_VIEWS_COMPARED: usize = 64;
/// Words that say nothing of which type is meant.
const EMPTY: [&str; 9] = ["IS", "REC", "RECORD", "TYPE", "DATA", "AREA", "SEG", "SEGMENT", "INFO"];

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(['-', '_', '.']).filter(|word| !word.is_empty())
}

pub(super) fn sounds_like_a_type(name: &str) -> bool {
    words(name).any(|word| TELLING.contains(&word))
}

pub(super) fn sounds_like_an_identifier(name: &str) -> bool {
    // A RECORD-ID is usually a type code.
    words(name).any(|word| IDENTIFYING.contains(&word)) && !words(name).any(|word| EMPTY.contains(&word))
}

/// The words of each name that the others do not all share.
fn distinctive<'a>(names: &[&'a str]) -> Vec<Vec<&'a str>> {
    let first = names.first().filter(|_| names.len() > 1);
    let mut shared: Vec<_> = first.into_iter().flat_map(|name| words(name)).collect();
    shared.retain(|&word| names.iter().all(|name| words(name).any(|other| other == word)));
    let is_distinctive = |word: &&str| !shared.contains(word) && !EMPTY.contains(word);
    names.iter().map(|name| words(name).filter(is_distinctive).collect()).collect()
}

/// Whether `short` could abbreviate `long`, as HDR does HEADER: the same first letter, and the rest in order.
fn abbreviates(short: &str, long: &str) -> bool {
    let mut letters = long.chars();
    long.chars().next() == short.chars().next()
        && short.chars().all(|wanted| letters.any(|letter| letter == wanted))
}

/// The index with the highest merit, if that is above zero and not tied.
fn sole_best(merits: impl Iterator<Item = (usize, i32)>) -> Option<usize> {
    let merits: Vec<_> = merits.collect();
    let best = merits.iter().map(|pair| pair.1).max().filter(|&best| best > 0)?;
    let mut leaders = merits.iter().filter(|pair| pair.1 == best).map(|pair| pair.0);
    leaders.next().filter(|_| leaders.next().is_none())
}

/// The distinctive words in the names of an overlay's views. A view is known by its index in the overlay.
pub(super) struct ViewNames<'a> {
    words: Vec<Vec<&'a str>>,
    views_with: HashMap<&'a str, Vec<usize>>,
}

impl<'a> ViewNames<'a> {
    pub fn of(layout: &'a Layout, views: &[ItemId]) -> Self {
        let names: Vec<_> = views.iter().map(|&view| &*layout.items[view].name).collect();
        let words = distinctive(&names);
        let mut views_with = HashMap::<_, Vec<_>>::new();
        for (view, own) in words.iter().enumerate() {
            own.iter().for_each(|&word| views_with.entry(word).or_default().push(view));
        }
        Self { words, views_with }
    }

    /// The one view whose name a code such as `H` or `TRL` is short for.
    pub fn abbreviated_by(&self, code: &str) -> Option<usize> {
        let code = code.to_ascii_uppercase();
        let merits = self.words.iter().map(|words| words.iter().any(|word| abbreviates(&code, word)).into());
        sole_best(merits.enumerate())
    }

    /// The one view that a level-88 name with these words is named after.
    fn namesake(&self, own: &[&str]) -> Option<usize> {
        let is_akin = |a: &str, b: &str| {
            a == b || (a.len().min(b.len()) >= 3 && (abbreviates(a, b) || abbreviates(b, a)))
        };
        let merit = |view: usize| {
            let words = &self.words[view];
            let shared = words.iter().filter(|word| own.iter().any(|other| is_akin(word, other))).count();
            let same = words.iter().filter(|word| own.contains(word)).count();
            (view, (8 * shared + 2 * same) as i32 - (words.len() - shared).min(7) as i32)
        };
        if self.words.len() <= MOST_VIEWS_COMPARED {
            return sole_best((0..self.words.len()).map(merit));
        }
        let holders = own.iter().filter_map(|word| self.views_with.get(word));
        let views: BTreeSet<_> =
            holders.filter(|views| views.len() <= MOST_VIEWS_COMPARED).flatten().collect();
        sole_best(views.into_iter().copied().map(merit))
    }
}

/// For each view, the condition that the copybook's `VALUE` clauses or level-88 names give it. `twins` are
/// the fields to test, which all lie at the same bytes.
pub(super) fn declared(model: &Model, views: &[ItemId], twins: &[ItemId]) -> Vec<Option<String>> {
    let layout = model.layout();
    let mut conditions = vec![Vec::new(); views.len()];
    let view_names = LazyCell::new(|| ViewNames::of(layout, views));
    for &field in twins {
        let item = &layout.items[field];
        let names: Vec<_> = item.conditions.iter().map(|condition| &*condition.name).collect();
        let namesakes: Vec<_> = distinctive(&names).iter().map(|own| view_names.namesake(own)).collect();
        let before = views.partition_point(|&view| view <= field).checked_sub(1);
        let home = before.filter(|&index| layout.subtree(views[index]).contains(&field));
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
                let named = names.iter().zip(namesakes).filter_map(|(name, view)| Some((name, view?)));
                let unclaimed: Vec<_> = named.filter(|&(_, view)| conditions[view].is_empty()).collect();
                for (name, view) in unclaimed {
                    conditions[view].push(spelled(layout, field, name));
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
