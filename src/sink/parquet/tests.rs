//! Random tables, written here and read back by the `parquet` crate.

use std::fs::File;
use std::sync::Arc;

use arrow_array::*;
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field, Fields};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::Encoding;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::properties::WriterProperties;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::options::output::{Compression, ParquetEncodings};
use crate::options::{Format, OutputOptions};
use crate::output::Output;
use crate::simd::Isa;
use crate::sink::TableFormat;
use crate::store::Existing;

pub(super) struct Random(TestRng);

impl Random {
    pub fn new(seed: u8) -> Self {
        Self(TestRng::from_seed(
            RngAlgorithm::XorShift,
            &std::array::from_fn::<u8, 16, _>(|at| seed ^ (37 * at) as u8),
        ))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.0.next_u64() % limit as u64) as usize
    }

    /// Stretches of constant, few, rising, mostly zero and arbitrary values.
    fn numbers(&mut self, rows: usize) -> Vec<i64> {
        let mut numbers = Vec::new();
        while numbers.len() < rows {
            let kind = self.below(6);
            let shift = self.below(64);
            let base = self.0.next_u64() as i64;
            for step in 0..=self.below(rows) as i64 {
                numbers.push(match kind {
                    0 => base >> shift,
                    1 => base.wrapping_mul(self.below(shift * shift + 1) as i64),
                    2 => (base >> 1) + step * 3,
                    3 if self.below(10) > 0 => 0,
                    4 => [i64::MIN, i64::MAX, 0, -1, 1 << 31, self.0.next_u64() as i64][self.below(6)],
                    _ => self.0.next_u64() as i64 >> shift,
                });
            }
        }
        numbers.truncate(rows);
        numbers
    }

    fn nulls(&mut self, rows: usize, outer: Option<&NullBuffer>) -> Option<NullBuffer> {
        let percent = [0, 0, 1, 33, 99, 100][self.below(6)];
        let own = NullBuffer::from_iter((0..rows).map(|_| self.below(100) >= percent));
        NullBuffer::union(Some(&own), outer).filter(|nulls| nulls.null_count() > 0)
    }

    fn array(&mut self, rows: usize, depth: usize, outer: Option<&NullBuffer>) -> ArrayRef {
        let nulls = self.nulls(rows, outer);
        let is_valid = |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        match self.below(if depth > 0 { 4 } else { 1 }) {
            0 | 1 => self.leaf(rows, nulls),
            2 => {
                let children = [(); 2].map(|()| self.array(rows, depth - 1, nulls.as_ref()));
                let field = |(name, child): (_, &ArrayRef)| Field::new(name, child.data_type().clone(), true);
                let fields: Fields = ["A", "B"].into_iter().zip(&children).map(field).collect();
                Arc::new(StructArray::new(fields, children.into(), nulls))
            }
            _ => {
                let least = self.below(2);
                let lengths = (0..rows).map(|row| if is_valid(row) { least + self.below(3) } else { 0 });
                let offsets = OffsetBuffer::<i32>::from_lengths(lengths);
                let elements = self.array(offsets[rows] as usize, depth - 1, None);
                let field = Field::new("element", elements.data_type().clone(), true);
                Arc::new(ListArray::new(field.into(), offsets, elements, nulls))
            }
        }
    }

    fn leaf(&mut self, rows: usize, nulls: Option<NullBuffer>) -> ArrayRef {
        let kind = self.below(13);
        let digits = self.below(18) as u8 + 1;
        let repeats = self.below(4);
        let numbers = self.numbers(rows).into_iter();
        let within = |digits: u8| {
            move |number: i64| i128::from(number) * 0x0123_4567_89AB_CDEF % 10_i128.pow(digits.into())
        };
        let text = |number: i64| {
            format!("{number:x}é").repeat(repeats)[(number & 1) as usize * repeats.min(1)..].to_owned()
        };
        let array: ArrayRef = match kind {
            0 => Arc::new(Int16Array::from_iter_values(numbers.map(|number| number as i16))),
            1 => Arc::new(Int32Array::from_iter_values(numbers.map(|number| number as i32))),
            2 => Arc::new(Int64Array::from_iter_values(numbers)),
            3 => Arc::new(Date32Array::from_iter_values(numbers.map(|number| number as i32))),
            4 => Arc::new(TimestampMicrosecondArray::from_iter_values(numbers)),
            5 => Arc::new(Float32Array::from_iter_values(numbers.map(|number| number as f32))),
            6 => Arc::new(Float64Array::from_iter_values(numbers.map(|number| number as f64 / 7.0))),
            7 => {
                let values =
                    Decimal64Array::from_iter_values(numbers.map(within(digits)).map(|value| value as i64));
                Arc::new(values.with_data_type(DataType::Decimal64(digits, 1)))
            }
            8 | 9 => {
                let digits = digits + 20 * (kind as u8 - 8);
                let values = Decimal128Array::from_iter_values(numbers.map(within(digits)));
                Arc::new(values.with_data_type(DataType::Decimal128(digits, 0)))
            }
            10 => Arc::new(BinaryArray::from_iter_values(
                numbers.map(|n| n.to_le_bytes()[..n as usize % 9].to_vec()),
            )),
            _ => {
                // Null slots are empty in one kind, and hold bytes in the other.
                let is_kept = |row| kind == 11 || nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
                let values =
                    numbers.enumerate().map(|(row, n)| if is_kept(row) { text(n) } else { String::new() });
                Arc::new(StringArray::from_iter_values(values))
            }
        };
        make_array(array.into_data().into_builder().nulls(nulls).build().unwrap())
    }
}

