//! Arrow IPC files and streams. Batches are not copied from the input; the workers validate and decode them.

use std::collections::HashMap;
use std::io::{Read, Seek, SeekFrom};
use std::sync::{Arc, OnceLock};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::convert::fb_to_schema;
use arrow_ipc::reader::{read_dictionary, read_footer_length, read_record_batch};
use arrow_ipc::{root_as_footer, root_as_message};
use arrow_schema::{ArrowError, SchemaRef};
use bytes::Bytes;

use super::expansion::visit_in_slices;
use super::{EncodeJob, Result, Seekable, TableReader, Visit, Work, check_of_columns, damaged, guarded};
use crate::error::Notices;
use crate::input::{Input, Source, populate};

pub(super) const TASK_BYTES: usize = 4 << 20;
const CONTINUATION: [u8; 4] = [0xFF; 4];

/// An IPC message's metadata, and its body.
struct RawIpcMessage(Bytes, Bytes);

/// A record batch that is not decoded yet. Several tasks may share it, and the first to run decodes it.
struct UndecodedBatch {
    message: RawIpcMessage,
    schema: SchemaRef,
    dictionaries: HashMap<i64, ArrayRef>,
    rows: usize,
    table: OnceLock<Result<RecordBatch, String>>,
}

pub(super) struct Messages {
    input: Input,
    job: Arc<EncodeJob>,
    schema: SchemaRef,
    dictionaries: HashMap<i64, ArrayRef>,
    /// Where the next message starts.
    offset: u64,
    /// The offsets of the remaining batches, from the file's footer; `None` for a stream.
    blocks: Option<std::vec::IntoIter<u64>>,
    /// The current batch, and how many of its rows have been handed to tasks.
    batch: Option<(Arc<UndecodedBatch>, usize)>,
    /// How many rows of the whole input have been handed to tasks.
    done: u64,
    has_begun: bool,
    _file: Option<Arc<Seekable>>,
}

fn truncated() -> crate::error::Error {
    damaged("Arrow", "it is truncated")
}

/// Reads the message at `offset`, and advances `offset` past it.
fn message(input: &mut Input, offset: &mut u64) -> Result<Option<RawIpcMessage>> {
    let mut take = |len: usize, may_end: bool| {
        let bytes = input.view(*offset, len)?;
        *offset += bytes.len() as u64;
        if bytes.len() == len || (may_end && bytes.is_empty()) { Ok(bytes) } else { Err(truncated()) }
    };
    let first = take(4, true)?;
    let word = if first[..] == CONTINUATION { take(4, false)? } else { first };
    let Some(len @ 1..) = word.first_chunk().map(|word| u32::from_le_bytes(*word)) else { return Ok(None) };
    let description = take(len as usize, false)?;
    let body_len = guarded("Arrow", || root_as_message(&description).map(|message| message.bodyLength()))?;
    Ok(Some(RawIpcMessage(description, take(usize::try_from(body_len).map_err(|_| truncated())?, false)?)))
}

impl Messages {
    fn new(input: Input, job: &Arc<EncodeJob>, schema: SchemaRef, offset: u64) -> Self {
        let job = job.clone();
        let dictionaries = HashMap::new();
        Self {
            input,
            job,
            schema,
            dictionaries,
            offset,
            blocks: None,
            batch: None,
            done: 0,
            has_begun: false,
            _file: None,
        }
    }

    pub fn of_stream(mut input: Input, job: &Arc<EncodeJob>) -> Result<Self> {
        let mut offset = 0;
        let first = message(&mut input, &mut offset)?.ok_or_else(truncated)?;
        let schema = || root_as_message(&first.0).ok()?.header_as_schema().map(fb_to_schema);
        let schema = guarded("Arrow", || schema().ok_or("it does not start with a schema"))?;
        Ok(Self::new(input, job, Arc::new(schema), offset))
    }

