//! Records with no headers, whose own fields give their lengths.

use super::spans::Spans;
use super::{LONGEST_RECORD, Window};
use crate::error::{Error, Result};
use crate::framing::model::LayoutFacts;

pub(super) fn cut_by_counters(window: &Window, facts: &LayoutFacts, spans: &mut Spans) -> Result<()> {
    let data = window.data();
    while spans.wants_more_of(window) {
        let at = spans.used;
        let length = facts.model.length_by_layout(&data[at..]).map_err(|error| placed(error, window, at))?;
        if length == 0 {
            return Err(window.fault(at, 16, "the layout gives this record no length"));
        } else if length > data.len() - at {
            return window.runs_out(at, "record", length);
        }
        spans.push(at..at + length, at + length);
    }
    Ok(())
}

pub(super) fn cut_by_field(
    window: &Window,
    facts: &LayoutFacts,
    adjust: i64,
    spans: &mut Spans,
) -> Result<()> {
    let data = window.data();
    // The shortest record so far that held the whole length field. Records as long need no such check.
    let mut long_enough = usize::MAX;
    while spans.wants_more_of(window) {
        let at = spans.used;
        let rest = &data[spans.used..];
        let Some(value) = facts.model.length_field(rest).map_err(|error| placed(error, window, at))? else {
            let reason = "the input ends in a partial record, before the end of its length field";
            let fault = || window.fault(at, 64, reason).help("check that the whole file arrived");
            return if window.is_last { Err(fault()) } else { Ok(()) };
        };
        let broken = |why: &str| {
            let reason = format!("the length field holds {value}, which makes the record {why}");
            window
                .fault(at, 16, reason)
                .help("--length-adjust N adds the bytes that the field does not count")
        };
        let length = usize::try_from(value.saturating_add(adjust)).unwrap_or(0);
        if length > LONGEST_RECORD {
            return Err(broken(&format!("longer than the limit of {} MiB", LONGEST_RECORD >> 20)));
        } else if length > rest.len() {
            return window.runs_out(at, "record", length);
        } else if length < long_enough {
            if length == 0 || !matches!(facts.model.length_field(&rest[..length]), Ok(Some(_))) {
                return Err(broken("too short to hold that field"));
            }
            long_enough = length;
        }
        spans.push(at..at + length, at + length);
    }
    Ok(())
}

/// Moves an error's offset from the start of the record, where `RecordModel` counts from, to the input's.
fn placed(error: Error, window: &Window, at: usize) -> Error {
    let offset = window.offset + at as u64 + error.offset().unwrap_or(0);
    error.at_offset(offset)
}
