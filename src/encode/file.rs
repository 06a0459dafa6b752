//! The output file: framed records in order, gathered into blocks and compressed where that is asked for.

use std::io::{self, Write};
use std::path::Path;

use super::frame::{Frame, push_word};
use crate::error::{Error, Result};
use crate::framing::format::{Framing, LengthWord};
use crate::output::{Output, Pool};

enum Stream {
    Plain(Output),
    Gzip(flate2::write::GzEncoder<Output>),
    Zstd(zstd::Encoder<'static, Output>),
}

pub(crate) struct RecordFile {
    stream: Stream,
    name: String,
    frame: Frame,
    /// The records of the block that is being filled, with their length words.
    block: Vec<u8>,
    pub pool: Pool,
}

fn cannot_write(name: &str, cause: io::Error) -> Error {
    Error::io(format_args!("cannot write {name}"), cause)
}

impl RecordFile {
    pub fn new(output: Output, path: &Path, frame: &Frame) -> Result<Self> {
        if output.is_terminal() && frame.framing != Framing::Text {
            return Err(
                Error::usage("records are not for a terminal").help("name a file with -o, or pipe them on")
            );
        }
        let name = output.name().to_owned();
        let stream = match path.extension().and_then(|ending| ending.to_str()) {
            Some("gz") => Stream::Gzip(flate2::write::GzEncoder::new(output, flate2::Compression::fast())),
            Some("zst") => {
                Stream::Zstd(zstd::Encoder::new(output, 0).map_err(|cause| cannot_write(&name, cause))?)
            }
            _ => Stream::Plain(output),
        };
        let mut file = Self { stream, name, frame: frame.clone(), block: Vec::new(), pool: Pool::default() };
        file.put(&frame.file_header()).map(|()| file)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.stream {
            Stream::Plain(output) => return output.put(bytes),
            Stream::Gzip(encoder) => encoder.write_all(bytes),
            Stream::Zstd(encoder) => encoder.write_all(bytes),
        };
        written.map_err(|cause| cannot_write(&self.name, cause))
    }

    /// Takes whole records, as [`Frame::append`] gives them.
    pub fn append(&mut self, records: Vec<u8>) -> Result<()> {
        match (self.frame.framing, self.frame.blocks) {
            (Framing::Words { word, .. }, Some((size, is_spanned))) => {
                let mut rest = &records[..];
                while let Some((length, after)) = rest.split_first_chunk() {
                    let (record, after) = after.split_at(u32::from_ne_bytes(*length) as usize);
                    self.add_to_block(record, word, size - word.size(), is_spanned)?;
                    rest = after;
                }
            }
            _ => self.put(&records)?,
        }
        self.pool.give_back(records);
        Ok(())
    }

    fn add_to_block(
        &mut self,
        mut record: &[u8],
        word: LengthWord,
        capacity: usize,
        is_spanned: bool,
    ) -> Result<()> {
        let mut is_first = true;
        loop {
            let least = if is_spanned { record.len().min(1) } else { record.len() };
            if self.block.len() + word.size() + least > capacity {
                self.end_block(word)?;
            }
            let (segment, rest) =
                record.split_at(record.len().min(capacity - self.block.len() - word.size()));
            let start = self.block.len();
            push_word(word, segment.len(), &mut self.block);
            if is_spanned {
                self.block[start + 2] = 2 * u8::from(!is_first) + u8::from(!rest.is_empty());
            }
            self.block.extend_from_slice(segment);
            if rest.is_empty() {
                return Ok(());
            }
            record = rest;
            is_first = false;
        }
    }

    fn end_block(&mut self, word: LengthWord) -> Result<()> {
        let mut block = self.pool.take_vec();
        push_word(word, self.block.len(), &mut block);
        block.append(&mut self.block);
        self.put(&block).map(|()| self.pool.give_back(block))
    }

    /// Ends the file, and returns the output for the caller to commit.
    pub fn finish(mut self) -> Result<Output> {
        if let (Framing::Words { word, .. }, false) = (self.frame.framing, self.block.is_empty()) {
            self.end_block(word)?;
        }
        self.put(self.frame.file_trailer())?;
        let output = match self.stream {
            Stream::Plain(output) => Ok(output),
            Stream::Gzip(encoder) => encoder.finish(),
            Stream::Zstd(encoder) => encoder.finish(),
        };
        output.map_err(|cause| cannot_write(&self.name, cause))
    }
}
