//! Says how a file is best read, how sure that is, and why it may not fit its copybook.
//!
//! An `excerpt` of the input is cut in every way that framing knows, under every `model` of the layout. The
//! `search` ranks those readings by their `score`. A `survey` then takes the best one over the whole excerpt,
//! and is examined for its `ends`, its `record_types`, its number `formats` and its code `pages`. Where it has
//! flaws, `shift` tries other copybooks and `damage` other bytes. The flags that come of it are run last.

mod damage;
mod ends;
mod evidence;
mod excerpt;
mod faults;
mod field_cost;
mod formats;
mod headerless;
mod keys;
mod lengths;
mod mend;
mod messages;
mod model;
mod names;
mod pages;
mod reading;
mod record_types;
mod report;
mod rules;
mod score;
mod search;
mod shift;
mod survey;
mod text_cost;

use std::path::PathBuf;
use std::sync::Arc;

use excerpt::Excerpt;
use model::{Modeller, applied, with, without};
use reading::Reading;
pub(crate) use report::Report;
use report::Verdict;
use survey::Survey;

use crate::error::{Error, ErrorKind, Result};
use crate::framing::detect::candidates;
use crate::framing::format::{Flags, Framing, typed};
use crate::input::{self, Source};
use crate::options::Options;
use crate::pipeline::job::{Job, Notices, load_layout};
use crate::pipeline::{check_job, counted};

/// The flags that are set aside to see whether they are what is wrong.
const READING_FLAGS: [&str; 19] = [
    "recfm",
    "lrecl",
    "line-end",
    "rdw",
    "rdw-length",
    "rdw-form",
    "bdw",
    "keep-rdw",
    "length-field",
    "length-adjust",
    "record-offset",
    "codepage",
    "binary",
    "mq-encoding",
    "sign",
    "dialect",
    "min-binary-size",
    "pointer-size",
    "odo",
];

pub(crate) fn sniff(given: &Options, inputs: &[PathBuf], notices: &Notices) -> Result<Report> {
    let settings = given.settings()?;
    let sources = input::expand(inputs)?;
    settings.framing.validate()?;
    let layout = load_layout(&settings, notices)?;
    let source = sources.first().ok_or_else(|| Error::usage("there is no input"))?;
    if sources.len() > 1 {
        notices
            .say(&format!("of the {}, only the first is examined", counted(sources.len() as u64, "input")));
    }
    let longest = layout.max_length().max(settings.framing.lrecl.unwrap_or(0).min(1 << 24));
    let excerpt = Excerpt::read(source, &settings.framing, longest, notices)?;
    let modeller = Modeller::new(given, &layout);
    let mut in_force = given.clone();

    let mut report = Report::default();
    let undoings = damage::undoings(&excerpt, settings.values.codepage);
    let certain = undoings.iter().find(|it| it.is_certain).map(|it| it.account.clone());
    if excerpt.data().is_empty() {
        report.doubt("reading", "The input is empty, so any flags read it.");
        report.flags = Some(Flags::new());
    } else if excerpt.is_dump {
        report = messages::examine(&modeller, &excerpt)?;
    } else if let Some(text) = certain.or(damage::container(excerpt.data()).map(String::from)) {
        report.fail(Verdict::Damaged, "transfer", text);
    } else {
        report = examine(&modeller, &excerpt)?;
        for undoing in undoings {
            if !report.is_sound() && examine(&modeller, &excerpt.with_bytes(undoing.bytes))?.is_sound() {
                report.clear();
                report.fail(Verdict::Damaged, "transfer", undoing.account);
            }
        }
        if let Some((options, other)) = without_given_flags(given, &report, &excerpt)? {
            in_force = options;
            report = other;
        }
    }
    let options = report.flags.as_ref().map(|flags| applied(&in_force, flags)).transpose()?;
    Ok(report.finish(source.name(), inputs, options))
}

