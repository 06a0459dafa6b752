//! Moves a window along one input, and leaves out its header and trailer.

use std::collections::VecDeque;

use super::Chunk;
use super::chunk::SLACK;
use super::cut::{Cutter, Window};
use super::detect::Detected;
use super::range::{RecordRange, RecordStart, Stop, too_few_to_skip, wrong_guess};
use crate::error::{Code, Error, Notice, Result};
use crate::input::{self, Input};
use crate::options::{Flag, FramingOptions};

/// Keeps positions in a chunk within 31 bits.
const MOST_CHUNK_BYTES: usize = 256 << 20;

/// An input without the bytes that are skipped at its ends.
pub(crate) struct Body {
    pub input: Input,
    pub start: u64,
    trailer: u64,
}

impl Body {
    pub fn new(mut input: Input, options: &FramingOptions) -> Result<Self> {
        let start = options.skip_bytes;
        let trailer = options.skip_trailing_bytes;
        let skipped = start.saturating_add(trailer);
        if skipped == 0 || input.view(0, 1)?.is_empty() {
            return Ok(Self { input, start: 0, trailer: 0 });
        }
        let from = start.saturating_sub(1);
        let is_long_enough = match input.length {
            Some(length) => length >= skipped,
            None => input.view(from, (skipped - from) as usize)?.len() as u64 == skipped - from,
        };
        if !is_long_enough {
            return Err(Error::data(format!("the input is shorter than the {skipped} bytes to skip"))
                .in_file(&input.name)
                .help("check --skip-bytes and --skip-trailing-bytes, and that the whole file arrived"));
        }
        Ok(Self { input, start, trailer })
    }

    /// Like `new`, for an input whose length `new` has checked before. Reads nothing.
    pub fn reopened(input: Input, options: &FramingOptions) -> Self {
        Self { input, start: options.skip_bytes, trailer: options.skip_trailing_bytes }
    }

    pub fn is_empty(&mut self) -> Result<bool> {
        Ok(self.window(self.start, 1)?.bytes.is_empty())
    }

    /// The number of bytes, where that is known before they are read.
    pub fn length(&self) -> Option<u64> {
        self.input.length.map(|length| length - self.skipped_bytes())
    }

    pub fn skipped_bytes(&self) -> u64 {
        self.start + self.trailer
    }

    /// The stored size of the input, given where the body ends.
    pub fn stored_through(&self, end: u64) -> u64 {
        self.input.stored_before(end + self.trailer)
    }

    /// Returns a window of `length` bytes from `offset`, or of all that are left if under
    /// `SLACK` more remain.
    pub fn window(&mut self, offset: u64, length: usize) -> Result<Window> {
        let padded = length + SLACK;
        let trailer = self.trailer as usize;
        let mut bytes = self.input.view(offset, padded.saturating_add(trailer))?;
        bytes.truncate(bytes.len().saturating_sub(trailer));
        let is_last = bytes.len() < padded && !self.input.may_grow();
        Ok(Window {
            length: if is_last { bytes.len() } else { length.min(bytes.len()) },
            bytes,
            offset,
            is_last,
        })
    }
}

/// How far framing has come, over all inputs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    /// The bytes used up, as they are stored.
    pub consumed: u64,
    /// Header and trailer records passed over.
    pub skipped_records: u64,
    /// Bytes passed over by `--skip-bytes` and `--skip-trailing-bytes`.
    pub skipped_bytes: u64,
}

pub(super) struct ChunkReader {
    body: Body,
    cutter: Cutter,
    /// Help from detection, which is added to any framing error.
    advice: Vec<String>,
    offset: u64,
    consumed: u64,
    records_cut: u64,
    header_records: u64,
    trailer_records: u64,
    /// Chunks that are held back until enough records follow to show that none of theirs is a trailer record.
    held: VecDeque<Chunk>,
    held_records: u64,
    /// `None` for a whole input.
    range: Option<RecordRange>,
    is_finished: bool,
    fault: Option<Error>,
}

impl ChunkReader {
    pub fn new(body: Body, reading: &Detected, options: &FramingOptions) -> Self {
        Self {
            cutter: Cutter::new(reading.framing, reading.facts.clone()),
            advice: reading.advice.clone(),
            offset: body.start,
            body,
            consumed: 0,
            records_cut: 0,
            header_records: options.skip_records,
            trailer_records: options.skip_trailing_records,
            held: VecDeque::new(),
            held_records: 0,
            range: None,
            is_finished: false,
            fault: None,
        }
    }

    /// Reads only part of the input.
    pub fn within(mut self, range: RecordRange) -> Self {
        if range.start.offset > self.body.start {
            self.cutter.resume(range.start);
            self.offset = range.start.offset;
            self.consumed = range.start.offset;
        }
        match range.records_before {
            Some(records) => self.records_cut = records,
            // A guessed start is past the header records: the first range fails unless it holds them all.
            None => self.header_records = 0,
        }
        if range.stop != Stop::AtEnd {
            self.trailer_records = 0;
        }
        Self { range: Some(range), ..self }
    }

    /// Where the next cut starts, and how many records lie before it.
    pub fn place(&self) -> (RecordStart, u64) {
        (self.cutter.place(self.offset), self.records_cut)
    }

    fn stop(&self) -> Stop {
        self.range.map_or(Stop::AtEnd, |range| range.stop)
    }

    /// Whether the range ends here. Fails if it does not end exactly where the next range
    /// was guessed to start.
    fn has_reached_stop(&self) -> Result<bool> {
        match self.stop() {
            Stop::AfterRecord(last) => Ok(self.records_cut >= last),
            Stop::AtGuess(guess) if self.offset < guess.offset => Ok(false),
            Stop::AtGuess(guess) if self.place().0 != guess => Err(wrong_guess(&self.body.input.name, guess)),
            Stop::AtGuess(_) if self.records_cut < self.header_records => {
                Err(too_few_to_skip(&self.body.input.name, Flag::SkipRecords))
            }
            stop => Ok(stop != Stop::AtEnd),
        }
    }

