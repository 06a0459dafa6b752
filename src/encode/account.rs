//! Adds up the outcomes of a run, in order, and says what the user should know of it.

use std::collections::BTreeSet;

use super::Encoder;
use super::options::Nulls;
use super::worker::Outcome;
use super::write::Counts;
use crate::error::{Error, Result};
use crate::options::OnError;
use crate::pipeline::report::FieldCounts;
use crate::pipeline::{Report, counted};
use crate::sink::Output;

pub(super) struct Account<'a> {
    encoder: &'a Encoder,
    pub report: Report,
    rejects: Option<Output>,
    /// By item, as are the number of bad values and the row or line of the first.
    counts: Vec<Counts>,
    bad: Vec<(u64, Option<u64>)>,
    first_bad: Option<Error>,
    unknown_columns: BTreeSet<String>,
}

impl<'a> Account<'a> {
    pub fn new(encoder: &'a Encoder, report: Report) -> Result<Self> {
        let rejects = encoder.run.rejects.as_deref().map(|path| Output::create(path, true)).transpose()?;
        let items = encoder.mould.parts.len();
        let counts = vec![Counts::default(); items];
        let bad = vec![(0, None); items];
        Ok(Self { encoder, report, rejects, counts, bad, first_bad: None, unknown_columns: BTreeSet::new() })
    }

    /// Fails if the run must stop after this outcome.
    pub fn book(&mut self, mut outcome: Outcome) -> Result<()> {
        const MOST_UNKNOWN_COLUMNS: usize = 20;
        let allowed = self.encoder.allowance();
        let earlier = self.report.records.bad;
        outcome.records.skipped += self.report.records.skipped;
        self.report.records.add(&outcome.records);
        self.report.bytes.read = self.report.bytes.read.max(outcome.consumed);
        for (total, counts) in self.counts.iter_mut().zip(outcome.counts) {
            total.values += counts.values;
            total.null += counts.null;
            total.rounded += counts.rounded;
            total.overruled += counts.overruled;
        }
        for (item, place) in outcome.bad_values {
            self.bad[item] = (self.bad[item].0 + 1, self.bad[item].1.or(place));
        }
        outcome.unknown_columns.retain(|name| {
            self.unknown_columns.len() < MOST_UNKNOWN_COLUMNS && self.unknown_columns.insert(name.clone())
        });
        if !outcome.unknown_columns.is_empty() {
            let more =
                if self.unknown_columns.len() == MOST_UNKNOWN_COLUMNS { ", and perhaps more" } else { "" };
            self.encoder.notices.say(&format!(
                "no field takes these columns, which are ignored: {}{more}",
                outcome.unknown_columns.join(", ")
            ));
        }
        if let Some(rejects) = &mut self.rejects {
            let count = allowed.saturating_sub(earlier).saturating_add(1).try_into().unwrap_or(usize::MAX);
            outcome.rejects.iter().take(count).try_for_each(|line| rejects.put(line.as_bytes()))?;
        }
        self.first_bad = self.first_bad.take().or(outcome.first_bad);
        match self.first_bad.take_if(|_| self.report.records.bad > allowed) {
            Some(error) if self.encoder.run.on_error == OnError::Fail => Err(error
                .help("to go on past bad rows, add --on-error null or --on-error skip, with --rejects FILE")),
            Some(error) => {
                Err(error.help(format!("more than {allowed} rows are bad (--max-errors); this is the first")))
            }
            None => outcome.error.map_or(Ok(()), Err),
        }
    }

    /// Ends the run. The rejects are kept whether or not it went well, and before the output appears.
    pub fn finish(mut self, output: Result<Output>) -> (Report, Result<()>) {
        let rejects = self.rejects.take().map_or(Ok(0), Output::commit);
        let written = output.and_then(|output| rejects.and_then(|_| output.commit()));
        if let Ok(bytes) = written {
            self.report.bytes.written = bytes;
            self.findings().iter().for_each(|text| self.encoder.notices.say(&format!("warning: {text}")));
        }
        let items = self
            .counts
            .iter()
            .zip(&self.bad)
            .enumerate()
            .filter(|(_, (counts, bad))| counts.values + bad.0 > 0);
        let field = |(item, (counts, bad)): (usize, (&Counts, &(u64, Option<u64>)))| FieldCounts {
            name: self.encoder.mould.layout().unique_name(item),
            values: counts.values,
            null: counts.null,
            blank: 0,
            missing: 0,
            bad: bad.0,
            first_bad_record: bad.1,
            first_bad_file: None,
        };
        self.report.fields = items.map(field).collect();
        (self.report, written.map(drop))
    }

    fn findings(&self) -> Vec<String> {
        let mould = &self.encoder.mould;
        let records = &self.report.records;
        let by_item = |noun: &str, what: &str, count: &dyn Fn(usize, &Counts) -> u64| {
            let mut items = self
                .counts
                .iter()
                .enumerate()
                .map(|(id, counts)| (id, count(id, counts)))
                .filter(|item| item.1 > 0);
            let (first, count) = items.next()?;
            let total = counted(items.fold(count, |sum, item| sum + item.1), noun);
            Some(format!("{total} {what}, first in {}", mould.layout().unique_name(first)))
        };
        let becomes_zero = |id: usize| {
            self.encoder.options.nulls == Nulls::Blank
                && mould.parts[id].leaf.as_ref().is_some_and(|leaf| !leaf.field.has_a_null())
        };
        let rejects = self
            .encoder
            .run
            .rejects
            .as_ref()
            .map_or("--rejects FILE lists them".into(), |path| format!("see {}", path.display()));
        let findings = [
            by_item("value", "rounded to fit", &|_, counts| counts.rounded),
            by_item("null", "written as zero, as binary and float fields have no null", &|id, counts| {
                counts.null * u64::from(becomes_zero(id))
            }),
            by_item("view", "left out for disagreeing with the one that --when chose", &|_, counts| {
                counts.overruled
            }),
            (records.skipped > 0).then(|| {
                format!(
                    "passed over {}; --keep-empty-rows writes them",
                    counted(records.skipped, "empty row")
                )
            }),
            (records.rejected > 0)
                .then(|| format!("left out {}; {rejects}", counted(records.rejected, "bad row"))),
            (records.bad > records.rejected).then(|| {
                format!(
                    "bad values made null in {}; {rejects}",
                    counted(records.bad - records.rejected, "row")
                )
            }),
        ];
        findings.into_iter().flatten().collect()
    }
}
