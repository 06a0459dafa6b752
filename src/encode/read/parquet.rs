//! Parquet: each task reads a row group, or a range of the rows of a large one.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, RowSelector,
};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::file::metadata::ParquetMetaData;

use super::parquet_pages::{RowScale, WeighedGroup};
use super::{
    BATCH_BYTES, Batch, EncodeJob, LONGEST_ROW, Result, Seekable, TableReader, Visit, Work, damaged, guarded,
    row_too_large,
};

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
        let task = GroupTask {
            file: self.file.clone(),
            job: self.job.clone(),
            metadata: self.metadata.metadata().clone(),
            group: self.group,
            rows,
            first_row: self.done + 1,
        };
        Box::new(move |visit: Visit| task.run(visit))
    }
}

struct GroupTask {
    file: Arc<Seekable>,
    job: Arc<EncodeJob>,
    metadata: Arc<ParquetMetaData>,
    group: usize,
    /// The rows of the group that are still to be read, and the number in the file of the first of them.
    rows: Range<usize>,
    first_row: u64,
}

impl GroupTask {
    /// Where the pages show that a batch would be too large, starts again from that row with smaller batches.
    fn run(mut self, visit: Visit) -> Result<()> {
        let mut batch_rows = self.job.rows_in(1 << 20).max(self.job.tile_rows()).min(self.rows.len());
        loop {
            let scale = RowScale::new(if batch_rows == 1 { LONGEST_ROW } else { BATCH_BYTES / batch_rows });
            let result = self.read(batch_rows, &scale, visit);
            match scale.excess() {
                None => return result,
                Some(_) if batch_rows == 1 => return Err(row_too_large().in_record(self.first_row)),
                // Going down by half at least keeps the fresh starts few.
                Some(row_bytes) => batch_rows = (BATCH_BYTES / row_bytes).clamp(1, batch_rows / 2),
            }
        }
    }

    fn read(&mut self, batch_rows: usize, scale: &Arc<RowScale>, visit: Visit) -> Result<()> {
        // Each task opens the file for itself, because copies of a descriptor share their position.
        let file = Arc::new(self.file.open()?);
        let metadata = &*self.metadata;
        let group = WeighedGroup { file, metadata, group: metadata.row_group(self.group), scale };
        let rows = vec![RowSelector::skip(self.rows.start), RowSelector::select(self.rows.len())];
        let mut reader = guarded("Parquet", || {
            let schema = metadata.file_metadata().schema_descr();
            let levels = parquet_to_arrow_field_levels(schema, ProjectionMask::all(), None)?;
            ParquetRecordBatchReader::try_new_with_row_groups(&levels, &group, batch_rows, Some(rows.into()))
        })?;
        while !self.rows.is_empty() {
            let table = guarded("Parquet", || reader.next().transpose())?
                .ok_or_else(|| damaged("Parquet", "a row group has fewer rows than it says"))?;
            let count = table.num_rows();
            if visit(Batch::of_arrow(table, self.first_row, &self.job))?.is_break() {
                break;
            }
            self.rows.start += count;
            self.first_row += count as u64;
        }
        Ok(())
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
                self.done += rows.len() as u64;
                return Ok(Some((
                    work,
                    self.consumed + (size as f64 * rows.end as f64 / total as f64) as u64,
                )));
            }
            self.group += 1;
            self.done_in_group = 0;
            self.consumed = self.consumed.saturating_add(size);
        }
        Ok(None)
    }
}
