//! Bytes to record spans.
//!
//! `detect` settles on a [`format::Framing`], a `reader` moves a window along one input, and `cut` finds
//! the records in each window. The [`Framer`] takes the inputs in turn.

mod chunk;
pub(crate) mod cut;
pub(crate) mod detect;
pub(crate) mod format;
pub(crate) mod model;
pub(crate) mod reader;
pub(crate) mod stretch;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use chunk::{Chunk, Records};
pub(crate) use model::{BinarySpan, Fit, Models, RecordModel};

use crate::codepage::CodePage;
use crate::error::Result;
use crate::input::{Input, Source};
use crate::mq::{self, Dumps};
use crate::options::FramingOptions;
use crate::options::framing::Recfm;
use detect::{Detector, Reading};
use reader::{Body, Reader, Tally};

/// Takes one line that the user should see.
pub(crate) type Notify = Arc<dyn Fn(&str) + Send + Sync>;

/// Cuts the inputs, one after another, into chunks.
pub(crate) struct Framer {
    waiting: std::vec::IntoIter<Source>,
    options: FramingOptions,
    notify: Notify,
    detector: Detector,
    /// How the first input that has any bytes is read.
    reading: Reading,
    reader: Option<Reader>,
    /// Takes the place of `reader` for MQ dumps.
    dumps: Option<Dumps>,
    total_bytes: Option<u64>,
    tally: Tally,
}

impl Framer {
    /// Opens the first input and settles what the options leave open, the code page included.
    pub fn open(
        sources: Vec<Source>,
        options: &FramingOptions,
        codepage: Option<CodePage>,
        models: Models,
        notify: Notify,
    ) -> Result<Self> {
        options.validate()?;
        let total_bytes = sources.iter().map(Source::stored_size).sum();
        let mut waiting = sources.into_iter();
        let mut dumps = None;
        if options.recfm == Some(Recfm::Mq) {
            dumps = Some(Dumps::open(None, std::mem::take(&mut waiting), options, codepage, &notify)?);
        }
        let detector =
            Detector::new(options, dumps.as_ref().map(Dumps::codepage).or(codepage), models, notify.clone())?;
        let mut framer = Self {
            total_bytes,
            waiting,
            dumps,
            options: options.clone(),
            notify,
            reading: detector.reading_of_nothing(),
            detector,
            reader: None,
            tally: Tally::default(),
        };
        if let Some(mut body) = framer.next_body()? {
            if options.format().is_none() && mq::is_dump(&mut body)? {
                (framer.notify)("detected --recfm mq");
                framer.reading.detected = vec![("recfm", "mq".to_owned())];
                let waiting = std::mem::take(&mut framer.waiting);
                framer.dumps = Some(Dumps::open(Some(body), waiting, options, codepage, &framer.notify)?);
                return Ok(framer);
            }
            framer.reading = framer.detector.settle(&mut body)?;
            framer.reader = Some(Reader::new(body, &framer.reading, options));
        }
        Ok(framer)
    }

    /// The next input that has bytes between its header and its trailer.
    fn next_body(&mut self) -> Result<Option<Body>> {
        for source in self.waiting.by_ref() {
            let mut body = Body::new(Input::open(&source, &self.options, &*self.notify)?, &self.options)?;
            self.tally.skipped_bytes += body.skipped_bytes();
            if !body.is_empty()? {
                return Ok(Some(body));
            }
            self.tally.consumed += body.stored_through(body.start);
        }
        Ok(None)
    }

    pub fn codepage(&self) -> CodePage {
        self.reading.shape.codepage
    }

    /// Whether the records are MQ messages, each in an encoding of its own.
    pub fn reads_messages(&self) -> bool {
        self.dumps.is_some()
    }

    /// The flags that were detected, as (`recfm`, `V`) pairs.
    pub fn detected(&self) -> Vec<(&'static str, String)> {
        self.reading.detected.clone()
    }

    /// The stored size of all inputs, where it is known.
    pub fn total_bytes(&self) -> Option<u64> {
        self.total_bytes
    }

    /// The stored bytes used up so far; at the end, all of them.
    pub fn consumed_bytes(&self) -> u64 {
        self.tally.consumed
    }

    /// Header and trailer records passed over so far.
    pub fn skipped_records(&self) -> u64 {
        self.tally.skipped_records
    }

    /// Bytes passed over so far by `--skip-bytes` and `--skip-trailing-bytes`.
    pub fn skipped_bytes(&self) -> u64 {
        self.tally.skipped_bytes
    }

    /// About `bytes` of records, at least one and at most `records`. The records before a framing
    /// fault come first, and the fault with the next call. After a fault there are no more chunks.
    pub fn next_chunk(&mut self, bytes: usize, records: usize) -> Result<Option<Chunk>> {
        let next = self.advance(bytes, records);
        if next.is_err() {
            (self.reader, self.waiting) = Default::default();
        }
        next
    }

    fn advance(&mut self, bytes: usize, records: usize) -> Result<Option<Chunk>> {
        if let Some(dumps) = &mut self.dumps {
            return dumps.next_chunk(bytes, records, &mut self.tally);
        }
        while let Some(reader) = &mut self.reader {
            if let Some(chunk) = reader.next_chunk(bytes, records, &mut self.tally)? {
                return Ok(Some(chunk));
            }
            if let Some(warning) = reader.closing_warning() {
                (self.notify)(&warning);
            }
            self.move_to_next_input()?;
        }
        Ok(None)
    }

    fn move_to_next_input(&mut self) -> Result<()> {
        self.reader = None;
        if let Some(mut body) = self.next_body()? {
            let reading = self.detector.confirm(&mut body, &self.reading)?;
            self.reader = Some(Reader::new(body, &reading, &self.options));
        }
        Ok(())
    }
}
