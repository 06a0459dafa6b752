use crate::support::{Scratch, hex};
use crate::{ascii, json, run_on, variable_file};

const ENTRIES: &str = "01 R. / 05 KIND PIC X. / 05 A PIC 99. / 05 B PIC 9.";
const RECORDS: [&str; 6] = ["H???", "D121", "D?2?", "X343", "D45!", "D565"];
const KEEP: [&str; 4] = ["--skip-records", "1", "--where", "KIND = 'D'"];

#[test]
fn a_bad_value_names_file_record_offset_field_and_bytes_and_leaves_no_output() {
    let scratch = variable_file(ENTRIES, &RECORDS[1..]);
    for out in ["out.parquet", "out.csv", "out.arrow", "out.jsonl"] {
        run_on(&scratch, "convert", &["-o", out])
            .fails(1, &["data.dat, record 2, offset 13, field A", "bytes: 3F 32", "sniff"]);
    }
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy"]);
}

#[test]
fn a_bad_value_becomes_null_or_drops_its_record() {
    let first = r#"{"KIND":"D","A":12,"B":1}"#;
    let last = r#"{"KIND":"D","A":56,"B":5}"#;
    ascii(ENTRIES, &RECORDS, &[&KEEP[..], &["--on-error", "skip"]].concat())
        .prints(&[first, last])
        .says(&["2 bad records"]);
    ascii(ENTRIES, &RECORDS, &[&KEEP[..], &["--on-error", "null"]].concat()).prints(&[
        first,
        r#"{"KIND":"D","A":null,"B":null}"#,
        r#"{"KIND":"D","A":45,"B":null}"#,
        last,
    ]);
}

#[test]
fn the_counts_add_up_and_the_report_holds_no_value() {
    let scratch = variable_file(ENTRIES, &RECORDS);
    let flags = [
        "--skip-records",
        "1",
        "--where",
        "KIND <> 'X' AND KIND <> 'Q7Z'",
        "--on-error",
        "skip",
        "--report",
        "r.json",
        "-o",
        "o.csv",
    ];
    run_on(&scratch, "convert", &flags)
        .succeeds()
        .says(&["6 records read: 2 written, 1 filtered, 1 skipped, 2 rejected"]);
    let text = scratch.read("r.json");
    let report = json(&scratch.read("r.json"));
    assert_eq!(
        ["read", "written", "filtered", "skipped", "rejected"].map(|key| &report["records"][key]),
        [6, 2, 1, 1, 2]
    );
    assert_eq!([&report["version"], &report["bytes"]["read"]], [1, 48]);
    assert_eq!(report["bytes"]["written"], scratch.read("o.csv").len());
    assert_eq!(
        [&report["status"], &report["options"]["on-error"], &report["options"]["trim"]],
        ["ok", "skip", "right"]
    );
    assert_eq!([&report["fields"][2]["bad"], &report["fields"][2]["first_bad_record"]], [2, 3]);
    assert!(!text.contains("Q7Z"));
}

#[test]
fn a_run_that_fails_replaces_the_report_of_the_one_before() {
    let scratch = variable_file(ENTRIES, &RECORDS);
    for (flags, status, kind) in
        [(&[][..], 1, "data"), (&["--select", "NOPE"], 2, "usage"), (&["absent.dat"], 3, "io")]
    {
        scratch.write("r.json", "{}");
        run_on(&scratch, "check", &[flags, &["--report", "r.json"]].concat()).fails(status, &[]);
        let report = json(&scratch.read("r.json"));
        assert_eq!([&report["status"], &report["error"]["kind"]], ["failed", kind]);
    }
}

