//! `--overwrite` replaces a folder that copycast wrote, and deletes no file of anyone else's.

use std::collections::HashMap;
use std::fs;
use std::sync::Arc;

use arrow_array::{ArrayRef, Int32Array, RecordBatch};
use arrow_ipc::writer::{FileWriter, StreamWriter};
use parquet::arrow::ArrowWriter;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

use crate::support::{Run, Scratch, copybook};
use crate::{FORMATS, convert};

const ORDERS: &str =
    "01 R. / 05 KIND PIC X. / 05 WS-ORDER-HEAD PIC X. / 05 WS-LINE REDEFINES WS-ORDER-HEAD PIC X.";
const SPLIT: &str = "--split --when WS-ORDER-HEAD:KIND='H' --when WS-LINE:KIND='L'";

fn overwrite(scratch: &Scratch, flags: &str) -> Run {
    convert(scratch, &Vec::from_iter(format!("-o out --overwrite {flags}").split_whitespace()))
}

#[track_caller]
fn is_kept(name: &str, content: &[u8]) {
    let scratch = Scratch::with(ORDERS, b"HaLb");
    overwrite(&scratch, "--partition-by KIND").succeeds();
    scratch.write(&format!("out/{name}"), content);
    overwrite(&scratch, SPLIT).fails(2, &[&format!("holds {name}, which copycast did not write")]);
    assert_eq!(fs::read(scratch.path("out").join(name)).unwrap(), content);
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy", "out"]);
}

#[test]
fn a_file_with_a_name_that_we_never_give_is_kept() {
    for name in [
        "budget.csv",
        "budget.jsonl.gz",
        "Ws_Line.csv",
        "WS_LINE_2024.csv",
        "WS_LINE.CSV",
        "WS_LINE.ndjson",
        "INE.csv",
        "part-list.csv",
        "part-1.csv",
        "part-000001.csv",
        "part-00000.old.csv",
        "KIND=H/WS_LINE.csv",
        "KIND=H/part-00000-5f3a.c000.csv",
        "backup/part-00000.csv",
    ] {
        is_kept(name, b"mine");
    }
}

#[test]
fn parquet_and_arrow_from_other_writers_are_kept_whatever_their_names() {
    let batch = RecordBatch::try_from_iter([("A", Arc::new(Int32Array::from(vec![1])) as ArrayRef)]).unwrap();
    let schema = batch.schema().as_ref().clone().with_metadata(HashMap::from([("by".into(), "me".into())]));
    let parquet = |pairs| {
        let properties = WriterProperties::builder().set_key_value_metadata(pairs).build();
        ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap().into_inner().unwrap()
    };
    let derived_from_ours = parquet(Some(vec![KeyValue::new("copycast.version".into(), "0.1.0".to_owned())]));
    for (ending, content) in [
        ("parquet", parquet(None)),
        ("parquet", derived_from_ours),
        ("arrow", FileWriter::try_new(Vec::new(), &schema).unwrap().into_inner().unwrap()),
        ("arrows", StreamWriter::try_new(Vec::new(), &schema).unwrap().into_inner().unwrap()),
    ] {
        is_kept(&format!("WS_LINE.{ending}"), &content);
        is_kept(&format!("KIND=Z/part-00000.{ending}"), &content);
        is_kept(&format!("WS_LINE.{ending}"), b"");
    }
}

#[test]
fn our_folders_are_replaced_whatever_flags_wrote_them() {
    let scratch = Scratch::with(ORDERS, b"HaLb");
    for (flags, file) in [
        ("--to csv --names lower", "ws_order_head.csv"),
        ("--to jsonl --names original --strip-prefix WS --compression gzip", "ORDER-HEAD.jsonl.gz"),
        ("--to csv --strip-prefix WS-ORDER --partition-by KIND", "HEAD/KIND=H/part-00000.csv"),
        ("--to csv --strip-prefix WS-L --compression zstd", "INE.csv.zst"),
        ("--to csv --strip-prefix WS-L --names lower --max-file-size 1MB", "ine/part-00000.csv"),
        ("--strip-prefix WS-L", "INE.parquet"),
    ] {
        overwrite(&scratch, &format!("{SPLIT} {flags}")).succeeds();
        assert!(scratch.path("out").join(file).exists(), "{file}");
        assert_eq!(fs::read_dir(scratch.path("out")).unwrap().count(), 2);
    }
}

#[test]
fn tables_of_another_layout_are_replaced_only_where_they_say_that_they_are_ours() {
    for format in FORMATS {
        let scratch = Scratch::with(ORDERS, b"HaLb");
        overwrite(&scratch, &format!("{SPLIT} --to {format}")).succeeds();
        scratch.write("layout.cpy", copybook("01 R. / 05 KIND PIC X. / 05 REST PIC X."));
        let run = overwrite(&scratch, "--partition-by KIND");
        match format {
            "csv" | "jsonl" => run.fails(2, &["did not write"]),
            _ => run.succeeds(),
        };
    }
}
