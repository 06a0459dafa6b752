//! Arrow IPC, as a file or a stream. Workers make each batch's message, which shares the batch's memory unless it
//! is compressed.

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::convert::IpcSchemaEncoder;
use arrow_ipc::writer::{IpcWriteOptions, StreamEncoder};
use arrow_ipc::{Block, CompressionType, Footer, FooterArgs, MetadataVersion};
use arrow_schema::{ArrowError, Schema, SchemaRef};

use crate::error::{Error, Result};
use crate::options::output::Compression;
use crate::options::{Format, OutputOptions};
use crate::output::Output;

const MAGIC: &[u8] = b"ARROW1";
/// Readers that map the file need its buffers aligned.
const ALIGNMENT: usize = 64;
/// A marker and a length start each message, and with a length of zero they end the stream.
const PREFIX: usize = 8;

#[derive(Clone)]
pub(crate) struct IpcTable {
    schema: SchemaRef,
    options: IpcWriteOptions,
    is_stream: bool,
}

/// One batch, in pieces.
pub(super) struct IpcMessage(Vec<Buffer>);

impl IpcMessage {
    pub fn size(&self) -> usize {
        self.0.iter().map(Buffer::len).sum()
    }

    fn header_size(&self) -> usize {
        let length = self.0.iter().flat_map(|piece| piece.iter()).take(PREFIX).skip(4);
        PREFIX + length.enumerate().map(|(place, &byte)| usize::from(byte) << (8 * place)).sum::<usize>()
    }
}

impl IpcTable {
    pub(super) fn new(
        format: Format,
        schema: &Schema,
        options: &OutputOptions,
        metadata: Vec<(String, String)>,
    ) -> Result<Self> {
        let codec = match options.compression {
            None | Some(Compression::None) => None,
            Some(Compression::Lz4) => Some(CompressionType::LZ4_FRAME),
            Some(Compression::Zstd) => Some(CompressionType::ZSTD),
            Some(_) => return Err(Error::usage("Arrow takes only --compression lz4, zstd or none")),
        };
        let mut schema = schema.clone();
        schema.metadata.extend(metadata);
        let options = IpcWriteOptions::default().try_with_compression(codec).map_err(cannot_encode)?;
        Ok(Self { schema: schema.into(), options, is_stream: format == Format::ArrowStream })
    }

    fn stream(&self) -> Result<StreamEncoder> {
        StreamEncoder::try_new_with_options(&self.schema, self.options.clone()).map_err(cannot_encode)
    }

    pub(super) fn encoder(&self) -> IpcEncoder {
        IpcEncoder { table: self.clone(), stream: None, messages: Vec::new() }
    }

    pub(super) fn writer(&self, mut output: Output) -> Result<IpcWriter> {
        if !self.is_stream {
            output.put(&[MAGIC, &[0; ALIGNMENT][MAGIC.len()..]].concat())?;
        }
        // An empty stream is the schema and the end.
        let pieces = self.stream()?.finish().map_err(cannot_encode)?;
        let mut schema: Vec<u8> = pieces.iter().flat_map(|piece| piece.iter().copied()).collect();
        let end = schema.split_off(schema.len() - PREFIX);
        output.put(&schema)?;
        Ok(IpcWriter { table: self.clone(), output, end, blocks: Vec::new() })
    }
}

pub(super) struct IpcEncoder {
    table: IpcTable,
    stream: Option<Box<StreamEncoder>>,
    messages: Vec<IpcMessage>,
}

impl IpcEncoder {
    pub fn push(&mut self, batch: &RecordBatch) -> Result<()> {
        let stream = match &mut self.stream {
            Some(stream) => stream,
            none => {
                // Its first message comes with the schema, which is the writer's to write.
                let stream = none.insert(Box::new(self.table.stream()?));
                stream.encode(&RecordBatch::new_empty(self.table.schema.clone())).map_err(cannot_encode)?;
                stream
            }
        };
        self.messages.push(IpcMessage(stream.encode(batch).map_err(cannot_encode)?));
        Ok(())
    }

    pub fn finish(&mut self) -> Vec<IpcMessage> {
        std::mem::take(&mut self.messages)
    }
}

pub(super) struct IpcWriter {
    table: IpcTable,
    output: Output,
    end: Vec<u8>,
    blocks: Vec<Block>,
}

impl IpcWriter {
    pub fn append(&mut self, messages: &[IpcMessage]) -> Result<()> {
        for message in messages {
            if !self.table.is_stream {
                let start = self.output.written();
                let header = message.header_size();
                self.blocks.push(Block::new(start as i64, header as i32, (message.size() - header) as i64));
            }
            message.0.iter().try_for_each(|piece| self.output.put(piece))?;
        }
        self.output.pass_on()
    }

    pub fn finish(mut self) -> Result<Output> {
        self.output.put(&self.end)?;
        if !self.table.is_stream {
            let mut builder = Default::default();
            let contents = FooterArgs {
                version: MetadataVersion::V5,
                schema: Some(IpcSchemaEncoder::new().schema_to_fb_offset(&mut builder, &self.table.schema)),
                dictionaries: Some(builder.create_vector::<Block>(&[])),
                recordBatches: Some(builder.create_vector(&self.blocks)),
                custom_metadata: None,
            };
            let root = Footer::create(&mut builder, &contents);
            builder.finish(root, None);
            let footer = builder.finished_data();
            self.output.put(&[footer, &(footer.len() as u32).to_le_bytes(), MAGIC].concat())?;
        }
        Ok(self.output)
    }
}

fn cannot_encode(error: ArrowError) -> Error {
    Error::io("cannot encode Arrow", std::io::Error::other(error))
}
