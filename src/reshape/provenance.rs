//! Columns that say where each row came from.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, BinaryArray, Int32Array, Int64Array, StringArray, UInt32Array};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field};

use crate::error::Result;
use crate::framing::Chunk;

use crate::options::shape::Provenance;

impl Provenance {
    pub(super) fn fields(self) -> Vec<Field> {
        let (name, data_type) = match self {
            Self::Record => ("_record", DataType::Int64),
            Self::Offset => ("_offset", DataType::Int64),
            Self::Length => ("_length", DataType::Int32),
            Self::File => ("_file", DataType::Utf8),
            Self::Raw => ("_raw", DataType::Binary),
            Self::Index => ("_index", DataType::Int32),
            Self::Mq => return super::mq_columns::fields(),
        };
        vec![Field::new(name, data_type, true)]
    }
}

pub(super) fn parent_field() -> Field {
    Field::new("_parent", DataType::Int64, true)
}

pub(super) struct Origins<'a> {
    pub chunk: &'a Chunk,
    /// The index in the chunk of each row's record.
    pub records: UInt32Array,
    /// Under `--explode`: the offsets of the list whose elements became the rows, from which `_index` is
    /// counted.
    pub elements: Option<OffsetBuffer<i32>>,
}

impl Origins<'_> {
    pub fn columns(&self, column: Provenance) -> Vec<ArrayRef> {
        let chunk = self.chunk;
        let indices = self.records.values().iter().map(|&index| index as usize);
        let numbers = |number: &dyn Fn(usize) -> u64| {
            Int64Array::from_iter_values(indices.clone().map(|index| number(index) as i64))
        };
        vec![match column {
            Provenance::Record => Arc::new(Int64Array::from_iter_values(
                indices.map(|index| (chunk.first_record + index as u64) as i64),
            )),
            Provenance::Offset => Arc::new(numbers(&|index| chunk.file_offset(index, 0))),
            Provenance::Length => {
                Arc::new(Int32Array::from_iter_values(indices.map(|index| chunk.stored_length(index) as i32)))
            }
            Provenance::File => Arc::new(StringArray::from_iter_values(indices.map(|_| &*chunk.file))),
            Provenance::Raw => {
                Arc::new(BinaryArray::from_iter_values(indices.map(|index| chunk.stored(index))))
            }
            Provenance::Index => {
                let counts = self.elements.iter().flat_map(OffsetBuffer::lengths);
                Arc::new(Int32Array::from_iter_values(counts.flat_map(|count| 1..=count as i32)))
            }
            Provenance::Mq => {
                let messages = chunk.messages.as_deref().unwrap_or_default();
                return super::mq_columns::arrays(
                    &indices.filter_map(|index| messages.get(index)).collect::<Vec<_>>(),
                );
            }
        }]
    }

    /// The `_parent` column: each row's key from the first link that has one. `keys` has an array for each
    /// link, indexed by the record's place in the chunk.
    pub fn parents(&self, keys: Vec<&Int64Array>) -> Result<ArrayRef> {
        if let [only] = keys[..] {
            return super::take(only, &self.records);
        }
        let key = |&index: &u32| {
            keys.iter().find(|keys| keys.is_valid(index as usize)).map(|keys| keys.value(index as usize))
        };
        Ok(Arc::new(self.records.values().iter().map(key).collect::<Int64Array>()))
    }
}
