use crate::{ascii, encode};

const TEXT: &str = "01 R. / 05 A PIC X(3).";
const ABC: &str = "A\nABC\n";

#[test]
fn each_framing_is_written_as_its_documents_say() {
    for (flags, bytes) in [
        ("--lrecl 5", "C1C2C3 4040"),
        ("--line-end nl", "C1C2C3 15"),
        ("--record-offset 1", "40 C1C2C3"),
        ("--recfm VB", "00070000 C1C2C3"),
        ("--recfm V --bdw yes", "000B0000 00070000 C1C2C3"),
        ("--recfm VBS --blksize 10", "000A0000 00060100 C1C2 / 00090000 00050200 C3"),
        ("--rdw little --rdw-length exclusive", "03000000 C1C2C3"),
        ("--rdw-form last --rdw-length exclusive", "00000003 C1C2C3"),
        ("--recfm gnucobol", "00030000 414243"),
        ("--recfm gnucobol --rdw-form short", "0003 414243"),
        ("--recfm ims", "00070000 C1C2C3"),
        ("--recfm ftp-block", "800003 C1C2C3 400000"),
        ("--recfm text", "414243 0A"),
        ("--recfm text --crlf --codepage 1047", "C1C2C3 0D15"),
    ] {
        encode(TEXT, ABC, &Vec::from_iter(flags.split(' '))).gives(bytes);
    }
}

#[test]
fn blocks_hold_as_many_whole_records_as_fit() {
    let record = "00070000 C1C2C3";
    encode(TEXT, "A\nABC\nABC\nABC\n", &["--blksize", "24"])
        .gives(&format!("00120000 {record} {record} 000B0000 {record}"));
    encode(TEXT, ABC, &["--blksize", "10"]).refuses(&["framing holds 2", "line 2"]);
}

#[test]
fn a_record_is_never_cut_or_split_by_its_framing() {
    encode(TEXT, ABC, &["--lrecl", "2"]).refuses(&["--lrecl is 2"]);
    encode(TEXT, "A\n\"A\nB\"\n", &["--recfm", "text"]).refuses(&["line end", "field A"]);
    encode(TEXT, "A\nA\n\"\"\n", &["--recfm", "text", "--trim-lines"]).gives_bytes("A\n \n");
    encode(TEXT, ABC, &["--skip-bytes", "4"]).run.fails(2, &["header"]);
}

#[test]
fn a_length_field_is_derived_or_checked() {
    let layout = "01 R. / 05 LEN PIC 9. / 05 N PIC 9. / 05 T PIC X OCCURS 0 TO 4 DEPENDING ON N.";
    let flags = ascii(&["--length-field", "LEN", "--length-adjust", "1"]);
    encode(layout, r#"{"T":["a","b"]}"#, &flags).gives_bytes("32ab");
    encode(layout, r#"{"LEN":4,"T":["a","b"]}"#, &flags).gives_bytes("42ab ");
    encode(layout, r#"{"LEN":2,"T":["a","b"]}"#, &flags).refuses(&["length field is 2"]);
}
