//! Micro Focus variable sequential files: a file header, then records that each have a type and a length.

use super::spans::Spans;
use super::{LONGEST_RECORD, Window, too_long};
use crate::error::Result;

const FILE_HEADER: usize = 128;
const ORGANISATION_AT: usize = 39;
const COMPRESSION_AT: usize = 41;
const ALIGNMENT: usize = 4;

const DATA: u8 = 4;
/// The record types that are skipped: system records, and deleted ones.
const NOT_DATA: std::ops::RangeInclusive<u8> = 1..=3;

#[derive(Default)]
pub(super) struct State {
    /// The size of a record's header, once the file's header has given it.
    header_size: Option<usize>,
}

impl State {
    pub fn cut(&mut self, window: &Window, spans: &mut Spans) -> Result<()> {
        if self.header_size.is_none() {
            self.header_size = read_file_header(window)?;
            spans.used = self.header_size.map_or(0, |_| FILE_HEADER);
        }
        let Some(size) = self.header_size else { return Ok(()) };
        while spans.wants_more_of(window) {
            let at = spans.used;
            let Some(header) = window.data().get(at..at + size) else {
                return window.runs_out(at, "record header", size);
            };
            let kind = header[0] >> 4;
            let length =
                header[1..].iter().fold(usize::from(header[0] & 0x0F), |n, &byte| n << 8 | usize::from(byte));
            if kind != DATA && !NOT_DATA.contains(&kind) {
                let reason =
                    format!("broken Micro Focus record header: type {kind} is not used in sequential files");
                return Err(window.fault(at, size, reason));
            } else if length > LONGEST_RECORD {
                return Err(too_long(window, at, "a record"));
            }
            let end = at + size + length;
            let mut next = at + (size + length).next_multiple_of(ALIGNMENT);
            let is_undecided = next - at == ALIGNMENT && window.bytes.len() < next + ALIGNMENT;
            // Some writers pad the very shortest records to eight bytes.
            if next - at == ALIGNMENT
                && matches!(window.bytes.get(next..next + 4), Some(b"    " | [0, 0, 0, 0]))
            {
                next += ALIGNMENT;
            }
            if end > window.length || ((next > window.length || is_undecided) && !window.is_last) {
                return window.runs_out(at, "record", size + length);
            }
            spans.used = next.min(window.length);
            if kind == DATA {
                spans.push(at + size..end, spans.used);
            }
        }
        Ok(())
    }
}

fn record_header_size(file: &[u8]) -> Option<usize> {
    match file.first_chunk()? {
        [0x30, 0x7E, 0, 0] => Some(2),
        [0x30, 0, 0, 0x7C] => Some(4),
        _ => None,
    }
}

pub(in crate::framing) fn is_micro_focus(file: &[u8]) -> bool {
    file.len() >= FILE_HEADER && record_header_size(file).is_some()
}

/// The size of each record's header; `None` if the window is too short to tell.
fn read_file_header(window: &Window) -> Result<Option<usize>> {
    if window.bytes.len() < FILE_HEADER && !window.is_last {
        return Ok(None);
    }
    let Some(size) = record_header_size(&window.bytes) else {
        let fault = window.fault(0, 4, "the input does not start with a Micro Focus file header");
        return Err(fault.help("a Micro Focus file of fixed records has none: pass --recfm F"));
    };
    let Some(header) = window.data().get(..FILE_HEADER) else {
        return window.runs_out(0, "Micro Focus file header", FILE_HEADER).map(|()| None);
    };
    let (at, what) = match (header[ORGANISATION_AT], header[COMPRESSION_AT]) {
        (2, _) => (ORGANISATION_AT, "indexed"),
        (3, _) => (ORGANISATION_AT, "relative"),
        (_, 1..) => (COMPRESSION_AT, "compressed"),
        _ => return Ok(Some(size)),
    };
    let fault = window.fault(at, 1, format!("{what} Micro Focus files are not supported"));
    Err(fault.help("copy the records to a plain sequential file first, as the rebuild utility does"))
}
