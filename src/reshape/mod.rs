//! Decoded columns to the tables that come out.

pub(crate) mod flatten;
mod provenance;

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, BooleanArray, RecordBatch, UInt32Array};
use arrow_schema::{ArrowError, FieldRef, Fields, Schema, SchemaRef};
use arrow_select::filter::FilterBuilder;

use crate::error::{Error, Result};
use crate::options::ShapeOptions;
use crate::options::shape::Provenance;
use crate::pipeline::worker::Rows;
use crate::plan::Plan;

pub(crate) struct Shape {
    with: Vec<Provenance>,
    nested: Fields,
    is_flat: bool,
    schema: SchemaRef,
}

impl Shape {
    pub fn new(plan: &Plan, options: &ShapeOptions, must_be_flat: bool) -> Result<Self> {
        let mut with = Vec::new();
        for &column in &options.with {
            if !with.contains(&column) {
                with.push(column);
            }
        }
        let added = with.iter().map(|column| FieldRef::new(column.field()));
        let nested: Fields = plan.schema.fields().iter().cloned().chain(added).collect();
        let is_flat = must_be_flat || options.flatten;
        let fields = if is_flat { flatten::flat_fields(&nested)? } else { nested.clone() };
        Ok(Self { with, nested, is_flat, schema: Arc::new(Schema::new(fields)) })
    }

    pub fn only_schema(&self) -> Result<SchemaRef> {
        Ok(self.schema.clone())
    }

    /// A batch for each table, and how many of the records are in none.
    pub fn apply(&self, Rows { chunk, mut columns, records }: Rows) -> Result<(Vec<RecordBatch>, u64)> {
        columns.extend(self.with.iter().map(|column| column.column(chunk, &records)));
        if self.is_flat {
            let mut leaves = Vec::with_capacity(self.schema.fields().len());
            self.nested
                .iter()
                .zip(&columns)
                .try_for_each(|(field, column)| flatten::flatten(field, column, &mut leaves))?;
            columns = leaves;
        }
        Ok((vec![RecordBatch::try_new(self.schema.clone(), columns).map_err(failed)?], 0))
    }
}

/// Arrow refuses only what overflows its 32-bit offsets.
fn failed(cause: ArrowError) -> Error {
    Error::usage(format!("cannot build a batch of this shape: {cause}"))
}

pub(crate) fn filter(columns: &[ArrayRef], kept: &BooleanArray) -> Result<Vec<ArrayRef>> {
    let predicate = FilterBuilder::new(kept).optimize().build();
    columns.iter().map(|column| predicate.filter(column).map_err(failed)).collect()
}

fn take(column: &dyn Array, rows: &UInt32Array) -> Result<ArrayRef> {
    arrow_select::take::take(column, rows, None).map_err(failed)
}
