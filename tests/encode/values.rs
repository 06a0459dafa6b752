//! Each usage, against the bytes that the vendors' manuals give.

use crate::{ASCII, Encoded, ascii, encode};

fn one(clauses: &str, json: &str, flags: &[&str]) -> Encoded {
    encode(&format!("01 R. / 05 A {clauses}."), format!("{{\"A\":{json}}}"), flags)
}

#[test]
fn numbers_take_their_usage() {
    for (clauses, json, bytes) in [
        ("PIC S9(4)", "-1234", "F1F2F3D4"),
        ("PIC S9(4)", "1234", "F1F2F3C4"),
        ("PIC 9(4)", "12", "F0F0F1F2"),
        ("PIC S9(4) SIGN LEADING", "-1234", "D1F2F3F4"),
        ("PIC S99 SIGN LEADING SEPARATE", "12", "4EF1F2"),
        ("PIC S99 SIGN TRAILING SEPARATE", "-12", "F1F260"),
        ("PIC S99 NATIONAL SIGN LEADING SEPARATE", "-12", "002D00310032"),
        ("PIC S9(4) COMP-3", "1234", "01234C"),
        ("PIC 9V99 COMP-3", "1.5", "150F"),
        ("PIC S9(31) COMP-3", "-1234567890123456789012345678901", "1234567890123456789012345678901D"),
        ("PIC 9(4) COMP-6", "1234", "1234"),
        ("PIC S9(4) COMP", "-1234", "FB2E"),
        ("PIC S99 COMP", "-7621", "E23B"),
        ("PIC 9(18) COMP-5", "18446744073709551615", "FFFFFFFFFFFFFFFF"),
        ("PIC X(3) COMP-X", "1234", "0004D2"),
        ("PIC 999PPP", "123000", "F1F2F3"),
        ("PIC PPP999", "0.000123", "F1F2F3"),
        ("PIC 999 BLANK WHEN ZERO", "0", "404040"),
        ("COMP-1", "-118.625", "C276A000"),
        ("COMP-2", "8", "4180000000000000"),
        ("PIC +99.99E+99", "1234", "4EF1F24BF3F4C54EF0F2"),
        ("PIC -9V9(2)E-99", "0.05", "40F5F0F0C560F0F2"),
        ("POINTER", "\"00a0ff01\"", "00A0FF01"),
    ] {
        one(clauses, json, &[]).gives(bytes);
    }
}

#[test]
fn value_flags_choose_the_convention() {
    one("PIC S999", "-123", ASCII).gives("313273");
    one("PIC S999", "-123", &ascii(&["--sign", "ebcdic-custom"])).gives("31324C");
    one("PIC S999", "120", &ascii(&["--sign", "ebcdic-custom"])).gives("31327B");
    one("PIC S9(5) COMP-3", "12345", &["--mq-encoding", "546"]).gives("5C3412");
    one("PIC S9(4) COMP-5", "1234", &["--dialect", "gnucobol"]).gives("D204");
    one("COMP-1", "-118.625", &["--float", "ieee"]).gives("C2ED4000");
    one("COMP-1", "-118.625", &["--float", "hfp-little"]).gives("00A076C2");
    one("COMP-2", "\"-inf\"", ASCII).gives("000000000000F0FF");
}

#[test]
fn text_takes_its_code_page() {
    one("PIC X(4)", "\"Aé\"", &[]).gives("C1514040");
    one("PIC X(2)", "\"€\"", &["--codepage", "1140"]).gives("9F40");
    one("PIC X(3)", "\"é\"", &["--codepage", "utf-8"]).gives("C3A920");
    one("PIC X(6)", "\"A日\"", &["--codepage", "930"]).gives("C10E45620F40");
    one("PIC G(2) DISPLAY-1", "\"日\"", &["--codepage", "930"]).gives("45624040");
    one("PIC N(2)", "\"é\"", &[]).gives("00E90020");
    one("PIC X(3) JUSTIFIED RIGHT", "\"A\"", &[]).gives("4040C1");
    one("PIC X(2)", "\"A     \"", &["--field", "A: codepage=ascii"]).gives("4120");
}

#[test]
fn an_edited_picture_takes_a_number_or_its_text() {
    one("PIC $$,$$9.99CR", "-1250.7", ASCII).gives_bytes("$1,250.70CR");
    one("PIC ZZ9.99", "\" n/a\"", ASCII).gives_bytes(" n/a  ");
    encode("01 R. / 05 A PIC ZZ9.99-.", "A\n-1.5\n 12.00\n100.25\n", ASCII)
        .gives_bytes("  1.50- 12.00 100.25 ");
    encode("01 R. / 05 A PIC ZZ9V99.", "A\n12550\n1.5\n", ASCII).gives_bytes("12550  150");
}

