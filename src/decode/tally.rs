//! What decoding finds besides values: faults, and counts.

use std::sync::Arc;

use super::signs::{FieldSigns, RecordSigns};
use crate::error::Error;
use crate::framing::Chunk;
use crate::kernel::Problem;
use crate::layout::ItemId;
use crate::plan::{Plan, counter_of};

/// A bad value that is an error.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BadValue {
    /// The record's index in the chunk.
    pub record: u32,
    /// The field's first byte in the record, and how many of its bytes the record holds.
    pub within: u32,
    pub len: u32,
    item: u32,
    pub problem: Problem,
}

impl BadValue {
    pub(super) fn new(
        chunk: &Chunk,
        record: u32,
        position: u32,
        len: usize,
        item: ItemId,
        problem: Problem,
    ) -> Self {
        let span = chunk.span(record as usize);
        let within = (position as usize).clamp(span.start, span.end) - span.start;
        Self {
            record,
            within: within as u32,
            len: len.min(span.len() - within) as u32,
            item: item as u32,
            problem,
        }
    }

    pub fn item(&self) -> ItemId {
        self.item as usize
    }

    pub fn bytes<'a>(&self, chunk: &'a Chunk) -> &'a [u8] {
        &chunk.record(self.record as usize)[self.within as usize..][..self.len as usize]
    }

    pub fn file_offset(&self, chunk: &Chunk) -> u64 {
        chunk.file_offset(self.record as usize, self.within as usize)
    }

    pub fn to_error(self, plan: &Plan, chunk: &Chunk) -> Error {
        let name = plan.layout.unique_name(self.item());
        let error = Error::data(self.problem.to_string())
            .in_file(&chunk.file)
            .in_record(chunk.first_record + u64::from(self.record))
            .at_offset(self.file_offset(chunk))
            .in_field(&name)
            .with_bytes(self.bytes(chunk));
        match self.problem {
            Problem::ZonedSign if plan.codepage.space() == b' ' => {
                let error = match self.bytes(chunk).iter().any(|byte| (b'!'..=b')').contains(byte)) {
                    true => error.help("CA-Realia writes a minus so: try --sign realia"),
                    false => error,
                };
                error.help("--sign names the usual sign conventions, and --sign-table takes any other")
            }
            Problem::PaddedOnTheRight
                if matches!(self.bytes(chunk), [.., b'0'..=b'9', b' '])
                    && plan.layout.items[self.item()]
                        .picture
                        .as_ref()
                        .is_some_and(|it| it.starts_with(['S', 's'])) =>
            {
                error
                    .help("if the space is CA-Realia's minus zero, add --sign realia")
                    .help("if it is padding, --lenient-numbers accepts this")
            }
            Problem::NotADate => {
                error.help(format!("if this value stands for no date, add --field '{name}: null=VALUE'"))
            }
            Problem::MinusInUnsigned | Problem::PaddedOnTheRight => {
                error.help("--lenient-numbers accepts this")
            }
            Problem::PadNibble => {
                error.help(format!("if it has one more digit, say so with --field '{name}: pic=...'"))
            }
            Problem::Undefined => {
                error.help(format!("check --codepage, or keep the bytes with --field '{name}: hex'"))
            }
            Problem::TooPrecise | Problem::NotANumber => error.help(format!(
                "check --decimal-comma, or give another picture with --field '{name}: pic=...'"
            )),
            Problem::MessageCcsid | Problem::MessageWithoutCcsid => {
                error.help("--codepage reads every message in one page")
            }
            Problem::CounterRange => {
                let layout = &plan.layout;
                let tables =
                    (0..layout.items.len()).filter(|&id| counter_of(layout, id) == Some(self.item()));
                tables.filter_map(|id| Some((&layout.items[id].name, layout.items[id].occurs?))).take(3).fold(
                    error,
                    |error, (table, occurs)| {
                        error.help(format!("{table} occurs {} to {} times", occurs.min, occurs.max))
                    },
                )
            }
            _ => error,
        }
    }
}

/// How often something happened, and where first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sightings {
    pub count: u64,
    /// The first occurrence: the input's name, and the record's number in it.
    pub first: Option<(Arc<str>, u64)>,
}

impl Sightings {
    pub fn add(&mut self, chunk: &Chunk, first_index: u32, count: u64) {
        self.count += count;
        self.first.get_or_insert_with(|| (chunk.file.clone(), chunk.first_record + u64::from(first_index)));
    }

    pub fn add_all(&mut self, chunk: &Chunk, mut indices: impl Iterator<Item = u32>) {
        if let Some(first) = indices.next() {
            self.add(chunk, first, 1 + indices.count() as u64);
        }
    }

    pub(super) fn merge(&mut self, later: Self) {
        self.count += later.count;
        self.first = self.first.take().or(later.first);
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct FieldTally {
    /// Values decoded, and how many of them are null for any reason.
    pub values: u64,
    pub null: u64,
    pub blank: u64,
    /// Values that lie past the end of a short record.
    pub missing: u64,
    /// Bad values that are errors.
    pub bad: Sightings,
    /// Bad values in an overlay with no rule.
    pub tolerated: Sightings,
    pub signs: Option<Box<FieldSigns>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    /// Indexed by item. It grows on demand, so it may be shorter than the layout's list of items.
    pub fields: Vec<FieldTally>,
    /// Records longer than the layout.
    pub longer: Sightings,
    /// Their extra bytes are not just the padding of fixed records.
    pub is_extra_unexpected: bool,
    /// Records with data after the end that their counters give.
    pub leftover: Sightings,
    /// Records for which no `--when` rule holds.
    pub unclaimed: Sightings,
    pub records: RecordSigns,
}

impl Tally {
    pub fn field(&mut self, item: ItemId) -> &mut FieldTally {
        if self.fields.len() <= item {
            self.fields.resize_with(item + 1, FieldTally::default);
        }
        &mut self.fields[item]
    }

    /// Adds the counts of records that come later.
    pub fn merge(&mut self, later: Self) {
        for (item, counts) in later.fields.into_iter().enumerate() {
            let total = self.field(item);
            total.values += counts.values;
            total.null += counts.null;
            total.blank += counts.blank;
            total.missing += counts.missing;
            total.bad.merge(counts.bad);
            total.tolerated.merge(counts.tolerated);
            if let Some(signs) = counts.signs {
                total.signs.get_or_insert_default().merge(*signs);
            }
        }
        self.longer.merge(later.longer);
        self.is_extra_unexpected |= later.is_extra_unexpected;
        self.leftover.merge(later.leftover);
        self.unclaimed.merge(later.unclaimed);
        self.records.merge(later.records);
    }
}
