//! What is wrong with the values under the best reading, where no shift explains it.

use super::field_cost::Quality;
use super::model::Modeller;
use super::report::{Diagnosis, Verdict};
use super::survey::{FieldFindings, Survey};
use crate::diagnose::shown::{glimpse, hex};
use crate::kernel::Problem;
use crate::layout::ItemId;
use crate::options::Flag;
use crate::text::counted;

const FIELDS_TOLD: usize = 3;

fn is_mostly(count: usize, field: &FieldFindings) -> bool {
    count > 0 && 4 * count >= field.filled
}

fn account(survey: &Survey, id: ItemId, field: &FieldFindings) -> Option<String> {
    let model = &survey.reading.model;
    let (record, mark) = field.example?;
    let (count, what) = match mark.quality {
        Quality::Bad(_) => (field.bad, "is bad"),
        Quality::Odd if model.fields[id].as_ref()?.binary().is_some() => {
            (field.odd, "is larger than its picture")
        }
        Quality::Odd => (field.odd, "holds control characters"),
        _ => (field.ragged, "has text that starts after padding"),
    };
    let bytes = &mark.bytes[..mark.bytes.len().min(24)];
    let detail = match mark.quality {
        Quality::Bad(problem) => format!("{}, {problem}", hex(bytes)),
        Quality::Odd => hex(bytes),
        _ => format!("\"{}\"", glimpse(mark.bytes, model.plan.codepage)),
    };
    let name = model.layout().unique_name(id);
    let values = counted(field.filled as u64, "value");
    Some(format!(
        "{name} (offset {}) {what} in {count} of {values}. In {} it is {detail}.",
        mark.offset,
        record.name()
    ))
}

/// The first field that is wrong in a fair share of the records, and what is wrong with it.
pub(super) fn first_wrong_field(survey: &Survey) -> Option<(ItemId, String)> {
    let fields = survey.fields();
    let first = |test: fn(&FieldFindings) -> bool| fields.iter().find(|(_, field)| test(field));
    let flawed = first(|it| is_mostly(it.bad, it) || 2 * it.odd > it.filled);
    let (&id, field) = flawed.or(first(|it| is_mostly(it.ragged + it.odd, it))).or(first(|it| it.bad > 0))?;
    Some((id, account(survey, id, field)?))
}

/// Adds `--lenient-numbers` to the survey's reading, if that leaves no bad value that would stop a run.
pub(super) fn forgive(modeller: &Modeller, survey: &mut Survey, report: &mut Diagnosis) {
    let is_lenient = |problem| matches!(problem, Problem::MinusInUnsigned | Problem::PaddedOnTheRight);
    let strict = survey.reading.clone();
    let fields = survey.fields();
    let is_forgiven = |(id, field): &(&ItemId, &FieldFindings)| {
        let quality = field.example.map(|(_, mark)| mark.quality);
        !strict.model.plan.rules.tolerant[**id]
            && matches!(quality, Some(Quality::Bad(problem)) if is_lenient(problem))
    };
    let text = fields.iter().find(is_forgiven).and_then(|(&id, field)| account(survey, id, field));
    let Some((text, lenient)) =
        text.and_then(|text| Some((text, modeller.model_with(&strict.model, Flag::LenientNumbers, true)?)))
    else {
        return;
    };
    survey.read_as(strict.with_model(lenient));
    match survey.total().bad {
        0 => report.doubt("numbers", format!("{text} --lenient-numbers accepts every such value; check that it reads them as they are meant.")),
        _ => survey.read_as(strict),
    }
}

