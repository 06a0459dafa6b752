use crate::{ascii, ebcdic, json};

const ENTRIES: &str = "01 R. / 05 K PIC X(3). / 88 IS-EARLY VALUE 'A' THRU 'B'. / 88 NO-KEY VALUE SPACES. / \
    05 G. / 10 AMT PIC S9V9 SIGN LEADING SEPARATE. / 88 SMALL VALUE 0.1 THRU 1.55, -2. / 05 CAP PIC 9. / 05 K2 PIC XX.";
const RECORDS: [&str; 5] = ["A  +151A ", "B\0\0-201XX", "BB +302BB", "      3XX", "C"];

#[track_caller]
fn keeps(condition: &str, records: &[u64]) {
    let run = ascii(ENTRIES, &RECORDS, &["--where", condition, "--with", "record"]).succeeds();
    let kept: Vec<_> = run.stdout.lines().map(|line| json(line)["_record"].as_u64().unwrap()).collect();
    assert_eq!(kept, records, "{condition}");
    // With no short record, the tests that run a column at a time take over.
    let run = ascii(ENTRIES, &RECORDS[..4], &["--where", condition, "--with", "record"]).succeeds();
    assert_eq!(
        run.stdout.lines().count(),
        records.iter().filter(|&&record| record < 5).count(),
        "{condition}"
    );
}

#[test]
fn text_compares_as_if_padded_with_spaces() {
    keeps("K = 'B'", &[2]);
    keeps("k = \"B     \"", &[2]);
    keeps("K = 'C'", &[5]);
    keeps("K > 'B'", &[3, 5]);
    keeps("K = 'BB X'", &[]);
    keeps("K IN ('A', 'BB')", &[1, 3]);
    keeps("K = SPACES", &[4]);
    keeps("K = X'420000'", &[2]);
}

#[test]
fn numbers_compare_exactly_whatever_their_scale() {
    keeps("AMT = 1.50", &[1]);
    keeps("AMT = 1.55", &[]);
    keeps("AMT > 1.49 AND AMT < 1.51", &[1]);
    keeps("AMT >= 1.51", &[3]);
    keeps("AMT <= -1.99", &[2]);
    keeps("0 > G.AMT", &[2]);
    keeps("AMT OF G BETWEEN -2 AND 1.5", &[1, 2]);
    keeps("CAP IN (2 THRU 5)", &[3, 4]);
    keeps("AMT < 99999999999999999999999999999999999999", &[1, 2, 3]);
}

#[test]
fn a_blank_or_missing_number_equals_nothing() {
    keeps("AMT = 0", &[]);
    keeps("AMT <> 3", &[1, 2, 4, 5]);
    keeps("AMT = SPACES", &[4]);
}

#[test]
fn level_88_names() {
    keeps("is_early", &[1, 2]);
    keeps("SMALL AND NOT NO-KEY", &[1, 2]);
    keeps("NO-KEY", &[4]);
}

#[test]
fn and_binds_tighter_than_or() {
    keeps("K = 'A' OR K = 'B' AND CAP = 2", &[1]);
    keeps("(K = 'A' OR K = 'BB') AND CAP IS GREATER THAN OR EQUAL TO 2", &[3]);
    keeps("K = 'A' OR 'C'", &[1, 5]);
    keeps("K NOT = 'A' AND 'B'", &[3, 4, 5]);
}

#[test]
fn two_fields_can_be_compared() {
    keeps("AMT > CAP", &[1, 3]);
    keeps("K = K2", &[1, 3]);
}

#[test]
fn length_and_number_of_the_record() {
    keeps("_length < 9", &[5]);
    keeps("_record IN (2, 4)", &[2, 4]);
}

#[test]
fn text_is_ordered_as_its_code_page_orders_it() {
    ebcdic("01 R. / 05 K PIC X.", "81 C1 F1", &["--where", "K > 'A'"]).prints(&[r#"{"K":"1"}"#]);
}

#[test]
fn floats_and_binary_bytes() {
    let entries = "01 R. / 05 F COMP-1. / 05 B PIC S9(4) COMP.";
    for condition in ["F > 1.25", "B = X'0100'", "B = 256"] {
        ebcdic(entries, "41180000 0100 / 41100000 0001", &["--where", condition])
            .prints(&[r#"{"F":1.5,"B":256}"#]);
    }
}

#[test]
fn a_bad_value_that_decides_a_filter_is_an_error_and_not_a_no() {
    let entries = "01 R. / 05 K PIC X. / 05 AMT PIC 99.";
    ascii(entries, &["D12", "H??"], &["--where", "AMT > 5", "--select", "K"])
        .fails(1, &["record 2", "field AMT"]);
    ascii(entries, &["D12", "H??"], &["--where", "AMT > 5 AND K = 'D'"]).prints(&[r#"{"K":"D","AMT":12}"#]);
}

#[test]
fn a_bad_value_in_a_view_counts_only_where_its_rule_holds() {
    let entries = "01 R. / 05 K PIC X. / 05 W PIC XX. / 05 AMT REDEFINES W PIC 99.";
    let flags = ["--when", "AMT: K = 'D'", "--where", "AMT > 5", "--select", "K"];
    ascii(entries, &["D12", "H??"], &flags).prints(&[r#"{"K":"D"}"#]);
    ascii(entries, &["D12", "D??"], &flags).fails(1, &["record 2", "field AMT"]);
}

#[test]
fn mistakes_are_named() {
    let refused =
        |condition, words: &[&str]| ascii(ENTRIES, &RECORDS, &["--where", condition]).fails(2, words);
    refused("K = A", &["put it in quotes"]);
    refused("K = 'A", &["not closed"]);
    refused("K = 'A' CAP = 1", &["has CAP where it needs AND, OR or the end"]);
    refused("K", &["not a level-88 name"]);
    refused("AMY = 1", &["AMY"]);
    refused("K = '€'", &["has no '€'"]);
    refused("K = X'4'", &["whole bytes"]);
    refused("K = CAP", &["cannot be compared"]);
    refused("", &["needs a name"]);
}

#[test]
fn a_bare_literal_continues_only_the_relation_just_before_it() {
    keeps("CAP = 9 OR K = K2 OR 'B'", &[1, 2, 3]);
    for condition in
        ["CAP = 1 AND K IN ('A') OR 2", "CAP = 1 AND AMT BETWEEN 1 AND 2 OR 3", "CAP = 1 AND SMALL OR 2"]
    {
        ascii(ENTRIES, &RECORDS, &["--where", condition]).fails(2, &["a comparison"]);
    }
}
