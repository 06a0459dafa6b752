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

/// Checks which records each condition keeps.
#[track_caller]
fn each_keeps(entries: &str, records: &[&str], flags: &[&str], cases: &[(&str, &[u64])]) {
    for &(condition, wanted) in cases {
        let run = ascii(entries, records, &[flags, &["--where", condition, "--with", "record"]].concat())
            .succeeds();
        let kept: Vec<_> = run.stdout.lines().map(|line| json(line)["_record"].as_u64().unwrap()).collect();
        assert_eq!(kept, wanted, "{condition}");
    }
}

#[test]
fn is_null_holds_where_the_column_is_null() {
    keeps("AMT IS NULL", &[4, 5]);
    keeps("K IS NULL", &[]);
    keeps("K2 is null", &[5]);
    keeps("K LIKE 'B%' AND AMT IS NOT NULL", &[2, 3]);
    let entries = "01 R. / 05 K PIC X. / 05 W PIC XX. / 05 N REDEFINES W PIC 99.";
    let records = ["D12", "H12", "H??", "D\0\0"];
    each_keeps(entries, &records, &[], &[("N IS NULL", &[3, 4]), ("W IS NULL", &[4])]);
    each_keeps(
        entries,
        &records,
        &["--when", "N: K = 'D'"],
        &[("N IS NULL", &[2, 3, 4]), ("N IS NOT NULL", &[1])],
    );
    ascii(ENTRIES, &RECORDS, &["--where", "G IS NULL"]).fails(2, &["is a group"]);
    ascii(ENTRIES, &RECORDS, &["--where", "K = NULL"]).fails(2, &["K IS NULL"]);
}

