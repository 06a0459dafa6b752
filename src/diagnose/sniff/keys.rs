//! Finds the *keys* of a record: the fields, and its length, whose value might tell which view it holds.

use std::collections::HashMap;

use super::identifiers::holds_identifiers;
use super::model::Model;
use super::names;
use super::score::{Scorer, ViewFit};
use super::text_cost::CharacterKind;
use crate::diagnose::placement::Identity;
use crate::layout::{ItemId, Literal};
use crate::plan::{Condition, FieldType, RecordFields, Truth, Types, table_around};

const MOST_KEYS: usize = 96;
const LONGEST_KEY: usize = 40;
const MOST_VALUES: usize = 64;
/// A field inside a view can be a key only if it starts within this many bytes of the overlay's start, or has
/// level-88 names. Later fields are unlikely to be common to all the views.
const LEADING_BYTES: usize = 64;

/// One record, and how it suits each view.
pub(super) struct Observation<'a> {
    pub record: &'a [u8],
    pub identity: Identity,
    /// For each view, how much worse it fits than the best one. This is capped, so that no one record can
    /// outvote many.
    pub regrets: Vec<f64>,
    pub is_flawed: Vec<bool>,
}

impl<'a> Observation<'a> {
    pub fn new(record: &'a [u8], identity: Identity, fits: &[ViewFit]) -> Self {
        let bits = |fit: &ViewFit| fit.score.bits + fit.rest;
        let best = fits.iter().min_by(|a, b| bits(a).total_cmp(&bits(b))).unwrap_or(&fits[0]);
        let regret = |fit: &ViewFit| {
            let flaws = if fit.score.flaws() > best.score.flaws() { 14.0 } else { 0.0 };
            (bits(fit) - bits(best) - 3.0).clamp(0.0, 12.0) + flaws
        };
        let is_flawed = fits.iter().map(|fit| fit.score.flaws() > 0).collect();
        Self { record, identity, regrets: fits.iter().map(regret).collect(), is_flawed }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum KeyValue<'a> {
    Bytes(&'a [u8]),
    Length(usize),
    /// Any value that is not among the key's other `values`.
    Other,
}

/// A field, or the record's length, that a `--when` rule could test.
pub(super) struct RuleKey<'a> {
    /// The fields that lie at exactly the key's bytes. Empty if the key is the record's length.
    pub twins: Vec<ItemId>,
    pub values: Vec<KeyValue<'a>>,
    /// For each observation, the index of its value in `values`.
    pub value_of: Vec<usize>,
    /// For each view, the condition on this key that the copybook's own values give it.
    pub declared: Vec<Option<String>>,
    /// For each value, the view whose declared condition it meets.
    pub declared_views: Vec<Option<usize>>,
    /// The penalty, in bits, for using this key. It is much lower if the copybook declares the key.
    pub prior: f64,
    /// The penalty, in bits, for each group of records that the key makes.
    pub per_value: f64,
    /// The key looks like a record type, as by its name or by being first in the record.
    pub is_credible: bool,
    /// The key is only whether a field of one view is blank, which a longer value in another view can change.
    pub is_fragile: bool,
}

struct KeyBytes<'a>(&'a [u8]);

impl RecordFields for KeyBytes<'_> {
    fn bytes(&self, _: ItemId, _: usize) -> &[u8] {
        self.0
    }
}

/// Whether a record's length can be a key. It cannot if records are fixed, or if the layout decides it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LengthUse {
    Evidence,
    Ignored,
}

pub(super) fn keys<'a>(
    model: &'a Model,
    views: &[ItemId],
    observations: &[Observation<'a>],
    length_use: LengthUse,
) -> Vec<RuleKey<'a>> {
    let layout = model.layout();
    let places = places(model, views);
    let mut columns = vec![Vec::with_capacity(observations.len()); places.len()];
    let mut scorer = Scorer::new(model, &model.sizes);
    let mut spot_of = vec![0..0; layout.items.len()];
    for observation in observations {
        scorer.placement.place(observation.record, scorer.start);
        scorer.placement.spots.iter().for_each(|spot| spot_of[spot.item] = spot.bytes.clone());
        for (column, twins) in columns.iter_mut().zip(&places) {
            column.push(KeyValue::Bytes(scorer.placement.held(&spot_of[twins[0]])));
        }
    }
    let is_always_there = |(twins, column): &(Vec<ItemId>, Vec<KeyValue>)| {
        column.iter().all(
            |value| matches!(value, KeyValue::Bytes(bytes) if bytes.len() == layout.items[twins[0]].size),
        )
    };
    let lengths = observations.iter().map(|it| KeyValue::Length(it.identity.length)).collect();
    let all = places
        .into_iter()
        .zip(columns)
        .filter(is_always_there)
        .chain((length_use == LengthUse::Evidence).then_some((Vec::new(), lengths)));
    all.enumerate()
        .filter_map(|(rank, (twins, column))| RuleKey::new(model, views, twins, column, observations, rank))
        .filter(|key| !holds_identifiers(model, views, key))
        .collect()
}

