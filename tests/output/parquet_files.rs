//! What lake readers need of a Parquet file, beyond its values.

use std::fs::File;

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::{Encoding, Type};

use crate::formats::{footer, written};
use crate::support::Scratch;
use crate::{LAYOUT, convert, records};

fn row_groups(scratch: &Scratch, flags: &[&str]) -> Vec<i64> {
    footer(scratch, flags).row_groups().iter().map(|group| group.num_rows()).collect()
}

#[test]
fn flags_size_the_row_groups() {
    let scratch = Scratch::with(LAYOUT, &records(100_000));
    assert_eq!(row_groups(&scratch, &[]), [100_000]);
    assert_eq!(row_groups(&scratch, &["--row-group-rows", "45000"]), [45_000, 45_000, 10_000]);
    let by_size = row_groups(&scratch, &["--row-group-size", "1.6MB"]);
    assert_eq!(by_size.iter().map(|rows| (rows + 500) / 1000).collect::<Vec<_>>(), [40, 40, 20]);
}

#[test]
fn by_default_every_chunk_has_page_indexes_and_only_the_oldest_encodings() {
    let footer = footer(&Scratch::with(LAYOUT, &records(50_000)), &[]);
    for chunk in footer.row_group(0).columns() {
        let oldest = [Encoding::PLAIN, Encoding::PLAIN_DICTIONARY, Encoding::RLE];
        assert!(chunk.encodings().all(|encoding| oldest.contains(&encoding)), "{chunk:?}");
        assert!(chunk.column_index_offset().is_some() && chunk.offset_index_offset().is_some(), "{chunk:?}");
    }
}

#[test]
fn a_reader_sees_a_flipped_bit_in_any_page() {
    let scratch = Scratch::with(LAYOUT, &records(1000));
    let flags = ["--compression", "none"];
    let bytes = written(&scratch, "out.parquet", &flags);
    let footer = footer(&scratch, &flags);
    let chunks = footer.row_group(0).columns().iter();
    let ends_of_chunks = chunks.map(|chunk| chunk.byte_range().0 + chunk.byte_range().1);
    let end_of_dictionary = footer.row_group(0).column(0).data_page_offset() as u64;
    for end in ends_of_chunks.chain([end_of_dictionary]) {
        let mut damaged = bytes.clone();
        damaged[end as usize - 1] ^= 1;
        scratch.write("damaged.parquet", damaged);
        let reader =
            ParquetRecordBatchReaderBuilder::try_new(File::open(scratch.path("damaged.parquet")).unwrap());
        let error = reader.unwrap().build().unwrap().find_map(Result::err).unwrap();
        assert!(error.to_string().contains("checksum"), "{error}");
    }
}

#[test]
fn decimals_have_the_physical_types_that_iceberg_specifies() {
    let layout =
        "01 R. / 05 A PIC V9. / 05 B PIC 9(8)V9. / 05 C PIC 9(9)V9. / 05 D PIC 9(17)V9. / 05 E PIC 9(18)V9.";
    let footer = footer(&Scratch::with(layout, &[b'7'; 57]), &[]);
    let types: Vec<_> = footer.row_group(0).columns().iter().map(|chunk| chunk.column_type()).collect();
    assert_eq!(types, [Type::INT32, Type::INT32, Type::INT64, Type::INT64, Type::FIXED_LEN_BYTE_ARRAY]);
}

#[test]
fn no_file_has_more_row_groups_than_readers_take() {
    let scratch = Scratch::with("01 R. / 05 KIND PIC X. / 05 N PIC 9.", &b"A1".repeat(32_768));
    let flags = ["--row-group-rows", "1", "--select", "N", "--compression", "none", "-o"];
    convert(&scratch, &[&flags[..], &["out.parquet"]].concat())
        .fails(2, &["32767 row groups", "--row-group-rows"]);
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy"]);
    convert(&scratch, &[&flags[..], &["out", "--max-file-size", "1GB"]].concat()).succeeds();
    let groups = ["out/part-00000.parquet", "out/part-00001.parquet"].map(|name| {
        let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(scratch.path(name)).unwrap());
        reader.unwrap().metadata().num_row_groups()
    });
    assert_eq!(groups, [32_767, 1]);
}

