//! Decides where one large file is cut.

use serde::{Deserialize, Serialize};

use super::{Partitioning, guess};
use crate::error::Result;
use crate::framing::detect::Detected;
use crate::framing::format::Framing;
use crate::framing::range::{RecordRange, RecordStart, Stop, Walk};
use crate::framing::reader::Body;
use crate::options::FramingOptions;

/// The most bytes that indexing walks in one step, which bounds its memory.
const LONGEST_STEP: u64 = 4 << 20;
/// Room for a record's length words, or its line end.
const HEADER_ALLOWANCE: u64 = 64;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum PartitionBounds {
    Known(RecordRange),
    /// The records that start between these offsets; `None` is an end of the file.
    Guessed {
        from: Option<u64>,
        to: Option<u64>,
    },
}

/// Whether such a file is cut at guessed record starts, which leaves its record numbers unknown.
pub(super) fn guesses(partitioning: Partitioning, reading: &Detected) -> bool {
    partitioning == Partitioning::Guess && guess::is_possible(reading)
}

pub(super) fn can_be_indexed(framing: Framing) -> bool {
    use Framing::*;
    matches!(framing, Fixed { .. } | Words { .. } | Ims { .. } | Text | Layout | LengthField { .. })
}

pub(super) struct Divider<'a> {
    pub reading: &'a Detected,
    pub options: &'a FramingOptions,
    /// The file's length without its skipped bytes.
    pub length: u64,
    pub partition_bytes: u64,
}

impl Divider<'_> {
    /// The file's partitions, or `None` if it cannot be cut in this way.
    pub fn divide(&self, body: Body, partitioning: Partitioning) -> Result<Option<Vec<PartitionBounds>>> {
        Ok(match self.reading.framing {
            Framing::Fixed { length, line_end } => {
                Some(self.by_arithmetic(body, (length + line_end.bytes().len()) as u64)?)
            }
            _ if guesses(partitioning, self.reading) => Some(self.by_guessing()),
            framing if partitioning == Partitioning::Index && can_be_indexed(framing) => {
                Some(self.by_index(body)?)
            }
            _ => None,
        })
    }

    /// Numbers that cut `total` into equal shares, one for each partition.
    fn even_cuts(&self, total: u64) -> impl Iterator<Item = u64> {
        let count = self.length.div_ceil(self.partition_bytes).min(total);
        (1..count).map(move |index| (u128::from(total) * u128::from(index) / u128::from(count)) as u64)
    }

    fn by_arithmetic(&self, body: Body, stride: u64) -> Result<Vec<PartitionBounds>> {
        // Counting from the second record allows for a byte-order mark.
        let Some((second, _)) = Walk::new(body, self.reading).advance(1)? else {
            return Ok(self.between([], 0));
        };
        let records = 1 + (self.options.skip_bytes + self.length - second.offset) / stride;
        let cuts = self
            .even_cuts(records)
            .map(|before| (RecordStart::at(second.offset + (before - 1) * stride), before));
        Ok(self.between(cuts, records))
    }

    fn by_index(&self, body: Body) -> Result<Vec<PartitionBounds>> {
        let mut walk = Walk::new(body, self.reading);
        let mut cuts = Vec::new();
        let mut reached = (RecordStart::at(self.options.skip_bytes), 0);
        for target in self.even_cuts(self.length).chain([u64::MAX]) {
            let target = target.saturating_add(self.options.skip_bytes);
            let last = reached;
            while reached.0.offset < target
                && let Some(next) = walk.advance((target - reached.0.offset).min(LONGEST_STEP) as usize)?
            {
                reached = next;
            }
            cuts.extend((reached != last).then_some(reached));
        }
        Ok(self.between(cuts, reached.1))
    }

    /// Returns the partitions between `cuts`, each of which is a record's start and the number of records
    /// before it. Cuts that would part the header or trailer records from the data are dropped.
    fn between(
        &self,
        cuts: impl IntoIterator<Item = (RecordStart, u64)>,
        records: u64,
    ) -> Vec<PartitionBounds> {
        let before_trailer = records.saturating_sub(self.options.skip_trailing_records);
        let mut start = RecordStart::at(self.options.skip_bytes);
        let mut records_before = Some(0);
        let mut bounds = Vec::new();
        for (place, before) in cuts {
            if before > self.options.skip_records && before < before_trailer {
                bounds.push(PartitionBounds::Known(RecordRange {
                    start,
                    records_before,
                    stop: Stop::AfterRecord(before),
                }));
                start = place;
                records_before = Some(before);
            }
        }
        bounds.push(PartitionBounds::Known(RecordRange { start, records_before, stop: Stop::AtEnd }));
        bounds
    }

    fn by_guessing(&self) -> Vec<PartitionBounds> {
        // Header records belong in the first partition, and trailer records in the last.
        let room = |records: u64| match records {
            0 => 0,
            _ => {
                records.saturating_add(1).saturating_mul(self.reading.facts.longest as u64 + HEADER_ALLOWANCE)
            }
        };
        let clear = room(self.options.skip_records)
            ..self.length.saturating_sub(room(self.options.skip_trailing_records));
        let points = self.even_cuts(self.length).filter(|point| clear.contains(point));
        let points = points.map(|point| Some(self.options.skip_bytes + point));
        let mut from = None;
        points
            .chain([None])
            .map(|to| PartitionBounds::Guessed { from: std::mem::replace(&mut from, to), to })
            .collect()
    }
}
