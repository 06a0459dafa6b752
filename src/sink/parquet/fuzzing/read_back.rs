//! Writes a table, and checks its values, checksums, statistics and page indexes with the `parquet` crate.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use arrow_array::RecordBatch;
use arrow_select::concat::concat_batches;
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder, RowSelector};
use parquet::basic::BoundaryOrder;
use parquet::file::metadata::{PageIndexPolicy, ParquetMetaData};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::properties::WriterProperties;
use parquet::file::statistics::Statistics;

use crate::options::{Format, OutputOptions};
use crate::output::{Destination, Output};
use crate::simd::Isa;
use crate::sink::TableFormat;

#[derive(Clone, Default)]
struct MemoryFile(Arc<Mutex<Vec<u8>>>);

impl Write for MemoryFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Destination for MemoryFile {
    fn commit(self: Box<Self>) -> io::Result<()> {
        Ok(())
    }
}

/// Writes the table twice, as two row groups from one encoder, checks all that a reader relies on, and returns the
/// footer.
pub(crate) fn round_trip(
    table: &RecordBatch,
    batch_rows: usize,
    options: &OutputOptions,
    isa: Isa,
) -> Arc<ParquetMetaData> {
    let rows = table.num_rows();
    let file = MemoryFile::default();
    let format = TableFormat::new(Format::Parquet, table.schema(), options, isa, Vec::new()).unwrap();
    let mut encoder = format.encoder();
    let mut writer = format.writer(Output::new("memory", file.clone())).unwrap();
    for _ in 0..2 {
        for start in (0..rows).step_by(batch_rows) {
            encoder.push(&table.slice(start, batch_rows.min(rows - start))).unwrap();
        }
        writer.append(encoder.finish_part().unwrap()).unwrap();
        // A part with no rows adds nothing.
        writer.append(encoder.finish_part().unwrap()).unwrap();
    }
    writer.finish().unwrap();
    let bytes = Bytes::from(file.0.lock().unwrap().clone());

    // The second copy is read from part-way, which takes the reader through the offset index.
    let skipped = rows * 2 / 3;
    let selection =
        vec![RowSelector::select(rows), RowSelector::skip(skipped), RowSelector::select(rows - skipped)];
    let reading = ArrowReaderOptions::new()
        .with_schema(table.schema())
        .with_page_index_policy(PageIndexPolicy::Required);
    let reader = ParquetRecordBatchReaderBuilder::try_new_with_options(bytes.clone(), reading).unwrap();
    let footer = reader.metadata().clone();
    let batches: Vec<_> =
        reader.with_row_selection(selection.into()).build().unwrap().map(Result::unwrap).collect();
    let found = concat_batches(&table.schema(), &batches).unwrap();
    assert!(found.slice(0, rows) == *table, "{}", table.schema());
    assert!(
        found.slice(rows, found.num_rows() - rows) == table.slice(skipped, rows - skipped),
        "{}",
        table.schema()
    );

    for (first, second) in footer.row_group(0).columns().iter().zip(footer.row_group(1).columns()) {
        let [first, second] = [first, second]
            .map(|chunk| chunk.byte_range())
            .map(|(at, size)| &bytes[at as usize..][..size as usize]);
        assert!(first == second, "an encoder's past shows in its bytes");
    }
    let reference = reference_footer(table);
    for leaf in 0..footer.row_group(0).num_columns() {
        check_chunk(&footer, &reference, leaf);
        check_pages(&footer, table, leaf);
    }
    footer
}

/// The footer that the crate's own writer makes.
fn reference_footer(table: &RecordBatch) -> ParquetMetaData {
    let properties =
        WriterProperties::builder().set_statistics_truncate_length(None).set_dictionary_enabled(false);
    let mut writer = ArrowWriter::try_new(io::sink(), table.schema(), Some(properties.build())).unwrap();
    writer.write(table).unwrap();
    writer.close().unwrap()
}

/// A bound in its column's order, whatever physical type holds it.
#[derive(Debug, PartialEq, PartialOrd)]
enum OrderedBound {
    Integer(i128),
    Float(f64),
    Bytes(Vec<u8>),
}

fn big_endian(bytes: &[u8]) -> OrderedBound {
    let sign = i128::from(bytes[0] as i8 >> 7);
    OrderedBound::Integer(bytes.iter().fold(sign, |value, &byte| value << 8 | i128::from(byte)))
}

