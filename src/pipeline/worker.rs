//! One thread's share of a run: chunks to rows, with the error policy applied and every record counted.

use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Int64Array, UInt32Array};

use super::parents::{LastParents, Relay};
use super::report::RecordCounts;
use super::totals::Subtotals;
use crate::decode::{Decoded, Decoder, Tally};
use crate::error::{Error, ErrorKind, Result};
use crate::framing::Chunk;
use crate::options::{OnError, RunOptions};
use crate::plan::Plan;

/// The records of one chunk that are to be written.
pub(crate) struct Rows<'a> {
    pub chunk: &'a Chunk,
    /// The plan's top-level columns.
    pub columns: Vec<ArrayRef>,
    /// The index in the chunk of each row.
    pub records: UInt32Array,
    /// Every column of the plan, with no row taken out for a bad value.
    pub arrays: &'a [ArrayRef],
    /// For each `--parent` link: a key for each record of the chunk.
    pub parents: Vec<Int64Array>,
}

/// What a worker does with rows. Each worker has its own.
pub(crate) trait Stage: Send + 'static {
    type Part: Send + 'static;

    /// Gives how many of the records it has no row for.
    fn push(&mut self, rows: Rows) -> Result<u64>;

    /// What has come of the rows since the last part.
    fn finish_part(&mut self) -> Result<Self::Part>;
}

/// Consecutive chunks, and the framing fault that follows them, if any.
pub(super) struct Task {
    pub chunks: Vec<Chunk>,
    pub error: Option<Error>,
    pub relay: Relay,
    /// Totals of the run so far.
    pub skipped_records: u64,
    pub skipped_bytes: u64,
    pub consumed_bytes: u64,
}

/// What became of a task's records.
#[derive(Default)]
pub(super) struct Account {
    pub records: RecordCounts,
    pub tally: Tally,
    pub first_bad: Option<Error>,
    pub subtotals: Vec<Subtotals>,
    /// Records that passed every filter, but have no row under `--split` or `--explode`.
    pub rowless: u64,
    /// For the rejects file: each chunk with bad records, and how many of them were counted. Finding the
    /// faults again later keeps memory flat when every value is bad.
    pub bad_chunks: Vec<(Chunk, usize)>,
    pub consumed_bytes: u64,
    pub skipped_bytes: u64,
}

pub(super) struct Outcome<P> {
    pub account: Account,
    pub part: Option<P>,
    /// What stopped the task, after the rows in `part`.
    pub error: Option<Error>,
}

pub(super) struct Worker<S> {
    plan: Arc<Plan>,
    decoder: Decoder,
    options: RunOptions,
    stage: S,
}

/// How many bad records a run may have.
pub(super) fn allowance(options: &RunOptions) -> u64 {
    if options.on_error == OnError::Fail { 0 } else { options.max_errors.unwrap_or(u64::MAX) }
}

impl<S: Stage> Worker<S> {
    pub fn new(plan: &Arc<Plan>, options: &RunOptions, stage: S) -> Self {
        Self {
            plan: plan.clone(),
            decoder: Decoder::new(plan.clone(), options.isa()),
            options: options.clone(),
            stage,
        }
    }

    pub fn run(&mut self, task: Task) -> Outcome<S::Part> {
        let mut account = Account {
            consumed_bytes: task.consumed_bytes,
            skipped_bytes: task.skipped_bytes,
            ..Account::default()
        };
        account.records.skipped = task.skipped_records;
        let mut parents = task.relay.pass(&self.plan, &mut self.decoder, &task.chunks);
        let mut chunks = task.chunks.into_iter();
        let mut result = Ok(());
        while result.is_ok()
            && account.records.bad <= allowance(&self.options)
            && let Some(chunk) = chunks.next()
        {
            result = self.chunk(&chunk, &mut parents, &mut account);
        }
        // Rows from a file that changed under the mapping are worth nothing.
        let is_void = result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Io);
        match self.stage.finish_part() {
            Ok(part) => {
                Outcome { account, part: (!is_void).then_some(part), error: result.err().or(task.error) }
            }
            Err(error) => Outcome { account, part: None, error: result.err().or(Some(error)) },
        }
    }

    fn chunk(&mut self, chunk: &Chunk, parents: &mut LastParents, account: &mut Account) -> Result<()> {
        chunk.prepare();
        let decoded = self.decoder.decode(chunk, &mut account.tally);
        let mut columns = decoded.top_columns(&self.plan);
        let mut handled = chunk.len();
        let mut rejected = Vec::new();
        let Decoded { mut records, faults, arrays } = decoded;
        if !self.plan.witnesses.expectations.is_empty() {
            account.subtotals.push(Subtotals::of(&self.plan, chunk, &arrays));
        }
        if let Some(first) = faults.first() {
            account.first_bad.get_or_insert_with(|| first.to_error(&self.plan, chunk));
            let allowed = allowance(&self.options) - account.records.bad;
            let mut bad: Vec<u32> =
                faults.chunk_by(|a, b| a.record == b.record).map(|faults| faults[0].record).collect();
            let stopper = usize::try_from(allowed).ok().and_then(|allowed| bad.get(allowed).copied());
            if let Some(stopper) = stopper {
                bad.truncate(allowed as usize + 1);
                handled = stopper as usize + 1;
            }
            account.records.bad += bad.len() as u64;
            if self.options.rejects.is_some() {
                account.bad_chunks.push((chunk.clone(), bad.len()));
            }
            rejected =
                if self.options.on_error == OnError::Null { stopper.into_iter().collect() } else { bad };
            if !rejected.is_empty() {
                let is_kept =
                    |record: &u32| (*record as usize) < handled && rejected.binary_search(record).is_err();
                let kept = BooleanArray::from(records.iter().map(is_kept).collect::<Vec<_>>());
                columns = crate::reshape::filter(&columns, &kept)?;
                records.retain(is_kept);
            }
        }
        let rows = records.len() as u64;
        let parents = parents.keys(&self.plan, chunk, &arrays);
        let pushed =
            self.stage.push(Rows { chunk, columns, records: records.into(), arrays: &arrays, parents });
        // A file that changed under the mapping explains any bad value, and voids any row.
        chunk.verify().inspect_err(|_| (account.first_bad, account.records.bad) = (None, 0))?;
        let written = rows - pushed?;
        account.rowless += rows - written;
        account.records.written += written;
        account.records.rejected += rejected.len() as u64;
        account.records.filtered += (handled - rejected.len()) as u64 - written;
        Ok(())
    }
}
