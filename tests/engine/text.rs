use crate::support::{Scratch, hex, jsonl};
use crate::{ascii, ebcdic};

const FIVE: &str = "01 R. / 05 A PIC X(5).";

#[test]
fn padding_is_trimmed_as_asked() {
    ebcdic(FIVE, "40 C1 40 00 40", &[]).prints(&[r#"{"A":" A"}"#]);
    ebcdic(FIVE, "00 40 C1 40 00", &["--trim", "both"]).prints(&[r#"{"A":"A"}"#]);
    ebcdic(FIVE, "40 C1 40 40 40", &["--trim", "none"]).prints(&[r#"{"A":" A   "}"#]);
}

#[test]
fn low_values_are_null_and_spaces_are_empty() {
    ebcdic(FIVE, "0000000000 4040404040", &[]).prints(&[r#"{"A":null}"#, r#"{"A":""}"#]);
}

#[test]
fn controls_inside_text_stay_unless_told_otherwise() {
    ebcdic(FIVE, "C1 00 C2 00 00", &[]).prints(&[r#"{"A":"A\u0000B"}"#]);
    ebcdic(FIVE, "C1 00 C2 25 00", &["--controls", "space"]).prints(&[r#"{"A":"A B"}"#]);
    ebcdic(FIVE, "C1 00 C2 00 00", &["--controls", "drop"]).prints(&[r#"{"A":"AB"}"#]);
}

#[test]
fn csv_quotes_commas_quotes_and_line_ends() {
    let scratch = Scratch::with(FIVE, &hex("C1 6B 7F 25 C2"));
    scratch
        .run(&["convert", "-c", "layout.cpy", "data.dat", "--recfm", "F", "--codepage", "37", "-o", "a.csv"])
        .succeeds();
    let mut reader = csv::Reader::from_path(scratch.path("a.csv")).unwrap();
    assert_eq!(&reader.records().next().unwrap().unwrap()[0], "A,\"\nB");
}

#[test]
fn a_byte_that_the_code_page_lacks_is_bad_data() {
    jsonl(FIVE, "41 42 E9 43 44", &["--recfm", "F", "--codepage", "ascii"])
        .fails(1, &["not defined", "field A", "E9"]);
}

#[test]
fn a_varchar_is_cut_to_its_length() {
    let entries = "01 R. / 05 NOTE. / 49 NOTE-LEN PIC S9(4) COMP. / 49 NOTE-TXT PIC X(4).";
    ebcdic(entries, "0002 C8C9C1C1 / 0000 C8C9C1C1", &[])
        .prints(&[r#"{"NOTE":{"NOTE_LEN":2,"NOTE_TXT":"HI"}}"#, r#"{"NOTE":{"NOTE_LEN":0,"NOTE_TXT":""}}"#]);
    ebcdic(entries, "0002 C8C9C1C1", &["--select", "NOTE-TXT"]).prints(&[r#"{"NOTE":{"NOTE_TXT":"HI"}}"#]);
    ebcdic(entries, "0005 C8C9C1C1", &[]).fails(1, &["length is outside", "00 05"]);
    ebcdic(entries, "FFFF C8C9C1C1", &[]).fails(1, &["length is outside"]);
    let national = "01 R. / 05 V. / 49 L PIC S9(4) COMP. / 49 T PIC N(2).";
    ebcdic(national, "0001 0048 0049", &[]).prints(&[r#"{"V":{"L":1,"T":"H"}}"#]);
}

#[test]
fn national_and_utf8_text() {
    ebcdic("01 R. / 05 N PIC N(4).", "65E5 D83D DE00 0020", &[]).prints(&[r#"{"N":"日😀"}"#]);
    ebcdic("01 R. / 05 N PIC N(1).", "D83D", &[]).fails(1, &["UTF-16"]);
    ebcdic("01 R. / 05 N PIC N(1).", "E565", &["--field", "N: codepage=utf-16le"]).prints(&[r#"{"N":"日"}"#]);
    ebcdic("01 R. / 05 N PIC N(2).", "4562 4040", &["--field", "N: codepage=939"]).prints(&[r#"{"N":"日"}"#]);
    ebcdic("01 R. / 05 U PIC U(1).", "C3 A9 20 20", &[]).prints(&[r#"{"U":"é"}"#]);
}

#[test]
fn double_byte_text_needs_a_code_page_that_has_it_unless_it_is_left_out() {
    let entries = "01 R. / 05 A PIC X. / 05 G PIC G(1) DISPLAY-1.";
    ebcdic(entries, "C1 4562", &[]).fails(2, &["G is double-byte", "--codepage 930"]);
    ebcdic(entries, "C1 4562", &["--select", "A"]).prints(&[r#"{"A":"A"}"#]);
}

#[test]
fn overrides_change_how_one_field_is_read() {
    let entries = "01 R. / 05 ZIP PIC 9(3). / 05 G. / 10 A-KEY PIC X. / 10 B-KEY PIC 9.";
    let rows = |flag, row| ebcdic(entries, "F0F0F7 41 F1", &["--field", flag, "--flatten"]).prints(&[row]);
    rows("zip: text", "{\"ZIP\":\"007\",\"A_KEY\":\"\u{a0}\",\"B_KEY\":1}");
    rows("*-KEY: hex", r#"{"ZIP":7,"A_KEY":"41","B_KEY":"f1"}"#);
    rows("G: bytes", r#"{"ZIP":7,"G":"41f1"}"#);
    rows("g.a_key: codepage=ascii", r#"{"ZIP":7,"A_KEY":"A","B_KEY":1}"#);
    ebcdic(entries, "F0F0F7 41 31", &["--field", "G: codepage=ascii"])
        .prints(&[r#"{"ZIP":7,"G":{"A_KEY":"A","B_KEY":1}}"#]);
    ebcdic(entries, "", &["--field", "Q*: hex"]).fails(2, &["matches no item"]);
    ebcdic(entries, "", &["--field", "ZIP: octal"]).fails(2, &["not a setting"]);
}

#[test]
fn a_short_record_keeps_cut_text_and_has_null_for_the_rest() {
    let entries = "01 R. / 05 A PIC X(3). / 05 N PIC 99. / 05 B PIC X.";
    let rows = [
        r#"{"A":"ABC","N":12,"B":"Z"}"#,
        r#"{"A":"AB","N":null,"B":null}"#,
        r#"{"A":null,"N":null,"B":null}"#,
    ];
    ascii(entries, &["ABC12Z", "AB", ""], &[]).prints(&rows);
    ascii(entries, &["ABC12Z", "ABC1"], &[])
        .fails(1, &["ends inside this number", "record 2", "offset 17", "bytes: 31\n"]);
}

#[test]
fn a_record_longer_than_the_layout_gets_a_notice() {
    ascii("01 R. / 05 A PIC X.", &["A", "BC"], &[])
        .succeeds()
        .says(&["longer than the layout: 1 record, first record 2"]);
}
