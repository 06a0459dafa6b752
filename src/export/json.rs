//! `layout --to json`.

use serde::Serialize;

use super::cobol_literal;
use super::physical::{self, Physical};
use crate::layout::{ConditionName, Layout, Storage};

#[derive(Serialize)]
struct Document<'a> {
    record_length: Range,
    fields: Vec<Field<'a>>,
    renames: Vec<Rename<'a>>,
    warnings: &'a [String],
}

#[derive(Serialize)]
struct Range {
    min: usize,
    max: usize,
}

#[derive(Serialize)]
struct Field<'a> {
    name: &'a str,
    level: u8,
    offset: usize,
    length: usize,
    #[serde(rename = "type")]
    kind: &'static str,
    /// An index into `fields`.
    parent: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    picture: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    digits: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scale: Option<i8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    occurs: Option<Range>,
    #[serde(skip_serializing_if = "Option::is_none")]
    depending_on: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    redefines: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    conditions: Vec<Condition<'a>>,
    physical: Physical,
}

#[derive(Serialize)]
struct Condition<'a> {
    name: &'a str,
    values: Vec<String>,
}

#[derive(Serialize)]
struct Rename<'a> {
    name: &'a str,
    offset: usize,
    length: usize,
}

pub(crate) fn json(layout: &Layout) -> String {
    let fields = layout.items.iter().zip(physical::properties(layout)).map(|(item, physical)| {
        let number = item.storage.as_ref().and_then(Storage::number);
        Field {
            name: &item.name,
            level: item.level,
            offset: item.offset,
            length: item.size,
            kind: item.storage.as_ref().map_or("group", Storage::kind_name),
            parent: item.parent,
            picture: item.picture.as_deref(),
            digits: number.map(|number| number.digits),
            scale: number.map(|number| number.scale),
            occurs: item.occurs.map(|occurs| Range { min: occurs.min, max: occurs.max }),
            depending_on: item.occurs.and_then(|occurs| occurs.depending_on).map(|id| layout.unique_name(id)),
            redefines: item.redefines.map(|id| layout.items[id].name.as_str()),
            value: item.value.as_ref().map(cobol_literal),
            conditions: item.conditions.iter().map(condition).collect(),
            physical,
        }
    });
    let renames = layout.renames.iter().map(|rename| {
        let bytes = layout.renamed_bytes(rename);
        Rename { name: &rename.name, offset: bytes.start, length: bytes.len() }
    });
    let document = Document {
        record_length: Range { min: layout.min_length(), max: layout.max_length() },
        fields: fields.collect(),
        renames: renames.collect(),
        warnings: &layout.warnings,
    };
    serde_json::to_string_pretty(&document).expect("every key is a string") + "\n"
}

fn condition(condition: &ConditionName) -> Condition<'_> {
    let values = condition.values.iter().map(|(first, last)| match last {
        Some(last) => format!("{} THRU {}", cobol_literal(first), cobol_literal(last)),
        None => cobol_literal(first),
    });
    Condition { name: &condition.name, values: values.collect() }
}
