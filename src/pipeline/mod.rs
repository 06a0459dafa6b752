//! Chunks, threads, order, back-pressure and the run report.

mod convert;
mod findings;
mod folder;
pub(crate) mod guard;
pub(crate) mod job;
pub(crate) mod model;
pub(crate) mod ordered;
mod parents;
mod reader;
mod rejects;
pub(crate) mod report;
pub(crate) mod run;
mod totals;
pub(crate) mod worker;

use std::path::Path;
use std::sync::Arc;

pub(crate) use convert::convert_observed;
pub(crate) use findings::counted;
use job::{Job, Notices};
pub(crate) use parents::presence;
pub use reader::Reader;
use report::ReportFile;
pub use report::{RecordCounts, Report};
use run::Run;
use worker::{Rows, Stage};

use crate::error::Result;
use crate::input::{self, Source};
use crate::options::Options;
use crate::reshape::Shape;

/// Decodes the inputs to `out`, which appears only if all goes well. The format follows its ending, or the
/// option `to`; `-` is standard input or output.
pub fn convert(options: &Options, inputs: &[impl AsRef<Path>], out: impl AsRef<Path>) -> Result<Report> {
    convert_observed(options, inputs, out.as_ref(), Arc::new(()))
}

/// Decodes every field of the inputs into Arrow batches, and drops them.
pub fn check(options: &Options, inputs: &[impl AsRef<Path>]) -> Result<Report> {
    reported(options, inputs, None, |sources| {
        let job = Job::open(options, sources, false, Notices::new(Arc::new(())))?;
        check_job(job)
    })
}

/// Runs `work` on the inputs, and writes `--report` however that ends.
pub(crate) fn reported(
    options: &Options,
    inputs: &[impl AsRef<Path>],
    out: Option<&Path>,
    work: impl FnOnce(Vec<Source>) -> Result<(Report, Result<()>)>,
) -> Result<Report> {
    let settings = options.settings()?;
    let sources = input::expand(inputs);
    let known = sources.as_deref().unwrap_or_default();
    guard::refuse_overlaps(&settings, known, out)?;
    let file = ReportFile::create(settings.run.report.as_deref())?;
    let unstarted = Report::new(options, known);
    file.write(sources.and_then(work).unwrap_or_else(|error| (unstarted, Err(error))))
}

struct Discard(Arc<Shape>);

impl Stage for Discard {
    type Part = ();

    fn push(&mut self, rows: Rows) -> Result<u64> {
        Ok(std::hint::black_box(self.0.apply(rows)?).1)
    }

    fn finish_part(&mut self) -> Result<()> {
        Ok(())
    }
}

pub(crate) fn check_job(job: Job) -> Result<(Report, Result<()>)> {
    let shape = Arc::new(Shape::new(&job.plan, &job.settings.shape, false)?);
    let mut run = Run::start(job, None, || Discard(shape.clone()))?;
    let result = run.for_each_part(Ok);
    Ok(run.finish(result.map(|()| || Ok(0))))
}
