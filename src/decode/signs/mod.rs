//! Tallies the signs of a wrong reading, over the whole input, as it is decoded. `pipeline::fit` judges them.
//!
//! Any bytes are a valid binary number, float or text, so decoding cannot fail on them. What can be seen is that
//! they are unlikely. Each column gets one quick pass while it is in the cache, and only what that pass finds, or
//! a small sample, is looked at closely.

mod binary;
mod floats;
mod lines;
mod places;
mod records;
mod text;
mod views;

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;

use self::binary::BinaryWatch;
use self::text::TextWatch;
use super::{Sightings, Tally};
use crate::framing::Chunk;
use crate::kernel::Form;
use crate::layout::{Item, Literal};
use crate::plan::op::ColumnId;
use crate::plan::{ColumnKind, FieldType, Plan};
use crate::simd::Isa;

pub(crate) use self::binary::{BinarySigns, Looks};
pub(crate) use self::floats::FloatSigns;
pub(crate) use self::places::{FieldPlaces, Holds};
pub(crate) use self::records::RecordSigns;
pub(crate) use self::text::TextSigns;
pub(super) use self::views::ViewMarks;

/// A record of an input: the input's name, and the record's number in it.
pub(crate) type RecordName = (Arc<str>, u64);

/// Sightings, with enough of where they lie to tell a header or a stretch of records from scattered ones.
#[derive(Clone, Debug, Default)]
pub(crate) struct PlacedSightings {
    pub seen: Sightings,
    pub last: Option<RecordName>,
    /// How many are in the first record of an input.
    pub at_starts: u64,
}

impl PlacedSightings {
    /// Adds these rows of a column, which rise.
    fn add(&mut self, rows: &[usize], origin: RowOrigin) {
        let (Some(&first), Some(&last)) = (rows.first(), rows.last()) else { return };
        let chunk = origin.chunk;
        self.seen.add(chunk, origin.record(first), rows.len() as u64);
        self.last = Some((chunk.file.clone(), chunk.first_record + u64::from(origin.record(last))));
        if origin.starts_input {
            self.at_starts += rows.iter().take_while(|&&row| origin.record(row) == 0).count() as u64;
        }
    }

    fn merge(&mut self, later: Self) {
        self.seen.merge(later.seen);
        self.last = later.last.or(self.last.take());
        self.at_starts += later.at_starts;
    }
}

/// What has been seen in one field.
#[derive(Clone, Debug, Default)]
pub(crate) struct FieldSigns {
    pub binary: BinarySigns,
    pub floats: FloatSigns,
    pub text: TextSigns,
}

impl FieldSigns {
    pub(super) fn merge(&mut self, later: Self) {
        self.binary.merge(later.binary);
        self.floats.merge(later.floats);
        self.text.merge(later.text);
    }
}

/// Tells which record each row of a column came from.
#[derive(Clone, Copy)]
struct RowOrigin<'a> {
    chunk: &'a Chunk,
    starts_input: bool,
    arrays: &'a [ArrayRef],
    /// The lists around the column, from the innermost.
    lists: &'a [ColumnId],
    records: &'a [u32],
}

impl RowOrigin<'_> {
    fn record(&self, row: usize) -> u32 {
        let outer_row = |row: usize, &list: &ColumnId| {
            self.arrays[list].as_list::<i32>().value_offsets().partition_point(|&start| start as usize <= row)
                - 1
        };
        self.records[self.lists.iter().fold(row, outer_row)]
    }
}

struct WatchedColumn {
    column: ColumnId,
    lists: Vec<ColumnId>,
    /// `None` for text.
    binary: Option<BinaryWatch>,
}

/// What to look for under one plan.
pub(super) struct SignWatch {
    columns: Vec<WatchedColumn>,
    text: TextWatch,
    places: FieldPlaces,
    pub views: ViewMarks,
    /// For each column of the chunk: whether the kernels saw only ordinary text, which needs no second pass.
    pub are_ordinary: Vec<bool>,
}

impl SignWatch {
    pub fn new(plan: &Plan) -> Self {
        let mut parents = vec![None; plan.columns.len()];
        for (id, column) in plan.columns.iter().enumerate() {
            match &column.kind {
                ColumnKind::Struct(children) => children.iter().for_each(|&child| parents[child] = Some(id)),
                &ColumnKind::List(element) => parents[element] = Some(id),
                ColumnKind::Value(_) => {}
            }
        }
        let watched = |column: ColumnId| {
            let item = &plan.layout.items[plan.columns[column].item];
            let ColumnKind::Value(field_type) = &plan.columns[column].kind else { return None };
            let binary = match field_type.without_sentinels() {
                FieldType::Number { format, .. } => match format.form {
                    Form::Binary(binary) => {
                        Some(BinaryWatch::new(binary, format.zeros, item, plan.codepage)?)
                    }
                    _ => return None,
                },
                FieldType::Text(text) if text.len > 1 && !holds_codes(item) => None,
                _ => return None,
            };
            let around = std::iter::successors(parents[column], |&parent| parents[parent]);
            let lists = around.filter(|&id| matches!(plan.columns[id].kind, ColumnKind::List(_))).collect();
            Some(WatchedColumn { column, lists, binary })
        };
        Self {
            columns: (0..plan.columns.len())
                .filter(|&column| is_watched(plan, column))
                .filter_map(watched)
                .collect(),
            text: TextWatch::new(plan.codepage),
            places: FieldPlaces::of(plan),
            views: ViewMarks::new(plan),
            are_ordinary: Vec::new(),
        }
    }

    /// Looks at a chunk and its decoded columns. `records` is the index in the chunk of each row.
    pub fn observe(
        &mut self,
        isa: Isa,
        plan: &Plan,
        chunk: &Chunk,
        arrays: &[ArrayRef],
        records: &[u32],
        tally: &mut Tally,
    ) {
        let starts_input = chunk.first_record == plan.first_record;
        for WatchedColumn { column, lists, binary } in &self.columns {
            let origin = RowOrigin { chunk, starts_input, arrays, lists, records };
            let signs = tally.field(plan.columns[*column].item).signs.get_or_insert_default();
            match binary {
                Some(binary) => binary.observe(isa, &*arrays[*column], origin, &mut signs.binary),
                None if self.are_ordinary[*column] => {}
                None => self.text.observe(isa, arrays[*column].as_string(), origin, &mut signs.text),
            }
        }
        tally.records.merge(RecordSigns::of(isa, plan, &self.places, chunk));
        self.views.settle(chunk, &mut tally.records);
    }
}

/// A filler may hold anything, and so may a view that no rule has chosen.
pub(super) fn is_watched(plan: &Plan, column: ColumnId) -> bool {
    let item = plan.columns[column].item;
    column >= plan.hidden.columns && !plan.rules.tolerant[item] && !plan.layout.items[item].is_filler
}

/// Whether the copybook shows that this text item is meant to hold bytes, or is a group that is read whole.
fn holds_codes(item: &Item) -> bool {
    let named = item.conditions.iter().flat_map(|name| &name.values).map(|(value, _)| value);
    item.storage.is_none() || named.chain(&item.value).any(|value| matches!(value, Literal::Hex(_)))
}
