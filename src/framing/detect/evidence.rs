//! Reads a sample with one framing and one code page, and measures how well they fit.

use std::sync::Arc;

use super::family::ByteTally;
use crate::error::{Error, Result};
use crate::framing::chunk::{LETTER_STAND_IN, STAND_IN};
use crate::framing::cut::{Cutter, Window};
use crate::framing::format::{Flags, Framing, typed};
use crate::framing::model::LayoutFacts;
use crate::framing::reader::Body;
use crate::framing::{Chunk, Fit};
use crate::options::framing::LineEnd;
use crate::options::{Flag, FramingOptions};

const SAMPLE_BYTES: usize = 256 << 10;
const MOST_SAMPLE_BYTES: usize = 64 << 20;
const MOST_RECORDS_WALKED: usize = 2048;
/// Values are decoded in about this many bytes, but in no fewer than `FEWEST_RECORDS` records.
const JUDGED_BYTES: usize = 48 << 10;
const FEWEST_RECORDS: usize = 8;
/// A later input only has to agree with the first, and is judged by a sixteenth of it, but by no less than this.
const LEAST_JUDGED_BYTES: usize = 12 << 10;

/// The start of an input.
#[derive(Clone)]
pub(crate) struct Sample {
    pub name: Arc<str>,
    pub window: Window,
    /// The size of the whole input without its skipped bytes, where that is known.
    pub size: Option<u64>,
    judged_bytes: usize,
    header_records: usize,
    trailer_records: usize,
}

impl Sample {
    pub fn take(body: &mut Body, longest: usize, options: &FramingOptions) -> Result<Self> {
        let longest = longest.max(options.lrecl.unwrap_or(0)) + 16;
        let length = (longest * FEWEST_RECORDS).clamp(SAMPLE_BYTES, MOST_SAMPLE_BYTES.max(longest));
        let window = body.window(body.start, length)?;
        Ok(Self {
            name: body.input.name.clone(),
            size: if window.is_last { Some(window.length as u64) } else { body.length() },
            window,
            judged_bytes: JUDGED_BYTES,
            header_records: options.skip_records.try_into().unwrap_or(usize::MAX),
            trailer_records: options.skip_trailing_records.try_into().unwrap_or(usize::MAX),
        })
    }

    pub fn of_a_later_input(self) -> Self {
        let share = self.size.map_or(JUDGED_BYTES, |size| usize::try_from(size / 16).unwrap_or(usize::MAX));
        Self { judged_bytes: share.clamp(LEAST_JUDGED_BYTES, JUDGED_BYTES), ..self }
    }

    /// As many of the first bytes as a message shows.
    pub fn start(&self) -> &[u8] {
        &self.window.data()[..self.window.length.min(16)]
    }

    /// An error about the input as a whole.
    pub fn refusal(&self, reason: impl Into<String>) -> Error {
        Error::data(reason).in_file(&self.name).at_offset(self.window.offset).with_bytes(self.start())
    }

    /// A copy of the sample with other bytes. Its size is known only if the sample was the whole input.
    pub fn with_bytes(&self, bytes: impl Into<bytes::Bytes>) -> Self {
        let bytes = bytes.into();
        let size = self.window.is_last.then_some(bytes.len() as u64);
        Self { window: Window { length: bytes.len(), bytes, ..self.window }, size, ..self.clone() }
    }
}

/// How the records' lengths compare with the layout's.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Lengths {
    pub records: usize,
    pub empty: usize,
    /// How many records are as long as the layout's longest or shortest, or as their own counters make them.
    pub exact: usize,
    pub too_long: usize,
    /// How many records hold nothing but spaces or low-values.
    pub blank: usize,
    pub are_equal: bool,
    /// Most records start one layout's length apart, so the layout may describe the headers as well.
    pub are_in_step: bool,
}

/// What the judged records hold: how their values decode, and a tally of their bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ValueEvidence {
    pub fit: Fit,
    pub bytes: ByteTally,
}