    /// `None` at the end of the input or, for an input that may grow, of the whole records so far.
    pub fn next_chunk(
        &mut self,
        bytes: usize,
        records: usize,
        progress: &mut Progress,
    ) -> Result<Option<Chunk>> {
        let bytes = bytes.clamp(1, MOST_CHUNK_BYTES);
        let records = records.max(1);
        while !self.is_finished && !self.first_held_is_clear_of_trailer() {
            let offset = self.offset;
            let header_left = self.header_records.saturating_sub(self.records_cut);
            let most = if header_left > 0 { header_left.min(records as u64) as usize } else { records };
            let cut = self.has_reached_stop().and_then(|has_reached| match has_reached {
                true => Ok(None),
                false => self.cut(bytes, most, progress).map(Some),
            });
            match cut {
                Ok(None) => self.is_finished = true,
                Ok(Some(chunk)) if header_left > 0 => progress.skipped_records += chunk.len() as u64,
                Ok(Some(chunk)) => {
                    self.held_records += chunk.len() as u64;
                    self.held.extend((chunk.len() > 0).then_some(chunk));
                }
                Err(error) => (self.fault, self.is_finished) = (Some(error), true),
            }
            if self.is_finished {
                self.drop_trailer(progress);
            } else if self.offset == offset {
                // No progress: the input may still grow, and the next record has not all arrived.
                return Ok(None);
            }
        }
        let Some(chunk) = self.held.pop_front() else {
            // Report a change to the file first, since it would explain any framing error.
            self.body.input.verify()?;
            return self.fault.take().map_or(Ok(None), Err);
        };
        self.held_records -= chunk.len() as u64;
        Ok(Some(chunk))
    }

    fn first_held_is_clear_of_trailer(&self) -> bool {
        self.held.front().is_some_and(|first| self.held_records - first.len() as u64 >= self.trailer_records)
    }

    fn drop_trailer(&mut self, progress: &mut Progress) {
        let follows_others = self.range.is_some_and(|range| range.start.offset > self.body.start);
        if follows_others && self.held_records < self.trailer_records {
            self.fault
                .get_or_insert_with(|| too_few_to_skip(&self.body.input.name, Flag::SkipTrailingRecords));
        }
        let mut left = self.trailer_records.min(self.held_records);
        self.held_records -= left;
        progress.skipped_records += left;
        while let Some(mut last) = self.held.pop_back() {
            if last.len() as u64 > left {
                last.truncate(last.len() - left as usize);
                return self.held.push_back(last);
            }
            left -= last.len() as u64;
        }
    }

    /// The next records, which may be none.
    fn cut(&mut self, bytes: usize, records: usize, progress: &mut Progress) -> Result<Chunk> {
        let records = match self.stop() {
            Stop::AfterRecord(last) => (last - self.records_cut).min(records as u64) as usize,
            _ => records,
        };
        let (mut length, records) = self.cutter.measure(bytes, records);
        let is_mapped = self.body.input.is_mapped();
        let reads_bytes = self.cutter.reads_bytes();
        let (cut, window) = loop {
            let mut window = self.body.window(self.offset, length)?;
            let guess =
                self.stop().guess().filter(|guess| guess.offset <= self.offset + window.length as u64);
            if let Some(guess) = guess {
                window.length = (guess.offset - self.offset) as usize;
                window.is_last = false;
            }
            if is_mapped && reads_bytes {
                input::populate(&window.bytes);
            }
            let cut = self.cutter.cut(&window, records);
            let awaits_bytes = window.length < length && self.body.input.may_grow();
            if cut.used > 0 || cut.fault.is_some() || window.is_last || awaits_bytes {
                break (cut, window);
            } else if let Some(guess) = guess {
                return Err(wrong_guess(&self.body.input.name, guess));
            }
            // One record is longer than the window, so widen it. Each cutter's length limit ends this loop.
            length *= 2;
        };
        let name = self.body.input.name.clone();
        let first_record = self.records_cut + 1;
        self.records_cut += cut.chunk.len() as u64;
        self.offset += cut.used as u64;
        self.is_finished = cut.fault.is_some() || (window.is_last && cut.used == window.length);
        self.fault = cut.fault.map(|fault| {
            self.advice.iter().fold(fault.in_file(&name).in_record(self.records_cut + 1), Error::help)
        });
        let stored = match self.is_finished && self.fault.is_none() {
            true => self.body.stored_through(self.offset),
            false => self.body.input.stored_before(self.offset),
        };
        progress.consumed += stored - std::mem::replace(&mut self.consumed, stored);
        let watch = self.body.input.watch.clone();
        let is_untouched = is_mapped && !reads_bytes;
        Ok(Chunk { file: name, first_record, watch, is_untouched, ..cut.chunk })
    }

    pub fn closing_warning(&self) -> Option<Notice> {
        let name = &self.body.input.name;
        if self.cutter.awaits_last_block() && self.stop() == Stop::AtEnd {
            let text = format!(
                "{name} lacks the FTP block that ends a file, so the transfer may have been cut; check that all of it arrived"
            );
            return Some(Notice::new(Code::CutShort, text));
        }
        let records = self.records_cut;
        let to_skip = self.header_records.saturating_add(self.trailer_records);
        (records < to_skip && self.range.is_none()).then(|| {
            Notice::new(
                Code::TooFewRecords,
                format!("{name} has only {records} of the {to_skip} records to skip"),
            )
        })
    }
}