/// Where the given flags fail and others would not: the rest of the options, and the report without those flags.
fn without_given_flags(
    given: &Options,
    report: &Report,
    excerpt: &Excerpt,
) -> Result<Option<(Options, Report)>> {
    let pinned: Vec<_> = READING_FLAGS.into_iter().filter(|flag| given.has(flag)).collect();
    if pinned.is_empty() || report.is_sound() {
        return Ok(None);
    }
    // As few flags as possible are given up.
    let (framing, values) = READING_FLAGS.split_at(11);
    let is_pinned = |flags: &&[&str]| flags.iter().any(|flag| pinned.contains(flag));
    let mut trials: Vec<_> = [framing, values].into_iter().filter(is_pinned).collect();
    trials.extend((trials.len() > 1).then_some(&READING_FLAGS[..]));
    for freed in trials {
        let options = given.without(freed);
        let Ok(layout) = crate::frontend::load(&options.settings()?.layout) else { continue };
        let Ok(mut other) = examine(&Modeller::new(&options, &Arc::new(layout)), excerpt) else { continue };
        let is_better =
            other.is_sound() || (other.problems.is_empty() && report.verdict > Verdict::BadValues);
        let found = other.flags.clone().unwrap_or_default();
        let is_contradicted = |(flag, value): &&(String, std::ffi::OsString)| {
            freed.contains(&flag.as_str())
                && !found.iter().any(|(own, found)| own == flag && value.eq_ignore_ascii_case(found))
        };
        let spelled = |(flag, value): &(String, std::ffi::OsString)| {
            format!("--{flag} {}", value.display()).replace(" true", "")
        };
        let wrong: Vec<_> = given.given().iter().filter(is_contradicted).map(spelled).collect();
        if is_better && !wrong.is_empty() {
            let finding = report.problems.iter().chain(&report.doubts).next();
            let start = crate::error::spaced_hex(excerpt.head.start());
            other.fail(
                Verdict::WrongFlags,
                "flags",
                format!("With {}: {}", wrong.join(" "), finding.map_or("", |it| &it.text)),
            );
            other.fail(
                Verdict::WrongFlags,
                "flags",
                format!("The input starts {start}, and fits {}.", typed(&without(&found, &["when"]))),
            );
            return Ok(Some((options, other)));
        }
    }
    Ok(None)
}

fn examine(modeller: &Modeller, excerpt: &Excerpt) -> Result<Report> {
    let ranked = search::rank(modeller, excerpt)?;
    let mut report = Report::default();
    let Some(best) = ranked.first() else {
        let length = excerpt.data().len() as u64;
        let longest = modeller.variants[0].layout.max_length();
        let text = match modeller.given.settings()?.framing.format() {
            None => format!(
                "No framing finds a record of the layout's {longest} bytes in the input's {}.",
                counted(length, "byte")
            ),
            Some(_) => "No record can be cut that way.".into(),
        };
        report.fail(Verdict::Mismatch, "framing", text);
        return Ok(report);
    };
    let mut survey = Survey::take(&best.reading, excerpt);
    if let Some(text) = transfer_damage(modeller, excerpt, &survey) {
        report.fail(Verdict::Damaged, "transfer", text);
        return Ok(report);
    }

    evidence::of_framing(&survey, &mut report);
    let ends = ends::examine(modeller, excerpt, &mut survey, &mut report);
    formats::settle(modeller, &mut survey, &mut report);
    let has_unseen_views = record_types::find(modeller, excerpt, &mut survey, &mut report);
    let is_plain = best.is_settled() && survey.total().flaws() == 0;
    if (!is_plain || has_unseen_views) && shift::examine(modeller, excerpt, &ranked, &survey, &mut report) {
        return Ok(report);
    }
    pages::settle(modeller, &mut survey, &mut report);
    faults::forgive(modeller, &mut survey, &mut report);
    let is_worth_offering = faults::examine(modeller, &survey, &mut report);
    evidence::of_values(modeller, excerpt, &survey, &ranked, &mut report);
    evidence::of_rivals(&ranked, &mut report);
    if !is_worth_offering {
        report.doubts.clear();
        report.code_pages.clear();
        return Ok(report);
    }

    let options = &survey.reading.model.settings.framing;
    let is_new = |(flag, _): &(&str, String)| {
        modeller.is_open(flag) && (*flag != "recfm" || options.length_field.is_none())
    };
    let mut flags: Flags =
        without(&survey.reading.flags(), &["skip-bytes"]).into_iter().chain(ends).filter(is_new).collect();
    flags.sort_by_key(|(flag, _)| (*flag == "when", READING_FLAGS[11..].contains(flag) || *flag == "float"));
    if report.problems.is_empty() {
        rehearse(modeller, excerpt, &survey, &mut flags, &mut report)?;
    }
    if report.verdict == Verdict::BadValues && modeller.is_open("on-error") {
        let advice = "The command stops at the first. To go on, add --on-error null or --on-error skip, with --rejects FILE.";
        report.fail(Verdict::BadValues, "to go on", advice);
    }
    report.flags = Some(flags);
    Ok(report)
}