/// The fields that could be keys, the likeliest first. Fields that lie at the same bytes are grouped.
fn places(model: &Model, views: &[ItemId]) -> Vec<Vec<ItemId>> {
    let layout = model.layout();
    let mut places = Vec::<Vec<ItemId>>::new();
    let area = views[0]..layout.subtree(views[views.len() - 1]).end;
    let is_candidate = |&id: &ItemId| {
        let item = &layout.items[id];
        let stored = model.fields[id].as_ref().map(|field| &field.stored);
        let is_early = item.offset < layout.items[views[0]].offset + LEADING_BYTES;
        matches!(stored, Some(FieldType::Text(_) | FieldType::Number { scale: None, .. }))
            && !item.is_filler
            && item.size <= LONGEST_KEY
            && table_around(layout, id).is_none()
            && (!area.contains(&id) || is_early || !item.conditions.is_empty())
    };
    let mut place_at = HashMap::new();
    for id in (0..layout.items.len()).filter(is_candidate) {
        let place = *place_at.entry((layout.items[id].offset, layout.items[id].size)).or_insert(places.len());
        places.resize_with(places.len().max(place + 1), Vec::new);
        places[place].push(id);
    }
    let is_named = |&id: &ItemId| {
        !layout.items[id].conditions.is_empty() || names::sounds_like_a_type(&layout.items[id].name)
    };
    places.sort_by_key(|twins| (!twins.iter().any(is_named), layout.items[twins[0]].offset));
    places.truncate(MOST_KEYS);
    places
}

/// Returns the distinct values of a column, and for each row the index of its value.
fn numbered<'a>(column: impl Iterator<Item = KeyValue<'a>>) -> (Vec<KeyValue<'a>>, Vec<usize>) {
    let mut values = Vec::new();
    let mut numbers = HashMap::<_, _, foldhash::fast::FixedState>::default();
    let number = |value: KeyValue<'a>| {
        *numbers.entry(value.clone()).or_insert_with(|| {
            values.push(value);
            values.len() - 1
        })
    };
    let value_of = column.map(number).collect();
    (values, value_of)
}

impl<'a> RuleKey<'a> {
    fn new(
        model: &Model,
        views: &[ItemId],
        twins: Vec<ItemId>,
        column: Vec<KeyValue<'a>>,
        observations: &[Observation],
        rank: usize,
    ) -> Option<Self> {
        let layout = model.layout();
        let declared = names::declared(model, views, &twins);
        let (mut values, mut value_of) = numbered(column.into_iter());
        let mut prior = 0.2 * rank as f64;
        let mut declared_views = vec![None; values.len()];
        if declared.iter().any(Option::is_some) {
            let types = Types::new(layout, &model.settings, model.plan.codepage).ok()?;
            let parse = |source: &Option<String>| Condition::parse(source.as_ref()?, &types, &|_| None).ok();
            let conditions: Vec<_> = declared.iter().map(parse).collect();
            let view_of = |value: &KeyValue| {
                let KeyValue::Bytes(bytes) = value else { return None };
                conditions
                    .iter()
                    .position(|it| it.as_ref().is_some_and(|it| it.truth(&KeyBytes(bytes)) == Truth::Yes))
            };
            declared_views = values.iter().map(view_of).collect();
            prior -= if declared_views.iter().any(Option::is_some) { 40.0 } else { 0.0 };
        }
        if let Some(is_ordinary) = ordinary_values(&value_of, &declared_views, observations) {
            let kept =
                |number: usize| if is_ordinary[number] { KeyValue::Other } else { values[number].clone() };
            let (fewer, fewer_of) = numbered(value_of.iter().map(|&number| kept(number)));
            let old_view = |value: &KeyValue| declared_views[values.iter().position(|old| old == value)?];
            declared_views = fewer.iter().take(MOST_VALUES).map(old_view).collect();
            values = fewer;
            value_of = fewer_of;
            prior += 6.0;
        }
        let item = twins.first().map(|&id| &layout.items[id]);
        let is_named = twins.iter().any(|&id| names::sounds_like_a_type(&layout.items[id].name));
        let is_first = item.is_some_and(|item| item.offset == 0);
        let is_blank =
            |value: &KeyValue| matches!(value, KeyValue::Bytes(bytes) if model.kinds.is_blank(bytes));
        let is_about_blanks =
            values.len() == 2 && values.iter().any(is_blank) && values.contains(&KeyValue::Other);
        let is_credible = is_named || is_first || is_about_blanks || item.is_none() || prior < 0.0;
        prior +=
            if item.is_none() { 16.0 } else { 8.0 - 5.0 * f64::from(is_named) - 3.0 * f64::from(is_first) };
        // A field of one view says little about the records of the others.
        let is_in_a_view = |&id: &ItemId| views.iter().any(|&view| layout.subtree(view).contains(&id));
        let is_of_one_view = !is_first && twins.len() == 1 && is_in_a_view(&twins[0]);
        if is_of_one_view {
            prior += if is_credible { 10.0 } else { 80.0 };
        }
        let used = |value: &KeyValue| {
            if let KeyValue::Bytes(bytes) = value { model.kinds.unpadded(bytes).len() } else { 1 }
        };
        let per_value = 3.0 + values.iter().map(used).max().unwrap_or(1).clamp(1, 6) as f64;
        (values.len() <= MOST_VALUES).then_some(Self {
            twins,
            values,
            value_of,
            declared,
            declared_views,
            prior,
            per_value,
            is_credible,
            is_fragile: is_of_one_view && is_about_blanks,
        })
    }