fn both<T>(
    least: Option<T>,
    greatest: Option<T>,
    bound: impl Fn(T) -> OrderedBound,
) -> Option<[OrderedBound; 2]> {
    Some([bound(least?), bound(greatest?)])
}

fn chunk_bounds(statistics: &Statistics) -> Option<[OrderedBound; 2]> {
    use OrderedBound::*;
    match statistics {
        Statistics::Int32(it) => both(it.min_opt(), it.max_opt(), |&bound| Integer(bound.into())),
        Statistics::Int64(it) => both(it.min_opt(), it.max_opt(), |&bound| Integer(bound.into())),
        Statistics::Float(it) => both(it.min_opt(), it.max_opt(), |&bound| Float(bound.into())),
        Statistics::Double(it) => both(it.min_opt(), it.max_opt(), |&bound| Float(bound)),
        Statistics::FixedLenByteArray(it) => both(it.min_bytes_opt(), it.max_bytes_opt(), big_endian),
        other => both(other.min_bytes_opt(), other.max_bytes_opt(), |bound| Bytes(bound.to_vec())),
    }
}

fn page_bounds(index: &ColumnIndexMetaData, page: usize) -> Option<[OrderedBound; 2]> {
    use ColumnIndexMetaData::*;
    use OrderedBound::*;
    match index {
        INT32(it) => both(it.min_value(page), it.max_value(page), |&bound| Integer(bound.into())),
        INT64(it) => both(it.min_value(page), it.max_value(page), |&bound| Integer(bound.into())),
        FLOAT(it) => both(it.min_value(page), it.max_value(page), |&bound| Float(bound.into())),
        DOUBLE(it) => both(it.min_value(page), it.max_value(page), |&bound| Float(bound)),
        FIXED_LEN_BYTE_ARRAY(it) => both(it.min_value(page), it.max_value(page), big_endian),
        BYTE_ARRAY(it) => both(it.min_value(page), it.max_value(page), |bound| Bytes(bound.to_vec())),
        _ => panic!("a column has no page index"),
    }
}

fn covers(ours: &Option<[OrderedBound; 2]>, exact: &Option<[OrderedBound; 2]>) -> bool {
    match (ours, exact) {
        (Some(ours), Some(exact)) => ours[0] <= exact[0] && ours[1] >= exact[1],
        _ => ours == exact,
    }
}

fn check_chunk(footer: &ParquetMetaData, reference: &ParquetMetaData, leaf: usize) {
    let chunks = [footer, reference].map(|footer| footer.row_group(0).column(leaf));
    assert_eq!(chunks[0].num_values(), chunks[1].num_values());
    let [ours, theirs] = chunks.map(|chunk| chunk.statistics().unwrap());
    assert_eq!(ours.null_count_opt(), theirs.null_count_opt());
    if ours.min_is_exact() && ours.max_is_exact() {
        assert_eq!(chunk_bounds(ours), chunk_bounds(theirs));
    }
    assert!(covers(&chunk_bounds(ours), &chunk_bounds(theirs)));
}

fn check_pages(footer: &ParquetMetaData, table: &RecordBatch, leaf: usize) {
    let index = &footer.column_index().unwrap()[0][leaf];
    let pages = footer.offset_index().unwrap()[0][leaf].page_locations();
    let starts: Vec<_> =
        pages.iter().map(|page| page.first_row_index as usize).chain([table.num_rows()]).collect();
    let mut stated = Vec::new();
    for (page, rows) in starts.windows(2).enumerate() {
        let reference = reference_footer(&table.slice(rows[0], rows[1] - rows[0]));
        let exact = reference.row_group(0).column(leaf).statistics().unwrap();
        assert_eq!(index.null_count(page).map(|nulls| nulls as u64), exact.null_count_opt());
        let bounds = page_bounds(index, page);
        assert!(covers(&bounds, &chunk_bounds(exact)), "page {page}: {bounds:?} against {exact:?}");
        stated.extend(bounds);
    }
    match index.get_boundary_order().unwrap() {
        BoundaryOrder::ASCENDING => assert!(stated.is_sorted_by(|a, b| a[0] <= b[0] && a[1] <= b[1])),
        BoundaryOrder::DESCENDING => assert!(stated.is_sorted_by(|a, b| a[0] >= b[0] && a[1] >= b[1])),
        BoundaryOrder::UNORDERED => {}
    }
}