fn transfer_damage(modeller: &Modeller, excerpt: &Excerpt, survey: &Survey) -> Option<String> {
    let reading = &survey.reading;
    damage::sent_as_text(modeller, excerpt, reading).or_else(|| damage::slip(excerpt, survey)).or_else(|| {
        // After an early slip most records are out of step, and the sound ones look like a header.
        let unskipped = (reading.skip > 0).then(|| Reading { skip: 0, ..reading.clone() })?;
        damage::slip(excerpt, &Survey::take(&unskipped, excerpt))
    })
}

/// Runs the flags on the start of the input as `convert` would, so that no command is offered untried.
fn rehearse(
    modeller: &Modeller,
    excerpt: &Excerpt,
    survey: &Survey,
    flags: &mut Flags,
    report: &mut Report,
) -> Result<()> {
    let run = |flags: &Flags| {
        let given = modeller.given.without(&[
            "skip-bytes",
            "skip-trailing-bytes",
            "rejects",
            "report",
            "max-errors",
            "on-error",
        ]);
        let mut options = applied(&given, flags)?;
        let mut bytes = excerpt.head.window.bytes.slice(..excerpt.data().len());
        if !excerpt.is_whole() {
            options = options.without(&["skip-trailing-bytes", "skip-trailing-records", "expect"]);
            bytes.truncate(survey.used);
        }
        let source = Source::Memory { name: excerpt.head.name.to_string(), bytes };
        let job = Job::open(
            &options.set("no-decompress", "true")?,
            vec![source],
            false,
            Notices::new(Arc::new(())),
        )?;
        check_job(job)?.1
    };
    let Err(error) = run(flags) else { return Ok(()) };
    // The last block or spanned record of a sample is seldom whole.
    let last_bytes = excerpt.head.window.offset + survey.used.saturating_sub(64 << 10) as u64;
    if error.kind() != ErrorKind::Data {
        return Err(error);
    } else if !excerpt.is_whole()
        && error.field().is_none()
        && error.offset().is_some_and(|at| at >= last_bytes)
    {
        return Ok(());
    } else if let Framing::Fixed { length, .. } = survey.reading.framing
        && !candidates::is_given("lrecl", &survey.reading.model.settings.framing)
        && run(&with(flags, "lrecl", length)).is_ok()
    {
        *flags = with(flags, "lrecl", length);
        report.doubt("reading", format!("Without --lrecl a run would stop, because {}.", error.reason()));
        return Ok(());
    }
    let place = [error.record().map(|record| format!("record {record}")), error.field().map(String::from)];
    let place = place.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let verdict = if error.field().is_some() { Verdict::BadValues } else { Verdict::Mismatch };
    report.fail(
        verdict,
        "fault",
        format!("A run stops{}{place}: {}.", if place.is_empty() { "" } else { " at " }, error.reason()),
    );
    Ok(())
}
