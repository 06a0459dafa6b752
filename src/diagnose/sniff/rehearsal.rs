//! Tries the command that `sniff` is about to offer.

use super::excerpt::Excerpt;
use super::model::{Modeller, applied, with};
use super::report::{Diagnosis, Verdict};
use super::survey::Survey;
use crate::error::{ErrorKind, Notices, Result};
use crate::framing::detect::candidates;
use crate::framing::format::{Flags, Framing};
use crate::input::Source;
use crate::options::{Flag, Group};
use crate::pipeline::check_job;
use crate::pipeline::job::Job;
use crate::plan::Decimals;

/// Opens a job on the excerpt, with the user's flags and `flags`. The user's flags that skip bytes are
/// dropped, because the excerpt already lacks those bytes.
fn open(modeller: &Modeller, excerpt: &Excerpt, survey: &Survey, flags: &Flags) -> Result<Job> {
    let given = modeller.given.without(|flag| {
        matches!(flag, Flag::SkipBytes | Flag::SkipTrailingBytes)
            || matches!(flag.group(), Group::WholeRun | Group::OnError)
    });
    let mut options = applied(&given, flags)?;
    let mut bytes = excerpt.head.window.bytes.slice(..excerpt.data().len());
    if !excerpt.is_whole() {
        options = options.without(|flag| {
            matches!(flag, Flag::SkipTrailingBytes | Flag::SkipTrailingRecords | Flag::Expect)
        });
        bytes.truncate(survey.used);
    }
    let source = Source::Memory { name: excerpt.head.name.to_string(), bytes };
    let settings = options.with(Flag::NoDecompress, "true")?.settings()?;
    Job::open(settings, vec![source], Decimals::Wide, Notices::default())
}

/// The records that a job cuts, or `None` if it stops at a fault.
fn records(job: Result<Job>) -> Option<Vec<Vec<u8>>> {
    let mut framer = job.ok()?.framer;
    let mut records = Vec::new();
    while let Some(chunk) = framer.next_chunk(1 << 20, usize::MAX).ok()? {
        records
            .extend((0..chunk.len()).map(|index| chunk.record(index)[..chunk.stored_length(index)].to_vec()));
    }
    Some(records)
}

/// Runs the flags on the start of the input as `convert` would, so that no command is offered untried.
pub(super) fn rehearse(
    modeller: &Modeller,
    excerpt: &Excerpt,
    survey: &Survey,
    flags: &mut Flags,
    report: &mut Diagnosis,
) -> Result<()> {
    let run = |flags: &Flags| check_job(open(modeller, excerpt, survey, flags)?)?.result;
    let Err(error) = run(flags) else {
        // A run with no flags detects the framing by a quicker method, which can choose another one.
        let cut_by = |flags: &Flags| records(open(modeller, excerpt, survey, flags));
        if cut_by(&Flags::new()).is_some_and(|detected| cut_by(flags).is_some_and(|found| found != detected))
        {
            report.show("flags", "Without the flags of the command below, a run would read other records.");
        }
        return Ok(());
    };
    // An excerpt usually ends inside a block or a spanned record, so ignore a framing fault near its end.
    let last_bytes = excerpt.head.window.offset + survey.used.saturating_sub(64 << 10) as u64;
    if error.kind() != ErrorKind::Data {
        return Err(error);
    } else if !excerpt.is_whole()
        && error.field().is_none()
        && error.offset().is_some_and(|at| at >= last_bytes)
    {
        return Ok(());
    } else if let Framing::Fixed { length, .. } = survey.reading.framing
        && !candidates::is_given(Flag::Lrecl, &survey.reading.model.settings.framing)
        && run(&with(flags, Flag::Lrecl, length)).is_ok()
    {
        *flags = with(flags, Flag::Lrecl, length);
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
