//! Cuts lines of text. A line-end byte inside a packed or binary field can be data, and not a line's end.

use memchr::{memchr, memchr2};

use super::spans::Spans;
use super::{CTRL_Z, LONGEST_RECORD, Window, rewritten, too_long};
use crate::codepage::Family;
use crate::error::Result;
use crate::framing::chunk::LineFacts;
use crate::framing::model::LayoutFacts;
use crate::framing::{Chunk, Records};

const CR: u8 = 0x0D;
const EBCDIC_NL: u8 = 0x15;
const EBCDIC_LF: u8 = 0x25;
const EBCDIC_CTRL_Z: u8 = 0x3F;

struct LineFinder<'a> {
    facts: &'a LayoutFacts,
    family: Family,
    /// The window reaches the end of the input.
    is_last: bool,
    /// A CR ends a line by itself.
    cr_ends: bool,
}

/// A line's length, without and with its end.
type LineLengths = (usize, usize);

#[derive(Default)]
pub(super) struct LineState {
    /// Whether a CR ends a line by itself, as on old Macs. `None` until a window has shown it.
    cr_ends: Option<bool>,
}

impl LineState {
    /// Only an input that has no LF at its start is taken to end its lines with CR.
    fn settle(&mut self, window: &Window, facts: &LayoutFacts) {
        let data = window.data();
        if facts.codepage.family() == Family::Ebcdic || data.contains(&b'\n') {
            self.cr_ends = Some(false);
        } else if window.is_last || data.len() > 2 * facts.longest + 80 {
            self.cr_ends = memchr::memchr_iter(CR, data)
                .find(|&at| !facts.is_binary_at(at))
                .map(|at| at <= 2 * facts.longest + 80);
        }
    }

    pub fn cut(&mut self, window: &Window, facts: &LayoutFacts, spans: &mut Spans) -> Result<()> {
        if self.cr_ends.is_none() {
            self.settle(window, facts);
        }
        let family = facts.codepage.family();
        let lines =
            LineFinder { facts, family, is_last: window.is_last, cr_ends: self.cr_ends == Some(true) };
        let is_escaped = facts.line_form().escapes_nulls;
        let data = window.data();
        while spans.wants_more_of(window) {
            let at = spans.used;
            let rest = &data[spans.used..];
            match if is_escaped { rewritten::first_escaped(window, at)? } else { lines.first(rest) } {
                Some((0, whole)) => spans.used += whole,
                Some((length, whole)) if length <= LONGEST_RECORD => {
                    spans.push(at..at + length, at + whole);
                    spans.last_is_unended = length == whole;
                }
                None if rest.len() <= 2 * LONGEST_RECORD.max(facts.longest) && !lines.is_endless(rest) => {
                    break;
                }
                _ => {
                    let help =
                        "if the records have no line ends, leave out --recfm text; else check --codepage";
                    return Err(too_long(window, at, "a line").help(help));
                }
            }
        }
        Ok(())
    }
}

/// The lines as records: changed as their form says, and padded with spaces to the layout's length.
pub(super) fn into_chunk(spans: Spans, window: &Window, facts: &LayoutFacts) -> Chunk {
    let last_is_unended = spans.last_is_unended;
    let form = facts.line_form();
    let are_narrowed =
        form.counts_characters() && facts.codepage.is_multi_byte() && !window.data()[..spans.used].is_ascii();
    let mut chunk = match are_narrowed || form.escapes_nulls {
        true => rewritten::records(spans.into_chunk(window, 0, 0), facts, form),
        false => spans.into_chunk(window, facts.longest, facts.codepage.space()),
    };
    chunk.lines = Some(LineFacts { last_is_unended, are_narrowed });
    // A line with no end may have been cut, and spaces in a binary field would make up a number.
    if let Some(last) = chunk.len().checked_sub(1).filter(|_| last_is_unended)
        && let Some(end) = (chunk.stored_length(last)..facts.longest).find(|&at| facts.is_binary_at(at))
        && let Records::Variable { starts, ends } = &mut chunk.records
    {
        ends[last] = starts[last] + end as u32;
    }
    chunk
}

