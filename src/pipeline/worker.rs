//! One thread's share of a run: chunks to rows, with the error policy applied and every record counted.

use std::sync::Arc;

use arrow_array::{BooleanArray, RecordBatch};

use super::disguise::shown_columns;
use super::parents::{LastParents, Relay};
use super::totals::ChunkSubtotals;
use crate::decode::{ChunkDecoder, Decoded, Tally};
use crate::error::{Error, ErrorKind, Result};
use crate::framing::Chunk;
use crate::framing::reader::Progress;
use crate::options::OnError;
use crate::plan::Plan;
use crate::reshape::{DecodedRows, Shape};
use crate::run::{ErrorPolicy, RecordCounts};
use crate::simd::Isa;

/// What a worker does with the batches that it makes. Each worker has its own.
pub(crate) trait Stage: Send + 'static {
    type Part: Send + 'static;

    /// How much input it wants in a batch, where that is more than suits the cache.
    const LEAST_CHUNK_BYTES: usize = 0;

    /// Is told, where that is known, that the part to come has at most this many rows.
    fn expect(&mut self, _rows: usize) {}

    /// Takes a batch for each table of the shape. `rows` is what they were made from.
    fn push(&mut self, rows: &DecodedRows, batches: Vec<RecordBatch>) -> Result<()>;

    /// Returns the part made from the batches pushed since the last call.
    fn finish_part(&mut self) -> Result<Self::Part>;

    /// About the most memory that it takes to make a part of rows that decode to `decoded` bytes.
    fn memory(&self, decoded: usize) -> usize {
        decoded
    }

    /// The memory that whatever takes the parts needs for itself.
    fn shared_memory(&self) -> usize {
        0
    }
}

/// Hands on the batches that have rows, each with the index of its table.
#[derive(Default)]
pub(crate) struct Collect(Vec<(usize, RecordBatch)>);

impl Stage for Collect {
    type Part = Vec<(usize, RecordBatch)>;

    /// These batches leave the cache anyway, and whoever takes them pays for each column of each one.
    const LEAST_CHUNK_BYTES: usize = 4 << 20;

    fn push(&mut self, _: &DecodedRows, batches: Vec<RecordBatch>) -> Result<()> {
        self.0.extend(batches.into_iter().enumerate().filter(|(_, batch)| batch.num_rows() > 0));
        Ok(())
    }

    fn finish_part(&mut self) -> Result<Self::Part> {
        Ok(std::mem::take(&mut self.0))
    }
}

/// Consecutive chunks, and the framing fault that follows them, if any.
pub(super) struct DecodeTask {
    pub chunks: Vec<Chunk>,
    pub error: Option<Error>,
    pub relay: Relay,
    /// How far framing has come in the whole run, up to the end of these chunks.
    pub progress: Progress,
}

/// What became of a task's records.
#[derive(Default)]
pub(super) struct TaskAccount {
    pub records: RecordCounts,
    pub tally: Tally,
    pub first_bad: Option<Error>,
    pub subtotals: Vec<ChunkSubtotals>,
    /// Records that passed every filter, but have no row under `--split` or `--explode`.
    pub rowless: u64,
    /// For the rejects file: each chunk with bad records, and how many of them were counted. The chunk is
    /// decoded again to write them, because keeping the faults would take much memory when every value is
    /// bad.
    pub bad_chunks: Vec<(Chunk, usize)>,
    pub progress: Progress,
}

pub(super) struct TaskOutcome<P> {
    pub account: TaskAccount,
    pub part: Option<P>,
    /// What stopped the task, after the rows in `part`.
    pub error: Option<Error>,
}

pub(super) struct DecodeWorker<S> {
    plan: Arc<Plan>,
    decoder: ChunkDecoder,
    shape: Arc<Shape>,
    policy: ErrorPolicy,
    stage: S,
}

