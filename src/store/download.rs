//! Reads an object from front to back, fetching several ranges in parallel.
//!
//! Read-ahead grows with what has been read since the last jump, so that reading only the first records, or
//! one partition, fetches little else.

use std::collections::VecDeque;
use std::io;

use bytes::{Buf, Bytes};

use super::{Object, Pending};

const LEAST_RANGE: u64 = 256 << 10;
const MOST_RANGE: u64 = 8 << 20;
const MOST_AHEAD: u64 = 64 << 20;
const USUAL_REQUESTS: u64 = 8;
const MOST_REQUESTS: usize = 12;

pub(crate) struct Download {
    object: Object,
    /// The bytes from `start` that have arrived.
    held: Bytes,
    start: u64,
    /// The requests in flight, which cover the bytes from the end of `held` to `requested`.
    coming: VecDeque<Pending<Vec<Bytes>>>,
    requested: u64,
    /// The offset of the last jump, from which read-ahead grows.
    landed: u64,
}

impl Download {
    pub fn new(object: Object) -> Self {
        Self { object, held: Bytes::new(), start: 0, coming: VecDeque::new(), requested: 0, landed: 0 }
    }

    /// `length` bytes from `offset`, or fewer only where the object ends.
    pub fn view(&mut self, offset: u64, length: usize) -> io::Result<Bytes> {
        let end = offset.saturating_add(length as u64).min(self.object.size());
        if offset >= end {
            return Ok(Bytes::new());
        }
        if offset < self.start || offset > self.requested {
            self.jump(offset);
        }
        if end > self.start + self.held.len() as u64 {
            // A failed range leaves a gap, so start afresh: a later view must not join the
            // bytes on either side.
            self.fetch(offset, end).inspect_err(|_| self.jump(offset))?;
        }
        Ok(self.held.slice((offset - self.start) as usize..(end - self.start) as usize))
    }

    fn jump(&mut self, offset: u64) {
        self.coming.clear();
        self.held = Bytes::new();
        self.start = offset;
        self.requested = offset;
        self.landed = offset;
    }

    /// Makes `held` start at `offset` and reach `end`.
    fn fetch(&mut self, offset: u64, end: u64) -> io::Result<()> {
        let goal = (end + ((offset - self.landed) / 2).min(MOST_AHEAD)).min(self.object.size());
        let step = ((goal - offset) / USUAL_REQUESTS).clamp(LEAST_RANGE, MOST_RANGE);
        let mut arrived = self.start + self.held.len() as u64;
        let mut pieces = vec![std::mem::take(&mut self.held)];
        loop {
            while self.requested < goal && self.coming.len() < MOST_REQUESTS {
                let range = self.requested..(self.requested + step).min(self.object.size());
                self.requested = range.end;
                self.coming.push_back(self.object.bucket.read(&self.object.entry, range));
            }
            let Some(next) = (arrived < end).then(|| self.coming.pop_front()).flatten() else { break };
            for piece in next.wait()? {
                arrived += piece.len() as u64;
                pieces.push(piece);
            }
        }
        let mut joined = Vec::with_capacity((arrived - offset) as usize);
        let mut unwanted = offset - self.start;
        for mut piece in pieces {
            let skipped = unwanted.min(piece.len() as u64);
            piece.advance(skipped as usize);
            unwanted -= skipped;
            joined.extend_from_slice(&piece);
        }
        self.held = joined.into();
        self.start = offset;
        Ok(())
    }
}
