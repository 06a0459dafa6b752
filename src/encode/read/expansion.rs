//! Cuts an Arrow batch into slices that stay small when their values are spelled out.
//!
//! Dictionaries, runs and views store a value once for many rows, and `InputColumn` has a copy for each.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type, Int64Type, RunEndIndexType};
use arrow_array::{Array, OffsetSizeTrait, RecordBatch};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;

use super::{BATCH_BYTES, Batch, CELL_BYTES, EncodeJob, LONGEST_ROW, Result, Visit, row_too_large};

/// Visits the table's rows in order, in batches of at most `BATCH_BYTES` or of one row.
pub(super) fn visit_in_slices(
    table: &RecordBatch,
    first_row: u64,
    job: &EncodeJob,
    visit: Visit,
) -> Result<()> {
    let mut start = 0;
    let mut count = table.num_rows();
    while start < table.num_rows() {
        count = count.min(table.num_rows() - start);
        let size = total(table.columns().iter().map(|column| size_of_rows(column, start..start + count)));
        let first_row = first_row + start as u64;
        if size > BATCH_BYTES && count > 1 {
            count /= 2;
            continue;
        } else if size > LONGEST_ROW {
            return Err(row_too_large().in_record(first_row));
        }
        if visit(Batch::of_arrow(table.slice(start, count), first_row, job))?.is_break() {
            break;
        }
        start += count;
        count *= 2;
    }
    Ok(())
}

/// The sum, which is cut short once it is beyond every limit, so that weighing is quicker than expanding.
fn total(sizes: impl Iterator<Item = usize>) -> usize {
    let mut sum = 0usize;
    for size in sizes {
        sum = sum.saturating_add(size);
        if sum > LONGEST_ROW {
            break;
        }
    }
    sum
}

/// About the most bytes that these rows take in an `InputColumn`.
fn size_of_rows(array: &dyn Array, rows: Range<usize>) -> usize {
    fn span<O: OffsetSizeTrait>(offsets: &[O], rows: &Range<usize>) -> Range<usize> {
        offsets[rows.start].as_usize()..offsets[rows.end].as_usize()
    }
    if rows.is_empty() {
        return 0;
    }
    let count = rows.len();
    // A view starts with its length.
    let viewed = |views: &[u128]| total(views[rows.clone()].iter().map(|&view| view as u32 as usize));
    use DataType::*;
    let contents = match array.data_type() {
        Utf8 => span(array.as_string::<i32>().value_offsets(), &rows).len(),
        LargeUtf8 => span(array.as_string::<i64>().value_offsets(), &rows).len(),
        Binary => span(array.as_binary::<i32>().value_offsets(), &rows).len(),
        LargeBinary => span(array.as_binary::<i64>().value_offsets(), &rows).len(),
        Utf8View => viewed(array.as_string_view().views()),
        BinaryView => viewed(array.as_binary_view().views()),
        FixedSizeBinary(width) => count.saturating_mul(*width as usize),
        Struct(_) => {
            total(array.as_struct().columns().iter().map(|member| size_of_rows(member, rows.clone())))
        }
        List(_) => {
            let list = array.as_list::<i32>();
            size_of_rows(list.values(), span(list.value_offsets(), &rows))
        }
        LargeList(_) => {
            let list = array.as_list::<i64>();
            size_of_rows(list.values(), span(list.value_offsets(), &rows))
        }
        FixedSizeList(_, len) => {
            let len = *len as usize;
            size_of_rows(array.as_fixed_size_list().values(), rows.start * len..rows.end * len)
        }
        ListView(_) => size_of_list_views::<i32>(array, rows),
        LargeListView(_) => size_of_list_views::<i64>(array, rows),
        Dictionary(..) => size_of_entries(&array.slice(rows.start, count)),
        RunEndEncoded(ends, _) => match ends.data_type() {
            Int16 => size_of_runs::<Int16Type>(array, rows),
            Int32 => size_of_runs::<Int32Type>(array, rows),
            _ => size_of_runs::<Int64Type>(array, rows),
        },
        _ => 0,
    };
    contents.saturating_add(count.saturating_mul(CELL_BYTES))
}

fn size_of_list_views<O: OffsetSizeTrait>(array: &dyn Array, rows: Range<usize>) -> usize {
    let list = array.as_list_view::<O>();
    total(rows.map(|row| {
        let start = list.value_offsets()[row].as_usize();
        size_of_rows(list.values(), start..start + list.value_sizes()[row].as_usize())
    }))
}

fn size_of_entries(array: &dyn Array) -> usize {
    let dictionary = array.as_any_dictionary();
    let values = dictionary.values();
    let size_of_entry = |key: usize| size_of_rows(values, key..key + 1);
    // Most dictionaries are short, and then their longest entry is a bound that costs nothing for each row.
    if values.len() < array.len() {
        return (0..values.len()).map(size_of_entry).max().unwrap_or(0).saturating_mul(array.len());
    }
    total(dictionary.normalized_keys().into_iter().map(size_of_entry))
}

fn size_of_runs<R: RunEndIndexType>(array: &dyn Array, rows: Range<usize>) -> usize {
    let runs = array.as_run::<R>().slice(rows.start, rows.len());
    let values = runs.values_slice();
    let mut start = 0;
    total(runs.run_ends().sliced_values().enumerate().map(|(run, end)| {
        let count = end.as_usize() - std::mem::replace(&mut start, end.as_usize());
        size_of_rows(&values, run..run + 1).saturating_mul(count)
    }))
}