impl<S: Stage> DecodeWorker<S> {
    pub fn new(shape: &Arc<Shape>, policy: &ErrorPolicy, isa: Isa, stage: S) -> Self {
        let plan = shape.plan.clone();
        Self {
            decoder: ChunkDecoder::watchful(plan.clone(), isa),
            plan,
            shape: shape.clone(),
            policy: policy.clone(),
            stage,
        }
    }

    pub fn run(&mut self, task: DecodeTask) -> TaskOutcome<S::Part> {
        let mut account = TaskAccount { progress: task.progress, ..TaskAccount::default() };
        account.records.skipped = task.progress.skipped_records;
        let mut parents = task.relay.pass(&self.plan, &mut self.decoder, &task.chunks);
        if self.plan.exploded.is_none() {
            self.stage.expect(task.chunks.iter().map(Chunk::len).sum());
        }
        let mut chunks = task.chunks.into_iter();
        let mut result = Ok(());
        while result.is_ok()
            && account.records.bad <= self.policy.allowance
            && let Some(chunk) = chunks.next()
        {
            result = self.chunk(&chunk, &mut parents, &mut account);
        }
        // An I/O error may mean that the memory-mapped file changed while it was read, so the rows are
        // dropped.
        let is_void = result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Io);
        match self.stage.finish_part() {
            Ok(part) => {
                TaskOutcome { account, part: (!is_void).then_some(part), error: result.err().or(task.error) }
            }
            Err(error) => TaskOutcome { account, part: None, error: result.err().or(Some(error)) },
        }
    }

    fn chunk(&mut self, chunk: &Chunk, parents: &mut LastParents, account: &mut TaskAccount) -> Result<()> {
        chunk.prepare();
        let decoded = self.decoder.decode(chunk, &mut account.tally);
        let mut columns = shown_columns(&self.plan, chunk, &decoded.arrays)?;
        let mut handled = chunk.len();
        let mut rejected = Vec::new();
        let Decoded { mut records, faults, arrays } = decoded;
        if self.plan.hidden.has_totals() {
            account.subtotals.push(ChunkSubtotals::of(&self.plan, chunk, &arrays));
        }
        if let Some(first) = faults.first() {
            account.first_bad.get_or_insert_with(|| first.to_error(&self.plan, chunk));
            let allowed = self.policy.allowance - account.records.bad;
            let mut bad: Vec<u32> =
                faults.chunk_by(|a, b| a.record == b.record).map(|faults| faults[0].record).collect();
            let stopper = usize::try_from(allowed).ok().and_then(|allowed| bad.get(allowed).copied());
            if let Some(stopper) = stopper {
                bad.truncate(allowed as usize + 1);
                handled = stopper as usize + 1;
            }
            account.records.bad += bad.len() as u64;
            if self.policy.rejects.is_some() {
                account.bad_chunks.push((chunk.clone(), bad.len()));
            }
            rejected =
                if self.policy.on_error == OnError::Null { stopper.into_iter().collect() } else { bad };
            if !rejected.is_empty() {
                let is_kept =
                    |record: &u32| (*record as usize) < handled && rejected.binary_search(record).is_err();
                let kept = BooleanArray::from(records.iter().map(is_kept).collect::<Vec<_>>());
                columns = crate::reshape::filter(&columns, &kept)?;
                records.retain(is_kept);
            }
        }
        let row_count = records.len() as u64;
        let parents = parents.keys(&self.plan, chunk, &arrays);
        let rows = DecodedRows { chunk, columns, records: records.into(), arrays: &arrays, parents };
        let rowless = self
            .shape
            .apply(&rows)
            .and_then(|(batches, rowless)| self.stage.push(&rows, batches).map(|()| rowless));
        // If the memory-mapped file has changed, report that instead of the bad values that it may have
        // caused.
        chunk.verify().inspect_err(|_| (account.first_bad, account.records.bad) = (None, 0))?;
        let written = row_count - rowless?;
        account.rowless += row_count - written;
        account.records.written += written;
        account.records.rejected += rejected.len() as u64;
        account.records.filtered += (handled - rejected.len()) as u64 - written;
        Ok(())
    }
}
