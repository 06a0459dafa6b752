//! Another library's Arrow stream, as batches.
//!
//! `arrow-array` has a reader for this. But it panics on a slice of a struct that holds a struct, and it takes a row
//! that is null for the values that lie hidden under it.

use std::ffi::{CStr, c_int};
use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchOptions, RecordBatchReader, StructArray};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::usage;
use crate::stream::STREAM_CAPSULE;

pub struct ForeignStream {
    stream: FFI_ArrowArrayStream,
    schema: SchemaRef,
    rows_read: usize,
}

impl ForeignStream {
    /// Takes over the stream in a capsule.
    pub fn take(capsule: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let pointer = capsule.pointer_checked(Some(STREAM_CAPSULE))?.cast::<FFI_ArrowArrayStream>();
        // SAFETY: by Arrow's PyCapsule interface, a capsule of this name holds such a stream. `from_raw` leaves a
        // released one behind, so the capsule's destructor does not free it again.
        let mut stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr()) };
        let schema = schema_of(&mut stream)
            .map_err(|cause| usage(capsule.py(), &format!("the Arrow stream cannot be read: {cause}")))?;
        Ok(Self { stream, schema: Arc::new(schema), rows_read: 0 })
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>, ArrowError> {
        let get_next = self.stream.get_next.ok_or_else(released)?;
        let mut array = FFI_ArrowArray::empty();
        // SAFETY: the stream is live, as it gave its schema, and the call fills in `array`.
        let status = unsafe { get_next(&mut self.stream, &mut array) };
        check(&mut self.stream, status)?;
        if array.is_released() {
            return Ok(None);
        }
        // SAFETY: by the C stream interface, each array is a struct of the schema's fields.
        let data = unsafe { from_ffi_and_data_type(array, DataType::Struct(self.schema.fields().clone())) }?;
        let (_, columns, nulls) = StructArray::from(cut(&data, 0, data.len())).into_parts();
        if let Some(row) = nulls.and_then(|nulls| nulls.iter().position(|is_valid| !is_valid)) {
            let reason = format!("row {} is null as a whole; leave it out", self.rows_read + row + 1);
            return Err(ArrowError::InvalidArgumentError(reason));
        }
        self.rows_read += data.len();
        let options = RecordBatchOptions::new().with_row_count(Some(data.len()));
        RecordBatch::try_new_with_options(self.schema.clone(), columns, &options).map(Some)
    }
}

impl Iterator for ForeignStream {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().transpose()
    }
}

impl RecordBatchReader for ForeignStream {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

fn schema_of(stream: &mut FFI_ArrowArrayStream) -> Result<Schema, ArrowError> {
    let get_schema = stream.release.and(stream.get_schema).ok_or_else(released)?;
    let mut schema = FFI_ArrowSchema::empty();
    // SAFETY: the stream is not released, and the call fills in `schema`.
    let status = unsafe { get_schema(stream, &mut schema) };
    check(stream, status)?;
    match DataType::try_from(&schema)? {
        DataType::Struct(fields) => Ok(Schema::new(fields)),
        other => Err(ArrowError::SchemaError(format!("it is one column of {other}; give a table"))),
    }
}

fn released() -> ArrowError {
    ArrowError::CDataInterface("it has been read already".into())
}

/// Turns the status of a call that failed into the stream's own message.
fn check(stream: &mut FFI_ArrowArrayStream, status: c_int) -> Result<(), ArrowError> {
    if status == 0 {
        return Ok(());
    }
    // SAFETY: the last call failed, so this one is allowed. It gives null, or a C string that lasts until the next.
    let message = stream.get_last_error.and_then(|get| unsafe {
        let text = get(stream);
        (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into_owned())
    });
    Err(ArrowError::CDataInterface(message.unwrap_or_else(|| format!("error {status}"))))
}

/// These rows of `data`, with the offset of each struct and fixed-size list in it moved down to the children.
fn cut(data: &ArrayData, start: usize, len: usize) -> ArrayData {
    let offset = data.offset() + start;
    let values_per_row = match *data.data_type() {
        DataType::Struct(_) => Some(1),
        DataType::FixedSizeList(_, size) => Some(size as usize),
        _ => None,
    };
    let children = data.child_data().iter().map(|child| match values_per_row {
        Some(count) => cut(child, offset * count, len * count),
        None => cut(child, 0, child.len()),
    });
    let builder = ArrayData::builder(data.data_type().clone())
        .len(len)
        .offset(if values_per_row.is_some() { 0 } else { offset })
        .nulls(data.nulls().map(|nulls| nulls.slice(start, len)))
        .buffers(data.buffers().to_vec())
        .child_data(children.collect());
    // SAFETY: these are the same buffers, and rows that lie within a valid array's.
    unsafe { builder.build_unchecked() }
}
