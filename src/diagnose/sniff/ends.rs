//! Finds headers and trailers, and files that are cut short. Skipping a real record would lose data, so a
//! record that is only suspect is reported as a doubt and kept.

use bytes::Bytes;

use super::excerpt::Excerpt;
use super::field_cost::Quality;
use super::model::{Model, Modeller};
use super::report::{Diagnosis, Verdict};
use super::score::Notes;
use super::survey::{Survey, SurveyedRecord};
use super::text_cost::CharacterKind;
use crate::diagnose::placement::Identity;
use crate::diagnose::shown::{glimpse, hex, sample};
use crate::framing::cut::Window;
use crate::framing::format::{Flags, Framing};
use crate::kernel::Problem;
use crate::options::Flag;
use crate::text::counted;

const MOST_END_RECORDS: usize = 8;
const HEADER_WORDS: [&str; 5] = ["HDR", "HEADER", "HEAD", "VOL1", "BOF"];
const TRAILER_WORDS: [&str; 9] =
    ["TRL", "TLR", "TRAILER", "TRAIL", "FOOTER", "EOF", "END", "TOTAL", "TOTALS"];

/// The kind of byte that nearly all ordinary records have in each column, where there is one.
struct UsualKinds<'a> {
    model: &'a Model,
    columns: Vec<Option<CharacterKind>>,
    ordinary: &'a [SurveyedRecord],
}

fn kind(model: &Model, byte: u8) -> CharacterKind {
    match model.kinds.coarse(byte) {
        CharacterKind::Low | CharacterKind::Punctuation => CharacterKind::Control,
        kind => kind,
    }
}

impl<'a> UsualKinds<'a> {
    fn of(model: &'a Model, ordinary: &'a [SurveyedRecord]) -> Self {
        let rows: Vec<_> = ordinary.iter().step_by(ordinary.len().div_ceil(200).max(1)).collect();
        let column = |column: usize| {
            let kinds = || rows.iter().filter_map(|row| Some(kind(model, *row.stored().get(column)?)));
            let is_steady = |&usual: &CharacterKind| {
                20 * kinds().filter(|&kind| kind == usual).count() >= 19 * rows.len()
            };
            kinds()
                .take(2)
                .find(is_steady)
                .filter(|&usual| usual != CharacterKind::Space && !model.facts.is_binary_at(column))
        };
        Self { model, columns: (0..model.facts.longest.min(1024)).map(column).collect(), ordinary }
    }

    /// Whether the bytes differ from the usual kind in at least `share` of the columns that have one.
    fn is_broken_by(&self, bytes: &[u8], share: f64) -> bool {
        let pairs = || bytes.iter().zip(&self.columns).filter_map(|(&byte, &usual)| Some((byte, usual?)));
        let breaks = pairs().filter(|&(byte, usual)| kind(self.model, byte) != usual).count();
        breaks > 0 && breaks as f64 >= share * pairs().count() as f64
    }

    /// Whether the bytes open with a word such as HDR, which ordinary records do not.
    fn is_labelled(&self, bytes: &[u8], words: &[&str]) -> bool {
        let has = |bytes: &[u8], word: &str| {
            let text = glimpse(&bytes[..bytes.len().min(24)], self.model.plan.codepage).to_ascii_uppercase();
            text.split(|character: char| !character.is_ascii_alphabetic()).any(|found| found == word)
        };
        words
            .iter()
            .any(|word| has(bytes, word) && !self.ordinary.iter().take(200).any(|it| has(&it.bytes, word)))
    }
}

fn shown(model: &Model, bytes: &[u8]) -> String {
    sample(bytes, model.plan.codepage)
}

