//! Adds up the results of a run's tasks, in order, into its report and its notices.

use std::collections::BTreeSet;

use super::EncodeJob;
use super::worker::EncodedTask;
use super::write::Counts;
use crate::error::{Code, Notice, Result};
use crate::options::encode::Nulls;
use crate::output::Output;
use crate::run::{BadRecords, FieldCounts, Report, RunEnd};
use crate::text::counted;

pub(super) struct EncodeAccounts<'a> {
    job: &'a EncodeJob,
    report: Report,
    bad_records: BadRecords,
    total_bytes: Option<u64>,
    /// Indexed by item, as is `bad`.
    counts: Vec<Counts>,
    bad: Vec<BadCells>,

    unknown_columns: BTreeSet<String>,
}

/// The bad values of one item.
#[derive(Clone, Default)]
struct BadCells {
    count: u64,
    first_file: Option<String>,
    /// The number of the first bad value's row, or of its line if the input is text.
    first_row: Option<u64>,
}

impl<'a> EncodeAccounts<'a> {
    pub fn new(job: &'a EncodeJob, report: Report, total_bytes: Option<u64>) -> Result<Self> {
        let bad_records = BadRecords::new(&job.policy, "row")?;
        let items = job.write_plan.items.len();
        let counts = vec![Counts::default(); items];
        let bad = vec![BadCells::default(); items];
        Ok(Self { job, report, bad_records, total_bytes, counts, bad, unknown_columns: BTreeSet::new() })
    }

    /// Adds one task's result to the totals. Fails if the run must stop after this task.
    pub fn book(&mut self, mut outcome: EncodedTask) -> Result<()> {
        const MOST_UNKNOWN_COLUMNS: usize = 20;
        let allowed = self.job.policy.allowance;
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
            let bad = &mut self.bad[item];
            bad.count += 1;
            bad.first_file.get_or_insert_with(|| outcome.file.to_string());
            bad.first_row = bad.first_row.or(place);
        }
        outcome.unknown_columns.retain(|name| {
            self.unknown_columns.len() < MOST_UNKNOWN_COLUMNS && self.unknown_columns.insert(name.clone())
        });
        if !outcome.unknown_columns.is_empty() {
            let more =
                if self.unknown_columns.len() == MOST_UNKNOWN_COLUMNS { ", and perhaps more" } else { "" };
            self.job.notices.say(
                Code::PassedOver,
                format!(
                    "no field takes these columns, which are ignored: {}{more}",
                    outcome.unknown_columns.join(", ")
                ),
            );
        }
        if let Some(rejects) = &mut self.bad_records.rejects {
            let count = allowed.saturating_sub(earlier).saturating_add(1).try_into().unwrap_or(usize::MAX);
            outcome.rejects.write_to(rejects, count)?;
        }
        self.job.notices.progress(outcome.consumed, self.total_bytes)?;
        self.bad_records.enforce(outcome.first_bad, &self.report.records)?;
        outcome.error.map_or(Ok(()), Err)
    }

    /// Ends the run. Its output stays unpublished if anything has gone wrong, or if `--strict` refuses a warning.
    pub fn close(mut self, output: Result<Output>) -> RunEnd {
        let rejects = self.bad_records.commit();
        let result = output.and_then(|output| {
            rejects?;
            self.report.bytes.written = output.written();
            self.report.bytes.read = self.total_bytes.unwrap_or(self.report.bytes.read);
            self.job.notices.add_all(self.findings());
            self.job.notices.add_all(self.bad_records.warnings(&self.report.records));
            self.job.notices.verdict().map(|()| output.into())
        });
        let items = self
            .counts
            .iter()
            .zip(&self.bad)
            .enumerate()
            .filter(|(_, (counts, bad))| counts.values + bad.count > 0);
        let field = |(item, (counts, bad)): (usize, (&Counts, &BadCells))| FieldCounts {
            name: self.job.write_plan.layout().unique_name(item),
            values: counts.values,
            null: counts.null,
            blank: 0,
            missing: 0,
            bad: bad.count,
            first_bad_record: bad.first_row,
            first_bad_file: bad.first_file.clone(),
        };
        self.report.fields = items.map(field).collect();
        self.report.stamp(&self.job.notices);
        RunEnd { report: self.report, result }
    }

    fn findings(&self) -> Vec<Notice> {
        let write_plan = &self.job.write_plan;
        let records = &self.report.records;
        let by_item = |code: Code, noun: &str, what: &str, count: &dyn Fn(usize, &Counts) -> u64| {
            let mut items = self
                .counts
                .iter()
                .enumerate()
                .map(|(id, counts)| (id, count(id, counts)))
                .filter(|item| item.1 > 0);
            let (first, count) = items.next()?;
            let total = items.fold(count, |sum, item| sum + item.1);
            let name = write_plan.layout().unique_name(first);
            let text = format!("{} {what}, first in {name}", counted(total, noun));
            Some(Notice::new(code, text).in_field(name).counting(total, None))
        };
        let becomes_zero = |id: usize| {
            self.job.options.nulls == Nulls::Blank
                && write_plan.items[id].leaf.as_ref().is_some_and(|leaf| !leaf.field.has_a_null())
        };

        let findings = [
            by_item(Code::RoundedValues, "value", "rounded to fit", &|_, counts| counts.rounded),
            by_item(
                Code::NullsAsZero,
                "null",
                "written as zero, as binary and float fields have no null",
                &|id, counts| counts.null * u64::from(becomes_zero(id)),
            ),
            by_item(
                Code::OverruledViews,
                "view",
                "left out for disagreeing with the one that --when chose",
                &|_, counts| counts.overruled,
            ),
            (records.skipped > 0).then(|| {
                let text = format!(
                    "passed over {}; --keep-empty-rows writes them",
                    counted(records.skipped, "empty row")
                );
                Notice::new(Code::EmptyRows, text).counting(records.skipped, None)
            }),
        ];
        findings.into_iter().flatten().collect()
    }
}
