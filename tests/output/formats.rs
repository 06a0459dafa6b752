//! Choosing a format, and what holds for all of them.

use std::fs::{self, File};
use std::io::Read;

use arrow_ipc::reader::{FileReader, StreamReader};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use crate::support::Scratch;
use crate::{FORMATS, LAYOUT, convert, records};

pub fn written(scratch: &Scratch, out: &str, flags: &[&str]) -> Vec<u8> {
    convert(scratch, &[&["-o", out, "--overwrite"], flags].concat()).succeeds();
    fs::read(scratch.path(out)).unwrap()
}

pub fn footer(scratch: &Scratch, flags: &[&str]) -> ParquetMetaData {
    written(scratch, "out.parquet", flags);
    ParquetMetaDataReader::new().parse_and_finish(&File::open(scratch.path("out.parquet")).unwrap()).unwrap()
}

#[test]
fn the_ending_chooses_the_format_unless_a_flag_does() {
    let scratch = Scratch::with(LAYOUT, &records(1));
    for (out, start) in
        [("a.parquet", "PAR1"), ("a.arrow", "ARROW1"), ("A.CSV", "KIND,"), ("a.jsonl", "{\"KIND")]
    {
        assert!(written(&scratch, out, &[]).starts_with(start.as_bytes()), "{out}");
    }
    assert!(written(&scratch, "a.csv", &["--to", "parquet"]).starts_with(b"PAR1"));
    convert(&scratch, &["-o", "a.xlsx"]).fails(2, &["a.xlsx", "--to"]);
}

#[test]
fn the_bytes_are_the_same_for_any_threads_and_kernels() {
    let scratch = Scratch::with(LAYOUT, &records(120_000));
    for format in FORMATS {
        let with = |flags: &[&str]| {
            written(&scratch, "out", &[&["--to", format, "--row-group-size", "1MB"], flags].concat())
        };
        assert!(with(&["--threads", "1", "--kernels", "scalar"]) == with(&["--threads", "3"]), "{format}");
    }
}

#[test]
fn an_empty_input_gives_a_valid_empty_table() {
    let scratch = Scratch::with(LAYOUT, b"");
    assert_eq!(written(&scratch, "out.csv", &[]), b"KIND,SERIAL,NOTE\n");
    assert_eq!(written(&scratch, "out.jsonl", &[]), b"");
    let footer = footer(&scratch, &[]);
    assert_eq!((footer.file_metadata().schema_descr().num_columns(), footer.num_row_groups()), (3, 0));
    let file = FileReader::try_new(std::io::Cursor::new(written(&scratch, "out.arrow", &[])), None).unwrap();
    assert_eq!((file.schema().fields().len(), file.count()), (3, 0));
    let stream =
        StreamReader::try_new(std::io::Cursor::new(written(&scratch, "out.arrows", &[])), None).unwrap();
    assert_eq!((stream.schema().fields().len(), stream.count()), (3, 0));
}

#[test]
fn text_is_compressed_by_its_ending() {
    for count in [0, 60_000] {
        let scratch = Scratch::with(LAYOUT, &records(count));
        let plain = written(&scratch, "out.jsonl", &[]);
        let mut unzipped = Vec::new();
        let zipped = written(&scratch, "out.jsonl.gz", &[]);
        flate2::read::MultiGzDecoder::new(&zipped[..]).read_to_end(&mut unzipped).unwrap();
        assert!(unzipped == plain);
        assert!(zstd::decode_all(&written(&scratch, "out.jsonl.zst", &[])[..]).unwrap() == plain);
    }
}

#[test]
fn a_compression_that_does_not_apply_is_refused() {
    let scratch = Scratch::with(LAYOUT, &records(1));
    convert(&scratch, &["-o", "out.csv", "--compression", "lz4"]).fails(2, &["gzip, zstd or none"]);
    convert(&scratch, &["-o", "out.arrow", "--compression", "gzip"]).fails(2, &["lz4, zstd or none"]);
    convert(&scratch, &["-o", "out.csv.gz", "--compression", "zstd"]).fails(2, &["contradicts"]);
    convert(&scratch, &["-o", "out.parquet.gz"]).fails(2, &["--compression"]);
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy"]);
}
