//! Cuts lines of text. A line-end byte inside a packed or binary field can be data, and not a line's end.

use memchr::{memchr, memchr2};

use super::spans::Spans;
use super::{CTRL_Z, LONGEST_RECORD, Window, too_long};
use crate::codepage::Family;
use crate::error::Result;
use crate::framing::model::LayoutFacts;

const CR: u8 = 0x0D;
const EBCDIC_NL: u8 = 0x15;
const EBCDIC_LF: u8 = 0x25;
const EBCDIC_CTRL_Z: u8 = 0x3F;

struct LineFinder<'a> {
    facts: &'a LayoutFacts,
    family: Family,
    /// The window reaches the end of the input.
    is_last: bool,
}

/// A line's length, without and with its end.
type LineLengths = (usize, usize);

pub(super) fn cut(window: &Window, facts: &LayoutFacts, spans: &mut Spans) -> Result<()> {
    let lines = LineFinder { facts, family: facts.codepage.family(), is_last: window.is_last };
    let data = window.data();
    while spans.wants_more_of(window) {
        let at = spans.used;
        let rest = &data[spans.used..];
        match lines.first(rest) {
            Some((0, whole)) => spans.used += whole,
            Some((length, whole)) if length <= LONGEST_RECORD => spans.push(at..at + length, at + whole),
            None if rest.len() <= 2 * LONGEST_RECORD.max(facts.longest) && !lines.is_endless(rest) => break,
            _ => {
                let help = "if the records have no line ends, leave out --recfm text; else check --codepage";
                return Err(too_long(window, at, "a line").help(help));
            }
        }
    }
    Ok(())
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
        find_line_end(bytes, self.family)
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
