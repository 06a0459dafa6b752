//! Doubts about bytes of the records that a reading leaves unread, and about lengths that the layout lacks.

use super::model::Modeller;
use super::report::Diagnosis;
use super::survey::{Survey, SurveyedRecord};
use crate::diagnose::shown::sample;
use crate::framing::format::Framing;
use crate::options::Flag;
use crate::text::counted;

const TOPIC: &str = "length";

pub(super) fn examine(modeller: &Modeller, survey: &Survey, report: &mut Diagnosis) {
    if let Some(text) = prefix(survey) {
        report.doubt("prefix", text);
    }
    let doubt = surplus(survey).or_else(|| after_the_view(survey)).or_else(|| other_length(modeller, survey));
    doubt.into_iter().chain(absent_field(survey)).for_each(|text| report.doubt(TOPIC, text));
}

fn prefix(survey: &Survey) -> Option<String> {
    let model = Some(&survey.reading.model).filter(|model| model.guesses(Flag::RecordOffset))?;
    let prefixes =
        survey.records.iter().filter_map(|it| Some((it, it.bytes.get(..model.plan.record_offset)?)));
    let (record, bytes) = prefixes.min_by_key(|(_, bytes)| model.kinds.is_blank(bytes))?;
    Some(format!(
        "Each record has {} before the layout, such as {} in {}, which would not be read. The copybook may lack its first field.",
        counted(bytes.len() as u64, "byte"),
        sample(bytes, model.plan.codepage),
        record.name()
    ))
}

/// How many records have data from `start` on, with an example.
fn data_from(survey: &Survey, start: impl Fn(&SurveyedRecord) -> usize) -> Option<String> {
    let model = &survey.reading.model;
    let rests = survey.records.iter().filter_map(|it| Some((it, it.stored().get(start(it)..)?)));
    let mut filled = rests.filter(|(_, rest)| !model.kinds.is_blank(rest));
    let (record, rest) = filled.next()?;
    Some(format!(
        "in {} of {}, such as {} in {}",
        1 + filled.count(),
        counted(survey.records.len() as u64, "record"),
        sample(rest, model.plan.codepage),
        record.name()
    ))
}

fn surplus(survey: &Survey) -> Option<String> {
    let longest = survey.reading.model.facts.longest;
    let place = data_from(survey, |_| longest)?;
    Some(format!(
        "There is data past the layout's {longest} bytes {place}. It is not read; the copybook may lack a field."
    ))
}

/// A rule turns the longer views off, and so drops bytes that a run without it would show.
fn after_the_view(survey: &Survey) -> Option<String> {
    let model = &survey.reading.model;
    let keeps_the_whole_area = model.is_mere_room.contains(&true);
    if !model.guesses(Flag::When) || keeps_the_whole_area {
        return None;
    }
    let place = data_from(survey, |record| record.score.end)?;
    Some(format!("There is data past the end of the record's own view {place}. It is not read."))
}

/// Even blank bytes too many or too few may mean that a field is missing, and that the rest have moved.
fn other_length(modeller: &Modeller, survey: &Survey) -> Option<String> {
    let records = &survey.records;
    let longest = survey.reading.model.facts.longest;
    let lengths = || records.iter().map(|record| record.identity.length);
    let least = lengths().min()?;
    let most = lengths().max()?;
    let is_exact = |it: &SurveyedRecord| it.identity.length == longest || it.identity.length == it.score.end;
    let may_be_trimmed = least < longest && (least < most || survey.reading.framing == Framing::Text);
    let is_given = !modeller.is_open(Flag::Lrecl) && matches!(survey.reading.framing, Framing::Fixed { .. });
    if may_be_trimmed || records.iter().any(is_exact) || (is_given && least > longest) {
        return None;
    }
    let found = if least == most { least.to_string() } else { format!("{least} to {most}") };
    let remark = if least > longest { "The rest is blank, and may be padding, but the" } else { "The" };
    Some(format!(
        "No record has the layout's {longest} bytes: they have {found}. {remark} copybook may be of another version."
    ))
}

fn absent_field(survey: &Survey) -> Option<String> {
    let records = &survey.records;
    let is_cut = |record: &SurveyedRecord| record.identity.length < record.score.end;
    if records.is_empty() || survey.reading.framing == Framing::Text || !records.iter().all(is_cut) {
        return None;
    }
    let (id, _) = survey.fields().into_iter().find(|(_, field)| field.missing >= records.len())?;
    let name = survey.reading.model.layout().unique_name(id);
    Some(format!("Every record ends before the layout does, and none reaches {name}."))
}
