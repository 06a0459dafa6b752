//! The opcodes for MFS segments whose fields need not lie at their offsets.

use std::mem::take;
use std::ops::Range;

use super::tile::Tile;
use crate::kernel::Problem;
use crate::layout::{ItemId, SegmentForm};
use crate::plan::op::{Place, RowsId};

/// Each field's tag and the place of its data, up to a prefix that is broken. The error is where that starts.
fn tagged_fields(segment: &[u8]) -> impl Iterator<Item = Result<(u16, Range<usize>), usize>> {
    let mut next = SegmentForm::NUMBER_BYTES;
    std::iter::from_fn(move || {
        let start = std::mem::replace(&mut next, usize::MAX);
        let rest = segment.get(start..).filter(|rest| !rest.is_empty())?;
        let Some(&[a, b, c, d]) = rest.first_chunk() else { return Some(Err(start)) };
        let length = usize::from(u16::from_be_bytes([a, b]));
        if !(SegmentForm::PREFIX_BYTES..=rest.len()).contains(&length) {
            return Some(Err(start));
        }
        next = start + length;
        Some(Ok((u16::from_be_bytes([c, d]), start + SegmentForm::PREFIX_BYTES..next)))
    })
}

/// Where the first wrong prefix starts, and what is wrong with it. `known` is in the order of its tags.
fn first_flaw(segment: &[u8], known: &[(u16, usize)], seen: &mut Vec<bool>) -> Option<(usize, Problem)> {
    seen.clear();
    seen.resize(known.len(), false);
    tagged_fields(segment).find_map(|field| {
        let (tag, data) = match field {
            Ok(field) => field,
            Err(start) => return Some((start, Problem::FieldPrefix)),
        };
        let problem = match known.binary_search_by_key(&tag, |&(tag, _)| tag) {
            Ok(index) if data.len() > known[index].1 => Problem::FieldTooLong,
            Ok(index) if !std::mem::replace(&mut seen[index], true) => return None,
            _ => Problem::FieldOffset,
        };
        Some((data.start - SegmentForm::PREFIX_BYTES, problem))
    })
}

impl Tile<'_> {
    pub fn find(&mut self, id: ItemId, start: Place, into: RowsId) {
        let item = &self.plan.layout.items[id];
        let mut found = take(&mut self.registers.row_sets[into]);
        let records = &self.registers.row_sets[start.rows];
        found.refill(self.isa, |at, room| {
            for (row, &record_at) in records.at().iter().enumerate() {
                let segment = records.bytes(self.data, row, start.offset, usize::MAX);
                let bytes = match item.implied.form {
                    Some(SegmentForm::Field { tag, within }) => tagged_fields(segment)
                        .flatten()
                        .find(|(own, _)| *own == tag)
                        .map(|(_, data)| data.start + within..data.end),
                    _ => (segment.len() >= item.size).then_some(0..segment.len()),
                };
                let bytes = bytes.filter(|bytes| !bytes.is_empty());
                at.push(
                    bytes.as_ref().map_or(record_at, |bytes| record_at + (start.offset + bytes.start) as u32),
                );
                room.push(bytes.map_or(0, |bytes| bytes.len() as u32));
            }
        });
        self.registers.row_sets[into] = found;
    }

    pub fn vet(&mut self, id: ItemId, start: Place) {
        let item = &self.plan.layout.items[id];
        let mut seen = Vec::new();
        for row in 0..self.registers.row_sets[start.rows].len() {
            let segment = self.registers.row_sets[start.rows].bytes(self.data, row, start.offset, usize::MAX);
            let flaw = match &item.implied.form {
                Some(SegmentForm::Tagged(known)) => first_flaw(segment, known, &mut seen)
                    .map(|(offset, problem)| (offset, SegmentForm::PREFIX_BYTES, problem)),
                _ => (segment.len() < item.size).then_some((0, item.size, Problem::ShortSegment)),
            };
            if let Some((offset, len, problem)) = flaw {
                self.fault(id, Place { offset: start.offset + offset, ..start }, len, row, problem);
            }
        }
    }
}
