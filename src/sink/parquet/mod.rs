//! Parquet.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;

use super::Output;
use crate::error::{Error, Result};
use crate::options::OutputOptions;

pub(crate) struct ParquetTable(SchemaRef);

impl ParquetTable {
    pub(super) fn new(schema: &SchemaRef, _: &OutputOptions, _: Vec<(String, String)>) -> Result<Self> {
        Ok(Self(schema.clone()))
    }
}

pub(super) struct ParquetEncoder(Vec<RecordBatch>);

impl ParquetEncoder {
    pub fn new(_: &Arc<ParquetTable>) -> Self {
        Self(Vec::new())
    }

    pub fn push(&mut self, batch: &RecordBatch) -> Result<()> {
        self.0.push(batch.clone());
        Ok(())
    }

    pub fn finish(&mut self) -> Result<RowGroup> {
        Ok(RowGroup(std::mem::take(&mut self.0)))
    }
}

pub(super) struct RowGroup(Vec<RecordBatch>);

impl RowGroup {
    pub fn size(&self) -> usize {
        self.0.iter().map(super::ipc::size).sum()
    }
}

pub(super) struct ParquetWriter(Box<ArrowWriter<Output>>);

fn failure(error: parquet::errors::ParquetError) -> Error {
    Error::io("cannot write Parquet", error.into())
}

impl ParquetWriter {
    pub fn new(table: &Arc<ParquetTable>, output: Output) -> Result<Self> {
        let options = ArrowWriterOptions::new().with_skip_arrow_metadata(true);
        Ok(Self(Box::new(
            ArrowWriter::try_new_with_options(output, table.0.clone(), options).map_err(failure)?,
        )))
    }

    pub fn append(&mut self, group: RowGroup) -> Result<()> {
        group
            .0
            .iter()
            .try_for_each(|batch| self.0.write(batch))
            .and_then(|()| self.0.flush())
            .map_err(failure)
    }

    pub fn finish(self) -> Result<Output> {
        self.0.into_inner().map_err(failure)
    }
}
