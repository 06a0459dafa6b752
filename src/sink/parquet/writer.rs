//! Appends finished row groups to the file, and writes its footer.

use std::io;
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, ParquetMetaData, ParquetMetaDataWriter, RowGroupMetaData};

use super::ParquetTable;
use super::pages::ColumnChunk;
use crate::error::{Error, Result};
use crate::output::{Buffer, Output, write_error};

const MAGIC: &[u8] = b"PAR1";
/// In the form that Java readers must be able to parse before they trust the statistics of text.
const CREATED_BY: &str = concat!("copycast version ", env!("CARGO_PKG_VERSION"), " (build release)");

pub(in crate::sink) struct RowGroup {
    pub(super) rows: usize,
    pub(super) chunks: Vec<ColumnChunk>,
    /// The bytes that the chunks point into.
    pub(super) blocks: Vec<Buffer>,
}

impl RowGroup {
    pub fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.len()).sum()
    }
}

/// The crate's own file writer would copy every chunk once more, 8 KB at a time, and stops at 32,767 row groups.
pub(in crate::sink) struct ParquetWriter {
    table: Arc<ParquetTable>,
    output: Output,
    row_groups: Vec<RowGroupMetaData>,
}

impl ParquetWriter {
    pub fn new(table: &Arc<ParquetTable>, mut output: Output) -> Result<Self> {
        output.put(MAGIC)?;
        Ok(Self { table: table.clone(), output, row_groups: Vec::new() })
    }

    pub fn append(&mut self, group: RowGroup) -> Result<()> {
        if group.rows == 0 {
            return Ok(());
        }
        let start = self.output.written() as i64;
        let mut columns = Vec::with_capacity(group.chunks.len());
        for chunk in group.chunks {
            let offset = self.output.written() as i64;
            chunk.spans().try_for_each(|span| self.output.put(span.of(&group.blocks)))?;
            columns.push(chunk.placed_at(offset).map_err(|error| failure(&self.output, error))?);
        }
        let mut metadata = RowGroupMetaData::builder(self.table.schema.clone())
            .set_num_rows(group.rows as i64)
            .set_file_offset(start)
            .set_total_byte_size(columns.iter().map(|column| column.uncompressed_size()).sum())
            .set_column_metadata(columns);
        if let Ok(ordinal) = self.row_groups.len().try_into() {
            metadata = metadata.set_ordinal(ordinal);
        }
        self.row_groups.push(metadata.build().map_err(|error| failure(&self.output, error))?);
        Ok(())
    }

    pub fn finish(self) -> Result<Output> {
        let Self { table, mut output, row_groups } = self;
        let rows = row_groups.iter().map(RowGroupMetaData::num_rows).sum();
        let pairs = Some(table.metadata.clone()).filter(|pairs| !pairs.is_empty());
        let file = FileMetaData::new(1, rows, Some(CREATED_BY.into()), pairs, table.schema.clone(), None);
        // Through memory, so that a failure to write keeps its kind.
        let mut footer = Vec::new();
        let encoded =
            ParquetMetaDataWriter::new(&mut footer, &ParquetMetaData::new(file, row_groups)).finish();
        encoded.map_err(|error| failure(&output, error))?;
        output.put(&footer)?;
        Ok(output)
    }
}

fn failure(output: &Output, error: ParquetError) -> Error {
    write_error(output.name(), io::Error::other(error))
}