#[test]
fn the_footer_has_no_literal_from_a_condition() {
    let layout = "01 R. / 05 KIND PIC X(6). / 05 BODY PIC X. / 05 N REDEFINES BODY PIC 9.";
    let flags =
        ["--where", "KIND <> 'SECRET'", "--when", "N: KIND = 'HIDDEN' OR BODY = '7'", "--select", "N"];
    let bytes = written(&Scratch::with(layout, b"HIDDEN1"), "out.parquet", &flags);
    let text = String::from_utf8_lossy(&bytes);
    assert!(text.contains("KIND <>") && text.contains("N: KIND ="), "{text}");
    assert!(["SECRET", "HIDDEN", "'7'"].iter().all(|literal| !text.contains(literal)), "{text}");
}

#[test]
fn parquet_metadata_holds_the_copybook_and_the_options() {
    let footer = footer(&Scratch::with(LAYOUT, &records(1)), &[]);
    let pairs = footer.file_metadata().key_value_metadata().unwrap();
    for phrase in ["05 SERIAL PIC 9(7).", "latin1"] {
        assert!(
            pairs.iter().any(|pair| pair.value.as_ref().unwrap().contains(phrase)),
            "{phrase}: {pairs:?}"
        );
    }
}

#[test]
fn exploded_rows_read_back_from_parquet_as_from_arrow() {
    let entries = "01 R. / 05 G. / 10 ID PIC 9(12). / 10 SMALL PIC 9(7). / 05 CODE PIC 99. / 05 WIDE PIC 9(22). / \
    05 NOTE PIC X(60). / 05 N PIC 999. / 05 E PIC 9 OCCURS 0 TO 700 DEPENDING ON N.";
    let mut rng = fastrand::Rng::with_seed(5);
    let mut lines = String::new();
    for record in 0..30_000 {
        // A stretch with too few elements for runs lies between two that have enough.
        let count = if record % 4000 == 99 {
            700
        } else if (12_000..24_000).contains(&record) {
            rng.usize(..3)
        } else {
            rng.usize(..12)
        };
        let id = if record % 97 == 0 { String::new() } else { format!("{:012}", rng.u64(..1 << 39)) };
        let note: String = (0..rng.usize(..=60)).map(|_| rng.alphanumeric()).collect();
        lines += &format!(
            "{id:12}{:07}{:02}{:022}{note:60}{count:03}{}\n",
            rng.u32(..1 << 23),
            record % 7,
            rng.u64(..),
            "1".repeat(count)
        );
    }
    let scratch = Scratch::with(entries, lines.as_bytes());
    let convert = |flags: &[&str]| {
        let reads = [
            "convert",
            "-c",
            "layout.cpy",
            "data.dat",
            "--recfm",
            "text",
            "--codepage",
            "latin1",
            "--overwrite",
        ];
        scratch.run(&[&reads[..], &["--explode", "E", "-o", "out"], flags].concat()).succeeds();
        std::fs::File::open(scratch.path("out")).unwrap()
    };
    let joined = |batches: Vec<arrow_array::RecordBatch>| {
        arrow_select::concat::concat_batches(batches[0].schema_ref(), &batches).unwrap()
    };
    let arrow = arrow_ipc::reader::FileReader::try_new(convert(&["--to", "arrow"]), None).unwrap();
    let expected = joined(arrow.map(Result::unwrap).collect());
    for codec in ["snappy", "none", "zstd"] {
        let file = convert(&["--to", "parquet", "--compression", codec]);
        let reader = parquet::arrow::arrow_reader::ParquetRecordBatchReader::try_new(file, 50_000).unwrap();
        assert!(joined(reader.map(Result::unwrap).collect()).columns() == expected.columns(), "{codec}");
    }
}
