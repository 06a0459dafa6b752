//! Batches that another library holds in memory.

use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchReader};

use super::expansion::visit_in_slices;
use super::{EncodeJob, TableReader, Visit, Work, arrow, check_of_columns};
use crate::error::{Error, Result};

pub(crate) type BatchStream = Box<dyn RecordBatchReader + Send>;

pub(super) struct GivenBatches {
    stream: BatchStream,
    job: Arc<EncodeJob>,
    /// The rows of the current batch that no task has yet. `None` before the first task.
    rest: Option<RecordBatch>,
    /// How many rows have been handed to tasks.
    done: u64,
}

impl GivenBatches {
    pub fn new(stream: BatchStream, job: Arc<EncodeJob>) -> Self {
        Self { stream, job, rest: None, done: 0 }
    }
}

impl TableReader for GivenBatches {
    fn next(&mut self) -> Result<Option<(Work, u64)>> {
        let job = self.job.clone();
        let Some(rest) = &mut self.rest else {
            self.rest = Some(RecordBatch::new_empty(self.stream.schema()));
            return Ok(Some((check_of_columns(self.stream.schema(), job), 0)));
        };
        while rest.num_rows() == 0 {
            let Some(batch) = self.stream.next() else { return Ok(None) };
            *rest = batch.map_err(|cause| Error::data(format!("the Arrow stream failed: {cause}")))?;
        }
        let count = job.rows_in(arrow::TASK_BYTES).min(rest.num_rows());
        let rows = rest.slice(0, count);
        *rest = rest.slice(count, rest.num_rows() - count);
        let first_row = self.done + 1;
        self.done += count as u64;
        Ok(Some((Box::new(move |visit: Visit| visit_in_slices(&rows, first_row, &job, visit)), 0)))
    }
}
