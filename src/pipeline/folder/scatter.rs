//! The workers' side: rows to encoded pieces, each for one table and one folder.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_select::concat::concat_batches;

use super::FolderTable;
use super::files::{Home, MAX_FOLDERS, too_many_folders};
use crate::error::Result;
use crate::pipeline::worker::Stage;
use crate::reshape::{DecodedRows, failed};
use crate::sink::{Encoder, Part};

/// Encoders pay for each batch, so shorter runs of rows are joined first.
const SHORT_RUN: usize = 256;

pub(super) struct FolderPart {
    pub table: usize,
    /// Empty, or ending in `/`.
    pub folder: String,
    pub part: Part,
}

pub(super) struct Scatter {
    targets: Arc<[FolderTable]>,
    max_size: usize,
    /// One for each table serves all its folders in turn, so memory does not grow with their number.
    encoders: Vec<Encoder>,
    batches: Vec<RecordBatch>,
    /// By table and folder: runs of rows in `batches`.
    waiting: BTreeMap<Home, Vec<(usize, Range<usize>)>>,
}

impl Scatter {
    pub fn new(targets: &Arc<[FolderTable]>, max_size: usize) -> Self {
        let encoders = targets.iter().map(|target| target.format.encoder()).collect();
        Self {
            targets: targets.clone(),
            max_size,
            encoders,
            batches: Default::default(),
            waiting: Default::default(),
        }
    }

    /// Encodes the rows as one part or, where that is too large for a file, as several.
    fn encode(&mut self, table: usize, batches: &[RecordBatch], parts: &mut Vec<Part>) -> Result<()> {
        batches.iter().try_for_each(|batch| self.encoders[table].push(batch))?;
        let part = self.encoders[table].finish_part()?;
        let target = &self.targets[table];
        let room = self.max_size - target.file_overhead - target.part_overhead;
        let rows: usize = batches.iter().map(RecordBatch::num_rows).sum();
        if part.size() <= room || rows <= 1 {
            parts.push(part);
            return Ok(());
        }
        let shares = (part.size() + part.size() / 16).div_ceil(room).max(2);
        drop(part);
        let share = rows.div_ceil(shares);
        let mut taken = Vec::new();
        let mut held = 0;
        for batch in batches {
            let mut start = 0;
            while start < batch.num_rows() {
                let count = (share - held).min(batch.num_rows() - start);
                taken.push(batch.slice(start, count));
                start += count;
                held = (held + count) % share;
                if held == 0 {
                    self.encode(table, &std::mem::take(&mut taken), parts)?;
                }
            }
        }
        if taken.is_empty() { Ok(()) } else { self.encode(table, &taken, parts) }
    }
}

impl Stage for Scatter {
    type Part = Vec<FolderPart>;

    fn push(&mut self, _: &DecodedRows, batches: Vec<RecordBatch>) -> Result<()> {
        for (table, batch) in batches.iter().enumerate() {
            let Some(hive) = &self.targets[table].folders else {
                self.encoders[table].push(batch)?;
                continue;
            };
            let (grouped, folders) = hive.group(batch)?;
            for (folder, rows) in folders {
                self.waiting.entry((table, folder)).or_default().push((self.batches.len(), rows));
            }
            self.batches.push(grouped);
        }
        if self.waiting.len() > MAX_FOLDERS {
            self.waiting.clear();
            return Err(too_many_folders());
        }
        Ok(())
    }

    fn finish_part(&mut self) -> Result<Vec<FolderPart>> {
        let mut pieces = Vec::new();
        for table in (0..self.targets.len()).filter(|&table| self.targets[table].folders.is_none()) {
            pieces.push(FolderPart {
                table,
                folder: String::new(),
                part: self.encoders[table].finish_part()?,
            });
        }
        let batches = std::mem::take(&mut self.batches);
        for ((table, folder), runs) in std::mem::take(&mut self.waiting) {
            let mut rows: Vec<_> =
                runs.iter().map(|(batch, rows)| batches[*batch].slice(rows.start, rows.len())).collect();
            if runs.iter().all(|(_, rows)| rows.len() < SHORT_RUN) {
                rows = vec![concat_batches(rows[0].schema_ref(), &rows).map_err(failed)?];
            }
            let mut parts = Vec::new();
            self.encode(table, &rows, &mut parts)?;
            pieces.extend(parts.into_iter().map(|part| FolderPart { table, folder: folder.clone(), part }));
        }
        Ok(pieces)
    }
}
