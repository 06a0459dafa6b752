use crate::support::{Run, Scratch, hex};
use crate::{LEDGER, assert_shows, ebcdic, ledger, on_screen, rdw};

fn inspect(entries: &str, data: &[u8], flags: &[&str]) -> Run {
    on_screen(&Scratch::with(entries, data), 200, "inspect", flags).succeeds()
}

#[test]
fn puts_each_field_beside_its_offset_bytes_and_value() {
    assert_shows(
        &inspect(LEDGER, &ledger(5).concat(), &["--record", "4"]),
        &[
            "Record 4 of data.dat: 32 bytes at offset 96",
            "0 6 ACCOUNT 9(6) F0 F0 F1 F1 F1 F2 1112",
            "6 12 BRANCH X(12) C4 85 95 A5 85 99 40×6 \"Denver\"",
            "18 4 AMOUNT S9(5)V99 packed 00 31 67 6D -316.76",
        ],
    );
}

#[test]
fn fits_a_narrow_screen() {
    let run = on_screen(&Scratch::with(LEDGER, &ledger(5).concat()), 60, "inspect", &["-r", "3"]).succeeds();
    assert!(run.stdout.lines().all(|line| line.chars().count() <= 60), "{}", run.stdout);
}

#[test]
fn marks_every_fault_in_the_record_that_stops_a_run() {
    let mut records = ledger(30);
    records[16][2] = 0xC1;
    records[16][21] = 0x05;
    assert_shows(
        &inspect(LEDGER, &records.concat(), &["-r", "17"]),
        &[
            "! 0 6 ACCOUNT",
            "^ not a zoned decimal number: a byte is not a digit",
            "! 18 4 AMOUNT",
            "^ not a packed decimal number: the last nibble is not a sign",
            "2 bad values; the first is ACCOUNT, at offset 512 of the input.",
        ],
    );
}

const TABLE: &str = "01 R. / 05 N PIC 9. / 05 T PIC X OCCURS 0 TO 3 DEPENDING ON N. / 05 Z PIC X.";

#[test]
fn places_a_variable_table_as_the_record_has_it() {
    let run = inspect(TABLE, &ebcdic("1AZ  "), &["--recfm", "F"]);
    assert_shows(&run, &["1 of 3, by N", "1 1 T(1) X C1 \"A\"", "2 1 Z X E9 \"Z\"", "3 2 (unclaimed) 40 40"]);
    let run = inspect(TABLE, &ebcdic("1A  Z"), &["--recfm", "F", "--odo", "fixed"]);
    assert_shows(&run, &["2 2 (unused) 40 40", "4 1 Z X E9 \"Z\""]);
}

#[test]
fn a_bad_counter_leaves_what_follows_unplaced() {
    let run = inspect(TABLE, &ebcdic("1AZ7ABCZ"), &["--recfm", "layout", "-r", "2"]);
    assert_shows(
        &run,
        &[
            "! 0 1 N 9 F7",
            "T occurs 0 to 3 times",
            "? Z X null: its place is unknown",
            "(unclaimed) C1 C2 C3 E9",
        ],
    );
}

#[test]
fn shows_rules_and_the_level_88_names_that_hold() {
    let entries = "01 R. / 05 K PIC X. / 88 IS-NOTE VALUE 'N'. / 88 IS-SUM VALUE 'S'. / 88 KNOWN VALUE 'N' 'S'. \
                   / 05 TOTAL PIC 99. / 05 NOTE REDEFINES TOTAL PIC XX.";
    let run = inspect(entries, &ebcdic("NAB"), &["--when", "TOTAL: IS-SUM", "--when", "NOTE: IS-NOTE"]);
    assert_shows(&run, &["\"N\" (88 IS-NOTE, KNOWN)", "TOTAL off: needs IS-SUM", "\"AB\" (on: IS-NOTE)"]);
    assert_shows(
        &inspect(entries, &ebcdic("NAB"), &[]),
        &["null in a view with no rule: not a zoned decimal"],
    );
}

#[test]
fn accounts_for_prefixes_fillers_slack_and_surplus() {
    let entries = "01 R. / 05 FILLER PIC X. / 05 N PIC S9(4) COMP SYNC.";
    let run = inspect(entries, &hex("AA C1 EE 00 07 C2 C3"), &["--lrecl", "7", "--record-offset", "1"]);
    assert_shows(
        &run,
        &[
            "0 1 (before the layout) AA",
            "1 1 FILLER X C1",
            "2 1 (slack) EE",
            "00 07 7",
            "5 2 (unclaimed) C2 C3",
        ],
    );
}

#[test]
fn says_why_a_value_is_null() {
    let run =
        inspect("01 R. / 05 A PIC 99. / 05 B PIC X. / 05 C PIC 9.", &rdw(&ebcdic("  Q")), &["--recfm", "V"]);
    assert_shows(&run, &["A 99 40 40 null: blank", "C 9 null: past the record's end"]);
}

#[test]
fn shows_a_partial_last_record() {
    let data = ledger(12).concat();
    let run = inspect(LEDGER, &data[..data.len() - 12], &["-r", "12"]);
    assert_shows(
        &run,
        &["partial record: 20 of 32 bytes", "\"Osaka\"", "^ the record ends inside this number"],
    );
}

#[test]
fn works_on_a_file_that_a_run_refuses() {
    let padded: Vec<_> = ledger(12).into_iter().flat_map(|record| [record, vec![0x40; 3]].concat()).collect();
    let scratch = Scratch::with(LEDGER, &padded);
    scratch.jsonl(&[]).fails(1, &[]);
    let run = on_screen(&scratch, 200, "inspect", &["-r", "2"]).succeeds().says(&["a run would stop"]);
    assert_shows(&run, &["32 bytes at offset 32", "! 18 4 AMOUNT"]);
}

#[test]
fn values_follow_field_settings() {
    let run = inspect("01 R. / 05 D PIC 9(8).", &ebcdic("2031071520310732"), &["--field", "D: date=%Y%m%d"]);
    assert_shows(&run, &["2031-07-15"]);
}

#[test]
fn reads_standard_input_and_counts_the_records_that_there_are() {
    let scratch = Scratch::with(LEDGER, b"");
    let arguments = ["inspect", "-c", "layout.cpy", "-", "-r", "9"];
    let run = Run::from(scratch.command().args(arguments).write_stdin(ledger(5).concat()).output().unwrap());
    run.fails(2, &["there is no record 9: the input has 5 records"]);
}
