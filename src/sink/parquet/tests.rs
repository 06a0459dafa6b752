//! Tables that are written here and read back by the `parquet` crate.

use std::sync::Arc;

use arrow_array::*;
use arrow_schema::DataType;
use parquet::basic::{BoundaryOrder, Encoding};
use parquet::file::page_index::column_index::ColumnIndexMetaData;

use super::fuzzing::{self, Dice, round_trip, table};
use crate::options::output::ParquetEncodings;
use crate::options::{Format, OutputOptions};
use crate::simd::Isa;
use crate::sink::TableFormat;

#[test]
fn random_tables_read_back_with_the_statistics_that_the_crate_finds() {
    (0..100).for_each(|seed| fuzzing::pages(&mut Dice::seeded(seed)));
}

#[test]
fn the_library_decompresses_each_of_our_snappy_streams() {
    (0..100).for_each(|seed| fuzzing::snappy(&mut Dice::seeded(seed)));
}

#[test]
fn the_pages_of_sorted_data_have_bounds_that_do_not_overlap() {
    // The first column keeps a dictionary, and the second does not.
    let columns =
        [1000, 1].map(|run| Arc::new(Int64Array::from_iter_values((0..80_000).map(|row| row / run))) as _);
    let footer = round_trip(&table(columns.into()), 10_000, &Default::default(), Isa::best());
    for (index, run) in footer.column_index().unwrap()[0].iter().zip([1000, 1]) {
        let ColumnIndexMetaData::INT64(bounds) = index else { panic!("{index:?}") };
        assert_eq!(bounds.min_values(), [0, 20_000, 40_000, 60_000].map(|row| row / run));
        assert_eq!(bounds.max_values(), [19_999, 39_999, 59_999, 79_999].map(|row| row / run));
        assert_eq!(index.get_boundary_order(), Some(BoundaryOrder::ASCENDING));
    }
}

fn with_deltas() -> OutputOptions {
    OutputOptions { parquet_encodings: ParquetEncodings::Auto, ..Default::default() }
}

fn encodings(column: ArrayRef) -> Vec<Encoding> {
    let footer = round_trip(&table(vec![column]), 5000, &with_deltas(), Isa::best());
    footer.row_group(0).column(0).encodings().filter(|&encoding| encoding != Encoding::RLE).collect()
}

fn scattered(row: i64) -> i64 {
    let mixed = row.wrapping_mul(0x2545_F491_4F6C_DD1D);
    (mixed ^ mixed >> 29).wrapping_mul(0x2545_F491_4F6C_DD1D) >> 24
}

#[test]
fn the_encoding_follows_the_data() {
    use Encoding::*;
    let of =
        |value: fn(i64) -> i64| encodings(Arc::new(Int64Array::from_iter_values((0..30_000).map(value))));
    assert_eq!(of(|row| scattered(scattered(row) % 500)), [PLAIN, RLE_DICTIONARY]);
    assert_eq!(of(scattered), [DELTA_BINARY_PACKED]);
    assert_eq!(of(|row| row), [DELTA_BINARY_PACKED]);
    assert_eq!(of(|row| if scattered(row) % 10 == 0 { scattered(row) } else { 0 }), [PLAIN]);
}

#[test]
fn a_dictionary_that_overflows_part_way_serves_the_pages_before() {
    use Encoding::*;
    let values = (0..120_000).map(|row| scattered(if row < 45_000 { row % 7 } else { row }));
    let numbers = Int64Array::from_iter_values(values.clone());
    assert_eq!(encodings(Arc::new(numbers)), [PLAIN, DELTA_BINARY_PACKED, RLE_DICTIONARY]);
    let text = StringArray::from_iter_values(values.map(|value| value.to_string()));
    assert_eq!(encodings(Arc::new(text)), [PLAIN, DELTA_LENGTH_BYTE_ARRAY, RLE_DICTIONARY]);
}

#[test]
fn deltas_of_every_width_read_back() {
    let column = |shift| {
        Arc::new(Int64Array::from_iter_values(
            (0..700).map(|row| row * 1000 + (scattered(row) << 23 >> shift)),
        )) as _
    };
    round_trip(&table((0..64).map(column).collect()), 300, &with_deltas(), Isa::best());
}

#[test]
fn strings_that_differ_only_in_length_or_far_inside_stay_apart() {
    let padded = (0..40).flat_map(|length| (0..40).map(move |byte| vec![byte; length]));
    let long = (0..80).map(|at| (0..80).map(|place| u8::from(place == at)).collect());
    let values: Vec<Vec<u8>> = padded.chain(long).flat_map(|value| vec![value; 4]).collect();
    assert!(encodings(Arc::new(BinaryArray::from_iter_values(values))).contains(&Encoding::RLE_DICTIONARY));
}

#[test]
fn bounds_of_long_text_are_short_valid_and_outside_it() {
    for value in ["é".repeat(300), format!("a{}", "\u{10FFFF}".repeat(99)), "\u{D7FF}".repeat(99)] {
        let footer = round_trip(
            &table(vec![Arc::new(StringArray::from(vec![&*value]))]),
            1,
            &Default::default(),
            Isa::best(),
        );
        let statistics = footer.row_group(0).column(0).statistics().unwrap();
        let [least, greatest] = [statistics.min_bytes_opt(), statistics.max_bytes_opt()]
            .map(|bound| str::from_utf8(bound.unwrap()).unwrap());
        assert!(least < &*value && least.len() <= 256 && !statistics.min_is_exact());
        assert!(greatest >= &*value && statistics.max_is_exact() == (greatest == value));
    }
}

#[test]
fn a_decimal_too_wide_for_its_column_is_refused_not_cut() {
    let table =
        table(vec![Arc::new(Decimal64Array::from(vec![1 << 40]).with_data_type(DataType::Decimal64(5, 2)))]);
    let format =
        TableFormat::new(Format::Parquet, table.schema(), &Default::default(), Isa::best(), Vec::new())
            .unwrap();
    assert!(format.encoder().push(&table).unwrap_err().reason().contains("more digits"));
}
