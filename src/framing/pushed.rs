//! Cuts bytes that arrive a piece at a time, with a framing that is known beforehand.

use std::sync::Arc;

use bytes::Bytes;

use super::Chunk;
use super::cut::BYTE_ORDER_MARK;
use super::detect::Detected;
use super::format::Framing;
use super::model::LayoutFacts;
use super::reader::{Body, ChunkReader, Progress};
use crate::error::{Notices, Result};
use crate::input::Feed;
use crate::options::FramingOptions;

pub(crate) struct PushedFramer {
    name: &'static str,
    reading: Detected,
    options: FramingOptions,
    notices: Notices,
    feed: Feed,
    /// `None` until the first bytes of a record have come.
    reader: Option<ChunkReader>,
    progress: Progress,
}

impl PushedFramer {
    pub fn new(
        name: &'static str,
        framing: Framing,
        facts: &Arc<LayoutFacts>,
        options: &FramingOptions,
        notices: Notices,
    ) -> Self {
        let reading = Detected { framing, facts: facts.clone(), detected: Vec::new(), advice: Vec::new() };
        Self {
            name,
            reading,
            options: options.clone(),
            notices,
            feed: Feed::default(),
            reader: None,
            progress: Progress::default(),
        }
    }

    pub fn push(&mut self, bytes: Bytes) {
        self.feed.push(bytes);
    }

    pub fn end(&mut self) {
        self.feed.end();
    }

    pub fn has_ended(&self) -> bool {
        self.feed.has_ended()
    }

    pub fn progress(&self) -> Progress {
        self.progress
    }

    /// About `bytes` of records, and at most `records`; `None` if the bytes so far hold no more whole ones.
    pub fn next_chunk(&mut self, bytes: usize, records: usize) -> Result<Option<Chunk>> {
        if self.reader.is_none() {
            self.reader = self.open()?;
        }
        let Some(reader) = &mut self.reader else { return Ok(None) };
        let chunk = reader.next_chunk(bytes, records, &mut self.progress)?;
        if chunk.is_none() && self.feed.has_ended() {
            self.notices.add_all(reader.closing_warning());
        }
        Ok(chunk)
    }

    /// Waits for the bytes that are skipped, and for enough after them to tell a byte-order mark.
    fn open(&mut self) -> Result<Option<ChunkReader>> {
        let skipped = self.options.skip_bytes.saturating_add(self.options.skip_trailing_bytes);
        if !self.has_ended()
            && self.feed.bytes_pushed().saturating_sub(skipped) < BYTE_ORDER_MARK.len() as u64
        {
            return Ok(None);
        }
        let mut body = Body::new(self.feed.input(self.name), &self.options)?;
        self.progress.skipped_bytes = body.skipped_bytes();
        if body.is_empty()? {
            self.progress.consumed = body.skipped_bytes();
            return Ok(None);
        }
        Ok(Some(ChunkReader::new(body, &self.reading, &self.options)))
    }
}
