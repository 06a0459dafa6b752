//! A run as its caller sees it: parts in order, then a report.

use std::sync::Arc;
use std::time::Instant;

use super::job::{Job, Notices, bytes_per_chunk, records_per_chunk};
use super::ordered::Ordered;
use super::parents::Relay;
use super::rejects::Rejects;
use super::report::Report;
use super::totals::Reconciler;
use super::worker::{Account, Outcome, Stage, Task, Worker, allowance};
use crate::decode::Tally;
use crate::error::{Error, Result};
use crate::framing::Framer;
use crate::options::{OnError, RunOptions};
use crate::plan::Plan;
use crate::sink::PartSize;

/// Cuts the inputs into tasks, whose bounds depend on nothing but the data and the options.
struct Tasks {
    framer: Framer,
    part: PartSize,
    chunk: PartSize,
    relay: Relay,
    has_ended: bool,
}

impl Iterator for Tasks {
    type Item = Task;

    fn next(&mut self) -> Option<Task> {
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
                    // A chunk can end a record short of what was asked; that is no reason for another.
                    let size = chunk.bytes.len();
                    let used = if size + size / chunk.len().max(1) >= bytes { size.max(bytes) } else { size };
                    left.input_bytes = left.input_bytes.saturating_sub(used.max(chunk.len()));
                    left.records = left.records.saturating_sub(chunk.len());
                    chunks.push(chunk);
                }
                ended => (self.has_ended, error) = (true, ended.err()),
            }
        }
        let skipped_records = self.framer.skipped_records();
        let consumed_bytes = self.framer.consumed_bytes();
        Some(Task {
            chunks,
            error,
            relay: self.relay.extend(),
            skipped_records,
            skipped_bytes: self.framer.skipped_bytes(),
            consumed_bytes,
        })
    }
}

pub(crate) struct Run<P> {
    /// `None` once the run has stopped.
    outcomes: Option<Ordered<Outcome<P>>>,
    plan: Arc<Plan>,
    options: RunOptions,
    pub notices: Notices,
    report: Report,
    tally: Tally,
    rowless: u64,
    reconciler: Reconciler,
    rejects: Option<Rejects>,
    first_bad: Option<Error>,
    /// Comes after the part that was given last.
    pending_error: Option<Error>,
    total_bytes: Option<u64>,
    started: Instant,
}

impl<P: Send + 'static> Run<P> {
    /// With no `part`, each part is a few batches.
    pub fn start<S: Stage<Part = P>>(
        job: Job,
        part: Option<PartSize>,
        mut new_stage: impl FnMut() -> S,
    ) -> Result<Self> {
        let Job { settings, plan, framer, notices, report, started } = job;
        let options = settings.run;
        let total_bytes = framer.total_bytes();
        let rejects = options.rejects.as_deref().map(|path| Rejects::create(path, &plan)).transpose()?;
        let chunk = PartSize { input_bytes: bytes_per_chunk(&plan), records: records_per_chunk(&plan) };
        let part = part
            .unwrap_or(PartSize { input_bytes: chunk.input_bytes.max(4 << 20), records: 2 * chunk.records });
        let new_worker = || {
            let mut worker = Worker::new(&plan, &options, new_stage());
            move |task| worker.run(task)
        };
        let tasks = Tasks { framer, part, chunk, relay: Relay::start(), has_ended: false };
        let outcomes = Some(Ordered::spawn(options.thread_count(), tasks, new_worker)?);
        let reconciler = Reconciler::new(&plan, report.inputs.len());
        Ok(Self {
            outcomes,
            plan,
            options,
            notices,
            report,
            tally: Default::default(),
            rowless: Default::default(),
            reconciler,
            rejects,
            first_bad: Default::default(),
            pending_error: Default::default(),
            total_bytes,
            started,
        })
    }

    /// The next part. The rows before a fault come first, and the fault with the next call.
    pub fn next_part(&mut self) -> Result<Option<P>> {
        while self.pending_error.is_none()
            && let Some(Outcome { account, part, error }) = self.outcomes.as_mut().and_then(Iterator::next)
        {
            self.pending_error = self.book(account).err().or(error);
            if part.is_some() {
                return Ok(part);
            }
        }
        let was_running = self.outcomes.take().is_some();
        match self.pending_error.take() {
            Some(error) => Err(error),
            None if was_running => self.reconciler.finish().map(|()| None),
            None => Ok(None),
        }
    }

    pub fn for_each_part(&mut self, mut take: impl FnMut(P) -> Result<()>) -> Result<()> {
        while let Some(part) = self.next_part()? {
            take(part)?;
        }
        Ok(())
    }

    fn book(&mut self, account: Account) -> Result<()> {
        self.report.records.add(&account.records);
        self.report.bytes.read = account.consumed_bytes;
        self.report.bytes.skipped = account.skipped_bytes;
        self.rowless += account.rowless;
        self.tally.merge(account.tally);
        self.first_bad = self.first_bad.take().or(account.first_bad);
        if let Some(rejects) = &mut self.rejects {
            account.bad_chunks.iter().try_for_each(|(chunk, count)| rejects.write(chunk, *count))?;
        }
        self.notices.observer.progress(account.consumed_bytes, self.total_bytes);
        if self.notices.observer.wants_to_stop() {
            return Err(Error::io("the run was stopped", std::io::ErrorKind::Interrupted.into()));
        }
        let allowed = allowance(&self.options);
        match self.first_bad.take_if(|_| self.report.records.bad > allowed) {
            Some(error) if self.options.on_error == OnError::Fail => Err(error.help(
                "to go on past bad values, add --on-error null or --on-error skip, with --rejects FILE",
            )),
            Some(error) => {
                Err(error
                    .help(format!("more than {allowed} records are bad (--max-errors); this is the first")))
            }
            None => account.subtotals.into_iter().try_for_each(|subtotals| self.reconciler.add(subtotals)),
        }
    }

    /// The counts so far.
    pub fn report(&self) -> Report {
        let mut report = self.report.clone();
        report.fill_in(&self.plan, &self.tally, self.started.elapsed(), self.notices.all());
        report
    }

    /// Ends the run. The rejects are kept whether or not it went well, and before `commit` makes the
    /// output visible and gives its size.
    pub fn finish(&mut self, result: Result<impl FnOnce() -> Result<u64>>) -> (Report, Result<()>) {
        self.outcomes = None;
        let rejects = self.rejects.take().map_or(Ok(()), Rejects::commit);
        let written = result.and_then(|commit| rejects.and_then(|()| commit()));
        if let Ok(&bytes) = written.as_ref() {
            self.report.bytes.written = bytes;
            super::findings::findings(&self.report(), &self.tally, self.rowless, &self.options)
                .iter()
                .for_each(|text| self.notices.say(text));
        }
        (self.report(), written.map(drop))
    }
}
