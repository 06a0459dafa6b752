//! Rows as one run of bytes, which keeps no larger batch alive and can be put in a file: an Arrow IPC message.

use std::io;

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::MetadataVersion;
use arrow_ipc::reader::StreamDecoder;
use arrow_ipc::writer::{IpcWriteOptions, StreamEncoder};
use arrow_schema::{ArrowError, SchemaRef};

use crate::error::{Error, Result};

/// That of the widest value. More would only pad the many short columns.
const ALIGNMENT: usize = 16;

/// The decoder gives a batch that has no buffers only once more bytes follow it.
const END_OF_STREAM: [u8; 8] = [0xFF, 0xFF, 0xFF, 0xFF, 0, 0, 0, 0];

pub(super) struct PackedRows {
    pub count: usize,
    pub bytes: Buffer,
}

pub(super) struct RowPacker<'a> {
    schema: &'a SchemaRef,
    stream: Option<StreamEncoder>,
}

impl<'a> RowPacker<'a> {
    pub fn new(schema: &'a SchemaRef) -> Self {
        Self { schema, stream: None }
    }

    pub fn pack(&mut self, batches: &[RecordBatch]) -> Result<Vec<PackedRows>> {
        let stream = match &mut self.stream {
            Some(stream) => stream,
            none => none.insert(begun_stream(self.schema)?.0),
        };
        let pack = |batch: &RecordBatch| {
            Ok(PackedRows { count: batch.num_rows(), bytes: joined(&stream.encode(batch).map_err(failure)?) })
        };
        batches.iter().map(pack).collect()
    }
}

/// The batches of messages that hold `rows` rows in all.
pub(super) fn unpack(
    schema: &SchemaRef,
    rows: usize,
    packed: impl Iterator<Item = Result<Buffer>>,
) -> Result<Vec<RecordBatch>> {
    let mut decoder = StreamDecoder::new();
    let mut batches = Vec::new();
    for bytes in
        std::iter::once(Ok(begun_stream(schema)?.1)).chain(packed).chain([Ok(Buffer::from(&END_OF_STREAM))])
    {
        let mut bytes = bytes?;
        while !bytes.is_empty() {
            batches.extend(decoder.decode(&mut bytes).map_err(failure)?.filter(|batch| batch.num_rows() > 0));
        }
    }
    if batches.iter().map(RecordBatch::num_rows).sum::<usize>() != rows {
        return Err(failure(ArrowError::IpcError("they did not all come back".to_owned())));
    }
    Ok(batches)
}

/// A stream that has given its schema, and the bytes of that.
fn begun_stream(schema: &SchemaRef) -> Result<(StreamEncoder, Buffer)> {
    let options = IpcWriteOptions::try_new(ALIGNMENT, false, MetadataVersion::V5).map_err(failure)?;
    let mut stream = StreamEncoder::try_new_with_options(schema, options).map_err(failure)?;
    let start = stream.encode(&RecordBatch::new_empty(schema.clone())).map_err(failure)?;
    Ok((stream, joined(&start)))
}

fn joined(pieces: &[Buffer]) -> Buffer {
    Buffer::from_vec(Vec::from_iter(pieces.iter().map(Buffer::as_slice)).concat())
}

fn failure(cause: ArrowError) -> Error {
    Error::io("cannot set rows aside for --partition-by", io::Error::other(cause))
}
