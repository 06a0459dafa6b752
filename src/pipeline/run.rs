//! A run on every core, as its caller sees it: parts in order, then a report.

use std::sync::Arc;

use super::accounts::Accounts;
use super::job::Job;
use super::parents::Relay;
use super::resources::{memory_need, open_side_by_side};
use super::worker::{DecodeTask, DecodeWorker, Stage, TaskOutcome};
use crate::error::{Error, Result};
use crate::framing::Framer;
use crate::options::Flag;
use crate::reshape::Shape;
use crate::run::{MemoryLimit, MemoryNeed, Ordered, Report, RunEnd, Unpublished};
use crate::sink::PartSize;

/// Cuts the inputs into tasks, whose bounds depend on nothing but the data and the options.
struct DecodeTasks {
    framer: Framer,
    part: PartSize,
    chunk: PartSize,
    relay: Relay,
    has_ended: bool,
}

impl Iterator for DecodeTasks {
    type Item = DecodeTask;

    fn next(&mut self) -> Option<DecodeTask> {
        if self.has_ended {
            return None;
        }
        let mut chunks = Vec::new();
        let mut error = None;
        let mut left = self.part;
        while left.input_bytes > 0 && left.records > 0 && !self.has_ended {
            let bytes = self.chunk.input_bytes.min(left.input_bytes);
            let records = self.chunk.records.min(left.records);
            match self.framer.next_chunk(bytes, records) {
                Ok(Some(chunk)) => {
                    // A chunk holds whole records, so it can fall up to a record short of `bytes`. Count it
                    // as full, or the shortfall would become a tiny extra chunk.
                    let size = chunk.bytes.len();
                    let used = if size + size / chunk.len().max(1) >= bytes { size.max(bytes) } else { size };
                    left.input_bytes = left.input_bytes.saturating_sub(used.max(chunk.len()));
                    left.records = left.records.saturating_sub(chunk.len());
                    chunks.push(chunk);
                }
                ended => (self.has_ended, error) = (true, ended.err()),
            }
        }
        Some(DecodeTask { chunks, error, relay: self.relay.extend(), progress: self.framer.progress() })
    }
}

pub(crate) struct Run<P> {
    /// `None` once the run has stopped.
    outcomes: Option<Ordered<TaskOutcome<P>>>,
    pub threads: usize,
    accounts: Accounts,
    /// An error to return once the part that precedes it has been returned.
    pending_error: Option<Error>,
}

impl<P: Send + 'static> Run<P> {
    /// Starts the workers. `part` is how much input makes one part; the default is a few megabytes.
    pub fn start<S: Stage<Part = P>>(
        job: Job,
        shape: &Arc<Shape>,
        part: Option<PartSize>,
        mut new_stage: impl FnMut() -> S,
    ) -> Result<Self> {
        let Job { settings, policy, plan, mut framer, notices, mut report } = job;
        let isa = settings.run.isa();
        let chunk = PartSize {
            input_bytes: plan.bytes_per_chunk().max(S::LEAST_CHUNK_BYTES),
            records: plan.records_per_chunk(),
        };
        let part = part
            .unwrap_or(PartSize { input_bytes: chunk.input_bytes.max(4 << 20), records: 2 * chunk.records });
        let limit = MemoryLimit::of(&settings.run);
        let early_input = if settings.is_for_a_look() { 0 } else { open_side_by_side(&mut framer, limit)? };
        let need = memory_need(&plan, part, framer.total_bytes(), &new_stage());
        let threads =
            limit.threads(MemoryNeed { shared: need.shared.saturating_add(early_input), ..need }, &notices);
        report.options.insert(Flag::Threads.name().into(), threads.to_string().into());
        let accounts = Accounts::new(&plan, &policy, isa, notices, report, framer.total_bytes())?;
        let new_worker = || {
            let mut worker = DecodeWorker::new(shape, &policy, isa, new_stage());
            move |task| worker.run(task)
        };
        let tasks = DecodeTasks { framer, part, chunk, relay: Relay::start(), has_ended: false };
        let outcomes = Some(Ordered::spawn(threads, tasks, new_worker)?);
        Ok(Self { outcomes, threads, accounts, pending_error: None })
    }

    /// The next part. The rows before a fault come first, and the fault with the next call.
    pub fn next_part(&mut self) -> Result<Option<P>> {
        while self.pending_error.is_none()
            && let Some(TaskOutcome { account, part, error }) =
                self.outcomes.as_mut().and_then(Iterator::next)
        {
            self.pending_error = self.accounts.book(account).err().or(error);
            if part.is_some() {
                return Ok(part);
            }
        }
        let was_running = self.outcomes.take().is_some();
        match self.pending_error.take() {
            Some(error) => Err(error),
            None if was_running => self.accounts.reconcile().map(|()| None),
            None => Ok(None),
        }
    }

    pub fn for_each_part(&mut self, mut take: impl FnMut(P) -> Result<()>) -> Result<()> {
        while let Some(part) = self.next_part()? {
            take(part)?;
        }
        Ok(())
    }

    /// The counts so far.
    pub fn report(&self) -> Report {
        self.accounts.report()
    }

    pub fn finish(&mut self, written: Result<Unpublished>) -> RunEnd {
        self.outcomes = None;
        self.accounts.close(written)
    }

    pub fn finish_without_output(&mut self, result: Result<()>) -> RunEnd {
        self.finish(result.map(|()| Unpublished::nothing()))
    }
}