/// Takes the header and trailer records out of the survey, and returns the flags that skip them.
pub(super) fn examine(
    modeller: &Modeller,
    excerpt: &Excerpt,
    survey: &mut Survey,
    report: &mut Diagnosis,
) -> Flags {
    let model = survey.reading.model.clone();
    let records = &survey.records;
    let margin = (records.len() / 4).clamp(1, MOST_END_RECORDS).min(records.len().saturating_sub(1) / 2);
    let pattern = UsualKinds::of(&model, &records[margin..records.len() - margin]);
    let has_types = model.overlays().iter().any(|views| model.are_record_types(views));
    let invalid = pattern.ordinary.iter().filter(|record| record.score.invalid() > 0).count();
    let is_body_sound = 10 * invalid <= pattern.ordinary.len() || (records.len() == 2 && invalid == 1);
    let mut judge = |record: &SurveyedRecord,
                     words: &[&str],
                     (role, flag): (&'static str, Flag),
                     position: usize| {
        let score = record.score;
        let bytes = record.stored();
        let is_labelled = pattern.is_labelled(bytes, words)
            || (records.len() == 2 && UsualKinds::of(&model, &[]).is_labelled(bytes, words));
        let has_own_length = pattern.ordinary.len() > 1
            && pattern.ordinary.iter().all(|it| it.identity.length == pattern.ordinary[0].identity.length)
            && record.identity.length != pattern.ordinary[0].identity.length;
        let is_unlike = has_own_length || pattern.is_broken_by(bytes, 0.4);
        let is_unreadable = score.invalid() > 0 && score.invalid() >= score.valid;
        let goes_on_a_header = role == "header" && survey.reading.skip > 0;
        let is_certain = match is_labelled {
            true => score.invalid() > 0 || (!has_types && (is_unlike || pattern.is_broken_by(bytes, 0.2))),
            false => {
                is_unreadable
                    && (score.invalid() >= 2 || has_own_length || goes_on_a_header)
                    && is_unlike
                    && score.odd == 0
            }
        };
        let is_suspect = is_labelled
            || is_unreadable
            || (is_unlike && pattern.ordinary.len() >= 6 && model.facts.shortest == model.facts.longest);
        if is_certain && is_body_sound {
            report.show(
                role,
                format!("{} is unlike the rest, and is skipped: {}", record.name(), shown(&model, bytes)),
            );
        } else if is_suspect && is_body_sound && !has_types && position == 0 && records.len() > 2 {
            let name = record.name();
            let text = shown(&model, bytes);
            report
                .doubt(role, format!("Unlike the rest, {name} is {text}. If it is a {role}, add {flag} 1."));
        }
        is_certain && is_body_sound
    };
    let most = MOST_END_RECORDS.min(records.len().saturating_sub(1));
    let is_open = modeller.is_open(Flag::SkipRecords);
    let leading = records.iter().take(if is_open { most } else { 0 }).enumerate();
    let header =
        leading.take_while(|&(at, it)| judge(it, &HEADER_WORDS, ("header", Flag::SkipRecords), at)).count();
    let is_open = modeller.is_open(Flag::SkipTrailingRecords) && survey.reaches_end;
    let closing = records.iter().rev().take(if is_open {
        most.min(records.len().saturating_sub(header + 1))
    } else {
        0
    });
    let role = ("trailer", Flag::SkipTrailingRecords);
    let trailer = closing.enumerate().take_while(|&(at, it)| judge(it, &TRAILER_WORDS, role, at)).count();
    let trailing_bytes = remainder(modeller, survey, &pattern, trailer > 0, report);
    if survey.reading.skip > 0 {
        let skip = survey.reading.skip;
        let text = shown(&model, &excerpt.data()[..survey.reading.skip]);
        report.show("header", format!("{} before the first record: {text}", counted(skip as u64, "byte")));
    }

    survey.records.truncate(survey.records.len() - trailer);
    survey.records.drain(..header);
    let mut counts = [survey.reading.skip, header, trailing_bytes, trailer];
    if let Framing::Fixed { length, line_end } = survey.reading.framing {
        // Odd bytes and whole records at the same end are one header or trailer, so count it in bytes.
        for [bytes, records] in counts.as_chunks_mut::<2>().0.iter_mut().filter(|[bytes, _]| *bytes > 0) {
            *bytes += std::mem::take(records) * (length + line_end.bytes().len());
        }
    }
    let flags = [Flag::SkipBytes, Flag::SkipRecords, Flag::SkipTrailingBytes, Flag::SkipTrailingRecords]
        .into_iter()
        .zip(counts);
    flags.filter(|&(_, count)| count > 0).map(|(flag, count)| (flag, count.to_string())).collect()
}

/// Returns how many bytes after the last record are a trailer. Anything else that stopped the cutting of
/// records is reported as damage, and the result is 0.
fn remainder(
    modeller: &Modeller,
    survey: &Survey,
    pattern: &UsualKinds,
    follows_trailer: bool,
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
    let text = shown(model, bytes);
    let is_filling = bytes.iter().all(|&byte| model.kinds.is_padding(byte) || b"\r\n\x1a".contains(&byte));
    let is_trailer = is_filling
        || follows_trailer
        || pattern.is_labelled(bytes, &TRAILER_WORDS)
        || !starts_a_record(survey, pattern, rest);
    if is_trailer && modeller.is_open(Flag::SkipTrailingBytes) {
        report.show("trailer", format!("{count} after the last record: {text}"));
        if !is_filling && !follows_trailer && !pattern.is_labelled(bytes, &TRAILER_WORDS) {
            report.doubt(
                "trailer",
                format!(
                    "The last {count} are taken for a trailer, but could be what is left of a damaged record."
                ),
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
    let is_unlike = pattern.ordinary.len() >= 3 && pattern.is_broken_by(bytes, 0.4);
    !is_unlike && !notes.marks.iter().any(|mark| is_invalid(mark.quality))
}