#[inline]
pub(crate) fn find_line_end(bytes: &[u8], family: Family) -> Option<usize> {
    match family {
        Family::Ascii => memchr(b'\n', bytes),
        Family::Ebcdic => memchr2(EBCDIC_NL, EBCDIC_LF, bytes),
    }
}

impl LineFinder<'_> {
    fn find_end(&self, bytes: &[u8]) -> Option<usize> {
        if self.cr_ends { memchr2(b'\n', CR, bytes) } else { find_line_end(bytes, self.family) }
    }

    fn is_end(&self, byte: u8) -> bool {
        self.find_end(&[byte]).is_some()
    }

    fn is_ctrl_z(&self, byte: u8) -> bool {
        byte == CTRL_Z || (byte == EBCDIC_CTRL_Z && self.family == Family::Ebcdic)
    }

    fn is_endless(&self, bytes: &[u8]) -> bool {
        bytes.len() > LONGEST_RECORD + 1 && self.find_end(bytes).is_none()
    }

    /// The line that starts `bytes`; `None` if more bytes are needed to tell.
    #[inline]
    fn first(&self, bytes: &[u8]) -> Option<LineLengths> {
        let Some(end) = self.find_end(bytes) else { return self.is_last.then(|| self.unended(bytes)) };
        if self.facts.is_binary_at(end) {
            if !self.is_last && bytes.len() < self.facts.longest + 2 {
                return None;
            }
            return self
                .past_binary(bytes)
                .or(Some((end - usize::from(bytes[..end].ends_with(&[CR])), end + 1)));
        }
        let line = self.ended_at(bytes, end);
        if line.0 == 1 && self.is_ctrl_z(bytes[0]) && !self.facts.is_binary_at(0) {
            // A Ctrl-Z is final if only empty lines follow it.
            if bytes[1..].iter().all(|&byte| byte == CR || self.is_end(byte)) {
                return self.is_last.then_some((0, bytes.len()));
            }
        }
        Some(line)
    }

    fn ended_at(&self, bytes: &[u8], end: usize) -> LineLengths {
        // A CR in a binary field is data: a negative packed number can end in 0D.
        let has_cr = end > 0 && bytes[end - 1] == CR && !self.facts.is_binary_at(end - 1);
        (end - usize::from(has_cr), end + 1)
    }

    /// The last line, which has no line end.
    fn unended(&self, bytes: &[u8]) -> LineLengths {
        let mut length = bytes.len();
        let is_text = |length: usize| length > 0 && (length == 1 || !self.facts.is_binary_at(length - 1));
        if is_text(length) && self.is_ctrl_z(bytes[length - 1]) {
            length -= 1;
        }
        if is_text(length) && bytes[length - 1] == CR {
            length -= 1;
        }
        (length, bytes.len())
    }

    /// Measures a line whose first line-end byte lies where a binary field may be. That byte is data if the
    /// line can end later and still suit the layout; otherwise this returns `None`.
    #[cold]
    fn past_binary(&self, bytes: &[u8]) -> Option<LineLengths> {
        let ends_at = |length: usize| match *bytes.get(length..)? {
            [CR, end, ..] if self.is_end(end) => Some((length, length + 2)),
            [end, ..] if self.is_end(end) => Some((length, length + 1)),
            [] | [CTRL_Z] if self.is_last => Some((length, bytes.len())),
            _ => None,
        };
        let longest = self.facts.longest;
        let in_text = (0..bytes.len().min(longest + 2))
            .find(|&at| !self.facts.is_binary_at(at) && self.is_end(bytes[at]));
        let by_layout = self.facts.model.length_by_layout(bytes).ok();
        let by_layout = by_layout.filter(|&length| in_text.is_none_or(|end| length <= end)).and_then(ends_at);
        by_layout.or_else(|| match in_text {
            Some(end) => Some(self.ended_at(bytes, end)).filter(|line| line.0 <= longest),
            None => None,
        })
    }
}
