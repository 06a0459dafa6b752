use crate::ascii;

const VIEWS: &str = "01 R. / 05 KIND PIC X. / 05 WORDS PIC XX. / 05 SUM-VIEW REDEFINES WORDS. / 10 AMT PIC 99. / \
    05 PAIR-VIEW REDEFINES WORDS. / 10 L PIC X. / 10 R2 PIC X.";

#[test]
fn without_a_rule_every_view_is_decoded_and_a_bad_value_is_null() {
    ascii(VIEWS, &["TAB"], &[])
        .prints(&[r#"{"KIND":"T","WORDS":"AB","SUM_VIEW":{"AMT":null},"PAIR_VIEW":{"L":"A","R2":"B"}}"#])
        .says(&["1 bad value in overlays"]);
}

#[test]
fn under_a_rule_that_holds_a_bad_value_is_an_error() {
    let flags = ["--when", "SUM-VIEW: KIND = 'N'", "--select", "SUM-VIEW"];
    ascii(VIEWS, &["N12", "TAB"], &flags).prints(&[r#"{"SUM_VIEW":{"AMT":12}}"#, r#"{"SUM_VIEW":null}"#]);
    ascii(VIEWS, &["TAB", "NAB"], &flags).fails(1, &["record 2", "field AMT"]);
}

#[test]
fn a_record_that_no_rule_claims_is_reported() {
    let flags = ["--when", "SUM-VIEW: KIND = 'N'", "--when", "WORDS: KIND = 'T'"];
    ascii(VIEWS, &["N12", "?xy", "TAB", "?xy"], &flags)
        .succeeds()
        .says(&["unclaimed", "2 records, first record 2"]);
}

#[test]
fn a_rule_reads_its_fields_even_inside_a_null_item() {
    let entries = "01 HDR. / 05 TAG PIC X. / 05 DAY-NO PIC 9. / 01 DTL. / 05 FILLER PIC X. / 05 QTY PIC 99.";
    ascii(entries, &["H7", "D12"], &["--when", "HDR: TAG = 'H'", "--when", "DTL: TAG = 'D'"])
        .prints(&[r#"{"HDR":{"TAG":"H","DAY_NO":7},"DTL":null}"#, r#"{"HDR":null,"DTL":{"QTY":12}}"#]);
}

#[test]
fn rules_nest_and_reach_into_tables() {
    let entries =
        "01 R. / 05 MODE-X PIC X. / 05 G OCCURS 2. / 10 K PIC X. / 10 V. / 15 N PIC 9. / 15 M PIC X.";
    let flags = ["--when", "V: K = 'y'", "--when", "N: MODE-X = 'n'", "--select", "V"];
    ascii(entries, &["n-??y1a", "xy?by?c"], &flags).prints(&[
        r#"{"G":[{"V":null},{"V":{"N":1,"M":"a"}}]}"#,
        r#"{"G":[{"V":{"N":null,"M":"b"}},{"V":{"N":null,"M":"c"}}]}"#,
    ]);
    ascii(entries, &["n-??y1a"], &["--when", "G: K = 'y'", "--select", "N"])
        .prints(&[r#"{"G":[null,{"V":{"N":1}}]}"#]);
    ascii(entries, &["n-??y1a"], &["--when", "G: MODE-X = 'z'", "--select", "N"]).prints(&[r#"{"G":null}"#]);
    ascii(entries, &[], &["--where", "K = 'y'"]).fails(2, &["a value for each element of G"]);
}

#[test]
fn a_counter_in_a_view_that_is_off_is_not_read() {
    let entries = "01 A. / 05 K PIC X. / 05 N PIC 9. / 05 T PIC X OCCURS 0 TO 2 DEPENDING ON N. / 05 Z PIC X. / \
        01 B. / 05 W PIC X(3).";
    ascii(entries, &["B??", "A1xz"], &["--when", "A: K = 'A'", "--when", "B: K = 'B'"])
        .prints(&[r#"{"A":null,"B":{"W":"B??"}}"#, r#"{"A":{"K":"A","N":1,"T":["x"],"Z":"z"},"B":null}"#]);
}

#[test]
fn masks_keep_one_view_and_the_first_matching_mask_decides() {
    let keys = |flags: &[&str]| {
        let row = crate::json(&ascii(VIEWS, &["N12"], flags).succeeds().stdout);
        row.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ")
    };
    assert_eq!(keys(&["--use-redefine", "*"]), "KIND SUM_VIEW");
    assert_eq!(keys(&["--skip-redefine", "SUM*", "--use-redefine", "*"]), "KIND PAIR_VIEW");
    assert_eq!(keys(&["--use-redefine", "*-VIEW", "--skip-redefine", "SUM*"]), "KIND SUM_VIEW");
    assert_eq!(keys(&["--skip-redefine", "*"]), "KIND WORDS");
    ascii(VIEWS, &[], &["--use-redefine", "SUM-VEIW"]).fails(2, &["SUM-VIEW"]);
}

#[test]
fn two_rules_for_one_item_are_refused() {
    ascii(VIEWS, &[], &["--when", "WORDS: KIND = 'A'", "--when", "words: KIND = 'B'"])
        .fails(2, &["two --when rules"]);
}
