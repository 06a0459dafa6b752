//! FTP block mode (RFC 959): a byte of flags and a 16-bit count before each block of data.

use super::spans::{JoinedRecord, Spans};
use super::{LONGEST_RECORD, Window, too_long};
use crate::error::Result;

const HEADER: usize = 3;
const END_OF_RECORD: u8 = 0x80;
const END_OF_FILE: u8 = 0x40;
const SUSPECT: u8 = 0x20;
const RESTART_MARKER: u8 = 0x10;

pub(super) fn cut(window: &Window, has_ended: &mut Option<bool>, spans: &mut Spans) -> Result<()> {
    let mut at = 0;
    let mut parts = JoinedRecord::default();
    while at < window.length && spans.room() > 0 {
        let Some(&[flags, high, low]) = window.data()[at..].first_chunk() else {
            return window.runs_out(at, "FTP block header", HEADER);
        };
        if flags & 0x0F != 0 {
            return Err(window.fault(at, HEADER, "broken FTP block header: its flags are not defined"));
        }
        if flags & SUSPECT != 0 {
            let fault = window.fault(at, HEADER, "the FTP server marked this block as suspect");
            return Err(fault.help("transfer the file again"));
        }
        let data = at + HEADER..at + HEADER + usize::from(u16::from_be_bytes([high, low]));
        if data.end > window.length {
            return window.runs_out(at, "FTP block", data.end - at);
        }
        if flags & END_OF_FILE != 0 && data.end < window.bytes.len() {
            let fault = window.fault(at, HEADER, "bytes follow the FTP block that ends the file");
            return Err(fault.help("if several transfers were joined, pass them as separate inputs"));
        } else if flags & END_OF_FILE != 0 && !window.is_last {
            // Only the end of the input shows that nothing follows this block.
            return Ok(());
        }
        *has_ended = Some(flags & END_OF_FILE != 0);
        let holds_data = flags & RESTART_MARKER == 0 && (!data.is_empty() || flags & END_OF_RECORD != 0);
        at = data.end;
        if (holds_data && !parts.add(data)) || at - spans.used > 2 * LONGEST_RECORD {
            return Err(too_long(window, spans.used, "a record in FTP blocks"));
        }
        if parts.is_empty() {
            spans.used = at;
        } else if flags & (END_OF_RECORD | END_OF_FILE) != 0 {
            spans.push_parts(&mut parts, at);
        }
    }
    if window.is_last && !parts.is_empty() {
        let fault = window.fault(spans.used, 16, "the input ends before a record's last FTP block");
        return Err(fault.help("check that the whole file arrived"));
    }
    Ok(())
}
