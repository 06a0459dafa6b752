//! The exact text of CSV and JSONL.

use crate::convert;
use crate::support::{Run, Scratch, hex};

const PAIR: &str = "01 R. / 05 T PIC X(4). / 05 N PIC S9V99 SIGN LEADING SEPARATE.";

fn print(format: &str, entries: &str, data: &[u8], flags: &[&str]) -> Run {
    convert(&Scratch::with(entries, data), &[&["-o", "-", "--to", format], flags].concat())
}

fn csv(entries: &str, data: &[u8], flags: &[&str]) -> String {
    print("csv", entries, data, flags).succeeds().stdout
}

#[test]
fn csv_quotes_only_what_needs_it() {
    let data = b"A B +150a,b -005\"x\" +000a\nb +999a\rb -100";
    assert_eq!(
        csv(PAIR, data, &[]),
        "T,N\nA B,1.50\n\"a,b\",-0.05\n\"\"\"x\"\"\",0.00\n\"a\nb\",9.99\n\"a\rb\",-1.00\n"
    );
}

#[test]
fn csv_null_differs_from_the_empty_string_and_from_the_null_text() {
    let data = b"\0\0\0\0        +100NULL+100";
    assert_eq!(csv(PAIR, data, &[]), "T,N\n,\n\"\",1.00\nNULL,1.00\n");
    assert_eq!(csv(PAIR, data, &["--null-text", "NULL"]), "T,N\nNULL,NULL\n\"\",1.00\n\"NULL\",1.00\n");
}

#[test]
fn csv_of_one_column_has_no_empty_line() {
    assert_eq!(csv("01 R. / 05 N PIC 9.", b"1 2", &[]), "N\n1\n\"\"\n2\n");
}

#[test]
fn csv_takes_a_delimiter_line_ends_and_no_header() {
    assert_eq!(
        csv(PAIR, b"a,b +100a;b +100", &["--delimiter", ";", "--no-header"]),
        "a,b;1.00\n\"a;b\";1.00\n"
    );
    assert_eq!(csv(PAIR, b"a   +100", &["--delimiter", "tab", "--crlf"]), "T\tN\r\na\t1.00\r\n");
}

#[test]
fn csv_refuses_a_delimiter_or_null_text_that_would_be_ambiguous() {
    for delimiter in [".", "\"", "7", "||", "§"] {
        print("csv", PAIR, b"", &["--delimiter", delimiter]).fails(2, &["--delimiter"]);
    }
    print("csv", PAIR, b"", &["--null-text", "a,b"]).fails(2, &["--null-text"]);
}

#[test]
fn excel_gets_a_byte_order_mark_and_no_formulas() {
    let expected = "\u{feff}T,N\r\n\"'=1+1\",-1.00\r\n\"'@A\",1.00\r\n\"' -2\",1.00\r\né=,1.00\r\n";
    assert_eq!(csv(PAIR, b"=1+1-100@A  +100 -2 +100\xE9=  +100", &["--excel"]), expected);
}

#[test]
fn jsonl_escapes_text_and_keeps_every_digit() {
    print("jsonl", PAIR, b"\"\\\n\xE9+150\x01\0\tz    ", &[])
        .prints(&[r#"{"T":"\"\\\né","N":1.50}"#, r#"{"T":"\u0001\u0000\tz","N":null}"#]);
}

#[test]
fn jsonl_nests_groups_and_tables() {
    let entries = "01 R. / 05 N PIC 9. / 05 G OCCURS 0 TO 2 DEPENDING ON N. / 10 V PIC 9 OCCURS 2.";
    print("jsonl", entries, b"0    2123 ", &[])
        .prints(&[r#"{"N":0,"G":[]}"#, r#"{"N":2,"G":[{"V":[1,2]},{"V":[3,null]}]}"#]);
}

#[test]
fn floats_are_shortest_and_what_is_no_number_is_a_word() {
    let entries = "01 R. / 05 S COMP-1. / 05 D COMP-2.";
    let data = hex("3DCCCCCD 8000000000000000 / 7FC00000 FFF0000000000000 / 7F800000 7E37E43C8800759C");
    assert_eq!(csv(entries, &data, &["--float", "ieee"]), "S,D\n0.1,-0.0\nNaN,-Infinity\nInfinity,1e300\n");
    print("jsonl", entries, &data, &["--float", "ieee"]).prints(&[
        r#"{"S":0.1,"D":-0.0}"#,
        r#"{"S":"NaN","D":"-Infinity"}"#,
        r#"{"S":"Infinity","D":1e300}"#,
    ]);
}

#[test]
fn bytes_are_lower_case_hex() {
    let entries = "01 R. / 05 P POINTER. / 05 N PIC 9.";
    let data = hex("00ABCDEF 31");
    assert_eq!(csv(entries, &data, &[]), "P,N\n00abcdef,1\n");
    print("jsonl", entries, &data, &[]).prints(&[r#"{"P":"00abcdef","N":1}"#]);
}
