//! The fields that lie at the same place in every record, for the signs that are read from a record's own bytes.

use std::ops::Range;

use crate::layout::{Characters, ItemId, Storage};
use crate::plan::{Plan, table_around};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holds {
    Text,
    /// A number that is written in characters.
    Digits,
    /// A packed, binary or floating number, or anything else that is not in the file's code page.
    Bytes,
}

pub(crate) struct FieldPlace {
    pub item: ItemId,
    pub bytes: Range<usize>,
    pub holds: Holds,
    /// It lies in an overlay or under a rule, so some records do not have it.
    pub is_optional: bool,
}

pub(crate) struct FieldPlaces {
    /// In source order, without fillers. A table of single fields is one place.
    pub fields: Vec<FieldPlace>,
    /// For each byte of the longest record: whether some view may have something other than characters there.
    pub(super) is_binary: Vec<bool>,
    /// For each length: whether a record of it ends inside a field of bytes, and at the end of no view.
    pub(super) ends_inside_bytes: Vec<bool>,
}

impl FieldPlaces {
    pub fn of(plan: &Plan) -> Self {
        let layout = &*plan.layout;
        let start = plan.record_offset;
        let moved_from = layout.moved_from();
        let mut fields = Vec::new();
        let mut is_binary = vec![false; plan.longest_record];
        for (id, item) in layout.items.iter().enumerate() {
            let holds = match &item.storage {
                None => continue,
                Some(Storage::Text(Characters::Alphanumeric | Characters::Utf8)) => Holds::Text,
                Some(
                    Storage::Zoned { national: false, .. }
                    | Storage::Edited(_)
                    | Storage::ExternalFloat { .. },
                ) => Holds::Digits,
                Some(_) => Holds::Bytes,
            };
            let outermost =
                layout.lineage(id).filter(|&id| layout.items[id].occurs.is_some()).last().unwrap_or(id);
            let bytes =
                start + layout.items[outermost].offset.min(moved_from)..start + layout.end_of(outermost);
            if holds == Holds::Bytes {
                is_binary[bytes.clone()].fill(true);
            }
            if item.offset < moved_from && !item.is_filler && table_around(layout, id).is_none() {
                let is_optional =
                    layout.lineage(id).any(|id| plan.geometry.overlaid[id] || plan.rules.get(id).is_some());
                fields.push(FieldPlace { item: id, bytes, holds, is_optional });
            }
        }
        let mut ends_inside_bytes = vec![false; plan.longest_record];
        for field in fields.iter().filter(|field| field.holds == Holds::Bytes) {
            ends_inside_bytes[field.bytes.start + 1..field.bytes.end].fill(true);
        }
        for view in (0..layout.items.len()).filter(|&id| plan.geometry.overlaid[id]) {
            if let Some(is_inside) = ends_inside_bytes.get_mut(start + layout.end_of(view)) {
                *is_inside = false;
            }
        }
        Self { fields, is_binary, ends_inside_bytes }
    }

    /// The fields that every record has.
    pub fn required(&self) -> impl DoubleEndedIterator<Item = &FieldPlace> {
        self.fields.iter().filter(|field| !field.is_optional)
    }
}
