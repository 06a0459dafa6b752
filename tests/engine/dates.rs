use crate::{ascii, ebcdic};

#[track_caller]
fn reads(text: &str, setting: &str, flags: &[&str], value: Option<&str>) {
    let entries = format!("01 R. / 05 D PIC X({}).", text.len());
    let setting = format!("D: {setting}");
    let run = ascii(&entries, &[text], &[&["--field", &setting], flags].concat()).succeeds();
    let read = crate::json(&run.stdout)["D"]
        .as_str()
        .map(|text| text.replace('T', " ").trim_end_matches(".000000").to_owned());
    assert_eq!(read.as_deref(), value);
}

#[test]
fn dates_in_text() {
    reads("2024-02-29", "date=%F", &[], Some("2024-02-29"));
    reads("31.12.9999", "date=%d.%m.%Y", &[], Some("9999-12-31"));
    reads(" 1Jul1959", "date=%d%b%Y", &[], Some("1959-07-01"));
    reads("2024366", "date=%Y%j", &[], Some("2024-12-31"));
    reads("202403", "date=%Y%m", &[], Some("2024-03-01"));
}

#[test]
fn dates_in_numbers_and_groups() {
    let row = [r#"{"D":"2024-03-01"}"#];
    ascii("01 R. / 05 D PIC 9(8).", &["20240301"], &["--field", "D: date=%Y%m%d"]).prints(&row);
    ebcdic("01 R. / 05 D PIC S9(9) COMP-3.", "020240301C", &["--field", "D: date=%Y%m%d"]).prints(&row);
    ebcdic("01 R. / 05 D PIC S9(7) COMP-3.", "0124061F", &["--field", "D: date=%1C%y%j"]).prints(&row);
    ebcdic("01 R. / 05 D PIC 9(9) COMP.", "002D F5B8", &["--field", "D: date=%m%d%Y"]).prints(&row);
    ascii(
        "01 R. / 05 D. / 10 M PIC 99. / 10 DD PIC 99. / 10 Y PIC 9(4).",
        &["03012024"],
        &["--field", "D: date=%m%d%Y"],
    )
    .prints(&row);
}

#[test]
fn two_digit_years_follow_the_pivot_which_is_stated() {
    reads("680101", "date=%y%m%d", &[], Some("2068-01-01"));
    reads("690101", "date=%y%m%d", &[], Some("1969-01-01"));
    reads("400101", "date=%y%m%d", &["--year-pivot", "1940"], Some("1940-01-01"));
    reads("390101", "date=%y%m%d", &["--year-pivot", "1940"], Some("2039-01-01"));
    ascii("01 R. / 05 D PIC 9(6).", &["000229"], &["--field", "D: date=%y%m%d"])
        .prints(&[r#"{"D":"2000-02-29"}"#])
        .says(&["1969 to 2068"]);
}

#[test]
fn timestamps() {
    reads("2026-12-18-20.32.52.123456", "timestamp=db2", &[], Some("2026-12-18 20:32:52.123456"));
    reads("1969-12-31-24.00.00.000000", "timestamp=%Y-%m-%d-%H.%M.%S.%f", &[], Some("1970-01-01 00:00:00"));
    reads("1969-12-31 23:59:59.999999000", "timestamp=%F %T%.f", &[], Some("1969-12-31 23:59:59.999999"));
    let run = ascii(
        "01 R. / 05 D PIC 9(20).",
        &["20261218203252123456"],
        &["--field", "D: timestamp=%Y%m%d%H%M%S%f"],
    );
    assert!(run.succeeds().stdout.contains("20:32:52.123456"));
}

#[test]
fn zero_and_blank_are_null() {
    for text in ["0000-00-00", "          ", "    -  -  ", "0000000000", "\0\0\0\0\0\0\0\0\0\0"] {
        reads(text, "date=%F", &[], None);
    }
    ascii("01 R. / 05 D PIC 9(8).", &["00000000"], &["--field", "D: date=%Y%m%d"]).prints(&[r#"{"D":null}"#]);
}

#[test]
fn an_impossible_date_is_bad_data() {
    let is_bad = |picture: &str, text, setting: &str| {
        ascii(&format!("01 R. / 05 D PIC {picture}."), &[text], &["--field", &format!("D: {setting}")])
            .fails(1, &["field D"]);
    };
    is_bad("9(8)", "20230229", "date=%Y%m%d");
    is_bad("9(8)", "99999999", "date=%Y%m%d");
    is_bad("9(9)", "120240101", "date=%Y%m%d");
    is_bad("S9(8)", "2024010q", "date=%Y%m%d");
    is_bad("X(7)", "2023366", "date=%Y%j");
    is_bad("X(10)", "2024/01/01", "date=%F");
    is_bad("X(11)", "2024-01-011", "date=%F");
    is_bad("X(19)", "2024-01-01 24:00:01", "timestamp=%F %T");
    is_bad("X(27)", "2024-01-01 00:00:00.0000001", "timestamp=%F %T.%f");
}

#[test]
fn a_format_that_cannot_work_is_refused() {
    let refused = |setting: &str, reason| {
        ascii("01 R. / 05 D PIC 9(6).", &[], &["--field", &format!("D: {setting}")]).fails(2, &[reason])
    };
    refused("date=%Y%Q", "%Q is not one of");
    refused("date=YYMMDD", "needs one year");
    refused("date=%y%M%d", "needs a month");
    refused("date=%y%j%H", "use timestamp=");
    refused("date=%y-%m", "only digits");
    refused("date=%Y%m%d", "fewer digits");
}

#[track_caller]
fn counts(clauses: &str, data: &str, setting: &str, value: Option<&str>) {
    let run = ebcdic(&format!("01 R. / 05 D {clauses}."), data, &["--field", &format!("D: {setting}")]);
    assert_eq!(crate::json(&run.succeeds().stdout)["D"].as_str(), value);
}

#[test]
fn clock_values() {
    counts("PIC X(8)", "7D91048BCA000000", "timestamp=stck", Some("1970-01-01T00:00:00"));
    counts("PIC X(8)", "D95BF358D8DC0000", "timestamp=stck", Some("2021-03-04T05:06:07"));
    counts("PIC S9(18) COMP", "B361183F48001FFF", "timestamp=STCK", Some("2000-01-01T00:00:00.000001"));
    counts(
        "PIC X(16)",
        "00 B361183F48000000 0000000000 0001",
        "timestamp=stcke",
        Some("2000-01-01T00:00:00"),
    );
    counts(
        "PIC X(16)",
        "01 0000000000000000 0000000000 0000",
        "timestamp=stcke",
        Some("2042-09-17T23:53:47.370496"),
    );
    for blank in ["00", "40", "FF"] {
        counts("PIC X(8)", &blank.repeat(8), "timestamp=stck", None);
        counts("PIC X(16)", &blank.repeat(16), "timestamp=stcke", None);
    }
}

#[test]
fn counts_from_an_epoch() {
    counts("PIC S9(15) COMP-3", "003823823167000C", "timestamp=abstime", Some("2021-03-04T05:06:07"));
    counts("PIC S9(15) COMP-3", "000000000000000C", "timestamp=abstime", None);
    counts("PIC 9(5) COMP", "000055F0", "date=days-since:1950-01-01", Some("2010-03-27"));
    counts("PIC S99", "F0C0", "date=days-since:1950-01-01", Some("1950-01-01"));
    counts("PIC S99", "F0D1", "date=days-since:1950-01-01", Some("1949-12-31"));
    counts("PIC S99", "4040", "date=days-since:1950-01-01", None);
}

#[test]
fn a_count_outside_the_calendar_is_bad() {
    for (clauses, data, setting) in [
        ("PIC S9(15) COMP-3", "000000000000001D", "D: timestamp=abstime"),
        ("PIC S9(15) COMP-3", "999999999999999C", "D: timestamp=abstime"),
        ("PIC S9(18) COMP", "0000000100000000", "D: date=days-since:1970-01-01"),
        ("PIC S9", "C1", "D: date=days-since:9999-12-31"),
        ("PIC S9", "D1", "D: date=days-since:0001-01-01"),
        ("PIC X(16)", "3F000000000000000000000000000000", "D: timestamp=stcke"),
    ] {
        ebcdic(&format!("01 R. / 05 D {clauses}."), data, &["--field", setting])
            .fails(1, &["field D", "null="]);
    }
}

#[test]
fn an_epoch_that_cannot_work_is_refused() {
    for (clauses, setting, reason) in [
        ("PIC X(7)", "D: timestamp=stck", "the clock has 8"),
        ("PIC 9(8)", "D: timestamp=stck", "a binary number"),
        ("PIC X(8)", "D: date=stck", "use timestamp="),
        ("PIC X(8)", "D: timestamp=abstime", "not a whole number"),
        ("PIC 9V9", "D: date=days-since:1950-01-01", "not a whole number"),
        ("PIC 99", "D: date=days-since:1950-02-30", "day 0"),
        ("PIC 99", "D: timestamp=days-since:1950-01-01", "use date="),
    ] {
        ebcdic(&format!("01 R. / 05 D {clauses}."), "", &["--field", setting]).fails(2, &[reason]);
    }
}

#[test]
fn a_sentinel_is_null_and_not_an_impossible_date() {
    reads("99999999", "date=%Y%m%d", &["--field", "D: null=99999999"], None);
    reads("31.12.9999", "date=%d.%m.%Y", &["--field", "D: null=31.12.9999"], None);
    reads("31.12.9999", "date=%d.%m.%Y", &["--field", "D: null=9999-12-31"], None);
    let flags = ["--field", "D: null=999999", "--field", "D: date=%y%m%d"];
    ascii("01 R. / 05 D PIC 9(6).", &["999999", "240229"], &flags)
        .prints(&[r#"{"D":null}"#, r#"{"D":"2024-02-29"}"#])
        .says(&["1969 to 2068"]);
}
