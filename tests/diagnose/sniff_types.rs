//! Rules for files with several record types.

use crate::support::hex;
use crate::{BRANCHES, Sniffed, ebcdic, packed, rdw, sniff};

#[track_caller]
fn assert_rules(sniffed: &Sniffed, rules: &[&str]) {
    assert_eq!(sniffed.report["options"]["when"], serde_json::json!(rules), "{:#}", sniffed.report);
}

/// After the fields in `start`: an order of 12 bytes, or a note of as many.
fn layout(start: &str) -> String {
    format!(
        "01 R. / {start} / 05 ORDER-PART. / 10 QTY PIC 9(8). / 10 PRICE PIC S9(7) COMP-3. \
         / 05 NOTE-PART REDEFINES ORDER-PART. / 10 TOWN PIC X(12)."
    )
}

/// Every third record is a note.
fn records(start: impl Fn(usize, bool) -> String) -> Vec<u8> {
    let body = |n: usize| match n % 3 {
        0 => ebcdic(&format!("{:12}", BRANCHES[n % 5])),
        _ => [ebcdic(&format!("{:08}", n * 31)), packed(n as i64 * 999, 4)].concat(),
    };
    (0..36).flat_map(|n| [ebcdic(&start(n, n % 3 == 0)), body(n)].concat()).collect()
}

#[test]
fn finds_the_field_whose_values_tell_the_views_apart() {
    let data = records(|n, is_note| format!("{:03}{}", n / 2, if is_note { "7" } else { ["2", "5"][n % 2] }));
    let sniffed = sniff(&layout("05 SEQ PIC 999. / 05 WHAT PIC 9."), &data, &[]).is("fits");
    assert_rules(&sniffed, &["ORDER-PART: WHAT IN (2, 5)", "NOTE-PART: WHAT = 7"]);
}

#[test]
fn takes_level_88_values_even_those_that_the_sample_lacks() {
    let start = "05 K PIC X. / 88 IS-ORDER VALUE 'A' 'B'. / 88 IS-NOTE VALUE 'C'.";
    let data = records(|_, is_note| if is_note { "C" } else { "A" }.into());
    assert_rules(
        &sniff(&layout(start), &data, &[]).is("fits"),
        &["ORDER-PART: IS-ORDER", "NOTE-PART: K = 'C'"],
    );
}

#[test]
fn reports_records_that_no_rule_claims() {
    let start = "05 K PIC X. / 88 IS-ORDER VALUE 'A'. / 88 IS-NOTE VALUE 'C'.";
    let data = records(|n, is_note| ["A", "C", "Q"][usize::from(is_note) + usize::from(n == 9)].into());
    sniff(&layout(start), &data, &[]).is("undecided").says("doubts", "K = 'Q' (1 record)");
}

#[test]
fn uses_two_fields_where_one_is_not_enough() {
    let data = records(|n, is_note| if is_note { "XB" } else { ["XA", "YB"][n % 2] }.into());
    let sniffed = sniff(&layout("05 MAJOR PIC X. / 05 MINOR PIC X."), &data, &[]).is("fits");
    let rows = sniffed.converted().succeeds().stdout;
    assert!(
        rows.lines().enumerate().all(|(n, row)| row.contains(r#""ORDER_PART":null"#) == (n % 3 == 0)),
        "{rows}"
    );
}

#[test]
fn uses_a_blank() {
    let data = records(|n, is_note| if is_note { "9    ".into() } else { format!("9K{n:03}") });
    let sniffed = sniff(&layout("05 SHOP PIC 9. / 05 ITEM PIC X(4)."), &data, &[]).is("fits");
    assert_rules(&sniffed, &["ORDER-PART: NOT ITEM = SPACES", "NOTE-PART: ITEM = SPACES"]);
}

#[test]
fn uses_the_record_length() {
    let entries = "01 PRICED. / 05 SUM PIC S9(9) COMP-3. / 01 PLACED. / 05 TOWN PIC X(9). / 05 ZIP PIC 999.";
    let record = |n: usize| match n % 2 {
        0 => packed(n as i64 * 1234, 5),
        _ => ebcdic(&format!("Dock {n:<4}{n:03}")),
    };
    let data: Vec<_> = (0..30).flat_map(|n| rdw(&record(n))).collect();
    assert_rules(&sniff(entries, &data, &[]).is("fits"), &["PRICED: _length = 5", "PLACED: _length = 12"]);
}

#[test]
fn sorts_a_header_details_and_a_trailer_rather_than_skip_any() {
    let entries = "01 HDR. / 05 H-TYPE PIC X. / 05 RUN-DATE PIC X(10). \
                   / 01 DTL. / 05 D-TYPE PIC X. / 05 TOWN PIC X(6). / 05 SUM PIC S9(7) COMP-3. \
                   / 01 TRL. / 05 T-TYPE PIC X. / 05 TALLY PIC 9(6). / 05 FILLER PIC X(4).";
    let details = (0..4).flat_map(|n| [ebcdic("DOsaka "), packed(n * 1250 + 5, 4)].concat());
    let data = [ebcdic("H2031-07-15"), details.collect(), ebcdic("T000004    ")].concat();
    let sniffed = sniff(entries, &data, &[]).is("fits");
    assert_rules(&sniffed, &["HDR: H-TYPE = 'H'", "DTL: D-TYPE = 'D'", "TRL: T-TYPE = 'T'"]);
    assert_eq!(sniffed.converted().succeeds().stdout.lines().count(), 6);
}

#[test]
fn cuts_records_whose_length_words_were_stripped() {
    let entries = "01 LONG. / 05 L-KIND PIC X. / 05 L PIC 999. / 01 SHORT. / 05 S-KIND PIC X. / 05 S PIC 9.";
    let sniffed = sniff(entries, &hex("C1 F1 F2 F3 C2 F9 C1 F4 F5 F6"), &[]);
    sniffed.offers("--recfm layout --codepage 37 --when LONG: L-KIND = 'A' --when SHORT: S-KIND = 'B'");
}

#[test]
fn admits_when_views_cannot_be_told_apart() {
    let entries = "01 R. / 05 K PIC X. / 05 ONE. / 10 A PIC X(12). / 05 TWO REDEFINES ONE. / 10 B PIC X(12).";
    let data: Vec<_> = (0..20).flat_map(|n| ebcdic(&format!("{}{:12}", n % 2, BRANCHES[n % 5]))).collect();
    sniff(entries, &data, &[]).is("undecided").says("doubts", "could be ONE or TWO");
}

#[test]
fn finds_a_shift_inside_one_view() {
    let data = records(|_, is_note| if is_note { "N" } else { "O" }.into());
    let entries = layout("05 K PIC X.").replace("9(8)", "9(7)");
    assert_eq!(
        sniff(&entries, &data, &[]).is("mismatch").report["shifts"][0]["cause"],
        "QTY takes 8 bytes, not 7"
    );
}
