//! A rejects file as an input.

use crate::support::{Run, Scratch, ebcdic};

const LAYOUT: &str = "01 R. / 05 N PIC 9(2). / 05 NOTE PIC X(4).";

/// Rejects the bad records of `data.dat`, and edits the rejects file.
fn rejected(data: &[u8], flags: &[&str], edit: impl Fn(String) -> String) -> Scratch {
    let scratch = Scratch::with(LAYOUT, data);
    scratch.jsonl(&[flags, &["--on-error", "skip", "--rejects", "bad.jsonl"]].concat()).succeeds();
    scratch.write("bad.jsonl", edit(scratch.read("bad.jsonl")));
    scratch
}

fn replay(scratch: &Scratch, flags: &[&str]) -> Run {
    scratch.run(&[&["convert", "-c", "layout.cpy", "bad.jsonl", "--to", "jsonl", "-o", "-"], flags].concat())
}

#[test]
fn mended_records_load_with_the_flags_of_their_job_and_keep_their_places() {
    let flags = [
        "--recfm",
        "F",
        "--codepage",
        "37",
        "--skip-records",
        "1",
        "--skip-bytes",
        "2",
        "--with",
        "file,record,offset",
    ];
    let scratch = rejected(&ebcdic("XXHEADER01GOODX2BAD 03GOODX4BAD "), &flags, |text| {
        text.replace(r#"record_hex":"e7"#, r#"record_hex":"F0 "#)
    });
    replay(&scratch, &flags).prints(&[
        r#"{"N":2,"NOTE":"BAD","_file":"data.dat","_record":3,"_offset":14}"#,
        r#"{"N":4,"NOTE":"BAD","_file":"data.dat","_record":5,"_offset":26}"#,
    ]);
}

#[test]
fn lines_keep_their_code_page_and_their_padding_however_the_rejects_are_saved() {
    let edit = |text: String| {
        format!(
            "\u{feff}{}\r\n",
            text.replace(r#"record_hex":"58"#, r#"record_hex":"30"#).replace(",\"", ",\r\n  \"")
        )
    };
    let scratch = rejected(b"01good\nX2\xC5\nX3\n", &["--recfm", "text", "--codepage", "latin1"], edit);
    replay(&scratch, &[]).prints(&[r#"{"N":2,"NOTE":"Å"}"#, r#"{"N":3,"NOTE":""}"#]);
}

#[test]
fn rejects_that_name_no_code_page_load_too() {
    let scratch = Scratch::with(LAYOUT, b"");
    let line = r#"{"file":"a","record":7,"offset":0,"field":"N","hex":"","reason":"","record_offset":0,"record_hex":"f0f1c1c2c3c4"}"#;
    scratch.write("bad.jsonl", line);
    replay(&scratch, &[]).prints(&[r#"{"N":1,"NOTE":"ABCD"}"#]).says(&["assumed --codepage 37"]);
}

#[test]
fn a_reject_that_is_still_bad_or_is_badly_edited_is_named() {
    let flags = ["--recfm", "F", "--codepage", "37"];
    let run = |old: &str, new: &str| {
        replay(&rejected(&ebcdic("01GOODX2BAD X3BAD "), &flags, |text| text.replace(old, new)), &flags)
    };
    run("e7f2", "f0f2").fails(1, &["data.dat, record 3", "field N"]);
    run("e7f2", "f2").fails(1, &["bad.jsonl, line 1", "has 5 bytes, but the record had 6"]);
    run("e7f2", "f0g2").fails(1, &["line 1", "hex digits"]);
    let skipping = [&flags[..], &["--on-error", "skip"]].concat();
    let scratch = rejected(&ebcdic("X2BAD X3BAD "), &flags, |text| text.replace(r#""record":2"#, "oops"));
    replay(&scratch, &skipping).fails(1, &["line 2", "not valid JSON"]);
}

#[test]
fn rejects_and_records_do_not_mix_and_protected_ones_have_no_bytes() {
    let flags = ["--recfm", "F", "--codepage", "37", "--on-error", "skip"];
    let scratch = rejected(&ebcdic("01GOODX2BAD "), &flags[..4], |text| text);
    replay(&scratch, &[&flags[..], &["data.dat"]].concat()).fails(1, &["separate runs"]);
    scratch.jsonl(&[&flags[..], &["bad.jsonl"]].concat()).fails(1, &["is a rejects file"]);
    let protected =
        rejected(&ebcdic("01GOODX2BAD "), &[&flags[..4], &["--exclude", "NOTE"]].concat(), |text| text);
    replay(&protected, &flags).fails(1, &["no record_hex"]);
}

#[test]
fn rejects_that_were_saved_as_utf16_are_named() {
    let flags = ["--recfm", "F", "--codepage", "37"];
    for mark in ["", "\u{FEFF}"] {
        for bytes_of in [u16::to_le_bytes, u16::to_be_bytes] {
            let scratch = rejected(&ebcdic("X2BAD "), &flags, |text| format!("{mark}{text}"));
            scratch.write(
                "bad.jsonl",
                scratch.read("bad.jsonl").encode_utf16().flat_map(bytes_of).collect::<Vec<_>>(),
            );
            replay(&scratch, &flags).fails(1, &["rejects file that was saved as UTF-16"]);
        }
    }
}
