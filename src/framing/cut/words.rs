//! Cuts records that each follow a length word: record descriptor words (RDWs) in each flavour, block
//! descriptor words (BDWs), spanned segments and IMS segments.

use super::spans::{JoinedRecord, Spans};
use super::{LONGEST_RECORD, Window, too_long};
use crate::error::{Error, Result};
use crate::framing::format::{Framing, LengthWord};
use crate::options::framing::WordCount::Inclusive;
use crate::options::framing::WordForm::{First, Last, Short};
use crate::options::framing::WordOrder::{Big, Little};
use crate::simd::prefetch_lines;

const WHOLE: u8 = 0;
const FIRST_SEGMENT: u8 = 1;
const LAST_SEGMENT: u8 = 2;
const MIDDLE_SEGMENT: u8 = 3;
/// Stands for a word whose first bit is set: the rest of its block holds nothing.
const NULL_SEGMENT: u8 = 0x80;
const EXTENDED_BLOCK: u32 = 1 << 31;

/// How many bytes ahead of the current length word memory is prefetched.
const PREFETCH_DISTANCE: usize = 2048;

/// How many records are gathered on the stack between appends.
const BATCH: usize = 256;

/// The cutter for a chain of length words, in which each word gives the position of the next.
#[derive(Clone, Copy)]
pub(crate) struct Chain {
    word: LengthWord,
    pub blocked: bool,
    /// The length word stays in the record as its first bytes (`--keep-rdw`).
    keep: bool,
    /// The two bytes after the length are IMS flags, and may hold anything.
    has_flags: bool,
}

/// A record, or a segment of one, that lies wholly in the window.
pub(crate) struct Segment {
    header: usize,
    pub end: usize,
    code: u8,
}

impl Segment {
    pub fn starts_record(&self) -> bool {
        matches!(self.code, WHOLE | FIRST_SEGMENT)
    }
}

impl Chain {
    pub fn of(framing: Framing) -> Option<Self> {
        match framing {
            Framing::Words { word, blocked, keep } => Some(Self { word, blocked, keep, has_flags: false }),
            Framing::Ims { keep } => {
                Some(Self { word: LengthWord::Z_OS, blocked: false, keep, has_flags: true })
            }
            _ => None,
        }
    }

    /// A quick test of whether a record, or a block if the input has blocks, can start `bytes`.
    /// Most positions fail it.
    pub fn may_start(self, bytes: &[u8]) -> bool {
        let size = self.word.size();
        let word = bytes.get(if self.blocked { size..2 * size } else { 0..size });
        word.map(|word| self.read(word)).is_some_and(|(length, [code, reserved])| {
            reserved == 0 && code <= MIDDLE_SEGMENT && (size..=size + LONGEST_RECORD).contains(&length)
        })
    }

    /// `block_end` is where in the input the current block ends.
    pub(super) fn cut(self, window: &Window, block_end: &mut u64, spans: &mut Spans) -> Result<()> {
        let mut parts = JoinedRecord::default();
        let mut at = 0;
        let mut block = block_end.saturating_sub(window.offset) as usize;
        while spans.room() > 0 {
            if parts.is_empty() {
                let limit = if self.blocked { block.min(window.length) } else { window.length };
                self.run_flavour(&window.data()[..limit], spans);
                at = spans.used;
                if spans.room() == 0 {
                    break;
                }
            }
            if at == window.length {
                break;
            }
            let Some(segment) = self.segment(window, at, &mut block)? else { return Ok(()) };
            if segment.code == NULL_SEGMENT {
                at = segment.end;
                if parts.is_empty() {
                    spans.used = at;
                    *block_end = window.offset + block as u64;
                }
                continue;
            } else if parts.is_empty() != segment.starts_record() {
                return Err(out_of_order(window, &segment));
            }
            let kept = if self.keep && parts.is_empty() { 0 } else { self.word.size() };
            if !parts.add(segment.header + kept..segment.end) {
                return Err(too_long(window, spans.used, "a spanned record"));
            }
            at = segment.end;
            if matches!(segment.code, WHOLE | LAST_SEGMENT) {
                spans.push_parts(&mut parts, at);
                *block_end = window.offset + block as u64;
            }
        }
        if window.is_last && at == window.length {
            if !parts.is_empty() {
                let fault =
                    window.fault(spans.used, 16, "the input ends before a spanned record's last segment");
                return Err(fault.help("check that the whole file arrived"));
            }
            if block > at {
                let reason = format!("the input ends {} bytes before its last block does", block - at);
                return Err(window.fault(at, 0, reason).help("check that the whole file arrived"));
            }
        }
        Ok(())
    }

    /// Calls `run` with a closure for this flavour of word, so that the tight loop is compiled once for each.
    /// A closure returns the word's length, and the bits that must be zero.
    fn run_flavour(self, data: &[u8], spans: &mut Spans) {
        let big = u32::from_be_bytes;
        let little = u32::from_le_bytes;
        let flags = if self.has_flags || self.word.form == Short { 0 } else { 0xFFFF };
        match (self.word.order, self.word.form) {
            (Big, First | Short) => self.run(data, spans, |word| (big(word) >> 16, big(word) & flags)),
            (Little, Short) => self.run(data, spans, |word| (little(word) & 0xFFFF, 0)),
            (Little, Last) => self.run(data, spans, |word| (little(word) >> 16, little(word) & flags)),
            (Big, Last) => self.run(data, spans, |word| (big(word), big(word) >> 24)),
            (Little, First) => self.run(data, spans, |word| (little(word), little(word) >> 24)),
        }
    }

