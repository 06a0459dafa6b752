use serde_json::{Value, json};

use crate::support::Scratch;
use crate::{ASCII, ascii, encode};

const PAIR: &str = "01 R. / 05 A PIC 9. / 05 B PIC X VALUE 'v'.";
const ROWS: &str = "A,B\n1,a\n22,b\n3,c\n44,dd\n";

#[test]
fn a_bad_row_stops_the_run_is_nulled_or_is_skipped() {
    encode(PAIR, ROWS, ASCII).refuses(&["data.dat, line 3, field A", "--on-error"]);
    encode(PAIR, ROWS, &ascii(&["--on-error", "null"])).gives_bytes("1a b3c  ").says(&["null in 2 bad rows"]);
    encode(PAIR, ROWS, &ascii(&["--on-error", "skip"])).gives_bytes("1a3c").says(&["left out 2 bad rows"]);
    encode(PAIR, ROWS, &["--on-error", "skip", "--max-errors", "1"]).refuses(&["more than 1", "line 3"]);
}

#[test]
fn rejects_and_the_report_account_for_every_row() {
    let encoded =
        encode(PAIR, ROWS, &["--on-error", "skip", "--rejects", "bad.jsonl", "--report", "run.json"]);
    encoded.run.succeeds();
    let rejects: Vec<Value> =
        encoded.scratch.read("bad.jsonl").lines().map(|line| line.parse().unwrap()).collect();
    let summary = |line: &Value| {
        json!([line["line"], line["field"], line["value"], line["more"][0]["field"], line["input"]])
    };
    assert_eq!(
        Vec::from_iter(rejects.iter().map(summary)),
        [json!([3, "A", "22", null, "22,b"]), json!([5, "A", "44", "B", "44,dd"])]
    );
    let report: Value = encoded.scratch.read("run.json").parse().unwrap();
    assert_eq!(
        ["read", "written", "rejected"].map(|count| report["records"][count].as_u64()),
        [4, 2, 2].map(Some)
    );
    assert_eq!(report["bytes"]["written"], 4);
}

#[test]
fn a_missing_column_or_key_is_an_error_unless_allowed() {
    encode(PAIR, "A,BB\n1,x\n", &[]).refuses(&["missing column", "field B", "line 2"]);
    encode(PAIR, "A\n", &[]).refuses(&["missing column"]);
    encode(PAIR, "{\"A\":1,\"B\":\"x\"}\n{\"A\":2}\n", &[]).refuses(&["line 2", "field B"]);
    encode(PAIR, "{\"A\":1,\"B\":\"x\"}\n{}\n", &ascii(&["--allow-missing"])).gives_bytes("1x v");
}

#[test]
fn unknown_columns_get_a_notice_and_provenance_does_not() {
    let run =
        encode(PAIR, "_record,A,B,NOTE\n9,1,a,hello\n", ASCII).gives_bytes("1a").says(&["ignored: NOTE"]);
    assert!(!run.stderr.contains("_record"));
}

#[test]
fn a_broken_json_line_is_one_bad_row() {
    let rows = "{\"A\":1,\"B\":\"a\"}\n{\"A\":2,\"B\":\n[1]\n{\"A\":3,\"A\":4,\"B\":\"c\"}\n\n{\"B\":\"\\u0065\",\"A\":5}";
    encode(PAIR, rows, &[]).refuses(&["line 2", "JSON"]);
    encode(PAIR, rows, &ascii(&["--on-error", "null"])).gives_bytes("1a5e").says(&["3 bad rows"]);
    encode(PAIR, "[{\"A\":1}]", &[]).refuses(&["jq"]);
}

#[test]
fn neither_an_input_nor_an_existing_file_is_written_over() {
    let scratch = Scratch::with(PAIR, b"A,B\n1,a\n");
    scratch.write("old.dat", "old");
    let run = |flags: &[&str]| scratch.run(&[&["encode", "-c", "layout.cpy", "data.dat"], flags].concat());
    run(&["-o", "data.dat", "--overwrite"]).fails(2, &["would write over the input"]);
    run(&["-o", "old.dat"]).fails(2, &["--overwrite"]);
    assert_eq!(scratch.read("old.dat"), "old");
}
