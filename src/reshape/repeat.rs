//! Repeats each row of a column once for each element of a list, as `--explode` does.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringArray, StructArray, UInt32Array, make_array};
use arrow_buffer::{ArrowNativeType, BooleanBufferBuilder, Buffer, NullBuffer, OffsetBuffer};
use arrow_data::ArrayData;
use arrow_schema::DataType;

use super::{failed, take};
use crate::error::Result;

/// How many copies are written at once. The next row overwrites the excess, so most counts take the same branches.
const AT_ONCE: usize = 8;
/// Text up to this long is copied with one store of a fixed size.
const WINDOW: usize = 64;

/// `counts` are the offsets of a list with a row for each of the column's.
pub(super) fn repeated(column: &dyn Array, counts: &OffsetBuffer<i32>) -> Result<ArrayRef> {
    let data_type = column.data_type();
    let nulls =
        || column.nulls().filter(|nulls| nulls.null_count() > 0).map(|nulls| repeated_nulls(nulls, counts));
    let numbers = |values: fn(&ArrayData, &OffsetBuffer<i32>) -> Buffer| {
        let data = ArrayData::builder(data_type.clone()).len(total(counts)).nulls(nulls());
        data.add_buffer(values(&column.to_data(), counts)).build().map(make_array).map_err(failed)
    };
    match (data_type, data_type.primitive_width()) {
        (_, Some(2)) => numbers(|data, counts| repeated_values(data.buffer::<i16>(0), counts).into()),
        (_, Some(4)) => numbers(|data, counts| repeated_values(data.buffer::<i32>(0), counts).into()),
        (_, Some(8)) => numbers(|data, counts| repeated_values(data.buffer::<i64>(0), counts).into()),
        (_, Some(16)) => numbers(|data, counts| repeated_values(data.buffer::<i128>(0), counts).into()),
        (DataType::Struct(fields), _) => {
            let children = column.as_struct().columns().iter().map(|child| repeated(child, counts));
            let joined = StructArray::try_new_with_length(
                fields.clone(),
                children.collect::<Result<_>>()?,
                nulls(),
                total(counts),
            );
            Ok(Arc::new(joined.map_err(failed)?))
        }
        _ => match column.as_string_opt().and_then(|text| repeated_text(text, counts, nulls())) {
            Some(text) => Ok(Arc::new(text)),
            None => take(
                column,
                &UInt32Array::from(repeated_values(&Vec::from_iter(0..column.len() as u32), counts)),
            ),
        },
    }
}

fn total(counts: &OffsetBuffer<i32>) -> usize {
    (counts[counts.len() - 1] - counts[0]) as usize
}

pub(super) fn repeated_values<T: ArrowNativeType>(values: &[T], counts: &OffsetBuffer<i32>) -> Vec<T> {
    let mut out = vec![T::default(); total(counts) + AT_ONCE];
    let mut end = 0;
    for (&value, count) in values.iter().zip(counts.lengths()) {
        out[end..end + AT_ONCE].fill(value);
        if count > AT_ONCE {
            out[end..end + count].fill(value);
        }
        end += count;
    }
    out.truncate(end);
    out
}

fn repeated_nulls(nulls: &NullBuffer, counts: &OffsetBuffer<i32>) -> NullBuffer {
    let mut bits = BooleanBufferBuilder::new(total(counts));
    nulls.iter().zip(counts.lengths()).for_each(|(is_valid, count)| bits.append_n(count, is_valid));
    NullBuffer::new(bits.finish())
}

/// `None` if the text would overflow its offsets.
fn repeated_text(
    text: &StringArray,
    counts: &OffsetBuffer<i32>,
    nulls: Option<NullBuffer>,
) -> Option<StringArray> {
    let size: usize = text.offsets().lengths().zip(counts.lengths()).map(|(len, count)| len * count).sum();
    i32::try_from(size).ok()?;
    let mut bytes = vec![0; size + WINDOW];
    let mut offsets = Vec::with_capacity(total(counts) + 1);
    offsets.push(0);
    let mut end = 0;
    for (span, count) in text.value_offsets().windows(2).zip(counts.lengths()) {
        let source = &text.value_data()[span[0] as usize..];
        let len = (span[1] - span[0]) as usize;
        let window = source.first_chunk::<WINDOW>().filter(|_| len <= WINDOW);
        for _ in 0..count {
            match window {
                Some(window) => bytes[end..end + WINDOW].copy_from_slice(window),
                None => bytes[end..end + len].copy_from_slice(&source[..len]),
            }
            end += len;
            offsets.push(end as i32);
        }
    }
    bytes.truncate(end);
    assert!(nulls.as_ref().is_none_or(|nulls| nulls.len() + 1 == offsets.len()));
    // SAFETY: the offsets rise from 0 to the end of the bytes, and between each two lies a whole value of `text`.
    Some(unsafe {
        StringArray::new_unchecked(OffsetBuffer::new_unchecked(offsets.into()), bytes.into(), nulls)
    })
}
