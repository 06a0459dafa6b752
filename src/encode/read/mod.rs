//! Tables in any format to batches of columns. One thread at a time finds the tasks; any thread runs them.

mod arrow;
mod batches;
mod csv;
mod csv_dialect;
mod expansion;
mod jsonl;
mod parquet;
mod parquet_lengths;
mod parquet_pages;
mod text;

use std::io::Write;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_cast::display::array_value_to_string;
use arrow_schema::SchemaRef;
use tempfile::TempPath;

use super::EncodeJob;
use super::column::InputColumn;
use super::parse_text::Mark;
use super::value::Refusal;
use crate::error::{Error, Result, failure_as_text};
use crate::input::{Input, Source, Watch};
use crate::options::encode::InputFormat;

pub(crate) use batches::BatchStream;

/// About the most that the columns of a batch may take, unless it has only one row.
const BATCH_BYTES: usize = 32 << 20;
/// About what a cell takes in its column, apart from its string.
const CELL_BYTES: usize = 8;
/// A row larger than this is an error: no record needs so much, however it is escaped.
const LONGEST_ROW: usize = 256 << 20;

pub(super) struct Batch {
    pub columns: Vec<InputColumn>,
    pub len: usize,
    pub origin: BatchOrigin,
    pub mark: Mark,
    /// Every row has the same columns, so a missing column can be reported without looking at the rows.
    pub has_schema: bool,
    pub is_csv: bool,
    /// The rows that could not be parsed, in order, each with the reason.
    pub flaws: Vec<(usize, Refusal)>,
    pub empty_rows: u64,
}

/// Where the rows came from.
pub(super) enum BatchOrigin {
    /// An Arrow batch, and the number of its first row in the input, from 1.
    Table(RecordBatch, u64),
    /// CSV or JSONL text, and each row's line number and byte range in it.
    Text(String, Vec<(u64, Range<usize>)>),
}

impl Batch {
    fn of_arrow(table: RecordBatch, first_row: u64, job: &EncodeJob) -> Self {
        let columns = table.schema_ref().fields().iter().zip(table.columns());
        Self {
            columns: columns.map(|(field, array)| InputColumn::of_arrow(field.name(), array)).collect(),
            len: table.num_rows(),
            origin: BatchOrigin::Table(table, first_row),
            mark: job.mark_or(Mark::LikelyPoint),
            has_schema: true,
            is_csv: false,
            flaws: Vec::new(),
            empty_rows: 0,
        }
    }

    /// Adds the row's number, or its line, to an error.
    pub fn place(&self, row: usize, error: Error) -> Error {
        match &self.origin {
            BatchOrigin::Table(_, first) => error.in_record(first + row as u64),
            BatchOrigin::Text(_, rows) => match rows.get(row).map(|row| u32::try_from(row.0)) {
                Some(Ok(line)) => error.at_line(line),
                _ => error,
            },
        }
    }

    /// The whole row: its text, or an object of its columns.
    pub fn whole_row(&self, row: usize) -> serde_json::Value {
        match &self.origin {
            BatchOrigin::Text(text, rows) => text[rows[row].1.clone()].into(),
            BatchOrigin::Table(table, _) => {
                let columns = table.schema_ref().fields().iter().zip(table.columns());
                let cell = |array: &arrow_array::ArrayRef| {
                    array_value_to_string(array, row).ok().filter(|_| array.is_valid(row))
                };
                columns.map(|(field, array)| (field.name().clone(), cell(array))).collect()
            }
        }
    }
}

/// Takes each batch of a task, and says whether to go on.
pub(super) type Visit<'a> = &'a mut dyn FnMut(Batch) -> Result<ControlFlow<()>>;
type Work = Box<dyn FnOnce(Visit) -> Result<()> + Send>;

pub(super) struct ReadTask {
    pub file: Arc<str>,
    pub work: Work,
    /// How many stored bytes of all the inputs have been read once this task is done, for progress reports.
    pub consumed: u64,
    pub watch: Option<Arc<Watch>>,
}

trait TableReader: Send {
    /// Returns the next task, and how many stored bytes of this input have been read once it is done.
    fn next(&mut self) -> Result<Option<(Work, u64)>>;
}

struct OpenInput {
    reader: Box<dyn TableReader>,
    file: Arc<str>,
    watch: Option<Arc<Watch>>,
    size: Option<u64>,
    consumed: u64,
}

/// The tasks of all the inputs, in order. Nothing follows an error.
pub(super) struct ReadTasks {
    job: Arc<EncodeJob>,
    waiting: std::vec::IntoIter<Source>,
    open: Option<OpenInput>,
    consumed: u64,
}

impl ReadTasks {
    pub fn new(job: Arc<EncodeJob>, sources: Vec<Source>) -> Self {
        Self { job, waiting: sources.into_iter(), open: None, consumed: 0 }
    }

    pub fn of_batches(job: Arc<EncodeJob>, stream: BatchStream) -> Self {
        let reader = Box::new(batches::GivenBatches::new(stream, job.clone()));
        let open = OpenInput { reader, file: "memory".into(), watch: None, size: None, consumed: 0 };
        Self { open: Some(open), ..Self::new(job, Vec::new()) }
    }

