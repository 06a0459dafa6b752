//! Records as Arrow batches.

use std::collections::VecDeque;
use std::io;
use std::path::Path;

use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};
use bytes::Bytes;

use super::job::Job;
use super::run::Run;
use super::worker::Collect;
use crate::error::{Error, Result};
use crate::framing::range::unnumbered;
use crate::input::{self, Source};
use crate::options::{Action, Options};
use crate::plan::Decimals;
use crate::reshape::Nesting;
use crate::run::{Report, ReportFile};

/// An iterator of [`RecordBatch`]es in record order, decoded a little ahead on every core.
///
/// The rows before a fault come first, then the error, then nothing more.
pub struct Reader {
    run: Run<Vec<(usize, RecordBatch)>>,
    ready: VecDeque<(usize, RecordBatch)>,
    schema: SchemaRef,
    /// `None` once the run has ended.
    report_file: Option<ReportFile>,
}

impl Reader {
    /// Reads files, folders or globs, one after another; `-` is standard input.
    pub fn open(options: &Options, inputs: &[impl AsRef<Path>]) -> Result<Self> {
        Self::start(options, input::expand(inputs))
    }

    /// Reads a file's content from memory, without copying it.
    pub fn from_bytes(options: &Options, bytes: impl AsRef<[u8]> + Send + 'static) -> Result<Self> {
        Self::start(
            options,
            Ok(vec![Source::Memory { name: "memory".into(), bytes: Bytes::from_owner(bytes) }]),
        )
    }

    fn start(options: &Options, sources: Result<Vec<Source>>) -> Result<Self> {
        let (settings, notices) = options.begin(Action::Read)?;
        let open =
            |sources| Self::of_job(Job::open(settings.clone(), sources, Decimals::Wide, notices.clone())?);
        let (report_file, mut reader) = ReportFile::begin(&settings, &notices, sources, None, open)?;
        reader.report_file = Some(report_file);
        Ok(reader)
    }

    pub(crate) fn of_job(job: Job) -> Result<Self> {
        let shape = job.shape(Nesting::Kept)?;
        let schema = shape.only_schema()?;
        let run = Run::start(job, &shape, None, Collect::default)?;
        Ok(Self { run, ready: VecDeque::new(), schema, report_file: Some(ReportFile::default()) })
    }

    /// The schema of every batch.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The counts so far, which are final once the iterator has ended.
    pub fn report(&self) -> Report {
        self.run.report()
    }

    /// The reader as Arrow's own trait, which DataFusion, the C stream interface and other consumers take.
    /// A failure comes as [`ArrowError::ExternalError`], which holds this crate's [`Error`].
    pub fn into_record_batch_reader(self) -> impl RecordBatchReader + Send + 'static {
        let schema = self.schema();
        RecordBatchIterator::new(
            self.map(|batch| batch.map_err(|error| ArrowError::ExternalError(error.into()))),
            schema,
        )
    }

    /// Writes the rejects and the report, unless that has been done.
    fn end(&mut self, result: Result<()>) -> Result<()> {
        let Some(report_file) = self.report_file.take() else { return Ok(()) };
        let mut end = self.run.finish_without_output(result);
        if end.report.is_unnumbered {
            end.result = end.result.map_err(unnumbered);
        }
        report_file.write(end).map(drop)
    }
}

impl Iterator for Reader {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            match self.run.next_part() {
                Ok(Some(batches)) => self.ready = batches.into(),
                ended => return self.end(ended.map(drop)).err().map(Err),
            }
        }
        self.ready.pop_front().map(|(_, batch)| Ok(batch))
    }
}

/// A reader that is dropped early reports a failed run, so that an older report cannot pass for its own.
impl Drop for Reader {
    fn drop(&mut self) {
        let _ = self.end(Err(Error::io("the reader was dropped", io::ErrorKind::Interrupted.into())));
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Reader").field("schema", &self.schema).finish_non_exhaustive()
    }
}
