//! Splits the bytes of the inputs into records, and hands them out in chunks.
//!
//! `detect` settles on a [`format::Framing`], a `reader` moves a window along one input, and `cut` finds
//! the records in each window. The [`Framer`] takes the inputs in turn.

mod chunk;
pub(crate) mod cut;
pub(crate) mod detect;
pub(crate) mod format;
pub(crate) mod model;
pub(crate) mod mq;
pub(crate) mod pushed;
pub(crate) mod range;
pub(crate) mod reader;
#[cfg(test)]
mod tests;

use crate::codepage::CodePage;
use crate::error::{Code, Notices, Result};
use crate::input::{Input, Source};
use crate::options::framing::Recfm;
use crate::options::{Flag, FramingOptions};
use detect::{Detected, Detector};
use format::Flags;
use mq::Dumps;
use reader::{Body, ChunkReader, Progress};

pub(crate) use chunk::{Chunk, Records};
pub(crate) use model::{BinarySpan, Fit, Models, RecordModel};

/// Cuts the inputs, one after another, into chunks.
pub(crate) struct Framer {
    waiting: std::vec::IntoIter<Source>,
    options: FramingOptions,
    notices: Notices,
    detector: Detector,
    /// How the first input that has any bytes is read.
    reading: Detected,
    reader: Option<ChunkReader>,
    /// Takes the place of `reader` for MQ dumps.
    dumps: Option<Dumps>,
    total_bytes: Option<u64>,
    progress: Progress,
}

impl Framer {
    /// Opens the first input and settles what the options leave open, the code page included.
    pub fn open(
        sources: Vec<Source>,
        options: &FramingOptions,
        codepage: Option<CodePage>,
        models: Models,
        notices: Notices,
    ) -> Result<Self> {
        options.validate()?;
        let total_bytes = sources.iter().map(Source::stored_size).sum();
        let mut waiting = sources.into_iter();
        let mut dumps = None;
        if options.recfm == Some(Recfm::Mq) {
            dumps = Some(Dumps::open(None, std::mem::take(&mut waiting), options, codepage, &notices)?);
        }
        let detector = Detector::new(
            options,
            dumps.as_ref().map(Dumps::codepage).or(codepage),
            models,
            notices.clone(),
        )?;
        let mut framer = Self {
            total_bytes,
            waiting,
            dumps,
            options: options.clone(),
            notices,
            reading: detector.reading_of_nothing(),
            detector,
            reader: None,
            progress: Progress::default(),
        };
        if let Some(mut body) = framer.next_body()? {
            if options.format().is_none() && mq::is_dump(&mut body)? {
                framer.notices.say(Code::Detected, "detected --recfm mq");
                let waiting = std::mem::take(&mut framer.waiting);
                let dumps = Dumps::open(Some(body), waiting, options, codepage, &framer.notices)?;
                framer.reading = framer.detector.reading_of(framer.reading.framing, dumps.codepage())?;
                framer.reading.detected = vec![(Flag::Recfm, "mq".to_owned())];
                framer.dumps = Some(dumps);
                return Ok(framer);
            }
            framer.reading = framer.detector.settle(&mut body)?;
            framer.reader = Some(ChunkReader::new(body, &framer.reading, options));
        }
        Ok(framer)
    }

    /// The next input that has bytes between its header and its trailer.
    fn next_body(&mut self) -> Result<Option<Body>> {
        for source in self.waiting.by_ref() {
            let mut body = Body::new(Input::open(&source, &self.options, &self.notices)?, &self.options)?;
            self.progress.skipped_bytes += body.skipped_bytes();
            if !body.is_empty()? {
                return Ok(Some(body));
            }
            self.progress.consumed += body.stored_through(body.start);
        }
        Ok(None)
    }

    pub fn codepage(&self) -> CodePage {
        self.reading.facts.codepage
    }

    /// Whether the records are MQ messages, each in an encoding of its own.
    pub fn reads_messages(&self) -> bool {
        self.dumps.is_some()
    }

    /// The flags that detection chose.
    pub fn detected(&self) -> &Flags {
        &self.reading.detected
    }

    /// The stored size of all inputs, where it is known.
    pub fn total_bytes(&self) -> Option<u64> {
        self.total_bytes
    }

    pub fn progress(&self) -> Progress {
        self.progress
    }

    /// Returns about `bytes` of records: at least one, and at most `records`. On a framing error, the records
    /// before it are returned first and the error by the next call. After that there are no more chunks.
    pub fn next_chunk(&mut self, bytes: usize, records: usize) -> Result<Option<Chunk>> {
        let next = self.advance(bytes, records);
        if next.is_err() {
            (self.reader, self.waiting) = Default::default();
        }
        next
    }

    fn advance(&mut self, bytes: usize, records: usize) -> Result<Option<Chunk>> {
        if let Some(dumps) = &mut self.dumps {
            return dumps.next_chunk(bytes, records, &mut self.progress);
        }
        while let Some(reader) = &mut self.reader {
            if let Some(chunk) = reader.next_chunk(bytes, records, &mut self.progress)? {
                return Ok(Some(chunk));
            }
            self.notices.add_all(reader.closing_warning());
            self.move_to_next_input()?;
        }
        Ok(None)
    }

    fn move_to_next_input(&mut self) -> Result<()> {
        self.reader = None;
        if let Some(mut body) = self.next_body()? {
            let reading = self.detector.confirm(&mut body, &self.reading)?;
            self.reader = Some(ChunkReader::new(body, &reading, &self.options));
        }
        Ok(())
    }
}
