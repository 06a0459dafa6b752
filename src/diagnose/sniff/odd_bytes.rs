//! Judges the bytes before the first whole record and after the last: a header or a trailer, or what is left
//! of a record that was cut.

use bytes::Bytes;

use super::excerpt::Excerpt;
use super::field_cost::Quality;
use super::model::Modeller;
use super::report::{Diagnosis, Verdict};
use super::score::{Notes, ValueGrade};
use super::survey::Survey;
use super::usual::{HEADER, Labelling, TRAILER, UsualKinds};
use crate::diagnose::placement::Identity;
use crate::diagnose::shown::{hex, sample};
use crate::framing::cut::Window;
use crate::framing::format::Framing;
use crate::kernel::Problem;
use crate::options::Flag;
use crate::text::counted;

/// What an editor or a transfer puts at the end of a file.
const END_MARKS: &[u8] = b"\r\n\x1a";

/// Returns how many bytes before the first record are a header. `header_records` follow them.
pub(super) fn at_the_start(
    excerpt: &Excerpt,
    survey: &Survey,
    pattern: &UsualKinds,
    header_records: usize,
    report: &mut Diagnosis,
) -> usize {
    let bytes = &excerpt.data()[..survey.reading.skip];
    if bytes.is_empty() {
        return 0;
    }
    let count = counted(bytes.len() as u64, "byte");
    let text = sample(bytes, pattern.model.plan.codepage);
    let is_labelled = pattern.labelling(bytes, &HEADER) == Labelling::Plain;
    if !is_labelled && header_records == 0 && ends_a_record(survey, pattern, bytes) {
        report.fail(Verdict::Damaged, "start", format!(
            "The input starts with the last {count} of a record: {text}. Check that the whole file arrived. If those bytes are a header, add --skip-bytes {}.",
            bytes.len()
        ));
        return 0;
    }
    report.show("header", format!("{count} before the first record: {text}"));
    if !is_labelled {
        report.doubt(
            "header",
            format!("The command skips {count} as a header, which could be what is left of a record."),
        );
    }
    bytes.len()
}

/// Whether the bytes make valid numbers, and no flaw, in place of the end of an ordinary record.
fn ends_a_record(survey: &Survey, pattern: &UsualKinds, bytes: &[u8]) -> bool {
    let reading = &survey.reading;
    let Some(ordinary) = pattern.ordinary.iter().find(|it| it.score.flaws() == 0) else { return false };
    let Some(kept) = ordinary.identity.length.checked_sub(bytes.len()) else { return false };
    let record = [&ordinary.stored()[..kept], bytes].concat();
    let mut notes = Notes::default();
    let score = reading.scorer(&reading.model.sizes).record(&record, ordinary.identity, Some(&mut notes));
    let is_proof =
        |mark: &ValueGrade| mark.quality == Quality::Valid && mark.offset + mark.bytes.len() > kept;
    score.flaws() == 0 && notes.marks.iter().any(is_proof)
}

/// Returns how many bytes after the last record, and after its `trailer_records`, are a trailer. Anything else
/// that stopped the cutting of records is reported as damage, and the result is 0.
pub(super) fn at_the_end(
    modeller: &Modeller,
    survey: &Survey,
    pattern: &UsualKinds,
    trailer_records: usize,
    report: &mut Diagnosis,
) -> usize {
    let Some(stop) = &survey.stop else { return 0 };
    let place = stop.fault.record().map(|record| format!("record {record}, ")).unwrap_or_default();
    let Some(rest) = &stop.remainder else {
        let offset = stop.fault.offset().unwrap_or(0);
        let bytes = stop.fault.bytes();
        let found = hex(&bytes[..bytes.len().min(12)]);
        report.fail(
            Verdict::Damaged,
            "framing",
            format!(
                "The records are sound up to {place}offset {offset}, where {} (bytes {found}).",
                stop.fault.reason()
            ),
        );
        return 0;
    };
    let model = pattern.model;
    let bytes = rest.data();
    let count = counted(bytes.len() as u64, "byte");
    let is_labelled = pattern.labelling(bytes, &TRAILER) == Labelling::Plain;
    let is_filling = bytes.iter().all(|&byte| model.kinds.is_padding(byte) || END_MARKS.contains(&byte));
    // Zeros and spaces are no filling where a record can start with them, as with a small packed number.
    let may_be_cut = match (is_filling, survey.reading.framing) {
        (true, Framing::Fixed { .. } | Framing::Layout) => {
            survey.records.iter().any(|record| record.stored().starts_with(bytes))
        }
        (true, _) => bytes == [0],
        (false, _) => starts_a_record(survey, pattern, rest),
    };
    if (is_labelled || trailer_records > 0 || !may_be_cut) && modeller.is_open(Flag::SkipTrailingBytes) {
        report.show(
            "trailer",
            format!("{count} after the last record: {}", sample(bytes, model.plan.codepage)),
        );
        let is_a_mark = bytes.iter().all(|byte| END_MARKS.contains(byte)) && !model.facts.is_binary_at(0);
        if !is_labelled && !is_a_mark {
            report.doubt(
                "trailer",
                format!("The command skips {count} as a trailer, which could be what is left of a record."),
            );
        }
        return bytes.len();
    }
    report.fail(Verdict::Damaged, "end", format!(
        "The input is cut short: it ends in a partial record of {count}, at {place}offset {}. Check that the whole file arrived. If those bytes are a trailer, add --skip-trailing-bytes {}.",
        rest.offset, bytes.len()
    ));
    0
}

fn starts_a_record(survey: &Survey, pattern: &UsualKinds, rest: &Window) -> bool {
    let reading = &survey.reading;
    let bytes = rest.data();
    if !matches!(reading.framing, Framing::Fixed { .. } | Framing::Layout) {
        // The bytes start a record if they begin with a valid length word. Pad them and try to cut one.
        let filled = [bytes, &vec![0; reading.model.facts.longest + 256]].concat();
        let window = Window { length: filled.len(), bytes: Bytes::from(filled), ..rest.clone() };
        return bytes.len() < 4
            || survey.cut(&window, 1).chunk.len() == 1
            || matches!(reading.framing, Framing::Words { blocked: true, .. }) && bytes[2..4] == [0, 0];
    }
    let mut notes = Notes::default();
    reading.scorer(&reading.model.sizes).record(bytes, Identity::default(), Some(&mut notes));
    let is_invalid = |quality| matches!(quality, Quality::Bad(problem) if !matches!(problem, Problem::Cut | Problem::CounterPastEnd));
    let is_unlike = pattern.ordinary.len() >= 6 && pattern.is_broken_by(bytes, 0.4);
    !is_unlike && !notes.marks.iter().any(|mark| is_invalid(mark.quality))
}
