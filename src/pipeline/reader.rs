//! Records as Arrow batches.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use bytes::Bytes;

use super::guard::refuse_overlaps;
use super::job::{Job, Notices, Observer};
use super::report::{Report, ReportFile};
use super::run::Run;
use super::worker::{Rows, Stage};
use crate::error::Result;
use crate::framing::stretch::unnumbered;
use crate::input::{self, Source};
use crate::options::Options;
use crate::reshape::Shape;

/// An iterator of [`RecordBatch`]es in record order, decoded a little ahead on every core.
///
/// The rows before a fault come first, then the error, then nothing more.
pub struct Reader {
    run: Run<Vec<RecordBatch>>,
    ready: VecDeque<RecordBatch>,
    schema: SchemaRef,
    /// `None` once the run has ended.
    report_file: Option<ReportFile>,
}

struct Collect {
    shape: Arc<Shape>,
    batches: Vec<RecordBatch>,
}

impl Stage for Collect {
    type Part = Vec<RecordBatch>;

    fn push(&mut self, rows: Rows) -> Result<u64> {
        let (batches, left_out) = self.shape.apply(rows)?;
        self.batches.extend(batches.into_iter().filter(|batch| batch.num_rows() > 0));
        Ok(left_out)
    }

    fn finish_part(&mut self) -> Result<Self::Part> {
        Ok(std::mem::take(&mut self.batches))
    }
}

impl Reader {
    /// Reads files, folders or globs, one after another; `-` is standard input.
    pub fn open(options: &Options, inputs: &[impl AsRef<Path>]) -> Result<Self> {
        Self::start(options, input::expand(inputs)?, Arc::new(()))
    }

    /// Reads a file's content from memory, without copying it.
    pub fn from_bytes(options: &Options, bytes: impl AsRef<[u8]> + Send + 'static) -> Result<Self> {
        let source = Source::Memory { name: "memory".into(), bytes: Bytes::from_owner(bytes) };
        Self::start(options, vec![source], Arc::new(()))
    }

    pub(crate) fn start(
        options: &Options,
        sources: Vec<Source>,
        observer: Arc<dyn Observer>,
    ) -> Result<Self> {
        let settings = options.settings()?;
        refuse_overlaps(&settings, &sources, None)?;
        let report_file = ReportFile::create(settings.run.report.as_deref())?;
        Self::of_job(Job::open(options, sources, false, Notices::new(observer))?, report_file)
    }

    pub(crate) fn of_job(job: Job, report_file: ReportFile) -> Result<Self> {
        let shape = Arc::new(Shape::new(&job.plan, &job.settings.shape, false)?);
        let schema = shape.only_schema()?;
        let run = Run::start(job, None, || Collect { shape: shape.clone(), batches: Vec::new() })?;
        Ok(Self { run, ready: VecDeque::new(), schema, report_file: Some(report_file) })
    }

    /// The schema of every batch.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The counts so far, which are final once the iterator has ended.
    pub fn report(&self) -> Report {
        self.run.report()
    }
}

impl Iterator for Reader {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            match self.run.next_part() {
                Ok(Some(batches)) => self.ready = batches.into(),
                ended => {
                    let report_file = self.report_file.take()?;
                    let (report, mut result) = self.run.finish(ended.map(|_| || Ok(0)));
                    if report.is_unnumbered {
                        result = result.map_err(unnumbered);
                    }
                    return report_file.write((report, result)).err().map(Err);
                }
            }
        }
        self.ready.pop_front().map(Ok)
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Reader").field("schema", &self.schema).finish_non_exhaustive()
    }
}
