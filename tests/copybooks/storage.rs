//! Sizes and alignment, by usage and dialect.

use crate::outline::entries;
use crate::support::jsonl;

/// The lengths of items with these clauses.
#[track_caller]
fn sizes(clauses: &[&str], flags: &[&str]) -> Vec<u64> {
    let text: Vec<String> = clauses.iter().map(|clauses| format!("05 A {clauses}.")).collect();
    let json = entries(&text.join(" / "), flags).json();
    json["fields"].as_array().unwrap().iter().map(|field| field["length"].as_u64().unwrap()).collect()
}

#[test]
fn every_usage_has_its_size() {
    let (clauses, expected): (Vec<_>, Vec<u64>) = [
        ("PIC S9(4) SIGN LEADING", 4),
        ("PIC S9(4) SIGN IS TRAILING SEPARATE CHARACTER", 5),
        ("PIC S9(4) COMP-3", 3),
        ("PIC 9(31) PACKED-DECIMAL", 16),
        ("PIC 9(4) PACKED-DECIMAL WITH NO SIGN", 2),
        ("PIC 9(4) COMP-6", 2),
        ("PIC S9(4) COMP-6", 3),
        ("PIC S9(3)PPP COMP", 2),
        ("PIC SVPP9(3) COMP-3", 2),
        ("PIC 9(7) COMP-X", 3),
        ("PIC X(3) COMP-X", 3),
        ("PIC X(2) COMP-5", 2),
        ("PIC X(3) COMP", 3),
        ("PIC 9(2) COMP-N", 1),
        ("COMP-1", 4),
        ("USAGE COMP-2", 8),
        ("FLOAT-SHORT", 4),
        ("FLOAT-LONG", 8),
        ("BINARY-CHAR UNSIGNED", 1),
        ("BINARY-SHORT SIGNED", 2),
        ("BINARY-LONG", 4),
        ("BINARY-DOUBLE", 8),
        ("PIC N(3)", 6),
        ("PIC G(3) DISPLAY-1", 6),
        ("PIC U(3)", 12),
        ("PIC U BYTE-LENGTH 7", 7),
        ("PIC 9(3) NATIONAL", 6),
        ("PIC S9(2) USAGE NATIONAL SIGN LEADING SEPARATE", 6),
        ("PIC +99.99E+99", 10),
        ("PIC -9V9(3)E-99", 9),
        ("PIC $$,$$9.99CR", 11),
        ("PIC Z(3)VZZ- USAGE NATIONAL", 12),
        ("PIC £££9.99", 7),
        ("PIC XXBXX/X0", 8),
        ("PIC 99/99/9999", 10),
        ("PIC 99.99.9999", 10),
        ("PIC 9999-99-99", 10),
        ("POINTER", 4),
        ("USAGE INDEX", 4),
        ("PROCEDURE-POINTER", 8),
        ("FUNCTION-POINTER", 4),
        ("OBJECT REFERENCE", 4),
        ("VALUE 'ABC'", 3),
    ]
    .into_iter()
    .unzip();
    assert_eq!(sizes(&clauses, &[]), expected);
}

#[test]
fn binary_sizes_follow_the_dialect() {
    let clauses = [
        "PIC S99 COMP",
        "PIC S9(4) BINARY",
        "PIC S9(5) COMP-4",
        "PIC 9(7) COMP-5",
        "PIC S9(7) COMP",
        "PIC S9(10) COMP",
    ];
    assert_eq!(sizes(&clauses, &[]), [2, 2, 4, 4, 4, 8]);
    assert_eq!(sizes(&clauses, &["--dialect", "gnucobol"]), [1, 2, 4, 4, 4, 8]);
    assert_eq!(sizes(&clauses, &["--dialect", "microfocus"]), [1, 2, 3, 3, 4, 5]);
    assert_eq!(sizes(&clauses[..2], &["--min-binary-size", "1"]), [1, 2]);
    assert_eq!(sizes(&clauses[..2], &["--dialect", "microfocus", "--min-binary-size", "2"]), [2, 2]);
    assert_eq!(sizes(&["PIC S9(20) COMP"], &["--dialect", "microfocus"]), [9]);
}

#[test]
fn pointers_can_be_wide() {
    assert_eq!(sizes(&["POINTER", "POINTER-32", "INDEX"], &["--pointer-size", "8"]), [8, 4, 8]);
}

