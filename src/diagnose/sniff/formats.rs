//! Chooses the byte order and the float format. Any bytes are valid in all of them, so the choice goes to the
//! one that makes the values likeliest.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::field_cost::{FieldCost, Quality, float_bits};
use super::hypothesis::margin;
use super::model::{Model, Modeller, with, without};
use super::report::Diagnosis;
use super::survey::Survey;
use crate::framing::format::{Flags, typed};
use crate::kernel::Form;
use crate::layout::ItemId;
use crate::options::{Flag, Group};
use crate::plan::FieldType;
use crate::text::decimal_text;

const MOST_VALUES: usize = 4000;

/// The distinct values of each field. A repeated value counts once, or a constant field would pass for many
/// independent pieces of evidence.
type DistinctValues = BTreeSet<(ItemId, Vec<u8>)>;

/// One choice to make: which fields it affects, and what a value of such a field costs in bits.
struct Question {
    topic: &'static str,
    applies: fn(&FieldCost) -> bool,
    bits: fn(&FieldCost, &[u8]) -> f64,
}

const ORDER: Question = Question {
    topic: "byte order",
    applies: |field| field.binary().is_some_and(|binary| binary.len > 1),
    bits: |field, bytes| field.binary().map_or(0.0, |binary| field.binary_bits(binary, bytes).0),
};

const FLOATS: Question = Question {
    topic: "float format",
    applies: |field| matches!(field.stored, FieldType::Float(_)),
    bits: |field, bytes| {
        if let FieldType::Float(float) = field.stored { float_bits(float, bytes) } else { 0.0 }
    },
};

/// Switches the survey's reading to the likeliest byte order and float format.
pub(super) fn settle(modeller: &Modeller, survey: &mut Survey, report: &mut Diagnosis) {
    let model = survey.reading.model.clone();
    if !modeller.is_open(Flag::MqEncoding) || model.flags.iter().any(|(flag, _)| *flag == Flag::MqEncoding) {
        return;
    }
    if modeller.is_open(Flag::Binary) {
        let mut rest = without(&model.flags, &[Flag::Binary]);
        rest.retain(|(flag, _)| flag.group() != Group::Sizes);
        let spellings = modeller.variant_of(&model).spellings.iter().map(|it| [&rest[..], it].concat());
        let choices = spellings.flat_map(|flags| {
            [with(&flags, Flag::Binary, "little"), with(&flags, Flag::Binary, "big"), flags]
        });
        ORDER.ask(modeller, choices.collect(), survey, report);
    }
    if modeller.is_open(Flag::Float) {
        let flags = survey.reading.model.flags.clone();
        let choices =
            ["hfp", "ieee", "ieee-little", "hfp-little"].map(|format| with(&flags, Flag::Float, format));
        FLOATS.ask(modeller, choices.into_iter().chain([flags]).collect(), survey, report);
    }
}

