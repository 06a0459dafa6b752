use crate::support::{Scratch, hex};
use crate::{LEDGER, assert_shows, ebcdic, ledger, on_screen};

#[test]
fn aligns_text_left_and_numbers_right() {
    on_screen(&Scratch::with(LEDGER, &ledger(9).concat()), 80, "head", &["-n", "3"]).prints(&[
        "#  ACCOUNT  BRANCH        AMOUNT  MEMO     FEE",
        "1     1001  Lisbon         79.19  Rent       0",
        "2     1038  Osaka         158.38  Freight    1",
        "3     1075  Port Moresby  237.57  Tin        2",
    ]);
}

#[test]
fn turns_vertical_where_the_table_is_too_wide() {
    let run = on_screen(&Scratch::with(LEDGER, &ledger(4).concat()), 40, "head", &[]).succeeds();
    assert_shows(
        &run,
        &["record 1 record 2", "BRANCH Lisbon Osaka", "record 3 record 4", "AMOUNT 237.57 -316.76"],
    );
    assert!(run.stdout.lines().all(|line| line.len() <= 40), "{}", run.stdout);
}

#[test]
fn a_long_value_goes_on_below_and_loses_nothing() {
    let text = "ABCDEFGHIJ".repeat(9);
    let run =
        on_screen(&Scratch::with("01 R. / 05 T PIC X(90).", &ebcdic(&text)), 40, "head", &[]).succeeds();
    assert!(run.stdout.split_whitespace().collect::<String>().ends_with(&text), "{}", run.stdout);
}

#[test]
fn tells_null_from_text_that_looks_like_it() {
    let data = [hex("00 00 00 00"), ebcdic("null"), ebcdic("    "), ebcdic(" a  ")].concat();
    on_screen(&Scratch::with("01 R. / 05 T PIC X(4).", &data), 80, "head", &["--recfm", "F"]).prints(&[
        "#  T",
        "1  null",
        "2  \"null\"",
        "3  \"\"",
        "4  \" a\"",
    ]);
}

#[test]
fn escapes_control_characters() {
    let run = on_screen(
        &Scratch::with("01 R. / 05 T PIC X(6).", b"ab\x1b[2J"),
        80,
        "head",
        &["--codepage", "ascii"],
    );
    run.prints(&["#  T", r"1  ab\x1b[2J"]);
}

fn with_a_bad_third_record() -> Scratch {
    let mut records = ledger(20);
    records[2][18] = 0xFA;
    Scratch::with(LEDGER, &records.concat())
}

#[test]
fn shows_the_good_rows_before_a_fault() {
    let run = on_screen(&with_a_bad_third_record(), 80, "head", &[]).fails(1, &["record 3", "AMOUNT"]);
    assert_eq!(run.stdout.lines().count(), 3);
}

#[test]
fn a_fault_past_the_rows_shown_is_none_of_its_business() {
    on_screen(&with_a_bad_third_record(), 80, "head", &["-n", "2"]).succeeds();
}

#[test]
fn honours_the_error_policy_and_keeps_record_numbers() {
    let head = |action| {
        on_screen(&with_a_bad_third_record(), 80, "head", &["-n", "3", "--on-error", action]).succeeds()
    };
    assert_shows(&head("null"), &["3 1075 Port Moresby null Tin 2"]);
    assert_shows(&head("skip"), &["4 1112 Denver -316.76 Rent 3"]);
}

#[test]
fn honours_filters_and_selections() {
    let flags = ["-n", "1", "--where", "AMOUNT < 0", "--select", "BRANCH"];
    on_screen(&Scratch::with(LEDGER, &ledger(9).concat()), 80, "head", &flags)
        .prints(&["#  BRANCH", "4  Denver"]);
}

#[test]
fn shows_only_the_elements_that_records_have() {
    let entries = "01 R. / 05 N PIC 9. / 05 T PIC X OCCURS 0 TO 9 DEPENDING ON N.";
    on_screen(&Scratch::with(entries, &ebcdic("2AB1C")), 80, "head", &["--recfm", "layout"]).prints(&[
        "#  N  T(1)  T(2)",
        "1  2  A     B",
        "2  1  C",
    ]);
}

#[test]
fn leaves_the_files_of_a_configured_run_alone() {
    let scratch = with_a_bad_third_record();
    scratch.write("run.toml", "on-error = 'skip'\nrejects = 'rejects.jsonl'\nreport = 'report.json'");
    on_screen(&scratch, 80, "head", &["--config", "run.toml"]).succeeds();
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy", "run.toml"]);
}
