//! Inputs in every format, from `convert` and from other writers.

use std::sync::Arc;

use arrow_array::types::{Int8Type, Int32Type};
use arrow_array::*;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use parquet::arrow::ArrowWriter;

use crate::support::Scratch;
use crate::{ASCII, bytes_of, encode};

const LAYOUT: &str = "01 R. / 05 X-ID PIC 9(6). / 05 X-CITY PIC X(12). / 05 X-N PIC 9. / 05 X-LINE OCCURS 0 TO 3 DEPENDING X-N. \
                      / 10 X-AMOUNT PIC S9(5)V99 COMP-3. / 10 X-EDITED PIC -Z9. / 05 X-RATIO COMP-2.";

#[test]
fn whatever_convert_writes_encodes_back() {
    let scratch = Scratch::with(LAYOUT, b"");
    let run = |command: &str, rest: &str| {
        scratch
            .run(&Vec::from_iter(
                format!("{command} -c layout.cpy --recfm V --codepage 37 {rest}").split_whitespace(),
            ))
            .succeeds()
    };
    run("generate", "-n 3000 -o made.dat");
    for (out, written, read) in [
        ("a.parquet", "--row-group-rows 700", ""),
        ("b.parquet", "--flatten --names lower --with record,raw", "--threads 1"),
        ("c.arrow", "--compression zstd --strip-prefix X", "--strip-prefix X"),
        ("d", "--to arrow-stream --names original", "--kernels scalar"),
        ("e.jsonl.zst", "", ""),
        ("f.jsonl", "--flatten", ""),
        ("g.csv.gz", "--null-text NULL --delimiter ;", "--null-text NULL"),
        ("h.csv", "--excel", ""),
        ("i.csv", "--no-header", "--no-header"),
    ] {
        run("convert", &format!("made.dat -o {out} {written}"));
        run("encode", &format!("{out} -o back.dat --overwrite {read}"));
        assert!(bytes_of(&scratch, "back.dat") == bytes_of(&scratch, "made.dat"), "{out}");
    }
}

const OTHERS: &str =
    "01 R. / 05 A PIC 99. / 05 B PIC 9V9. / 05 C PIC XX. / 05 D PIC 9 OCCURS 2. / 05 E PIC 9V9.";

fn in_every_format() -> [Vec<u8>; 3] {
    let lists = [Some(vec![Some(1), Some(2)]), Some(vec![Some(3), None])];
    let batch = RecordBatch::try_from_iter([
        ("a", Arc::new(UInt8Array::from(vec![7, 42])) as ArrayRef),
        ("b", Arc::new(Float64Array::from(vec![0.1, 2.0]))),
        ("c", Arc::new(DictionaryArray::<Int8Type>::from_iter(["x", "yz"]))),
        ("d", Arc::new(LargeListArray::from_iter_primitive::<Int32Type, _, _>(lists))),
        ("e", Arc::new(Decimal128Array::from(vec![1500, 9900]).with_precision_and_scale(9, 3).unwrap())),
    ])
    .unwrap();
    let mut parquet = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    let mut file = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    let mut stream = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    parquet.write(&batch).unwrap();
    file.write(&batch).unwrap();
    stream.write(&batch).unwrap();
    [parquet.into_inner().unwrap(), file.into_inner().unwrap(), stream.into_inner().unwrap()]
}

#[test]
fn the_types_of_other_writers_are_taken_from_a_file_or_a_pipe() {
    for input in in_every_format() {
        encode(OTHERS, &input, ASCII).gives_bytes("0701x 12154220yz3 99");
        let scratch = Scratch::with(OTHERS, b"");
        let arguments = ["encode", "-c", "layout.cpy", "--codepage", "ascii", "-", "-o", "-"];
        scratch
            .command()
            .args(arguments)
            .write_stdin(input)
            .assert()
            .success()
            .stdout("0701x 12154220yz3 99");
    }
}

#[test]
fn a_fault_names_its_row_and_a_truncated_file_is_refused() {
    for input in in_every_format() {
        encode(&OTHERS.replace("A PIC 99", "A PIC 9"), &input, &[]).refuses(&["record 2", "field A", "'42'"]);
        encode(OTHERS, &input[..input.len() - 20], &[]).refuses(&["cannot be read", "data.dat"]);
    }
}

#[test]
fn several_inputs_are_written_in_order() {
    let scratch = Scratch::with("01 R. / 05 A PIC 9.", b"A\n1\n");
    scratch.write("second", "{\"a\":2}");
    scratch
        .run(&["encode", "-c", "layout.cpy", "--recfm", "text", "data.dat", "second", "-o", "-"])
        .prints(&["1", "2"]);
}
