//! Arrow batches to encoded bytes, committed atomically.

use std::path::Path;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::error::Result;
use crate::options::OutputOptions;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Parquet,
    Arrow,
    ArrowStream,
    Csv,
    Jsonl,
}

impl Format {
    /// From `--to`, or else from the ending of OUT.
    pub fn choose(_options: &OutputOptions, _out: &Path) -> Result<Self> {
        todo!()
    }

    /// Whether decimals of up to 18 digits should come as `Decimal64`, which saves widening them.
    pub fn takes_narrow_decimals(self) -> bool {
        todo!()
    }

    /// How much input should go into one part.
    pub fn part_size(self, _options: &OutputOptions) -> PartSize {
        todo!()
    }
}

/// A part ends at whichever limit it reaches first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PartSize {
    pub input_bytes: usize,
    pub records: usize,
}

/// How one table is written. Workers share it.
pub(crate) struct TableFormat;

impl TableFormat {
    /// `metadata` goes into the formats that have room for it.
    pub fn new(
        _format: Format,
        _schema: SchemaRef,
        _options: &OutputOptions,
        _metadata: Vec<(String, String)>,
    ) -> Result<Arc<Self>> {
        todo!()
    }

    pub fn encoder(self: &Arc<Self>) -> Encoder {
        todo!()
    }

    pub fn writer(self: &Arc<Self>, _output: Output) -> Result<Writer> {
        todo!()
    }
}

/// Turns batches into parts, on a worker. It is kept from part to part for its buffers alone: a part's
/// bytes depend only on its own batches.
pub(crate) struct Encoder;

impl Encoder {
    pub fn push(&mut self, _batch: &RecordBatch) -> Result<()> {
        todo!()
    }

    /// Everything pushed since the last part.
    pub fn finish_part(&mut self) -> Result<Part> {
        todo!()
    }
}

/// Encoded rows, ready to append: a row group, or a run of lines.
pub(crate) struct Part;

/// Appends parts in order, on one thread.
pub(crate) struct Writer;

impl Writer {
    pub fn append(&mut self, _part: Part) -> Result<()> {
        todo!()
    }

    /// Writes the footer. Nothing is visible until the output is committed.
    pub fn finish(self) -> Result<Output> {
        todo!()
    }
}

/// Standard output for `-`; else a temporary file that becomes OUT on commit and vanishes on drop.
pub(crate) struct Output;

impl Output {
    pub fn create(_out: &Path, _overwrite: bool) -> Result<Self> {
        todo!()
    }

    /// Gives the number of bytes written.
    pub fn commit(self) -> Result<u64> {
        todo!()
    }
}

impl std::io::Write for Output {
    fn write(&mut self, _bytes: &[u8]) -> std::io::Result<usize> {
        todo!()
    }

    fn flush(&mut self) -> std::io::Result<()> {
        todo!()
    }
}

/// Makes Ctrl-C and SIGTERM remove uncommitted output. Only the command line calls it.
pub(crate) fn clean_up_on_signals() {}