/// The result of one reading of a sample. A reading is a framing together with a code page.
pub(crate) struct Trial {
    pub framing: Framing,
    pub facts: Arc<LayoutFacts>,
    /// Every record that the walk (the cutting of the sample) found, header records included.
    pub walked: Chunk,
    pub used: usize,
    /// A line end or a Ctrl-Z follows the last record walked.
    pub ends_with_line_end: bool,
    pub fault: Option<Error>,
    /// The walk ended exactly at the end of the input.
    pub reaches_end: bool,
    /// The input's size leaves a partial fixed record, in the sample or past it.
    pub is_uneven: bool,
    /// The records that `values` is about: the first few, without header and trailer records.
    pub judged: std::ops::Range<usize>,
    pub lengths: Lengths,
    /// Empty until `decode` is called.
    pub values: ValueEvidence,
}

impl Trial {
    /// Cuts the sample into records, and decodes no values. With most wrong framings this fails at once.
    pub fn walk(sample: &Sample, framing: Framing, facts: &Arc<LayoutFacts>) -> Self {
        let most = (4 * SAMPLE_BYTES / facts.longest.max(1)).clamp(FEWEST_RECORDS, MOST_RECORDS_WALKED);
        let cut = Cutter::new(framing, facts.clone()).cut(&sample.window, most);
        let walked = cut.chunk;
        let reaches_end = sample.window.is_last && cut.used == sample.window.length && cut.fault.is_none();
        let is_uneven = match (framing, sample.size) {
            (Framing::Fixed { length, line_end: LineEnd::None }, Some(size)) => size % length as u64 != 0,
            _ => false,
        };
        let count = walked.len();
        let ends_with_line_end = count.checked_sub(1).is_some_and(|last| {
            let end = walked.file_offset(last, walked.stored_length(last)) - sample.window.offset;
            sample.window.data()[end as usize..cut.used].iter().any(|byte| b"\n\r\x15\x1A\x25".contains(byte))
        });
        let end = if sample.window.is_last && count < most {
            count.saturating_sub(sample.trailer_records)
        } else {
            count
        };
        // If `--skip-records` covers every record walked, they are too many for a header: judge them anyway.
        let start = if sample.header_records >= count && !reaches_end && cut.fault.is_none() {
            0
        } else {
            sample.header_records.min(end)
        };
        let enough = (sample.judged_bytes / facts.longest.max(1)).max(FEWEST_RECORDS);
        let judged = start..end.min(start + enough);
        Self {
            framing,
            lengths: measure(&walked, judged.clone(), facts),
            facts: facts.clone(),
            used: cut.used,
            ends_with_line_end,
            fault: cut.fault.map(|fault| fault.in_file(&sample.name).in_record(count as u64 + 1)),
            walked,
            reaches_end,
            is_uneven,
            judged,
            values: ValueEvidence::default(),
        }
    }

    pub fn decode(mut self) -> Self {
        if !self.judged.is_empty() {
            let records = self.judged.clone().map(|index| self.walked.record(index));
            let copy = match self.walked.is_narrowed() {
                true => Chunk::from_records(records.map(with_letters_standing_in)),
                false => Chunk::from_records(records),
            };
            self.values = ValueEvidence {
                fit: self.facts.model.fit(&copy),
                bytes: ByteTally::of(self.stored_records(), &self.facts),
            };
        }
        self
    }

    pub fn of(sample: &Sample, framing: Framing, facts: &Arc<LayoutFacts>) -> Self {
        Self::walk(sample, framing, facts).decode()
    }

    /// The judged records, without the padding of short lines.
    pub fn stored_records(&self) -> impl Iterator<Item = &[u8]> {
        self.judged.clone().map(|index| &self.walked.record(index)[..self.walked.stored_length(index)])
    }

    /// Whether the framing failed on the sample, or leaves a partial fixed record at the end of the input.
    pub fn is_broken(&self) -> bool {
        self.fault.is_some() || self.is_uneven
    }

