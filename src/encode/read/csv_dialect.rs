//! Splits CSV into rows and cells, and detects a file's delimiter and header row.
//!
//! No library does the splitting, because a null and an empty string differ only in their quotes, which
//! libraries drop.

use std::collections::HashSet;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr2};

use crate::encode::bind::key;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How far down the header is looked for.
const MOST_TITLE_ROWS: usize = 50;

#[derive(Clone, Copy, Debug)]
pub(super) struct CsvSyntax {
    pub delimiter: u8,
    /// Every delimiter is followed by a space that is not part of the cell, as in `a, b, c`.
    pub is_spaced: bool,
}

#[derive(Clone, Debug)]
pub(super) struct RawCell {
    /// The cell's position in the text, without its quotes.
    pub span: Range<usize>,
    pub is_quoted: bool,
}

impl RawCell {
    pub fn text(&self, text: &str) -> String {
        let raw = &text[self.span.clone()];
        if self.is_quoted { raw.replace("\"\"", "\"") } else { raw.to_owned() }
    }
}

/// Where a row ends, and what is wrong with it, if anything.
pub(super) struct RawRow {
    /// Where the row's line end starts. `next` is just after the line end.
    pub end: usize,
    pub next: usize,
    pub flaw: Option<&'static str>,
}

/// The quote that closes a cell whose text starts at `at`.
fn closing_quote(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

impl CsvSyntax {
    #[inline]
    fn ends_cell(self, byte: u8) -> bool {
        (byte == self.delimiter) | (byte == b'\n') | (byte == b'\r')
    }

    /// Replaces `cells` with those of the row that starts at `at`.
    pub fn split(self, text: &[u8], mut at: usize, cells: &mut Vec<RawCell>) -> RawRow {
        let mut flaw = None;
        cells.clear();
        loop {
            let cell_end =
                |from: usize| from + text[from..].iter().take_while(|&&byte| !self.ends_cell(byte)).count();
            let (span, is_quoted, end) =
                match text.get(at).filter(|&&byte| byte == b'"').map(|_| closing_quote(text, at + 1)) {
                    Some(Some(quote)) => (at + 1..quote, true, cell_end(quote + 1)),
                    Some(None) => {
                        flaw = Some("a quote is not closed");
                        (at + 1..text.len(), true, text.len())
                    }
                    None => {
                        let end = cell_end(at);
                        (at..end, false, end)
                    }
                };
            if is_quoted
                && text.get(span.end + 1..end).is_some_and(|rest| rest.iter().any(|&byte| byte != b' '))
            {
                flaw = flaw.or(Some("text follows a closing quote"));
            }
            cells.push(RawCell { span, is_quoted });
            match text[end..] {
                [delimiter, b' ', ..] if delimiter == self.delimiter && self.is_spaced => at = end + 2,
                [delimiter, ..] if delimiter == self.delimiter => at = end + 1,
                [b'\r', b'\n', ..] => return RawRow { end, next: end + 2, flaw },
                _ => return RawRow { end, next: text.len().min(end + 1), flaw },
            }
        }
    }

    /// The length of the start of `text` that holds only complete rows.
    pub fn whole_rows(self, text: &str) -> usize {
        // A final CR may be the first half of a CRLF that has not been read yet.
        let text = text.strip_suffix('\r').unwrap_or(text).as_bytes();
        let mut whole = 0;
        let mut outside = 0;
        let mut note = |from: usize, to: usize| {
            whole = memrchr2(b'\n', b'\r', &text[from..to]).map_or(whole, |end| from + end + 1)
        };
        for quote in memchr_iter(b'"', text) {
            let opens = match text[..quote] {
                [.., delimiter, b' '] => self.is_spaced && delimiter == self.delimiter,
                [.., before] => self.ends_cell(before),
                [] => true,
            };
            if quote >= outside && opens {
                note(outside, quote);
                outside = closing_quote(text, quote + 1).map_or(text.len(), |closing| closing + 1);
            }
        }
        note(outside, text.len());
        whole
    }
}

pub(super) struct CsvHeader {
    pub syntax: CsvSyntax,
    pub names: Vec<String>,
    /// How many non-empty rows, such as titles, come before the header.
    pub titles: usize,
    /// Where the data starts, just after the header's line end.
    pub end: usize,
    pub has_crlf: bool,
}

/// Finds the row and the delimiter that match most of the `known` column names, among the first `rows`
/// non-empty rows. Ties go to the earliest row, then to the one with most cells.
pub(super) fn find_header(
    text: &str,
    delimiter: Option<u8>,
    known: &HashSet<&str>,
    rows: usize,
) -> Option<CsvHeader> {
    let mut best = None::<((usize, isize, usize), CsvHeader)>;
    let mut cells = Vec::new();
    for delimiter in delimiter.map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter]) {
        let mut at = 0;
        let mut titles = 0;
        let plain = CsvSyntax { delimiter, is_spaced: false };
        while at < text.len() && titles < rows.min(MOST_TITLE_ROWS) {
            plain.split(text.as_bytes(), at, &mut cells);
            let starts_with_space =
                |cell: &RawCell| !cell.is_quoted && text[cell.span.clone()].starts_with(' ');
            let is_spaced = rows > 1
                && cells.len() > 1
                && cells[1..].iter().all(starts_with_space)
                && !starts_with_space(&cells[0]);
            let syntax = CsvSyntax { delimiter, is_spaced };
            let row = syntax.split(text.as_bytes(), at, &mut cells);
            let names: Vec<_> = cells.iter().map(|cell| cell.text(text)).collect();
            if names.iter().any(|name| !name.trim().is_empty()) {
                let is_known =
                    |name: &&String| key(name).rsplit('.').next().is_some_and(|last| known.contains(last));
                let score = (names.iter().filter(is_known).count(), -(titles as isize), names.len());
                if best.as_ref().is_none_or(|(other, _)| score > *other) {
                    best = Some((
                        score,
                        CsvHeader { syntax, names, titles, end: row.next, has_crlf: row.next == row.end + 2 },
                    ));
                }
                titles += 1;
            }
            at = row.next;
        }
    }
    best.map(|(_, header)| header)
}