    /// Which of the key's `twins` a rule on this view should name: the view's own, or else the first.
    fn field_for(&self, model: &Model, view: ItemId) -> Option<ItemId> {
        let own = self.twins.iter().find(|twin| model.layout().subtree(view).contains(twin));
        own.or(self.twins.first()).copied()
    }

    /// The `--when` condition that the key has one of the values with these indices.
    pub fn condition(&self, model: &Model, view: ItemId, numbers: &[usize]) -> String {
        let field = self.field_for(model, view);
        let name = field.map_or("_length".into(), |field| model.layout().unique_name(field));
        let is_negated = numbers.iter().any(|&number| self.values[number] == KeyValue::Other);
        let listed = (0..self.values.len()).filter(|number| numbers.contains(number) != is_negated);
        let mut literals: Vec<_> =
            listed.filter_map(|number| literal(model, field, &self.values[number])).collect();
        literals.sort_by_key(|literal| (literal.len(), literal.clone()));
        let test = match &literals[..] {
            [only] => format!("{name} = {only}"),
            _ => format!("{name} IN ({})", literals.join(", ")),
        };
        if is_negated { format!("NOT {test}") } else { test }
    }

    /// The value with this index as text, or `None` if it is not text.
    pub fn code(&self, model: &Model, number: usize) -> Option<String> {
        let literal = literal(model, self.twins.first().copied(), &self.values[number])?;
        Some(literal.strip_prefix('\'')?.strip_suffix('\'')?.to_owned())
    }
}

/// Finds the values of a key that are ordinary data and no type codes. Often only the rare types are marked,
/// as by HDR where other records have an account number. So if one view has many values, or seldom repeats
/// them, returns for each value whether it is one of those.
fn ordinary_values(
    value_of: &[usize],
    declared: &[Option<usize>],
    observations: &[Observation],
) -> Option<Vec<bool>> {
    let view_count = observations.first()?.regrets.len();
    let mut regrets = vec![0.0; declared.len() * view_count];
    let mut counts = vec![0usize; declared.len()];
    for (&number, observation) in value_of.iter().zip(observations) {
        counts[number] += 1;
        regrets[number * view_count..]
            .iter_mut()
            .zip(&observation.regrets)
            .for_each(|(sum, regret)| *sum += regret);
    }
    let suits = |number: usize, view: usize| {
        declared[number].is_none() && regrets[number * view_count + view] < 8.0 * counts[number] as f64
    };
    let suited = |view| (0..counts.len()).filter(move |&number| suits(number, view));
    let view = (0..view_count).max_by_key(|&view| suited(view).count())?;
    let values = suited(view).count();
    let singles = suited(view).filter(|&number| counts[number] == 1).count();
    let are_marks = values < 2 || values == counts.len() || (values <= 12 && 2 * singles <= values);
    (!are_marks).then(|| (0..counts.len()).map(|number| suits(number, view)).collect())
}

/// The value as a condition spells it.
pub(super) fn literal(model: &Model, field: Option<ItemId>, value: &KeyValue) -> Option<String> {
    let bytes = match *value {
        KeyValue::Bytes(bytes) => bytes,
        KeyValue::Length(length) => return Some(length.to_string()),
        KeyValue::Other => return None,
    };
    let field = model.fields[field?].as_ref()?;
    let is_all = |kind| bytes.iter().all(|&byte| field.kinds.kind(byte) == kind);
    let read = match &field.stored {
        FieldType::Number { format, .. } => {
            format.read(bytes).ok().map(|unscaled| Literal::Number { unscaled, scale: 0 })
        }
        FieldType::Text(text) => {
            let mut read = String::new();
            let is_defined = text.alphabet.decode(bytes, &mut read).is_ok();
            let read = read.trim_end_matches([' ', '\0']);
            (is_defined && !read.is_empty() && !read.contains(char::is_control))
                .then(|| Literal::Text(read.to_owned()))
        }
        _ => None,
    };
    names::literal(&read.unwrap_or_else(|| match () {
        () if is_all(CharacterKind::Space) => Literal::Spaces,
        () if is_all(CharacterKind::Low) => Literal::LowValues,
        () if is_all(CharacterKind::High) => Literal::HighValues,
        () => Literal::Hex(bytes.to_vec()),
    }))
}
