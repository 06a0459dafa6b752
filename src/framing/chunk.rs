//! A run of whole records: the unit that a worker decodes.

use std::sync::Arc;

use bytes::Bytes;

/// Consecutive records of one input.
#[derive(Clone, Debug)]
pub(crate) struct Chunk {
    /// The input's name, for messages.
    pub file: Arc<str>,
    /// Holds every record, in under 2 GiB. Where it can, it runs on for 64 bytes or more past the
    /// last one, which lets vector loads cover that record too.
    pub bytes: Bytes,
    pub records: Records,
    /// The number of the first record in its input, from 1; skipped records count.
    pub first_record: u64,
    /// How many bytes of the input, as stored, this chunk used up.
    pub consumed: u64,
}

/// Where the records lie in a chunk's bytes, without their headers.
#[derive(Clone, Debug)]
pub(crate) enum Records {
    /// Record `i` is the `length` bytes from `i * stride`.
    Fixed { stride: u32, length: u32, count: u32 },
    /// Record `i` is `starts[i]..ends[i]`, in rising order.
    Variable { starts: Vec<u32>, ends: Vec<u32> },
}

impl Chunk {
    pub fn len(&self) -> usize {
        match &self.records {
            Records::Fixed { count, .. } => *count as usize,
            Records::Variable { starts, .. } => starts.len(),
        }
    }

    /// The record's bytes. A short line comes padded with spaces.
    pub fn record(&self, index: usize) -> &[u8] {
        match &self.records {
            Records::Fixed { stride, length, .. } => {
                &self.bytes[index * *stride as usize..][..*length as usize]
            }
            Records::Variable { starts, ends } => &self.bytes[starts[index] as usize..ends[index] as usize],
        }
    }

    /// The record's length in the input, without headers or the padding of a short line.
    pub fn stored_length(&self, index: usize) -> usize {
        self.record(index).len()
    }

    /// Where byte `within` of the record lies in the input, once that is decompressed.
    pub fn file_offset(&self, _index: usize, _within: usize) -> u64 {
        todo!()
    }

    /// Called by the worker just before it reads the bytes, to map them in one step.
    pub fn prepare(&self) {}
}
