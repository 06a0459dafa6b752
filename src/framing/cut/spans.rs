//! Collects the places of variable records, and copies them only if they must be joined or padded.

use std::ops::Range;

use super::{LONGEST_RECORD, Window, in_place};
use crate::framing::chunk::{CopiedPiece, Origin, SLACK};
use crate::framing::{Chunk, Records};

pub(super) struct Spans {
    /// Where each record starts and ends in the window. For a spanned record, these bound its first part.
    pub starts: Vec<u32>,
    pub ends: Vec<u32>,
    /// The further parts of spanned records, each with its record's index.
    later_parts: Vec<(u32, Range<u32>)>,
    /// The end of the last whole record, or of any skipped bytes that follow it.
    pub used: usize,
    /// The last record is a line that ends the input with no line end.
    pub last_is_unended: bool,
    most: usize,
}

/// The parts found so far of a record that is split into segments or FTP blocks.
#[derive(Default)]
pub(super) struct JoinedRecord {
    ranges: Vec<Range<u32>>,
    length: usize,
}

impl JoinedRecord {
    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    /// Adds a part, and returns whether the record is still within the size limit. The parts with their
    /// headers may cover twice that limit, so an endless run of empty parts is stopped too.
    pub fn add(&mut self, part: Range<usize>) -> bool {
        self.length += part.len();
        self.ranges.push(part.start as u32..part.end as u32);
        self.length <= LONGEST_RECORD && part.end - self.ranges[0].start as usize <= 2 * LONGEST_RECORD
    }
}

impl Spans {
    pub fn new(most: usize) -> Self {
        Self {
            starts: Vec::new(),
            ends: Vec::new(),
            later_parts: Vec::new(),
            used: 0,
            last_is_unended: false,
            most,
        }
    }

    /// How many more records may be added.
    pub fn room(&self) -> usize {
        self.most - self.starts.len()
    }

    pub fn reserve(&mut self, records: usize) {
        let records = records.min(self.room());
        self.starts.reserve(records);
        self.ends.reserve(records);
    }

    pub fn wants_more_of(&self, window: &Window) -> bool {
        self.used < window.length && self.room() > 0
    }

    pub fn push(&mut self, record: Range<usize>, next: usize) {
        self.starts.push(record.start as u32);
        self.ends.push(record.end as u32);
        self.used = next;
    }

    /// Adds the parts as one record, and empties them.
    pub fn push_parts(&mut self, parts: &mut JoinedRecord, next: usize) {
        let index = self.starts.len() as u32;
        parts.length = 0;
        let mut ranges = parts.ranges.drain(..);
        if let Some(first) = ranges.next() {
            self.push(first.start as usize..first.end as usize, next);
        }
        self.later_parts.extend(ranges.map(|range| (index, range)));
    }

    /// Records shorter than `padded_length` are filled out with `space`.
    pub fn into_chunk(self, window: &Window, padded_length: usize, space: u8) -> Chunk {
        let Self { mut starts, mut ends, later_parts, used, .. } = self;
        let lengths = || starts.iter().zip(&ends).map(|(start, end)| (end - start) as usize);
        if later_parts.is_empty() && (padded_length == 0 || lengths().all(|length| length >= padded_length)) {
            return in_place(window, Records::Variable { starts, ends });
        }
        let padding: usize = lengths().map(|length| padded_length.saturating_sub(length)).sum();
        let mut bytes = Vec::with_capacity(used + padding + SLACK);
        let mut pieces = Vec::with_capacity(starts.len() + later_parts.len());
        let mut later_parts = later_parts.into_iter().peekable();
        for (record, (start, end)) in (0..).zip(starts.iter_mut().zip(&mut ends)) {
            let copy_start = bytes.len();
            let mut next_part = Some(*start..*end);
            while let Some(part) = next_part {
                let within = (bytes.len() - copy_start) as u32;
                let offset = window.offset + u64::from(part.start);
                pieces.push(CopiedPiece { record, within, length: part.end - part.start, offset });
                bytes.extend_from_slice(&window.bytes[part.start as usize..part.end as usize]);
                next_part = later_parts.next_if(|(owner, _)| *owner == record).map(|(_, part)| part);
            }
            bytes.resize(bytes.len().max(copy_start + padded_length), space);
            *start = copy_start as u32;
            *end = bytes.len() as u32;
        }
        bytes.resize(bytes.len() + SLACK, 0);
        Chunk { origin: Origin::Copied(pieces), ..Chunk::new(bytes, Records::Variable { starts, ends }) }
    }
}