#[test]
fn a_reject_has_enough_to_repair_and_replay_its_record() {
    let scratch = variable_file(ENTRIES, &RECORDS);
    run_on(&scratch, "check", &[&KEEP[..], &["--on-error", "skip", "--rejects", "bad.jsonl"]].concat())
        .succeeds();
    let rejects: Vec<_> = scratch.read("bad.jsonl").lines().map(json).collect();
    let first = &rejects[0];
    assert_eq!(
        [&first["file"], &first["field"], &first["hex"], &first["record_hex"]],
        ["data.dat", "A", "3f32", "443f323f"]
    );
    assert_eq!(
        [&first["record"], &first["offset"], &first["record_offset"], &first["more"][0]["offset"]],
        [3, 21, 20, 23]
    );
    assert!(first["reason"].as_str().unwrap().contains("not a digit") && rejects.len() == 2);

    let mut record = hex(rejects[1]["record_hex"].as_str().unwrap());
    record
        [(rejects[1]["offset"].as_u64().unwrap() - rejects[1]["record_offset"].as_u64().unwrap()) as usize] =
        b'4';
    ascii(ENTRIES, &[std::str::from_utf8(&record).unwrap()], &[]).prints(&[r#"{"KIND":"D","A":45,"B":4}"#]);
}

#[test]
fn too_many_bad_records_stop_the_run_and_keep_the_rejects() {
    let scratch = variable_file(ENTRIES, &RECORDS);
    let flags = |most| ["--on-error", "null", "--max-errors", most, "--rejects", "bad.jsonl", "-o", "o.csv"];
    run_on(&scratch, "convert", &flags("1")).fails(1, &["record 1,", "more than 1"]);
    assert_eq!(scratch.files(), ["bad.jsonl", "data.dat", "layout.cpy"]);
    assert_eq!(scratch.read("bad.jsonl").lines().count(), 2);
    run_on(&scratch, "convert", &flags("3")).succeeds();
    run_on(&scratch, "check", &["--max-errors", "3"]).fails(2, &["needs --on-error"]);
}

#[test]
fn the_first_error_and_the_output_are_the_same_for_any_threads() {
    // The last field of an early record, and the first field of many later ones.
    let record = |n: usize| {
        if n == 140_000 {
            "D12?".into()
        } else if n > 140_000 && n.is_multiple_of(1000) {
            "D?21".into()
        } else {
            format!("D{:03}", n % 997)
        }
    };
    let scratch = variable_file(ENTRIES, &(1..=400_000).map(record).collect::<Vec<String>>());
    let outputs = ["1", "2", "7"].map(|threads| {
        run_on(&scratch, "check", &["--threads", threads]).fails(1, &["record 140000,", "field B"]);
        let flags = [
            "--threads",
            threads,
            "--on-error",
            "skip",
            "--rejects",
            "bad.jsonl",
            "--overwrite",
            "--row-group-rows",
            "90000",
            "-o",
            "o.parquet",
        ];
        run_on(&scratch, "convert", &flags).succeeds().says(&["261 rejected"]);
        (std::fs::read(scratch.path("o.parquet")).unwrap(), scratch.read("bad.jsonl"))
    });
    assert!(outputs[0] == outputs[1] && outputs[0] == outputs[2]);
}

#[test]
fn a_broken_length_word_stops_the_run_whatever_the_policy() {
    let scratch = variable_file(ENTRIES, &vec!["D121"; 50_000]);
    let mut data = std::fs::read(scratch.path("data.dat")).unwrap();
    data[49_000 * 8 + 1] = 2;
    scratch.write("data.dat", data);
    run_on(&scratch, "check", &["--on-error", "skip"]).fails(1, &["offset 392000"]);
}

#[test]
fn nothing_is_written_over_an_input_or_twice_to_one_place() {
    let scratch = variable_file(ENTRIES, &["D121"]);
    std::fs::hard_link(scratch.path("data.dat"), scratch.path("link.csv")).unwrap();
    let refused = |flags: &[&str], reason| {
        run_on(&scratch, "convert", &[flags, &["--overwrite", "--to", "csv"]].concat()).fails(2, &[reason])
    };
    refused(&["-o", "./data.dat"], "over the input");
    refused(&["-o", "link.csv"], "over the input");
    refused(&["-o", "o.csv", "--rejects", "data.dat"], "over the input");
    refused(&["-o", "o.csv", "--report", "layout.cpy"], "over the input");
    refused(&["-o", "o.csv", "--report", "./o.csv"], "both write");
    refused(&["-o", "-", "--rejects", "-"], "both write");
    refused(&["-o", scratch.path("").to_str().unwrap(), "--max-file-size", "1MB"], "over the input");
    assert_eq!(std::fs::read(scratch.path("data.dat")).unwrap().len(), 8);
}

#[test]
fn a_missing_input_is_an_io_failure_and_a_missing_copybook_flag_is_bad_usage() {
    let scratch = Scratch::with(ENTRIES, &[]);
    scratch.run(&["check", "-c", "layout.cpy", "absent.dat"]).fails(3, &["absent.dat"]);
    scratch.run(&["check", "data.dat"]).fails(2, &["-c"]);
    scratch.run(&["check", "-c", "layout.cpy", "data.dat", "--threads", "0"]).fails(2, &["--threads"]);
}
