use crate::ledger::{self, ascii, each, ebcdic, records};
use crate::support::{Scratch, jsonl};
use crate::text;

const WAYS: [&[&str]; 3] = [&[], &["--recfm", "text"], &["--recfm", "F"]];

#[test]
fn no_ending_makes_a_phantom_row() {
    for data in [
        "AB\r\nCD\r\n\x1A",
        "AB\r\nCD\r\n\r\n",
        "AB\r\nCD\r\n",
        "AB\nCD",
        "AB\nCD\x1A",
        "AB\nCD\n\n\n\n",
        "\u{FEFF}AB\nCD\n",
    ] {
        for flags in WAYS {
            Scratch::with(&text(2), data.as_bytes()).jsonl(flags).gives(&["AB", "CD"]);
        }
    }
}

#[test]
fn each_line_end_may_follow_records_with_packed_fields() {
    for count in [1, 16, 300] {
        let files = [&b"\x15"[..], b"\x25", b"\r\x25"].map(|end| each(&records(count, ebcdic), b"", end));
        let more = [&b"\n"[..], b"\r\n"].map(|end| each(&records(count, ascii), b"", end));
        for data in files.iter().chain(&more) {
            WAYS.iter().for_each(|flags| {
                drop(ledger::convert(data, flags).gives_ledger(count).never_says("warning"))
            });
        }
    }
}

#[test]
fn ebcdic_records_may_have_ascii_line_ends() {
    ledger::convert(&each(&records(16, ebcdic), b"", b"\r\n"), &[])
        .gives_ledger(16)
        .says(&["--line-end crlf"]);
}

#[test]
fn a_line_end_byte_in_a_packed_field_ends_nothing() {
    let layout = "01 R. / 05 T PIC X. / 05 N PIC S9(3) COMP-3.";
    for flags in WAYS {
        jsonl(layout, "41 120A 0A / 42 120D 0A", flags)
            .prints(&[r#"{"T":"A","N":120}"#, r#"{"T":"B","N":-120}"#]);
        jsonl(layout, "C1 152C 15 / C2 250D 15", flags)
            .prints(&[r#"{"T":"A","N":152}"#, r#"{"T":"B","N":-250}"#]);
    }
}

#[test]
fn short_lines_may_hold_packed_fields_or_end_before_them() {
    let layout = "01 R. / 05 K PIC X. / 05 N PIC S9(3) COMP-3. / 05 T PIC X(3).";
    jsonl(layout, "41 120A 58 0A / 42 0A / 43 345C 58595A 0A", &["--recfm", "text"]).prints(&[
        r#"{"K":"A","N":120,"T":"X"}"#,
        r#"{"K":"B","N":null,"T":""}"#,
        r#"{"K":"C","N":345,"T":"XYZ"}"#,
    ]);
}

#[test]
fn ragged_lines_are_found_even_when_the_size_divides() {
    Scratch::with(&text(6), b"OSLO\nQUITO\n\n").jsonl(&[]).gives(&["OSLO", "QUITO"]).says(&["--recfm text"]);
    jsonl(&text(3), "C1 15 C2C3C4 15", &[]).gives(&["A", "BCD"]);
}

#[test]
fn a_line_that_turns_short_late_in_the_file_is_read() {
    let data = "OSLO\n".repeat(70_000) + "RIO\n";
    let run = Scratch::with(&text(4), data.as_bytes()).jsonl(&[]).succeeds();
    assert_eq!(run.stdout.lines().nth(70_000), Some(r#"{"T":"RIO"}"#));
}

#[test]
fn a_byte_order_mark_means_utf_8() {
    Scratch::with(&text(5), "\u{FEFF}Köln\n".as_bytes())
        .jsonl(&[])
        .gives(&["Köln"])
        .says(&["--codepage utf-8"]);
}

#[test]
fn utf_8_without_a_mark_gets_a_warning() {
    Scratch::with(&text(8), "Köln\nOslo\n".as_bytes()).jsonl(&[]).says(&["valid UTF-8", "--codepage utf-8"]);
}

#[test]
fn a_missing_line_end_after_a_fixed_record_is_bad_data() {
    Scratch::with(&text(2), b"AB\nCD\nEFG\n")
        .jsonl(&["--line-end", "lf"])
        .fails(1, &["record 3", "offset 8", "--recfm text"]);
}

#[test]
fn only_empty_lines_are_no_records() {
    Scratch::with(&text(3), b"\n\r\n\n").jsonl(&["--recfm", "text"]).gives(&[]);
}

#[test]
fn fixed_records_and_a_final_line_end_are_not_one_line() {
    Scratch::with(&text(4), b"OSLOLIMA\n").jsonl(&[]).fails(1, &["--skip-trailing-bytes 1"]);
}

#[test]
fn fixed_records_may_hold_line_ends_in_their_text() {
    Scratch::with(&text(5), b"A\nB  C\nD  ").jsonl(&[]).gives(&["A\\nB", "C\\nD"]);
}
