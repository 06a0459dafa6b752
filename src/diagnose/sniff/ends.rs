//! Finds headers and trailers. Skipping a real record would lose data, so a record that is only suspect is
//! reported as a doubt and kept, and any skip is a doubt unless the record is plainly labelled.

use super::excerpt::Excerpt;
use super::model::Modeller;
use super::odd_bytes;
use super::report::Diagnosis;
use super::survey::{Survey, SurveyedRecord};
use super::usual::{HEADER, InputSide, Labelling, TRAILER, UsualKinds};
use crate::diagnose::shown::sample;
use crate::framing::format::{Flags, Framing};
use crate::options::Flag;

const MOST_END_RECORDS: usize = 8;

/// How a record at one end of the input compares with the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum EndStanding {
    Ordinary,
    Suspect,
    /// It cannot be read, and it looks nothing like the rest; or it is labelled, though it can be read.
    Foreign,
    /// It is labelled, and the layout does not suit it.
    Labelled,
}

struct EndJudge<'a> {
    survey: &'a Survey,
    pattern: UsualKinds<'a>,
    has_types: bool,
}

impl EndJudge<'_> {
    fn standing(&self, record: &SurveyedRecord, side: &InputSide) -> EndStanding {
        let pattern = &self.pattern;
        let model = pattern.model;
        let ordinary = pattern.ordinary;
        let score = record.score;
        let bytes = record.stored();
        let labelling = match self.survey.records.len() {
            2 => UsualKinds::of(model, &[]).labelling(bytes, side),
            _ => pattern.labelling(bytes, side),
        };
        let has_own_length = ordinary.len() > 1
            && ordinary.iter().all(|it| it.identity.length == ordinary[0].identity.length)
            && record.identity.length != ordinary[0].identity.length;
        let differs = pattern.is_broken_by(bytes, 0.2);
        let differs_widely = pattern.is_broken_by(bytes, 0.4);
        let is_unlike = has_own_length || differs_widely;
        let is_unreadable = score.invalid() > 0 && score.invalid() >= score.valid;
        let goes_on_a_header = side.skip_records == Flag::SkipRecords && self.survey.reading.skip > 0;
        // A bad value in a view with no rule proves nothing, as the record may hold another view. And a
        // length of its own is just what a record that was cut has.
        let is_foreign = score.valid == 0
            && score.odd == 0
            && differs_widely
            && (score.bad >= 2 || (score.bad == 1 && (has_own_length || goes_on_a_header)))
            && (ordinary.len() >= 3 || goes_on_a_header);
        let stands_out = is_unlike && ordinary.len() >= 6 && model.facts.shortest == model.facts.longest;
        match labelling {
            Labelling::Plain if is_unreadable || (score.invalid() > 0 && differs) => EndStanding::Labelled,
            Labelling::Plain if !self.has_types && (is_unlike || (differs && score.valid == 0)) => {
                EndStanding::Foreign
            }
            Labelling::Hinted if is_unreadable && score.bad > 0 && differs_widely => EndStanding::Foreign,
            _ if is_foreign => EndStanding::Foreign,
            Labelling::None if !(stands_out || (is_unreadable && score.bad > 0)) => EndStanding::Ordinary,
            _ => EndStanding::Suspect,
        }
    }

    /// How many of these records, which run from one end inwards, are to be skipped.
    fn skipped<'r>(
        &self,
        records: impl Iterator<Item = &'r SurveyedRecord>,
        side: &InputSide,
        report: &mut Diagnosis,
    ) -> usize {
        let InputSide { role, skip_records: flag, .. } = *side;
        let mut count = 0;
        for record in records {
            let name = record.name();
            let text = sample(record.stored(), self.pattern.model.plan.codepage);
            match self.standing(record, side) {
                EndStanding::Labelled => {
                    report.show(role, format!("{name} is unlike the rest, and is skipped: {text}"))
                }
                EndStanding::Foreign => report.doubt(
                    role,
                    format!(
                        "Unlike the rest, {name} is {text}. The command skips it; check that it is a {role}."
                    ),
                ),
                EndStanding::Suspect if count == 0 && !self.has_types && self.survey.records.len() > 2 => {
                    report.doubt(
                        role,
                        format!("Unlike the rest, {name} is {text}. If it is a {role}, add {flag} 1."),
                    );
                    break;
                }
                EndStanding::Suspect | EndStanding::Ordinary => break,
            }
            count += 1;
        }
        count
    }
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
    let judge = EndJudge { survey, pattern, has_types };
    let most = |flag, left: usize| match is_body_sound && modeller.is_open(flag) {
        true => MOST_END_RECORDS.min(left.saturating_sub(1)),
        false => 0,
    };
    let header = judge.skipped(records.iter().take(most(Flag::SkipRecords, records.len())), &HEADER, report);
    let left = if survey.reaches_end { records.len() - header } else { 0 };
    let trailer =
        judge.skipped(records.iter().rev().take(most(Flag::SkipTrailingRecords, left)), &TRAILER, report);
    let trailing_bytes = odd_bytes::at_the_end(modeller, survey, &judge.pattern, trailer, report);
    let leading_bytes = odd_bytes::at_the_start(excerpt, survey, &judge.pattern, header, report);

    survey.records.truncate(survey.records.len() - trailer);
    survey.records.drain(..header);
    let mut counts = [leading_bytes, header, trailing_bytes, trailer];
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
