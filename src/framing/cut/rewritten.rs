//! Lines whose bytes are not simply the record: Micro Focus's escaped bytes, and widths that count characters.

use std::sync::Arc;

use memchr::memchr2_iter;

use super::{CTRL_Z, Window};
use crate::codepage::CodePage;
use crate::error::Result;
use crate::framing::chunk::{CopiedPiece, Origin, SLACK};
use crate::framing::model::LayoutFacts;
use crate::framing::{Chunk, Records};
use crate::options::framing::LineForm;

const ESCAPE: u8 = 0;

/// The length of the escaped line at `start`, without and with its end; `None` if more bytes are needed to tell.
pub(super) fn first_escaped(window: &Window, start: usize) -> Result<Option<(usize, usize)>> {
    let bytes = &window.data()[start..];
    let mut escaped_until = 0;
    for at in memchr2_iter(ESCAPE, b'\n', bytes) {
        match (bytes[at], bytes.get(at + 1)) {
            _ if at < escaped_until => {}
            (b'\n', _) => {
                return Ok(Some((at - usize::from(at > escaped_until && bytes[at - 1] == b'\r'), at + 1)));
            }
            (_, Some(..b' ')) => escaped_until = at + 2,
            (_, Some(_)) => {
                let fault = window.fault(start + at, 2, "a 00 stands before a byte that needs no escape");
                return Err(fault.help("if the file's bytes are not escaped, leave out --escaped-nulls"));
            }
            (_, None) => return window.runs_out(start + at, "escape", 2).map(|()| None),
        }
    }
    Ok(window.is_last.then(|| (if bytes == [CTRL_Z] { 0 } else { bytes.len() }, bytes.len())))
}

/// How many bytes the character that starts `bytes` has. A byte that starts none is left as one, to be found bad.
fn character_length(codepage: CodePage, bytes: &[u8], scratch: &mut String) -> usize {
    scratch.clear();
    (1..=bytes.len().min(4)).find(|&length| codepage.decode(&bytes[..length], scratch).is_ok()).unwrap_or(1)
}

/// Copies the lines without their escapes, or with one byte for each character, and pads them.
pub(super) fn records(lines: Chunk, facts: &LayoutFacts, form: LineForm) -> Chunk {
    let mut bytes = Vec::with_capacity(lines.bytes.len() + SLACK);
    let mut pieces = Vec::new();
    let mut starts = Vec::new();
    let mut ends = Vec::new();
    let mut scratch = String::new();
    let is_special = |byte: &u8| if form.escapes_nulls { *byte == ESCAPE } else { !byte.is_ascii() };
    for record in 0..lines.len() {
        let line = lines.record(record);
        let start = bytes.len();
        // Each piece runs up to a place where the record and the line get further apart.
        let mut piece_from = 0;
        let mut at = 0;
        loop {
            let within = bytes.len() - start - (at - piece_from);
            let plain = line[at..].iter().position(is_special).map_or(line.len(), |special| at + special);
            bytes.extend_from_slice(&line[at..plain]);
            let is_last = plain == line.len();
            bytes.extend((!is_last && !form.escapes_nulls).then_some(facts.stand_in));
            let length = (bytes.len() - start - within) as u32;
            pieces.push(CopiedPiece {
                record: record as u32,
                within: within as u32,
                length,
                offset: lines.file_offset(record, piece_from),
            });
            if is_last {
                break;
            } else if form.escapes_nulls {
                bytes.push(line[plain + 1]);
                piece_from = plain + 1;
                at = plain + 2;
            } else {
                piece_from = plain + character_length(facts.codepage, &line[plain..], &mut scratch);
                at = piece_from;
            }
        }
        bytes.resize(bytes.len().max(start + facts.longest), b' ');
        starts.push(start as u32);
        ends.push(bytes.len() as u32);
    }
    bytes.resize(bytes.len() + SLACK, 0);
    Chunk {
        origin: Origin::Copied(pieces),
        unchanged: Some(Arc::new(lines)),
        ..Chunk::new(bytes, Records::Variable { starts, ends })
    }
}