#[test]
fn comp_5_follows_the_dialects_byte_order() {
    let text = "01 R. / 05 A PIC 9(4) COMP-5. / 05 B PIC 9(4) COMP.";
    jsonl(text, "04 D2 04 D2", &["--codepage", "37"]).prints(&[r#"{"A":1234,"B":1234}"#]);
    jsonl(text, "D2 04 04 D2", &["--codepage", "37", "--dialect", "gnucobol"])
        .prints(&[r#"{"A":1234,"B":1234}"#]);
}

#[test]
fn pic_n_is_national_unless_told_otherwise() {
    assert_eq!(entries("01 A PIC N.", &[]).field("A")["type"], "national");
    assert_eq!(entries("01 A PIC N.", &["--nsymbol", "dbcs"]).field("A")["type"], "dbcs");
}

#[test]
fn a_groups_usage_reaches_its_items() {
    let text = "01 R. / 05 RATES COMP-3. / 10 A PIC S9V99. / 10 B PIC S9(5)PPV.";
    jsonl(text, "12 5C 00 12 3C", &[]).prints(&[r#"{"RATES":{"A":1.25,"B":12300}}"#]);
    entries("01 R COMP-2. / 05 G. / 10 A. / 10 B.", &[]).is("R:0+16 G:0+16 A:0+8 B:8+8");
    entries("01 R COMP-3. / 05 A PIC 999. / 05 FILLER PIC X(3).", &[])
        .has("R:0+5 A:0+2 FILLER:2+3")
        .says(&["read as DISPLAY"]);
}

#[test]
fn a_groups_sign_reaches_only_signed_display_numbers() {
    let text = "01 R SIGN LEADING SEPARATE. / 05 A PIC S9. / 05 B PIC 9. / 05 C PIC S9 COMP-3. / 05 D PIC S9 TRAILING.";
    entries(text, &[]).is("R:0+5 A:0+2 B:2+1 C:3+1 D:4+1");
}

#[test]
fn pictures_give_digits_and_scale() {
    for (picture, digits, scale) in [
        ("999PP", 3, -2),
        ("PP999", 3, 5),
        ("SVP9", 1, 2),
        ("$$$9.99", 5, 2),
        ("+++.++", 4, 2),
        ("ZZZPP-", 3, -2),
    ] {
        let field = entries(&format!("01 A PIC {picture}."), &[]).field("A");
        assert_eq!((&field["digits"], &field["scale"]), (&digits.into(), &scale.into()), "{picture}");
    }
}

#[test]
fn a_decimal_comma_is_given_declared_or_plain_to_see() {
    let scale = |text: &str, flags| entries(text, flags).field("A")["scale"].clone();
    assert_eq!(scale("01 A PIC ZZ9,99.", &[]), 0);
    assert_eq!(scale("01 A PIC ZZ9,99.", &["--decimal-comma"]), 2);
    assert_eq!(scale("SPECIAL-NAMES. DECIMAL-POINT IS COMMA. / 01 A PIC ZZ9,99.", &[]), 2);
    entries("01 A PIC Z.ZZ9,99.", &[]).says(&["--decimal-comma is assumed"]);
    assert_eq!(scale("01 A PIC Z.ZZ9,99.", &[]), 2);
}

#[test]
fn sync_aligns_binary_items() {
    let text = "01 R. / 05 A PIC X. / 05 B PIC S9(4) COMP SYNC. / 05 C PIC S9(9) COMP SYNC.";
    entries(text, &[]).is("R:0+8 A:0+1 B:2+2 C:4+4");
    entries(text, &["--dialect", "microfocus"]).is("R:0+7 A:0+1 B:1+2 C:3+4");
}

#[test]
fn sync_boundaries_follow_the_dialect() {
    let text = "01 R. / 05 A PIC X. / 05 B PIC S9(18) COMP SYNC. / 05 C PIC X. / 05 D COMP-2 SYNC. / 05 E PIC 9 COMP-3 SYNC.";
    entries(text, &[]).is("R:0+25 A:0+1 B:4+8 C:12+1 D:16+8 E:24+1");
    entries(text, &["--dialect", "gnucobol"]).is("R:0+33 A:0+1 B:8+8 C:16+1 D:24+8 E:32+1");
}

#[test]
fn sync_pads_each_element_of_a_table() {
    let text =
        "01 R. / 05 A PIC X. / 05 T OCCURS 3. / 10 B PIC X. / 10 C PIC S9(7) COMP SYNC. / 10 D PIC X(3).";
    entries(text, &[]).is("R:0+37 A:0+1 T:1+12 B:1+1 C:4+4 D:8+3");
    let data =
        "C1 / C2 0000 00000001 C4C4C4 0000 / C2 0000 00000002 C4C4C4 0000 / C2 0000 00000003 C4C4C4 0000";
    jsonl(text, data, &["--select", "C"]).prints(&[r#"{"T":[{"C":1},{"C":2},{"C":3}]}"#]);
}

#[test]
fn slack_belongs_to_the_group_before_it() {
    let text = "01 R SYNC. / 05 G. / 10 A PIC X. / 05 H. / 10 B PIC S9(9) COMP. / 05 C PIC X.";
    entries(text, &[]).is("R:0+9 G:0+4 A:0+1 H:4+4 B:4+4 C:8+1");
}