    fn advance(&mut self) -> Result<Option<ReadTask>> {
        loop {
            if let Some(open) = &mut self.open {
                if let Some((work, consumed)) =
                    open.reader.next().map_err(|error| error.in_file(&open.file))?
                {
                    open.consumed = consumed;
                    let file = open.file.clone();
                    let watch = open.watch.clone();
                    return Ok(Some(ReadTask { file, work, consumed: self.consumed + consumed, watch }));
                }
                self.consumed += open.size.unwrap_or(open.consumed);
            }
            self.open = None;
            let Some(source) = self.waiting.next() else { return Ok(None) };
            self.open = Some(open(&source, &self.job).map_err(|error| error.in_file(source.name()))?);
        }
    }
}

impl Iterator for ReadTasks {
    type Item = Result<ReadTask>;

    fn next(&mut self) -> Option<Result<ReadTask>> {
        let task = self.advance();
        if task.is_err() {
            (self.waiting, self.open) = Default::default();
        }
        task.transpose()
    }
}

fn open(source: &Source, job: &Arc<EncodeJob>) -> Result<OpenInput> {
    let mut input = Input::open(source, &job.reading, &job.notices)?;
    let file = input.name.clone();
    let watch = input.watch.clone();
    let start = input.view(0, 8)?;
    let binary = match &start[..] {
        [b'P', b'A', b'R', b'1', ..] => Some(InputFormat::Parquet),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0] => Some(InputFormat::Arrow),
        [0xFF, 0xFF, 0xFF, 0xFF, ..] => Some(InputFormat::ArrowStream),
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            return Err(
                Error::data("the input is a workbook, not a table of text").help("save the sheet as CSV")
            );
        }
        _ => None,
    };
    let reader: Box<dyn TableReader> = match (binary, job.options.from) {
        (Some(InputFormat::Parquet), None | Some(InputFormat::Parquet)) => {
            Box::new(parquet::RowGroups::open(Seekable::of(source, input)?, job)?)
        }
        (Some(InputFormat::Arrow), None | Some(InputFormat::Arrow | InputFormat::ArrowStream)) => {
            Box::new(arrow::Messages::of_file(Seekable::of(source, input)?, job)?)
        }
        (Some(InputFormat::ArrowStream), None | Some(InputFormat::Arrow))
        | (_, Some(InputFormat::ArrowStream)) => Box::new(arrow::Messages::of_stream(input, job)?),
        (_, Some(InputFormat::Parquet | InputFormat::Arrow)) => {
            return Err(Error::data("the input does not start as the format that --from names does"));
        }
        (_, format) => {
            let text = text::TextInput::open(input, job)?;
            let is_json = text.sample().trim_start().starts_with(['{', '['])
                || file.rsplit('.').take(2).any(|ending| ["jsonl", "ndjson"].contains(&ending));
            match format.map_or(is_json, |format| format == InputFormat::Jsonl) {
                true => Box::new(jsonl::JsonlReader::open(text, job)?),
                false => Box::new(csv::CsvReader::open(text, job)?),
            }
        }
    };
    Ok(OpenInput { reader, file, watch, size: source.stored_size(), consumed: 0 })
}

/// A plain file, for the formats that are read from their footer. Any other input is copied to
/// a temporary one.
struct Seekable {
    path: std::path::PathBuf,
    _copy: Option<TempPath>,
}

impl Seekable {
    fn of(source: &Source, mut input: Input) -> Result<Arc<Self>> {
        if let (Source::File(path), Some(_)) = (source, input.length) {
            return Ok(Arc::new(Self { path: path.clone(), _copy: None }));
        }
        let failed = |cause| Error::io("cannot copy the input to a temporary file", cause);
        let mut copy = tempfile::NamedTempFile::new().map_err(failed)?;
        let mut offset = 0;
        while let bytes = input.view(offset, 1 << 20)?
            && !bytes.is_empty()
        {
            copy.write_all(&bytes).map_err(failed)?;
            offset += bytes.len() as u64;
        }
        Ok(Arc::new(Self { path: copy.path().to_owned(), _copy: Some(copy.into_temp_path()) }))
    }

    fn open(&self) -> Result<std::fs::File> {
        std::fs::File::open(&self.path)
            .map_err(|cause| Error::io(format_args!("cannot read {}", self.path.display()), cause))
    }
}

fn row_too_large() -> Error {
    Error::data(format!("a row's values can expand to more than {} MiB", LONGEST_ROW >> 20))
        .help("look for a long value that a list repeats, and drop the columns that no field takes")
}

fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    Error::data(format!("the {format} data cannot be read: {cause}"))
        .help("check that the whole file arrived")
}

/// Runs a library's reader, and reports its failure as damaged input.
fn guarded<T, E: std::fmt::Display>(format: &str, read: impl FnOnce() -> Result<T, E>) -> Result<T> {
    failure_as_text(read).map_err(|cause| damaged(format, cause))
}

/// A first task with no rows, so that the columns are checked even if the table is empty.
fn check_of_columns(schema: SchemaRef, job: Arc<EncodeJob>) -> Work {
    Box::new(move |visit: Visit| visit(Batch::of_arrow(RecordBatch::new_empty(schema), 1, &job)).map(drop))
}