#[test]
fn field_settings_are_undone() {
    one("PIC 9(7) COMP-3", "\"2024-02-29\"", &["--field", "A: date=%Y%j"]).gives("2024060F");
    one("PIC X(8)", "\"2024-02-29\"", &ascii(&["--field", "A: date=%d.%m.%y"])).gives_bytes("29.02.24");
    one("PIC X(8)", "\"1950-01-01\"", &["--field", "A: date=%y%m%d"]).refuses(&["--year-pivot"]);
    one("PIC 9(8)", "\"01/02/2024\"", &["--field", "A: date=%Y%m%d"]).refuses(&["year first"]);
    one("PIC X. / 88 OPEN-NOW VALUE 'O'", "\"OPEN-NOW\"", &["--field", "A: labels"]).gives("D6");
    one("PIC S9(3) COMP-3", "\"ffff\"", &["--field", "A: hex"]).gives("FFFF");
    one("PIC 9(3)", "\"N/A\"", &ascii(&["--field", "A: text"])).gives_bytes("N/A");
    one("PIC X(4)", "-12", &ascii(&["--field", "A: number"])).gives_bytes("-012");
    one("PIC X(2)", "-12", &["--field", "A: pic=S9(3) COMP-3"]).gives("012D");
}

#[test]
fn nothing_is_cut_or_rounded_unasked() {
    one("PIC S9(3)", "1000", &[]).refuses(&["too large", "PIC S9(3)", "'1000'", "line 1", "field A"]);
    one("PIC S9(4) COMP", "32768", &[]).refuses(&["too large"]);
    one("PIC 9(3) COMP-3", "-1", &[]).refuses(&["no sign"]);
    one("PIC 9V99", "1.005", &[]).refuses(&["decimal places", "--round"]);
    one("PIC 9PP", "150", &[]).refuses(&["multiples of 100"]);
    one("PIC ZZ9", "1000", &[]).refuses(&["too large"]);
    one("PIC X(2)", "\"ABC\"", &[]).refuses(&["takes 3 bytes", "has 2"]);
    one("PIC X(2)", "\"€\"", &[]).refuses(&["has no '€'"]);
    one("PIC 99", "\"twelve\"", &[]).refuses(&["not a number"]);
    one("COMP-1", "1e39", ASCII).refuses(&["outside the range"]);
    one("COMP-2", "\"NaN\"", &[]).refuses(&["no NaN"]);
    one("PIC +9.9E+99", "1.25", &[]).refuses(&["2 digits"]);
}

#[test]
fn rounding_is_asked_for_and_counted() {
    let rows = "A\n0.125\n-0.135\n0.129\n";
    for (mode, bytes) in
        [("half-up", "013C014D013C"), ("half-even", "012C014D013C"), ("down", "012C013D012C")]
    {
        encode("01 R. / 05 A PIC S9V99 COMP-3.", rows, &["--round", mode])
            .gives(bytes)
            .says(&["3 values rounded"]);
    }
    one("COMP-1", "0.1", &[]).gives("4019999A").says(&["1 value rounded"]);
}

#[test]
fn nulls_are_written_as_documented() {
    let layout = "01 R. / 05 T PIC X. / 05 Z PIC 9. / 05 P PIC S9 COMP-3. / 05 B PIC 9(4) COMP.";
    let row = r#"{"T":null,"Z":null,"P":null,"B":null}"#;
    encode(layout, row, &[]).gives("00 40 40 0000").says(&["1 null written as zero"]);
    encode(layout, row, &["--nulls", "initial"]).gives("40 F0 0C 0000");
    encode(layout, row, &["--nulls", "spaces"]).gives("40 40 40 0000");
    encode(layout, row, &["--nulls", "low-values"]).gives("00 00 00 0000");
    encode(layout, row, &["--nulls", "error"]).refuses(&["null", "field T"]);
}

#[test]
fn fillers_and_slack_take_their_value_or_the_fill() {
    let layout = "01 R. / 05 FILLER PIC X VALUE '#'. / 05 FILLER PIC XX. / 05 A PIC S9(9) COMP SYNC.";
    encode(layout, "A\n1\n", &[]).gives("7B 4040 40 00000001");
    encode(layout, "A\n1\n", &["--fill", "low-values"]).gives("7B 0000 00 00000001");
    encode(layout, "FILLER,FILLER_2,A\nX,YZ,1\n", &[]).gives("E7 E8E9 40 00000001");
}

#[test]
fn a_varchar_length_is_derived_or_checked() {
    let layout = "01 R. / 05 V. / 49 LEN PIC S9(4) COMP. / 49 TXT PIC X(4).";
    encode(layout, "TXT\nAB\n", &[]).gives("0002 C1C24040");
    encode(layout, "LEN,TXT\n3,AB\n", &[]).gives("0003 C1C24040");
    encode(layout, "LEN,TXT\n1,AB\n", &[]).refuses(&["the length is 1", "field LEN"]);
    encode(layout, "LEN,TXT\n5,AB\n", &[]).refuses(&["outside the size"]);
}