impl Question {
    fn ask(&self, modeller: &Modeller, choices: Vec<Flags>, survey: &mut Survey, report: &mut Diagnosis) {
        let current = survey.reading.model.clone();
        let is_concerned = |id: ItemId| current.fields[id].as_ref().is_some_and(self.applies);
        if !(0..current.fields.len()).any(is_concerned) {
            return;
        }
        let mut values = DistinctValues::new();
        survey.visit(|_, notes, _| {
            let marks = notes
                .marks
                .iter()
                .filter(|it| is_concerned(it.item) && !matches!(it.quality, Quality::Bad(_)));
            let whole = marks.filter(|it| {
                it.bytes.len() == current.sizes.size[it.item] && it.bytes.iter().any(|&byte| byte != 0)
            });
            values.extend(
                whole.take(MOST_VALUES.saturating_sub(values.len())).map(|it| (it.item, it.bytes.to_vec())),
            );
        });
        let cost = |model: Rc<Model>| {
            let bits =
                values.iter().filter_map(|(id, bytes)| Some((self.bits)(model.fields[*id].as_ref()?, bytes)));
            (model.prior() + bits.sum::<f64>(), model)
        };
        let models = choices.iter().filter_map(|flags| modeller.model(flags).ok());
        let mut ranked: Vec<_> = models.filter(|model| counts_alike(model, &current)).map(cost).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some((least, best)) = ranked.first() else { return };
        let example = |other: &Model| {
            let differing =
                values.iter().filter(|(id, bytes)| spelled(best, *id, bytes) != spelled(other, *id, bytes));
            let lead = |(id, bytes): &&(ItemId, Vec<u8>)| {
                let bits =
                    |model: &Model| model.fields[*id].as_ref().map_or(0.0, |field| (self.bits)(field, bytes));
                (bits(other) - bits(best)) as i64
            };
            differing.take(50).max_by_key(lead).map(|(id, bytes)| {
                (best.layout().unique_name(*id), spelled(best, *id, bytes), spelled(other, *id, bytes))
            })
        };
        let rival = ranked.iter().find_map(|(bits, other)| Some((bits - least, other, example(other)?)));
        let named = |model: &Model| {
            let relevant = model
                .flags
                .iter()
                .filter(|(flag, _)| *flag == Flag::Binary || *flag == Flag::Dialect || *flag == Flag::Float);
            let own = relevant.filter(|(flag, _)| (*flag == Flag::Float) == (self.topic == FLOATS.topic));
            Some(typed(&own.cloned().collect())).filter(|it| !it.is_empty()).unwrap_or("the default".into())
        };
        let mut chosen = best;
        match rival {
            Some((lead, other, (name, own, theirs))) => {
                let contrast =
                    format!("{name} holds {own} with {}, and {theirs} with {}", named(best), named(other));
                if lead < margin(values.len()) {
                    // A lead that decides nothing is no reason to add a flag.
                    let is_close = |&&(bits, _): &&(f64, Rc<Model>)| bits - least < margin(values.len());
                    chosen = ranked
                        .iter()
                        .filter(is_close)
                        .map(|(_, model)| model)
                        .find(|model| model.flags == current.flags)
                        .unwrap_or(best);
                    report.doubt(
                        self.topic,
                        format!("The values are too few or too even to tell: {contrast}."),
                    );
                } else {
                    report.show(self.topic, format!("{}: {contrast}", summary(best, &values)));
                }
            }
            None if values.is_empty() && !survey.is_complete() => {
                report.doubt(self.topic, "No value in the sample shows it, so the default is assumed.");
            }
            None => {}
        }
        survey.read_as(survey.reading.with_model(chosen.clone()));
    }
}

/// Whether both models read counters, lengths and the fields of rules in the same byte order. The records and
/// rules found so far depend on those, so their order must not change.
fn counts_alike(one: &Model, other: &Model) -> bool {
    let order = |model: &Model, id: ItemId| {
        model.fields[id].as_ref()?.binary().map(|it| it.little_endian && it.len > 1)
    };
    let length_field =
        one.settings.framing.length_field.as_ref().and_then(|name| one.layout().find(name).ok());
    let counters = one.plan.geometry.counters.keys().chain(one.stated_lengths.iter().flatten()).copied();
    let ruled =
        one.plan.rules.items().into_iter().flat_map(|id| one.plan.rules.get(id).map(|rule| rule.fields()));
    counters.chain(length_field).chain(ruled.flatten()).all(|id| order(one, id) == order(other, id))
}

fn spelled(model: &Model, id: ItemId, bytes: &[u8]) -> String {
    match model.fields[id].as_ref().map(|field| &field.stored) {
        Some(FieldType::Number { format, scale }) => {
            decimal_text(format.read(bytes).unwrap_or(0), scale.unwrap_or(0))
        }
        Some(FieldType::Float(float)) if float.len == 4 && (float.read(bytes) as f32).is_normal() => {
            format!("{:?}", float.read(bytes) as f32)
        }
        Some(FieldType::Float(float)) => format!("{:?}", float.read(bytes)),
        _ => String::new(),
    }
}

fn summary(model: &Model, values: &DistinctValues) -> String {
    let order = |little_endian| if little_endian { "little-endian" } else { "big-endian" };
    let format = |(id, _): &(ItemId, _)| match &model.fields[*id].as_ref()?.stored {
        FieldType::Float(it) => Some(format!(
            "{} {}",
            order(it.little_endian),
            if it.hexadecimal { "IBM hexadecimal" } else { "IEEE" }
        )),
        FieldType::Number { format, .. } => match format.form {
            Form::Binary(it) => Some(order(it.little_endian).to_owned()),
            _ => None,
        },
        _ => None,
    };
    Vec::from_iter(values.iter().filter_map(format).collect::<BTreeSet<_>>()).join(" and ")
}
