//! Columns that say where each row came from.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, Int32Array, Int64Array, StringArray};
use arrow_schema::{DataType, Field};

use crate::framing::Chunk;
use crate::options::shape::Provenance;

impl Provenance {
    pub(super) fn field(self) -> Field {
        let (name, data_type) = match self {
            Self::Record => ("_record", DataType::Int64),
            Self::Offset => ("_offset", DataType::Int64),
            Self::Length => ("_length", DataType::Int32),
            Self::File => ("_file", DataType::Utf8),
            Self::Raw => ("_raw", DataType::Binary),
        };
        Field::new(name, data_type, true)
    }

    pub(super) fn column(self, chunk: &Chunk, records: &[u32]) -> ArrayRef {
        let indices = records.iter().map(|&index| index as usize);
        match self {
            Self::Record => Arc::new(Int64Array::from_iter_values(
                indices.map(|index| (chunk.first_record + index as u64) as i64),
            )),
            Self::Offset => Arc::new(Int64Array::from_iter_values(
                indices.map(|index| chunk.file_offset(index, 0) as i64),
            )),
            Self::Length => {
                Arc::new(Int32Array::from_iter_values(indices.map(|index| chunk.stored_length(index) as i32)))
            }
            Self::File => Arc::new(StringArray::from_iter_values(indices.map(|_| &*chunk.file))),
            Self::Raw => Arc::new(BinaryArray::from_iter_values(
                indices.map(|index| &chunk.record(index)[..chunk.stored_length(index)]),
            )),
        }
    }
}
