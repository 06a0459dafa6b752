//! `--parent`: the number of the last parent record before each child.
//!
//! That record may lie in another worker's task. So each worker first looks back from the end of its own
//! task, which rarely takes more than a chunk, and hands what it finds to the next.

use std::sync::{Arc, OnceLock};

use arrow_array::{ArrayRef, Int64Array};
use arrow_buffer::{BooleanBuffer, NullBuffer};

use crate::decode::{ChunkDecoder, presence};
use crate::framing::Chunk;
use crate::plan::Plan;

/// The last parent of each link, in the input that is being read.
#[derive(Clone, Default)]
pub(super) struct LastParents {
    file: Option<Arc<str>>,
    records: Vec<Option<u64>>,
}

/// A task's link in the chain that passes the last parents from each task to the next. The previous task sets
/// `before`, and this one sets `after`.
pub(super) struct Relay {
    before: Arc<OnceLock<LastParents>>,
    after: Arc<OnceLock<LastParents>>,
}

impl Relay {
    /// The start of the chain, which tells the first task that no parent precedes it.
    pub fn start() -> Self {
        Self { before: Arc::default(), after: Arc::new(LastParents::default().into()) }
    }

    /// Returns the relay for the next task, linked to the one that was returned last.
    pub fn extend(&mut self) -> Self {
        let before = std::mem::take(&mut self.after);
        Self { before, after: self.after.clone() }
    }

    /// Finds the last parents up to the end of these chunks, and hands them to the next task. Waits for the
    /// previous task to do the same, and returns the last parents before these chunks.
    pub fn pass(self, plan: &Plan, decoder: &mut ChunkDecoder, chunks: &[Chunk]) -> LastParents {
        let links = &plan.hidden.links;
        if links.is_empty() {
            return LastParents::default();
        }
        let mut last = LastParents {
            file: chunks.last().map(|chunk| chunk.file.clone()),
            records: vec![None; links.len()],
        };
        for chunk in chunks.iter().rev() {
            if !last.is_in(&chunk.file) || last.records.iter().all(Option::is_some) {
                break;
            }
            let arrays = decoder.hidden_columns(chunk);
            for (record, link) in last.records.iter_mut().zip(links).filter(|(record, _)| record.is_none()) {
                *record = presence(plan, &arrays, link.parent)
                    .set_indices()
                    .last()
                    .map(|index| chunk.first_record + index as u64);
            }
        }
        let before = self.before.wait().clone();
        if before.file.as_ref().is_some_and(|file| last.is_in(file)) {
            last.records.iter_mut().zip(&before.records).for_each(|(own, earlier)| *own = own.or(*earlier));
        }
        self.after.get_or_init(|| last);
        before
    }
}

impl LastParents {
    fn is_in(&self, file: &Arc<str>) -> bool {
        self.file.as_ref().is_some_and(|own| Arc::ptr_eq(own, file))
    }

    /// For each link: the parent's record number for each of the chunk's records, or null. Updates `self` to
    /// the end of the chunk.
    pub fn keys(&mut self, plan: &Plan, chunk: &Chunk, arrays: &[ArrayRef]) -> Vec<Int64Array> {
        let links = &plan.hidden.links;
        if !self.is_in(&chunk.file) {
            *self = Self { file: Some(chunk.file.clone()), records: vec![None; links.len()] };
        }
        let keys = links.iter().zip(&mut self.records).map(|(link, last)| {
            let is_parent = presence(plan, arrays, link.parent);
            let mut current = last.unwrap_or(0);
            let keys = is_parent.iter().zip(chunk.first_record..).map(|(is_parent, record)| {
                let before = current as i64;
                current = std::hint::select_unpredictable(is_parent, record, current);
                before
            });
            let keys: Vec<i64> = keys.collect();
            *last = Some(current).filter(|&record| record > 0);
            let has_parent = BooleanBuffer::collect_bool(keys.len(), |row| keys[row] > 0);
            Int64Array::new(
                keys.into(),
                Some(NullBuffer::new(&has_parent & &presence(plan, arrays, link.child))),
            )
        });
        keys.collect()
    }
}
