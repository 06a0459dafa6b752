//! Parquet: each task reads a row group, or a range of the rows of a large one.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};

use super::{Batch, EncodeJob, Result, Seekable, TableReader, Visit, Work, guarded};

/// About the most bytes of records that one task makes. It is large because a task that starts inside a row
/// group must first skip the rows before it.
const TASK_BYTES: usize = 72 << 20;

pub(super) struct RowGroups {
    file: Arc<Seekable>,
    job: Arc<EncodeJob>,
    metadata: ArrowReaderMetadata,
    group: usize,
    /// How many rows of the current group have been handed to tasks. `done` counts those of the whole file.
    done_in_group: usize,
    done: u64,
    /// The compressed size of the groups before the current one.
    consumed: u64,
    has_begun: bool,
}

impl RowGroups {
    pub fn open(file: Arc<Seekable>, job: &Arc<EncodeJob>) -> Result<Self> {
        let opened = file.open()?;
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let metadata = guarded("Parquet", || ArrowReaderMetadata::load(&opened, options))?;
        Ok(Self {
            file,
            job: job.clone(),
            metadata,
            group: 0,
            done_in_group: 0,
            done: 0,
            consumed: 0,
            has_begun: false,
        })
    }

    fn work(&self, rows: Range<usize>) -> Work {
        let file = self.file.clone();
        let job = self.job.clone();
        let metadata = self.metadata.clone();
        let group = self.group;
        let mut first_row = self.done + 1;
        Box::new(move |visit: Visit| {
            // Each task opens the file for itself, because copies of a descriptor share their position.
            let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file.open()?, metadata);
            let builder = builder
                .with_row_groups(vec![group])
                .with_batch_size(job.rows_in(1 << 20).max(job.tile_rows()));
            let mut reader =
                guarded("Parquet", || builder.with_offset(rows.start).with_limit(rows.len()).build())?;
            let end = first_row + rows.len() as u64;
            while let Some(table) = guarded("Parquet", || reader.next().transpose())? {
                let count = table.num_rows() as u64;
                if visit(Batch::of_arrow(table, first_row, &job))?.is_break() {
                    return Ok(());
                }
                first_row += count;
            }
            if first_row == end {
                Ok(())
            } else {
                Err(super::damaged("Parquet", "a row group has fewer rows than it says"))
            }
        })
    }
}

impl TableReader for RowGroups {
    fn next(&mut self) -> Result<Option<(Work, u64)>> {
        if !std::mem::replace(&mut self.has_begun, true) {
            // The first task is an empty batch, so that the columns are checked even if there are no rows.
            let table = RecordBatch::new_empty(self.metadata.schema().clone());
            let job = self.job.clone();
            return Ok(Some((
                Box::new(move |visit: Visit| visit(Batch::of_arrow(table, 1, &job)).map(drop)),
                0,
            )));
        }
        while let Some(group) = self.metadata.metadata().row_groups().get(self.group) {
            let total = group.num_rows().max(0) as usize;
            let size = group.compressed_size().max(0) as u64;
            if self.done_in_group < total {
                let stretches = total.div_ceil(self.job.rows_in(TASK_BYTES));
                let rows = self.done_in_group..total.min(self.done_in_group + total.div_ceil(stretches));
                let work = self.work(rows.clone());
                self.done_in_group = rows.end;
                self.done = self.done + rows.len() as u64;
                return Ok(Some((
                    work,
                    self.consumed + (size as f64 * rows.end as f64 / total as f64) as u64,
                )));
            }
            self.group = self.group + 1;
            self.done_in_group = 0;
            self.consumed = self.consumed.saturating_add(size);
        }
        Ok(None)
    }
}