#[test]
fn other_sign_conventions_are_written() {
    let realia = ascii(&["--sign", "realia"]);
    one("PIC S999", "-123", &realia).gives("313223");
    one("PIC S999", "-120", &realia).gives("313220");
    one("PIC S999 LEADING", "-12", &realia).gives("203132");
    let table = ascii(&["--sign-table", "@ABCDEFGHIPQRSTUVWXY"]);
    one("PIC S999", "120", &table).gives_bytes("12@");
    one("PIC S9", "-9", &table).gives_bytes("Y");
    one("PIC 999", "120", &table).gives_bytes("120");
    one("PIC S99", "-10", &["--sign-table", "äABCDEFGHIüJKLMNOPQR"]).gives("F1DC");
    one("PIC 999", "-120", &ascii(&["--sign", "realia", "--lenient-numbers"])).refuses(&["padding"]);
}

#[test]
fn counts_from_an_epoch_are_written_and_never_wrapped() {
    let stck = ["--field", "A: timestamp=stck"];
    one("PIC X(8)", "\"2000-01-01T00:00:00.000001\"", &stck).gives("B361183F48001000");
    one("PIC S9(18) COMP", "\"2000-01-01\"", &stck).gives("B361183F48000000");
    one("PIC X(8)", "null", &stck).gives("0000000000000000");
    one("PIC X(8)", "\"2043-01-01\"", &stck).refuses(&["cannot hold"]);
    one("PIC X(8)", "\"1899-01-01\"", &stck).refuses(&["cannot hold"]);
    one("PIC X(16)", "\"2000-01-01\"", &["--field", "A: timestamp=stcke"])
        .gives("00B361183F48000000 00000000000000");
    let abstime = ["--field", "A: timestamp=abstime"];
    one("PIC S9(15) COMP-3", "\"2021-03-04T05:06:07\"", &abstime).gives("003823823167000C");
    one("PIC S9(15) COMP-3", "\"2021-03-04T05:06:07.0001\"", &abstime).refuses(&["cannot hold"]);
    let days = ["--field", "A: date=days-since:1950-01-01"];
    one("PIC 9(5) COMP", "\"2010-03-27\"", &days).gives("000055F0");
    one("PIC 99", "\"2010-03-27\"", &days).refuses(&["too large"]);
    one("PIC 99", "null", &days).gives("4040");
    one("PIC 9(4) COMP", "null", &days).gives("0000").says(&["written as zero"]);
}

#[test]
fn a_null_is_written_as_the_first_sentinel() {
    let run = one("PIC S9(4) COMP", "null", &["--field=A: null=-1", "--field=A: null=0"]).gives("FFFF");
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    one("PIC X(4)", "null", &ascii(&["--field=A: null=N/A"])).gives_bytes("N/A ");
    one("PIC S999 COMP-3", "null", &["--field=A: null=-1", "--field=A: hex"]).gives("001D");
    let flags = ascii(&["--field=D: null=99999999", "--field=D: date=%Y%m%d"]);
    encode("01 R. / 05 K PIC X. / 05 D PIC 9(8).", "K,D\nA,\nB,2024-02-29\n", &flags)
        .gives_bytes("A99999999B20240229");
    let varchar = "01 R. / 05 V. / 49 LEN PIC S9(4) COMP. / 49 TXT PIC X(4).";
    encode(varchar, r#"{"V":{"TXT":null}}"#, &["--field=TXT: null=NA"]).gives("0002 D5C14040");
    one("PIC 99", "99", &["--field=A: null=99"]).refuses(&["read back as null"]);
}

#[test]
fn generated_records_obey_the_same_settings_and_rules() {
    let entries = "01 R. / 05 K PIC X(4). / 05 N PIC S9(3). / 05 D PIC 9(6). / 05 T PIC X(8). / 05 A PIC X. / \
        05 B REDEFINES A PIC X. / 05 C REDEFINES A PIC X.";
    let flags = [
        "--codepage=ascii",
        "--recfm=F",
        "--sign=realia",
        "--field=N: null=-999",
        "--field=D: date=%d%m%y",
        "--field=T: timestamp=stck",
        "--when=A: K LIKE 'Q_%' AND N IS NULL",
        "--when=B: D = '2001-02-03' AND N IS NOT NULL",
        "--when=C: T < '1980-01-01'",
    ];
    let scratch = crate::support::Scratch::with(entries, b"");
    scratch
        .run(
            &[&["generate", "-c", "layout.cpy", "-o", "data.dat", "--overwrite", "-n", "60"], &flags[..]]
                .concat(),
        )
        .succeeds();
    let run = scratch.jsonl(&flags).succeeds();
    let rows: Vec<serde_json::Value> = run.stdout.lines().map(|line| line.parse().unwrap()).collect();
    let counts = ["A", "B", "C"].map(|view| rows.iter().filter(|row| !row[view].is_null()).count());
    assert!(counts.iter().sum::<usize>() == 60 && !counts.contains(&0), "{counts:?}");
}
