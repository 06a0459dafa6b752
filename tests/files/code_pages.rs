use crate::support::jsonl;
use crate::text;

#[test]
fn national_letters_follow_the_code_page() {
    jsonl(&text(3), "C2 C0 99", &["--codepage", "273"]).gives(&["Bär"]);
    jsonl(&text(3), "7B 7C 5B", &["--codepage", "IBM-277"]).gives(&["ÆØÅ"]);
    jsonl(&text(3), "42 C3 A4", &["--codepage", "UTF8"]).gives(&["Bä"]);
    jsonl(&text(5), "93 FA 96 7B 20", &["--codepage", "Shift_JIS"]).gives(&["日本"]);
}

#[test]
fn mixed_and_double_byte_fields_are_read() {
    jsonl(&text(8), "C1 0E 45 62 45 66 0F C2", &["--codepage", "939"]).gives(&["A日本B"]);
    jsonl("01 R. / 05 T PIC G(3) DISPLAY-1.", "45 62 45 66 40 40", &["--codepage", "939"]).gives(&["日本"]);
}

#[test]
fn the_shift_state_restarts_in_each_field() {
    jsonl("01 R. / 05 A PIC X(3). / 05 B PIC X(2).", "0E 45 62 C1 C2", &["--codepage", "939"])
        .prints(&[r#"{"A":"日","B":"AB"}"#]);
}

#[test]
fn an_undefined_byte_is_bad_data() {
    jsonl(&text(2), "41 E9", &["--codepage", "ascii"]).fails(1, &["record 1", "field T", "E9"]);
}

#[test]
fn an_unknown_name_is_bad_usage() {
    jsonl(&text(1), "C1", &["--codepage", "latn1"]).fails(2, &["did you mean 'latin1'"]);
}