/// Reports bad and unlikely values, and unread bytes. Returns whether the reading is still worth offering.
pub(super) fn examine(modeller: &Modeller, survey: &Survey, report: &mut Diagnosis) -> bool {
    let model = &survey.reading.model;
    let fields = survey.fields();
    let is_strict = |id: ItemId| !model.plan.rules.tolerant[id];
    let mut bad: Vec<_> = fields.iter().filter(|&(&id, field)| field.bad > 0 && is_strict(id)).collect();
    let is_wrong =
        |field: &FieldFindings| is_mostly(field.bad, field) && (field.bad > 1 || field.filled == 1);
    bad.sort_by_key(|(_, field)| !is_wrong(field));
    let wrong = bad.iter().filter(|(_, field)| is_wrong(field)).count();
    for &(&id, field) in bad.iter().take(FIELDS_TOLD) {
        let text = account(survey, id, field).unwrap_or_default();
        let remedy = (wrong <= FIELDS_TOLD).then(|| remedy(modeller, survey, id, field)).flatten();
        let verdict = if is_wrong(field) { Verdict::Mismatch } else { Verdict::BadValues };
        let topic = if report.first_wrong_field.is_none() { "first fault" } else { "fault" };
        report.first_wrong_field.get_or_insert_with(|| model.layout().unique_name(id));
        report.fail(verdict, topic, text + &remedy.unwrap_or_default());
    }
    if bad.len() > FIELDS_TOLD {
        let more = counted((bad.len() - FIELDS_TOLD) as u64, "more field");
        report.fail(
            Verdict::BadValues,
            "fault",
            format!("There are bad values in {more}; `copycast check --profile` lists them."),
        );
    }
    let total = survey.total();
    let is_hopeless = wrong > FIELDS_TOLD || (wrong > 1 && total.bad > total.valid);
    if is_hopeless {
        let text = "No framing, dialect or shift mends this. The copybook may be that of another file.";
        report.fail(Verdict::Mismatch, "copybook", text);
    }
    if !bad.is_empty() {
        return !is_hopeless;
    }

    let mut is_in_a_type = vec![false; model.is_leaf.len()];
    for &view in model.overlays().iter().filter(|views| model.are_record_types(views)).flatten() {
        is_in_a_type[model.layout().subtree(view)].fill(true);
    }
    let is_odd = |(id, field): &(&ItemId, &FieldFindings)| {
        2 * (field.odd + field.bad) > field.filled && (is_strict(**id) || is_in_a_type[**id])
    };
    if let Some((&id, field)) = fields.iter().find(is_odd) {
        let text = account(survey, id, field).unwrap_or_default();
        report
            .doubt("values", format!("{text} That stops no run, but is what a wrong copybook would cause."));
    }
    super::unread::examine(modeller, survey, report);
    true
}

/// A sentence that suggests a flag under which all the field's values are valid, if there is one.
fn remedy(modeller: &Modeller, survey: &Survey, id: ItemId, field: &FieldFindings) -> Option<String> {
    let model = &survey.reading.model;
    let name = model.layout().unique_name(id);
    let item = &model.layout().items[id];
    let Quality::Bad(problem) = field.example?.1.quality else { return None };
    let mut values = Vec::new();
    survey
        .visit(|_, notes, _| values.extend(notes.marks.iter().filter(|it| it.item == id).map(|it| it.bytes)));
    let works = |flag, value: &str| {
        let other = modeller.model_with(model, flag, value);
        let field = other.as_ref().and_then(|other| other.fields[id].as_ref());
        field.is_some_and(|it| {
            values.iter().all(|bytes| !matches!(it.rate(bytes).1, Quality::Bad(_) | Quality::Odd))
        })
    };
    if matches!(problem, Problem::MinusInUnsigned | Problem::PaddedOnTheRight)
        && works(Flag::LenientNumbers, "true")
    {
        return Some(" --lenient-numbers accepts every value of it.".into());
    } else if !is_mostly(field.bad, field) {
        return None;
    }
    let places = item.storage.as_ref()?.number()?.scale.max(0) as usize;
    let picture = |digits: usize, usage: &str| match digits.checked_sub(places) {
        Some(whole @ 1..) if places > 0 => format!("pic=S9({whole})V9({places}){usage}"),
        _ => format!("pic=S9({digits}){usage}"),
    };
    let size = item.size;
    let settings = [
        (picture(2 * size - 1, " COMP-3"), "packed decimal"),
        (picture(size, ""), "zoned decimal"),
        (picture(size, " SIGN LEADING"), "zoned decimal with a leading sign"),
        ("number".into(), "a number written out"),
        ("text".into(), "text"),
        (picture(2 * size, " COMP-6").replace("=S", "="), "packed decimal with no sign"),
        (picture(if size == 2 { 4 } else { 9 * (size / 4).max(1) }, " COMP"), "binary"),
    ];
    let (setting, kind) =
        settings.iter().find(|(setting, _)| works(Flag::Field, &format!("{name}: {setting}")))?;
    Some(format!(" Every value of it is valid as {kind}: --field '{name}: {setting}'."))
}
