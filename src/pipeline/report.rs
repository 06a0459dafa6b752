//! What a run did, in counts. It holds no value from the data, so that it can be shared.

use std::path::Path;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Map, Value};

use crate::decode::{FieldTally, Tally};
use crate::error::{Error, ErrorKind, Result};
use crate::input::Source;
use crate::options::Options;
use crate::plan::{Plan, without_literals};
use crate::sink::Output;

/// Rises only if a key changes its meaning; new keys can come at any time.
const VERSION: u32 = 1;

/// The counts of a run.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    version: u32,
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Failure>,
    pub(crate) inputs: Vec<String>,
    /// What became of the records.
    pub records: RecordCounts,
    pub(crate) bytes: ByteCounts,
    pub(crate) seconds: f64,
    pub(crate) options: Map<String, Value>,
    pub(crate) fields: Vec<FieldCounts>,
    /// What was detected, and what the user should look into, a line each.
    #[serde(skip)]
    pub notices: Vec<String>,
    /// The run started part-way through a file, without knowing how many records lie before.
    #[serde(skip)]
    pub(crate) is_unnumbered: bool,
}

/// Every record that is read is written, filtered, skipped or rejected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RecordCounts {
    /// The sum of the next four.
    pub read: u64,
    /// In the output.
    pub written: u64,
    /// Left out by `where`, or with no row to go to under `split` or `explode`.
    pub filtered: u64,
    /// Passed over as headers and trailers.
    pub skipped: u64,
    /// Left out for a bad value.
    pub rejected: u64,
    /// With a bad value, whatever became of them.
    pub bad: u64,
    /// Of no type that a `when` rule names.
    pub unclaimed: u64,
    /// With bytes that the layout does not describe.
    pub longer_than_layout: u64,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct ByteCounts {
    pub read: u64,
    pub skipped: u64,
    pub written: u64,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct FieldCounts {
    pub name: String,
    pub values: u64,
    pub null: u64,
    pub blank: u64,
    pub missing: u64,
    pub bad: u64,
    pub first_bad_record: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_bad_file: Option<String>,
}

/// Where a run stopped. The reason stays out, as it can quote the data.
#[derive(Clone, Debug, Serialize)]
struct Failure {
    kind: &'static str,
    file: Option<String>,
    record: Option<u64>,
    offset: Option<u64>,
    field: Option<String>,
}

impl RecordCounts {
    /// `later.skipped` is a running total; its other counts are its own.
    pub(crate) fn add(&mut self, later: &Self) {
        self.written += later.written;
        self.filtered += later.filtered;
        self.rejected += later.rejected;
        self.bad += later.bad;
        self.skipped = later.skipped;
        self.read = self.written + self.filtered + self.skipped + self.rejected;
    }
}

impl Report {
    pub(crate) fn new(options: &Options, sources: &[Source]) -> Self {
        let mut options = options.in_force();
        if let Some(Value::Array(conditions)) = options.get_mut("where") {
            conditions
                .iter_mut()
                .for_each(|text| *text = without_literals(text.as_str().unwrap_or_default()).into());
        }
        let inputs = sources.iter().map(Source::name).collect();
        Self { version: VERSION, status: "ok", inputs, options, ..Self::default() }
    }

    pub(super) fn fill_in(&mut self, plan: &Plan, tally: &Tally, time: Duration, notices: Vec<String>) {
        self.seconds = time.as_secs_f64();
        self.notices = notices;
        self.records.unclaimed = tally.unclaimed.count;
        self.records.longer_than_layout = tally.longer.count + tally.leftover.count;
        let mut is_leaf = vec![false; plan.layout.items.len()];
        plan.columns.iter().filter(|column| column.is_value()).for_each(|column| is_leaf[column.item] = true);
        let nothing = FieldTally::default();
        let fields = is_leaf.into_iter().enumerate().filter_map(|(item, is_leaf)| {
            let FieldTally { values, null, blank, missing, bad, tolerated } =
                tally.fields.get(item).unwrap_or(&nothing);
            let first = bad.first.as_ref().or(tolerated.first.as_ref());
            (is_leaf || first.is_some()).then(|| FieldCounts {
                name: plan.layout.unique_name(item),
                values: *values,
                null: *null,
                blank: *blank,
                missing: *missing,
                bad: bad.count + tolerated.count,
                first_bad_record: first.map(|first| first.1).filter(|_| !self.is_unnumbered),
                first_bad_file: first.map(|first| first.0.to_string()),
            })
        });
        self.fields = fields.collect();
    }

    pub(crate) fn fail(&mut self, error: &Error) {
        let kind = match error.kind() {
            ErrorKind::Data => "data",
            ErrorKind::Layout => "layout",
            ErrorKind::Usage => "usage",
            ErrorKind::Io => "io",
        };
        let file = error.file().map(str::to_owned);
        let field = error.field().map(str::to_owned);
        self.status = "failed";
        self.error = Some(Failure { kind, file, record: error.record(), offset: error.offset(), field });
    }

    /// The whole report, with counts for each field, as `--report` writes it.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only string keys") + "\n"
    }
}

/// The `--report` file, opened before the run so that a wrong path costs no night's work.
pub(crate) struct ReportFile(Option<Output>);

impl ReportFile {
    pub fn create(path: Option<&Path>) -> Result<Self> {
        Ok(Self(path.map(|path| Output::create(path, true)).transpose()?))
    }

    /// Writes the report however the run ended, so that an older one cannot pass for it.
    pub fn write(self, (mut report, result): (Report, Result<()>)) -> Result<Report> {
        if let Err(error) = &result {
            report.fail(error);
        }
        let written = self.0.map_or(Ok(()), |mut output| {
            output.put(report.to_json().as_bytes())?;
            output.commit().map(drop)
        });
        result.and(written).map(|()| report)
    }
}
