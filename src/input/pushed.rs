//! An input whose bytes the caller pushes, a piece at a time.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;

use super::{Input, Supply};

/// A shared queue of bytes. The caller pushes into one handle, and the `Input` reads from a clone of it.
#[derive(Clone, Default)]
pub(crate) struct Feed(Arc<Mutex<Queue>>);

#[derive(Default)]
struct Queue {
    /// The bytes from `start` to `end` of the input.
    pieces: VecDeque<Bytes>,
    start: u64,
    end: u64,
    has_ended: bool,
}

impl Feed {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn input(&self, name: &str) -> Input {
        Input::new(&name.into(), self.clone(), None)
    }

    pub fn push(&self, bytes: Bytes) {
        let mut queue = self.queue();
        queue.end += bytes.len() as u64;
        queue.pieces.push_back(bytes);
    }

    pub fn end(&self) {
        self.queue().has_ended = true;
    }

    pub fn has_ended(&self) -> bool {
        self.queue().has_ended
    }

    pub fn bytes_pushed(&self) -> u64 {
        self.queue().end
    }
}

impl Supply for Feed {
    fn view(&mut self, offset: u64, length: usize) -> io::Result<Bytes> {
        let queue = &mut *self.queue();
        while let Some(first) =
            queue.pieces.front().filter(|first| queue.start + first.len() as u64 <= offset)
        {
            queue.start += first.len() as u64;
            queue.pieces.pop_front();
        }
        let Some(first) = queue.pieces.front() else { return Ok(Bytes::new()) };
        let skipped = (offset - queue.start) as usize;
        let length = length.min((queue.end - offset) as usize);
        if skipped + length <= first.len() {
            return Ok(first.slice(skipped..skipped + length));
        }
        let mut joined = Vec::with_capacity(length);
        joined.extend_from_slice(&first[skipped..]);
        queue.pieces.pop_front();
        while joined.len() < length
            && let Some(next) = queue.pieces.front_mut()
        {
            joined.extend_from_slice(&next.split_to(next.len().min(length - joined.len())));
            if next.is_empty() {
                queue.pieces.pop_front();
            }
        }
        let joined = Bytes::from(joined);
        queue.start = offset;
        queue.pieces.push_front(joined.clone());
        Ok(joined)
    }

    fn may_grow(&self) -> bool {
        !self.has_ended()
    }
}