    /// The share of records that have a bad value.
    pub fn bad_share(&self) -> f64 {
        self.values.fit.bad_records as f64 / self.values.fit.records.max(1) as f64
    }

    /// Control characters for each byte of the records. Headers and line ends that are taken for data
    /// show up as these.
    pub fn control_rate(&self) -> f64 {
        let ValueEvidence { fit, bytes } = self.values;
        (fit.control_characters + bytes.controls) as f64 / bytes.total.max(1) as f64
    }

    pub fn is_flawless(&self) -> bool {
        !self.is_broken() && self.values.fit.bad_records == 0 && self.control_rate() == 0.0
    }

    /// Whether some zoned or packed numbers are valid, and at most one record in ten has a bad value.
    pub fn has_valid_numbers(&self) -> bool {
        self.values.fit.good_numbers > 0 && self.bad_share() <= 0.1
    }

    /// Whether both readings found the same records, as far as both went.
    pub fn has_same_records(&self, other: &Self) -> bool {
        let place =
            |trial: &Self, index| (trial.walked.file_offset(index, 0), trial.walked.stored_length(index));
        let mine = self.walked.len();
        let theirs = other.walked.len();
        self.is_broken() == other.is_broken()
            && (mine == theirs || (mine.min(theirs) > 0 && !self.reaches_end && !other.reaches_end))
            && (0..mine.min(theirs)).all(|index| place(self, index) == place(other, index))
    }

    pub fn flags(&self) -> Flags {
        let mut flags = self.framing.flags(self.facts.longest);
        flags.push((Flag::Codepage, self.facts.codepage.to_string()));
        flags
    }

    /// For messages: the flags that select this reading, and the number and lengths of the records it finds.
    pub fn summary(&self) -> String {
        let lengths = || (0..self.walked.len()).map(|index| self.walked.stored_length(index));
        let count = self.walked.len();
        let shortest = lengths().min();
        let longest = lengths().max();
        let shortest = shortest.unwrap_or(0);
        let longest = longest.unwrap_or(0);
        let range =
            if shortest == longest { longest.to_string() } else { format!("{shortest} to {longest}") };
        let records = match (self.reaches_end, count) {
            (true, 1) => "1 record".to_owned(),
            (true, _) => format!("{count} records"),
            (false, _) => "records".to_owned(),
        };
        format!("{} ({records} of {range} bytes)", typed(&self.flags()))
    }
}

/// A copy has lost the characters that stand-ins stand for.
fn with_letters_standing_in(record: &[u8]) -> Vec<u8> {
    record.iter().map(|&byte| if byte == STAND_IN { LETTER_STAND_IN } else { byte }).collect()
}

fn measure(walked: &Chunk, judged: std::ops::Range<usize>, facts: &LayoutFacts) -> Lengths {
    let mut lengths = Lengths { records: judged.len(), are_equal: true, ..Lengths::default() };
    let mut in_step = 0;
    let space = facts.codepage.space();
    for index in judged.clone() {
        let record = walked.record(index);
        let length = walked.stored_length(index);
        let is_exact = length == facts.longest
            || length == facts.shortest
            || ((facts.shortest..facts.longest).contains(&length)
                && facts.model.length_by_layout(record).is_ok_and(|wanted| wanted == length));
        lengths.empty += usize::from(length == 0);
        lengths.exact += usize::from(is_exact && length > 0);
        lengths.too_long += usize::from(length > facts.longest);
        lengths.blank += usize::from(record.iter().all(|&byte| byte == space || byte == 0));
        if index > judged.start {
            lengths.are_equal &= length == walked.stored_length(index - 1);
            let step = walked.file_offset(index, 0) - walked.file_offset(index - 1, 0);
            in_step += usize::from(step == facts.longest as u64);
        }
    }
    // Where records differ in length and each is what its counters say, a common step is only chance.
    let follow_counters = lengths.exact == lengths.records && !lengths.are_equal;
    lengths.are_in_step = in_step > 0 && 2 * in_step >= judged.len() && !follow_counters;
    lengths
}
