//! `--report`: written however a run ends, so that an older report cannot pass for this run's.

use std::path::Path;

use super::{Report, refuse_overlaps};
use crate::error::{Notices, Result};
use crate::input::Source;
use crate::options::Settings;
use crate::output::Output;
use crate::store::Existing;

/// How a run ended. It has counts even if it failed.
pub(crate) struct RunEnd {
    pub report: Report,
    pub result: Result<()>,
}

/// The file, if one is asked for. It is opened before the run, so that a wrong path costs no night's work.
#[derive(Default)]
pub(crate) struct ReportFile(Option<Output>);

impl ReportFile {
    /// Checks the files that a run names, opens its report, and calls `start`. If the inputs could not be
    /// found, or `start` fails, the report is written at once.
    pub fn begin<T>(
        settings: &Settings,
        notices: &Notices,
        sources: Result<Vec<Source>>,
        out: Option<&Path>,
        start: impl FnOnce(Vec<Source>) -> Result<T>,
    ) -> Result<(Self, T)> {
        let known = sources.as_deref().unwrap_or_default();
        refuse_overlaps(settings, known, out)?;
        let path = settings.run.report.as_deref();
        let file = Self(path.map(|path| Output::create(path, Existing::Replace)).transpose()?);
        let mut report = Report::new(settings, known);
        match sources.and_then(start) {
            Ok(started) => Ok((file, started)),
            Err(error) => {
                report.stamp(notices);
                report.fail(&error);
                // The run's own failure matters more than a failure to report it.
                let _ = file.put(&report);
                Err(error)
            }
        }
    }

    pub fn write(self, RunEnd { mut report, result }: RunEnd) -> Result<Report> {
        if let Err(error) = &result {
            report.fail(error);
        }
        let written = self.put(&report);
        result.and(written).map(|()| report)
    }

    fn put(self, report: &Report) -> Result<()> {
        let Some(mut output) = self.0 else { return Ok(()) };
        output.put(report.to_json().as_bytes())?;
        output.commit().map(drop)
    }
}

/// Runs `work` on the inputs, and writes `--report` however that ends.
pub(crate) fn reported(
    settings: &Settings,
    notices: &Notices,
    inputs: &[impl AsRef<Path>],
    out: Option<&Path>,
    work: impl FnOnce(Vec<Source>) -> Result<RunEnd>,
) -> Result<Report> {
    let (file, end) = ReportFile::begin(settings, notices, crate::input::expand(inputs), out, work)?;
    file.write(end)
}