#[test]
fn is_null_never_drops_a_bad_value_unseen() {
    let entries = "01 R. / 05 K PIC X. / 05 N PIC 99.";
    let records = ["A12", "B??"];
    for condition in ["N IS NULL", "N IS NOT NULL"] {
        ascii(entries, &records, &["--where", condition, "--select", "K"]).fails(1, &["record 2", "field N"]);
    }
    ascii(entries, &records, &["--where", "N IS NULL", "--on-error", "null"])
        .prints(&[r#"{"K":"B","N":null}"#]);
    ascii(entries, &records, &["--where", "NOT N IS NULL", "--on-error", "null"])
        .prints(&[r#"{"K":"A","N":12}"#])
        .says(&["bad"]);
}

#[test]
fn a_sentinel_is_null_in_conditions_too() {
    let entries = "01 R. / 05 N PIC 99. / 88 UNKNOWN VALUE 99. / 88 LARGE VALUE 50 THRU 99. / \
        05 T PIC XX. / 05 M PIC 9.";
    let flags = ["--field=N: null=99", "--field=N: null=NA", "--field=T: null=ZZ"];
    each_keeps(
        entries,
        &["60AB1", "99ZZ1", "NAZ 1"],
        &flags,
        &[
            ("N IS NULL", &[2, 3]),
            ("N > 50", &[1]),
            ("N = 99", &[]),
            ("N <> 60", &[2, 3]),
            ("N > M", &[1]),
            ("LARGE", &[1]),
            ("UNKNOWN", &[2]),
            ("N = X'3939'", &[2]),
            ("T > 'A'", &[1, 3]),
            ("T LIKE 'Z%'", &[3]),
        ],
    );
    ascii(entries, &["NAAB?"], &[&flags[..], &["--where", "N > 1 OR M > 1"]].concat()).fails(1, &["field M"]);
}

#[test]
fn like_matches_the_whole_text_of_the_column() {
    each_keeps(
        "01 R. / 05 T PIC X(6).",
        &["OSLO  ", "OULU  ", "ABABAC", "5%    ", "      ", "\0\0\0\0\0\0"],
        &[],
        &[
            ("T LIKE 'O%'", &[1, 2]),
            ("T LIKE 'o%'", &[]),
            ("T LIKE '%O'", &[1]),
            ("T LIKE 'O_L_'", &[1, 2]),
            ("T LIKE 'OSL'", &[]),
            ("T LIKE '%ABAC'", &[3]),
            ("T LIKE '%B%B%'", &[3]),
            ("T LIKE '%'", &[1, 2, 3, 4, 5]),
            ("T LIKE '%!%' ESCAPE '!'", &[4]),
            ("T NOT LIKE '_%'", &[5, 6]),
        ],
    );
    let flags = ["--codepage", "utf-8", "--recfm", "F", "--where", "T LIKE 'K_LN'"];
    crate::support::jsonl("01 R. / 05 T PIC X(5).", "4B C396 4C 4E", &flags).prints(&[r#"{"T":"KÖLN"}"#]);
    ascii(ENTRIES, &RECORDS, &["--where", "AMT LIKE '1%'"]).fails(2, &["LIKE needs text"]);
    ascii(ENTRIES, &RECORDS, &["--where", "K LIKE A"]).fails(2, &["a pattern in quotes"]);
}

#[test]
fn a_quoted_number_is_that_number() {
    let entries = "01 R. / 05 A PIC S9(3)V99. / 05 U PIC 999. / 05 E PIC +9.9E+99.";
    each_keeps(
        entries,
        &["0500{007+9.0E+00", "2500{120+1.0E+02", "0015}030-1.0E+00"],
        &[],
        &[
            ("A > '100'", &[2]),
            ("A = '-1.5'", &[3]),
            ("A = '0500{'", &[1]),
            ("A = '25000'", &[2]),
            ("U = '7'", &[1]),
            ("U = '007'", &[1]),
            ("U BETWEEN '8' AND '120'", &[2, 3]),
            ("U = 'TRL'", &[]),
            ("E > '10'", &[2]),
            ("_record = '2'", &[2]),
        ],
    );
    ebcdic("01 R. / 05 P PIC S999 COMP-3.", "007C 120C", &["--where", "P < '10'"]).prints(&[r#"{"P":7}"#]);
    for condition in ["A = '1O'", "U > 'TRL'", "A <= '2026-12-31'"] {
        ascii(entries, &[], &["--where", condition]).fails(2, &["is a number"]);
    }
}

#[test]
fn a_quoted_date_is_that_date_whatever_the_stored_order() {
    let entries = "01 R. / 05 D PIC 9(8). / 05 E PIC X(6).";
    let records = ["20260105311225", "20260620010726", "00000000      ", "20270101020126"];
    let flags = ["--field=D: date=%Y%m%d", "--field=E: date=%d%m%y"];
    each_keeps(
        entries,
        &records,
        &flags,
        &[
            ("D <= '2026-12-31'", &[1, 2]),
            ("D > '2026-01-05 12:00'", &[2, 4]),
            ("D IN ('2026-06-20', '20270101')", &[2, 4]),
            ("D = '00000000'", &[3]),
            ("D >= 20260620", &[2, 4]),
            ("D IS NULL", &[3]),
            ("E < '2026-03-01'", &[1, 4]),
            ("E BETWEEN '010126' AND '311226'", &[2, 4]),
            ("E = SPACES", &[3]),
            ("E < D", &[1, 4]),
        ],
    );
    for condition in ["D > '2026'", "D = '2026-02-30'", "E > '261399'", "E = '12/31/25'"] {
        ascii(entries, &records, &[&flags[..], &["--where", condition]].concat()).fails(2, &["is a date"]);
    }
    let flags = ["--field=T: timestamp=stck", "--where=T > '1999-12-31T23:59:59.5'"];
    ebcdic("01 R. / 05 T PIC X(8).", "7D91048BCA000000 B361183F48000000", &flags)
        .prints(&[r#"{"T":"2000-01-01T00:00:00"}"#]);
}

#[test]
fn stored_characters_still_filter_out_an_impossible_date() {
    let entries = "01 R. / 05 D PIC X(10).";
    let records = ["2026-01-05", "9999-99-99", "          "];
    let flags = ["--field=D: date=%F"];
    each_keeps(entries, &records, &flags, &[("D <= '2026-12-31'", &[1]), ("D <> '9999-99-99'", &[1, 3])]);
    ascii("01 R. / 05 D PIC 9(8).", &["99999999"], &["--field=D: date=%d%m%Y", "--where=D < '2026-01-01'"])
        .fails(1, &["field D"]);
}

#[test]
fn a_quoted_label_is_that_label() {
    let entries = "01 R. / 05 S PIC X. / 88 IS-OPEN VALUE 'O' 'P'. / 88 KNOWN VALUE 'A' THRU 'Z'. / \
        05 N PIC 9. / 88 LOW VALUE 1.";
    let records = ["O1", "P2", "C1"];
    each_keeps(
        entries,
        &records,
        &["--field=*: labels"],
        &[
            ("S = 'IS-OPEN'", &[1, 2]),
            ("S <> 'is_open'", &[3]),
            ("S = 'KNOWN'", &[3]),
            ("KNOWN", &[1, 2, 3]),
            ("S IN ('P', 'KNOWN')", &[2, 3]),
            ("S LIKE 'IS%'", &[1, 2]),
            ("N = 'LOW'", &[1, 3]),
            ("N = '2'", &[2]),
        ],
    );
    for (condition, reason) in
        [("S = 'SHUT'", "IS-OPEN, KNOWN"), ("N = 'HIGH'", "LOW"), ("S > 'KNOWN'", "no order")]
    {
        ascii(entries, &records, &["--field=*: labels", "--where", condition]).fails(2, &[reason]);
    }
}

#[test]
fn the_report_holds_no_pattern() {
    let scratch = crate::variable_file(ENTRIES, &RECORDS);
    crate::run_on(&scratch, "check", &["--where", "K LIKE 'GL%' ESCAPE '!'", "--report", "r.json"])
        .succeeds();
    assert!(scratch.read("r.json").contains("K LIKE ? ESCAPE ?"));
}