    pub fn of_file(file: Arc<Seekable>, job: &Arc<EncodeJob>) -> Result<Self> {
        let mut opened = file.open()?;
        let (schema, dictionaries, batches) = guarded("Arrow", || {
            let mut tail = [0; 10];
            let size = opened.seek(SeekFrom::End(-10))?;
            opened.read_exact(&mut tail)?;
            let mut footer = vec![0; read_footer_length(tail)?.min(size as usize)];
            opened.seek(SeekFrom::Start(size - footer.len() as u64))?;
            opened.read_exact(&mut footer)?;
            let footer =
                root_as_footer(&footer).map_err(|cause| ArrowError::ParseError(cause.to_string()))?;
            let schema = footer.schema().ok_or_else(|| ArrowError::ParseError("it has no schema".into()))?;
            let [dictionaries, batches] = [footer.dictionaries(), footer.recordBatches()]
                .map(|blocks| blocks.iter().flatten().map(|block| block.offset() as u64).collect::<Vec<_>>());
            Ok::<_, ArrowError>((fb_to_schema(schema), dictionaries, batches))
        })?;
        if !dictionaries.is_sorted() || !batches.is_sorted() {
            return Err(damaged("Arrow", "its footer lists its batches out of order"));
        }
        let open = || Input::open(&Source::File(file.path.clone()), &job.reading, &Notices::default());
        let mut messages = Self::new(open()?, job, Arc::new(schema), 0);
        let mut second_look = open()?;
        for mut offset in dictionaries {
            messages.accept(message(&mut second_look, &mut offset)?.ok_or_else(truncated)?)?;
        }
        Ok(Self { blocks: Some(batches.into_iter()), _file: Some(file), ..messages })
    }

    fn accept(&mut self, message: RawIpcMessage) -> Result<()> {
        let parsed = guarded("Arrow", || root_as_message(&message.0))?;
        if let Some(dictionary) = parsed.header_as_dictionary_batch() {
            let body = Buffer::from(message.1.clone());
            return guarded("Arrow", || {
                read_dictionary(&body, dictionary, &self.schema, &mut self.dictionaries, &parsed.version())
            });
        }
        let rows = parsed.header_as_record_batch().and_then(|batch| usize::try_from(batch.length()).ok());
        let rows = rows.ok_or_else(|| damaged("Arrow", "a message is not a batch"))?;
        let schema = self.schema.clone();
        let dictionaries = self.dictionaries.clone();
        self.batch = Some((
            Arc::new(UndecodedBatch { message, schema, dictionaries, rows, table: OnceLock::new() }),
            0,
        ));
        Ok(())
    }
}

impl UndecodedBatch {
    fn table(&self) -> Result<&RecordBatch> {
        let unpack = || {
            let parsed = root_as_message(&self.message.0)
                .map_err(|cause| ArrowError::ParseError(cause.to_string()))?;
            let batch =
                parsed.header_as_record_batch().ok_or_else(|| ArrowError::ParseError("no batch".into()))?;
            populate(&self.message.1);
            let body = Buffer::from(self.message.1.clone());
            read_record_batch(&body, batch, self.schema.clone(), &self.dictionaries, None, &parsed.version())
        };
        let table =
            self.table.get_or_init(|| guarded("Arrow", unpack).map_err(|error| error.reason().to_owned()));
        table.as_ref().map_err(crate::error::Error::data)
    }
}

impl TableReader for Messages {
    fn next(&mut self) -> Result<Option<(Work, u64)>> {
        let job = self.job.clone();
        let first_row = self.done + 1;
        if !std::mem::replace(&mut self.has_begun, true) {
            return Ok(Some((check_of_columns(self.schema.clone(), job), 0)));
        }
        loop {
            if let Some((batch, given)) = self.batch.as_mut().filter(|(batch, given)| *given < batch.rows) {
                let tasks = (batch.rows / job.rows_in(TASK_BYTES)).max(1);
                let start = *given;
                let count = batch.rows.div_ceil(tasks).min(batch.rows - *given);
                let batch = batch.clone();
                *given = start + count;
                self.done += count as u64;
                let work = move |visit: Visit| {
                    visit_in_slices(&batch.table()?.slice(start, count), first_row, &job, visit)
                };
                return Ok(Some((Box::new(work), self.input.stored_before(self.offset))));
            }
            match self.blocks.as_mut().map(Iterator::next) {
                Some(Some(offset)) if offset >= self.offset => self.offset = offset,
                Some(Some(_)) => return Err(damaged("Arrow", "its batches overlap")),
                Some(None) => return Ok(None),
                None => {}
            }
            match message(&mut self.input, &mut self.offset)? {
                Some(message) => self.accept(message)?,
                None if self.blocks.is_some() => return Err(truncated()),
                None if self.input.view(self.offset, 1)?.is_empty() => return Ok(None),
                None => return Err(damaged("Arrow", "more follows the end of the stream")),
            }
        }
    }
}
