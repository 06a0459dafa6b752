//! CSV as spreadsheets save it gives the same bytes as a clean file.

use crate::encode;

const RATES: &str = "01 R. / 05 CITY PIC X(8). / 05 AMOUNT PIC S9(5)V999 COMP-3.";
const BYTES: &str = "E9DC998983884040 001234500C / D394814040404040 000002000D";
const CLEAN: &str = "CITY,AMOUNT\nZürich,1234.5\nLma,-2\n";

#[test]
fn encodings_are_recognised() {
    let units = || CLEAN.encode_utf16();
    encode(RATES, CLEAN, &[]).gives(BYTES);
    encode(RATES, format!("\u{feff}{CLEAN}"), &[]).gives(BYTES);
    encode(RATES, [0xFEFF].into_iter().chain(units()).flat_map(u16::to_le_bytes).collect::<Vec<_>>(), &[])
        .gives(BYTES);
    encode(RATES, units().flat_map(u16::to_be_bytes).collect::<Vec<_>>(), &[]).gives(BYTES);
    encode(RATES, b"CITY,AMOUNT\nZ\xFCrich,1234.5\nLma,-2\n", &[]).gives(BYTES).says(&["windows-1252"]);
    encode(RATES, b"CITY,AMOUNT\nZ\x9Frich,1234.5\nLma,-2\n", &["--input-encoding", "macintosh"])
        .gives(BYTES);
    encode(RATES, b"CITY,AMOUNT\nZ\xC3\xBCrich,1\nL\xFCma,2\n", &[]).refuses(&["not valid UTF-8", "line 3"]);
    encode(RATES, b"CITY,AMOUNT\nL\xFCma,2\nZ\xC3\xBCrich,1\n", &[]).refuses(&["not valid UTF-8", "line 2"]);
}

#[test]
fn another_script_is_not_taken_for_windows_1252() {
    encode(RATES, b"CITY,AMOUNT\n\xCE\xEC\xF1\xEA,1\n", &[]).refuses(&["--input-encoding", "line 2"]);
}

#[test]
fn layouts_of_the_sheet_make_no_difference() {
    for text in [
        "CITY;AMOUNT\r\nZürich;1.234,5\r\nLma;-2\r\n",
        "sep=;\nCITY;AMOUNT\nZürich;1234,500\nLma;(2)",
        "Rates, by city\n\namount\tcity\n1,234.50\tZürich\n\t\n\n2-\tLma\n\n",
        "CITY,AMOUNT,,\rZürich,\"1234,5\",,\r,,,\r\"Lma\",\"-2\",,\r",
        "CITY, AMOUNT\nZürich, 1234.5\nLma, -2\n",
    ] {
        encode(RATES, text, &[]).gives(BYTES);
    }
    encode(RATES, "Zürich|1234.5\nLma|-2\n", &["--no-header"]).gives(BYTES);
}

#[test]
fn what_is_ambiguous_is_named() {
    encode(RATES, "CITY;AMOUNT\nLima;1.234\n", &[]).refuses(&[
        "ambiguous",
        "--decimal-mark",
        "line 2",
        "'1.234'",
    ]);
    encode(RATES, "CITY;AMOUNT\nLma;1.234\n", &["--decimal-mark", "comma"])
        .gives("D394814040404040 001234000C");
    encode(RATES, "CITY;AMOUNT\nLima;1,5\nOslo;2,5\nLyon;1.5\n", &[]).refuses(&["decimal comma", "line 4"]);
    encode("01 R. / 05 A PIC 9(12).", "A\n1.23457E+11\n", &[]).refuses(&["lost its last digits"]);
    encode(RATES, "Lima,1\n", &[]).refuses(&["--no-header"]);
    encode(RATES, "CITY,AMOUNT,city\nLima,1,Oslo\n", &[]).refuses(&["two columns"]);
}

#[test]
fn a_broken_row_is_named_by_its_line() {
    encode(RATES, "CITY,AMOUNT\n\"A\nB\",1\n\nLima\n", &[]).refuses(&["1 cell", "line 5"]);
    encode(RATES, "CITY,AMOUNT\nLima,1,5\n", &[]).refuses(&["3 cells", "line 2"]);
    encode(RATES, "CITY,AMOUNT\n\"Lima,1\nOslo,2\n", &[]).refuses(&["not closed", "line 2"]);
}

#[test]
fn an_empty_cell_is_blank_unless_it_can_only_be_null() {
    let layout = "01 R. / 05 A PIC X(2). / 05 B PIC 9.";
    encode(layout, "A,B\n,1\n", &[]).gives("4040F1");
    encode(layout, "A,B\n,1\n", &["--trim", "none"]).gives("0000F1");
    encode(layout, "A,B\nNA,\n\"NA\",NA\n", &["--null-text", "NA"]).gives("000040 D5C140");
    encode(layout, "A,B\n,\n", &[]).gives("").says(&["1 empty row"]);
    encode(layout, "A,B\n,\n", &["--keep-empty-rows"]).gives("404040");
}

#[test]
fn quoted_line_ends_survive_the_cuts_between_chunks() {
    let text = format!("A,B\n{}", format!("\"{}\"\"\n\",5\" x\n", "y\n".repeat(20)).repeat(50_000));
    let record = format!("{}\"\n5\" x", "y\n".repeat(20));
    let encoded = encode("01 R. / 05 A PIC X(42). / 05 B PIC X(4).", text, crate::ASCII);
    encoded.run.succeeds();
    assert!(encoded.scratch.read("out.dat") == record.repeat(50_000));
}
