use crate::ledger::{self, ascii, each, ebcdic, records};
use crate::support::{Scratch, hex, jsonl};
use crate::text;

const AMOUNT: &str = "01 R. / 05 T PIC X(2). / 05 N PIC S9(5) COMP-3.";

fn as_utf_8(data: &[u8]) -> Vec<u8> {
    data.iter().map(|&byte| char::from(byte)).collect::<String>().into()
}

#[test]
fn packed_fields_sent_as_text_get_a_warning_and_no_repair() {
    jsonl(AMOUNT, "4142 01833C", &[]).prints(&[r#"{"T":"AB","N":1833}"#]).says(&["text mode"]);
    // The last two were 00 01 5C and 00 12 3C.
    let data = "4142 01833C 0A / 4344 00012A 0A / 4546 001214 0A";
    jsonl(AMOUNT, data, &[]).fails(1, &["text mode", "record 3"]);
    jsonl(AMOUNT, data, &["--codepage", "ascii", "--on-error", "null"]).succeeds().says(&["text mode"]);
}

#[test]
fn packed_tables_sent_as_text_get_the_warning_too() {
    let layout = "01 R. / 05 T PIC X(2). / 05 N PIC S9(3) COMP-3 OCCURS 2.";
    jsonl(layout, "4142 1214 0125", &[]).fails(1, &["text mode"]);
}

#[test]
fn sound_packed_fields_beside_ascii_get_no_warning() {
    jsonl(AMOUNT, "4142 01234C", &[]).succeeds().never_says("text mode");
    ledger::convert(&records(200, ascii).concat(), &[]).gives_ledger(200).never_says("text mode");
}

#[test]
fn ebcdic_re_encoded_as_utf_8_is_refused() {
    for flags in [&[][..], &["--recfm", "F", "--codepage", "37"]] {
        jsonl(&text(3), "C381 C382 C3B1", flags).fails(1, &["re-encoded as UTF-8", "C3 81"]);
        for word in ["", "00140000"] {
            let data = as_utf_8(&each(&records(20_000, ebcdic), &hex(word), b""));
            ledger::convert(&data, flags).fails(1, &["re-encoded as UTF-8"]);
        }
    }
}

#[test]
fn packed_fields_re_encoded_as_utf_8_are_refused() {
    ledger::convert(&as_utf_8(&records(200, ascii).concat()), &[]).fails(1, &["re-encoded as UTF-8"]);
}

#[test]
fn bytes_lost_to_replacement_characters_are_named() {
    let data = String::from_utf8_lossy(&ebcdic("HELSINKI2031")).into_owned();
    Scratch::with(&text(12), data.as_bytes()).jsonl(&[]).fails(1, &["UTF-8", "cannot be repaired"]);
}

#[test]
fn real_text_is_not_taken_for_damage() {
    jsonl(&text(2), "C381", &[]).gives(&["Ca"]);
    Scratch::with(&text(6), "ÆØÅ".as_bytes()).jsonl(&["--codepage", "utf-8"]).gives(&["ÆØÅ"]);
}
