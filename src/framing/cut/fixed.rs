//! Records of one length, with or without a line end after each.

use super::{CTRL_Z, Cut, Window, in_place};
use crate::error::Result;
use crate::framing::Records;
use crate::text::spaced_hex;

pub(super) fn cut(window: &Window, length: usize, line_end: &[u8], most: usize) -> Cut {
    let stride = length + line_end.len();
    let mut count = (window.length / stride).min(most);
    if !line_end.is_empty() {
        let is_ended = |record: &[u8]| record[length..].iter().eq(line_end) && !is_tail(record, line_end);
        count = window.data().chunks_exact(stride).take(count).take_while(|record| is_ended(record)).count();
    }
    let mut used = count * stride;
    let mut fault = None;
    if count < most && used < window.length {
        match irregular(window, used, length, line_end) {
            Ok((records, bytes)) => (count, used) = (count + records, used + bytes),
            Err(error) => fault = Some(error),
        }
    }
    let records = Records::Fixed { stride: stride as u32, length: length as u32, count: count as u32 };
    Cut { chunk: in_place(window, records), used, fault }
}

/// Whether `bytes` are only empty lines, and then perhaps a Ctrl-Z, as may end a text file.
fn is_tail(mut bytes: &[u8], line_end: &[u8]) -> bool {
    while let Some(rest) = bytes.strip_prefix(line_end) {
        bytes = rest;
    }
    matches!(bytes, [] | [CTRL_Z])
}

/// Handles the bytes from `at`, where the regular run of records and line ends has stopped. Returns how many
/// more records (0 or 1) and how many more bytes to take.
fn irregular(window: &Window, at: usize, length: usize, line_end: &[u8]) -> Result<(usize, usize)> {
    let rest = &window.data()[at..];
    if !line_end.is_empty() {
        if is_tail(rest, line_end) && rest.len() <= super::LONGEST_RECORD {
            // These bytes are dropped only if they end the input, which a wider window may have to show.
            return Ok((0, if window.is_last { rest.len() } else { 0 }));
        }
        match rest.get(length..) {
            Some(after) if after.starts_with(line_end) => return Ok((1, length + line_end.len())),
            Some(after) if window.is_last && matches!(after, [] | [CTRL_Z]) => return Ok((1, rest.len())),
            Some(_) if window.is_last || rest.len() >= length + line_end.len() => {
                let reason =
                    format!("the record's {length} bytes are not followed by {}", spaced_hex(line_end));
                let fault = window.fault(at + length, 8, reason);
                return Err(fault.help("if the lines differ in length, pass --recfm text"));
            }
            _ => {}
        }
    }
    window.runs_out(at, "record", length).map(|()| (0, 0))
}