fn table(columns: Vec<ArrayRef>) -> RecordBatch {
    let named = columns.into_iter().enumerate().map(|(index, column)| (format!("C{index}"), column, true));
    RecordBatch::try_from_iter_with_nullable(named).unwrap()
}

/// Writes the table twice, as two row groups from one encoder, checks that each reads back, and gives the footer.
fn round_trip(
    table: &RecordBatch,
    batch_rows: usize,
    options: &OutputOptions,
    isa: Isa,
) -> Arc<ParquetMetaData> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.parquet");
    let format = TableFormat::new(Format::Parquet, table.schema(), options, isa, Vec::new()).unwrap();
    let mut encoder = format.encoder();
    let mut writer = format.writer(Output::create(&path, Existing::Refuse).unwrap()).unwrap();
    for _ in 0..2 {
        for start in (0..table.num_rows()).step_by(batch_rows) {
            encoder.push(&table.slice(start, batch_rows.min(table.num_rows() - start))).unwrap();
        }
        writer.append(encoder.finish_part().unwrap()).unwrap();
        writer.append(encoder.finish_part().unwrap()).unwrap();
    }
    writer.finish().unwrap().commit().unwrap();

    let schema = ArrowReaderOptions::new().with_schema(table.schema());
    let reader =
        ParquetRecordBatchReaderBuilder::try_new_with_options(File::open(&path).unwrap(), schema).unwrap();
    let footer = reader.metadata().clone();
    let batches: Vec<_> =
        reader.with_batch_size(table.num_rows()).build().unwrap().map(Result::unwrap).collect();
    assert!(batches.len() == 2 && batches.iter().all(|batch| batch == table), "{}", table.schema());

    let bytes = std::fs::read(path).unwrap();
    for (first, second) in footer.row_group(0).columns().iter().zip(footer.row_group(1).columns()) {
        let [first, second] = [first, second]
            .map(|chunk| chunk.byte_range())
            .map(|(at, size)| &bytes[at as usize..][..size as usize]);
        assert!(first == second, "an encoder's past shows in its bytes");
    }
    footer
}

/// The footer that the crate's own writer makes.
fn reference_footer(table: &RecordBatch) -> ParquetMetaData {
    let properties = WriterProperties::builder().set_statistics_truncate_length(None).build();
    let mut writer = ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties)).unwrap();
    writer.write(table).unwrap();
    writer.close().unwrap()
}

#[test]
fn random_tables_read_back_with_the_statistics_that_the_crate_finds() {
    use Compression::*;
    for seed in 0..120 {
        let mut random = Random::new(seed);
        let rows = 1 + if seed % 15 == 0 {
            45_000
        } else {
            [3, 300, 3000].map(|most| random.below(most))[seed as usize % 3]
        };
        let table = table((0..4).map(|_| random.array(rows, 3, Option::None)).collect());
        let options = OutputOptions {
            compression: Some([Snappy, Snappy, Zstd, Lz4, Gzip, None][random.below(6)]),
            parquet_encodings: if seed % 2 == 1 { ParquetEncodings::Plain } else { ParquetEncodings::Auto },

            ..Default::default()
        };
        let footer = round_trip(
            &table,
            1 + rows / (1 + random.below(9)),
            &options,
            if seed % 7 == 0 { Isa::Scalar } else { Isa::best() },
        );
        for (ours, theirs) in
            footer.row_group(0).columns().iter().zip(reference_footer(&table).row_group(0).columns())
        {
            let [ours, theirs] = [ours, theirs].map(|chunk| {
                let found = chunk.statistics().unwrap();
                (chunk.num_values(), found.null_count_opt(), found.min_bytes_opt(), found.max_bytes_opt())
            });
            assert_eq!(ours, theirs, "seed {seed}");
        }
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