    /// The fast path: takes plain, whole records, and stops at the first that `segment` must look at.
    #[inline(always)]
    fn run(self, data: &[u8], spans: &mut Spans, split: impl Fn([u8; 4]) -> (u32, u32)) {
        let size = self.word.size();
        let uncounted = if self.word.count == Inclusive { 0 } else { size };
        let header = if self.keep { 0 } else { size as u32 };
        let mut bounds = [0u32; BATCH + 1];
        loop {
            let mut at = spans.used;
            let mut count = 0;
            bounds[0] = at as u32;
            for bound in &mut bounds[1..=spans.room().min(BATCH)] {
                let Some(&word) = data.get(at..).and_then(<[u8]>::first_chunk) else { break };
                // Each word's position depends on the one before, so without a prefetch each
                // would wait for memory.
                prefetch_lines(data.as_ptr().wrapping_add(at + PREFETCH_DISTANCE), 4);
                let (length, must_be_zero) = split(word);
                let next = at + uncounted + length as usize;
                if must_be_zero != 0 || next < at + size || next > data.len() {
                    break;
                }
                at = next;
                *bound = next as u32;
                count += 1;
            }
            spans.starts.extend(bounds[..count].iter().map(|start| start + header));
            spans.ends.extend_from_slice(&bounds[1..=count]);
            spans.used = at;
            if count < BATCH {
                return;
            }
            if spans.starts.len() == BATCH {
                spans.reserve(data.len() / (at / BATCH));
            }
        }
    }

    /// Decodes a length word. Returns the length including the word itself, and the word's two spare bytes: a
    /// segment code and a reserved byte. They are zero if the flavour has none.
    fn read(self, word: &[u8]) -> (usize, [u8; 2]) {
        let (length, spare) = match (self.word.order, self.word.form, word) {
            (Big, First, &[a, b, c, d]) | (Little, Last, &[c, d, b, a]) => ([0, 0, a, b], [c, d]),
            (Big, _, &[a, b, c, d]) | (Little, _, &[d, c, b, a]) => ([a, b, c, d], [0, 0]),
            (Big, _, &[a, b]) | (Little, _, &[b, a]) => ([0, 0, a, b], [0, 0]),
            _ => unreachable!("a word has two bytes or four"),
        };
        let uncounted = if self.word.count == Inclusive { 0 } else { word.len() };
        (u32::from_be_bytes(length) as usize + uncounted, if self.has_flags { [0, 0] } else { spare })
    }

    /// The length of the block that starts `at`, with its word.
    fn block_length(self, window: &Window, at: usize, word: &[u8]) -> Result<usize> {
        let (length, spare) = match word.first_chunk().map(|word| u32::from_be_bytes(*word)) {
            Some(bits) if self.word == LengthWord::Z_OS && bits >= EXTENDED_BLOCK => {
                ((bits - EXTENDED_BLOCK) as usize, [0, 0])
            }
            _ => self.read(word),
        };
        if spare != [0, 0] || length < 2 * word.len() {
            let fault = window.fault(at, word.len(), "broken block word (BDW)");
            return Err(fault.help("if the records are not in blocks, pass --bdw no"));
        }
        Ok(length)
    }

    /// Reads the segment whose length word is at `at`, or just after it if a block word comes first. Returns
    /// `None` if the window ends before the segment does.
    pub fn segment(self, window: &Window, mut at: usize, block_end: &mut usize) -> Result<Option<Segment>> {
        let size = self.word.size();
        let word_at = |at: usize| window.data().get(at..at + size);
        if self.blocked && at == *block_end {
            let Some(word) = word_at(at) else {
                return window.runs_out(at, "block word", size).map(|()| None);
            };
            *block_end = at + self.block_length(window, at, word)?;
            at += size;
        }
        let Some(word) = word_at(at) else { return window.runs_out(at, "length word", size).map(|()| None) };
        let broken = |why: &str| {
            let fault = window.fault(at, size, format!("broken length word (RDW): {why}"));
            fault.help("the file is damaged here, or its framing is not the one in force")
        };
        let (length, [code, reserved]) = self.read(word);
        if self.blocked
            && self.word == LengthWord::Z_OS
            && word == [NULL_SEGMENT, 0, 0, 0]
            && (at + size..at + length).contains(block_end)
        {
            if *block_end > window.length {
                return window.runs_out(at, "block", *block_end - at).map(|()| None);
            }
            return Ok(Some(Segment { header: at, end: *block_end, code: NULL_SEGMENT }));
        }
        let last_code = if self.word == LengthWord::Z_OS { MIDDLE_SEGMENT } else { WHOLE };
        if reserved != 0 || code > last_code {
            return Err(broken("the two bytes beside the length are not zero"));
        } else if length < size {
            return Err(broken(&format!("a length of {length} leaves no room for the word itself")));
        } else if length - size > LONGEST_RECORD {
            return Err(broken(&format!(
                "a length of {length} is over the limit of {} MiB",
                LONGEST_RECORD >> 20
            )));
        } else if self.blocked && at + length > *block_end {
            return Err(broken(&format!(
                "it takes {length} bytes, and its block has {} left",
                *block_end - at
            )));
        } else if at + length > window.length {
            return window.runs_out(at, "record", length).map(|()| None);
        }
        Ok(Some(Segment { header: at, end: at + length, code }))
    }
}

fn out_of_order(window: &Window, segment: &Segment) -> Error {
    let reason = match segment.code {
        WHOLE | FIRST_SEGMENT => "a new record starts before a spanned record's last segment",
        _ => "a segment continues a spanned record that never started",
    };
    window.fault(segment.header, 4, format!("broken length word (RDW): {reason}")).help(
        "part of the file may be missing; for IMS segments, whose third and fourth bytes are flags, pass \
         --recfm ims",
    )
}
