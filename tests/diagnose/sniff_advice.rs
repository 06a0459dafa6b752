//! What `sniff` suggests loses no data, and "fits" leaves nothing unsaid.

use crate::support::{Scratch, hex};
use crate::{BRANCHES, LEDGER, Sniffed, assert_shows, ebcdic, ledger, on_screen, packed, rdw, sniff};

fn rows(sniffed: &Sniffed) -> Vec<String> {
    sniffed.converted().succeeds().stdout.lines().map(String::from).collect()
}

#[track_caller]
fn assert_lacks(sniffed: &Sniffed, flag: &str) {
    assert!(!sniffed.arguments().iter().any(|it| it.starts_with(flag)), "{:#}", sniffed.report);
}

#[test]
fn keeps_an_ordinary_last_record() {
    let entries = "01 R. / 05 OP PIC X(7). / 05 K PIC X(7). / 05 SS PIC 99. / 05 V PIC X(20). \
                   / 05 V1 REDEFINES V. / 10 AMT PIC 9(9). \
                   / 05 V2 REDEFINES V. / 10 FILLER PIC X(7). / 10 CENTS PIC 99.";
    let data = b"CHANGE 10001A 01ALPHA\nREMOVE 10003A\nINSERT 10004A\nCHANGE 20002C 01PARTNER2\n";
    assert_eq!(rows(&sniff(entries, data, &[])).len(), 4);
}

#[test]
fn keeps_a_last_record_that_is_cut_or_has_a_word_of_a_trailer() {
    let entries = "01 R. / 05 TOWN PIC X(12). / 05 N PIC 9(6).";
    let body: String = (0..12).map(|n| format!("{:12}{:06}\n", BRANCHES[n % 5], n * 371)).collect();
    for last in ["Osaka       00", "West End    00x100\n", "Total       000100\n"] {
        assert_lacks(&sniff(entries, (body.clone() + last).as_bytes(), &[]), "--skip");
    }
}

#[test]
fn a_skipped_record_with_no_label_is_a_doubt() {
    let data = [ebcdic(&format!("{:32}", "NIGHTLY EXTRACT OF THE LEDGER 12")), ledger(20).concat()].concat();
    sniff(LEDGER, &data, &[]).is("undecided").offers("--recfm F --skip-records 1 --codepage 37");
}

#[test]
fn invents_no_prefix() {
    let data = b"    100037   001   X\n    100074   002   X\n    100111   003   X\n";
    let sniffed = sniff("01 R PIC X(80).", data, &[]).is("fits");
    assert_eq!(rows(&sniffed)[0], r#"{"R":"    100037   001   X"}"#);
}

#[test]
fn only_mentions_a_prefix_that_the_data_does_not_prove() {
    let data: Vec<_> = (0..30)
        .flat_map(|n| rdw(&ebcdic(&format!("{}  {:12}", ["A", "B"][n % 2], BRANCHES[n % 5]))))
        .collect();
    let sniffed = sniff("01 R PIC X(12).", &data, &[]).says("doubts", "--record-offset 3");
    assert_lacks(&sniffed, "--record-offset");
}

#[test]
fn does_not_push_fields_off_the_record() {
    let entries = "01 R. / 05 TOWN PIC X(12). / 05 AMT PIC S9(7)V99 COMP-3. / 05 RATE PIC S9(3)V9(4) COMP-3.";
    let records = || (0..6).map(|n| format!("{:12}0000012{n}E00001{n}{{", BRANCHES[n % 5]));
    let lines: Vec<_> = records().flat_map(|it| (it + "\n").into_bytes()).collect();
    let variable: Vec<_> = records().flat_map(|it| rdw(it.as_bytes())).collect();
    for data in [lines, variable] {
        assert_lacks(&sniff(entries, &data, &[]).is("mismatch"), "--record-offset");
    }
}

#[test]
fn does_not_hide_a_cut_record_at_either_end() {
    let sniffed = sniff("01 R. / 05 N PIC S9(7) COMP-3.", &hex("0000100C 0000200C 0000300C 0000"), &[]);
    assert_lacks(&sniffed.is("damaged").says("problems", "cut short"), "--skip");
    let sniffed = sniff(LEDGER, &ledger(20).concat()[9..], &[]);
    assert_lacks(&sniffed.is("damaged").says("problems", "the last 23 bytes of a record"), "--skip");
}

#[test]
fn doubts_a_length_that_no_record_has() {
    let entries = "01 R. / 05 AMT PIC S9(7)V99 COMP-3. / 05 PAYEE PIC X(26). / 05 FILLER PIC X(4).";
    for width in [34, 27] {
        let record =
            |n: usize| [packed(5 * n as i64, 5), ebcdic(&format!("{:width$}", BRANCHES[n % 5]))].concat();
        let data: Vec<_> = (0..60).flat_map(|n| rdw(&record(n))).collect();
        sniff(entries, &data, &[]).is("undecided").says("doubts", "No record has the layout's 35 bytes");
    }
}

#[test]
fn accepts_a_copybook_of_only_the_header() {
    let entries = "01 R. / 05 KIND PIC 9(4) COMP. / 05 DAY-NO PIC 9(7) COMP-3. / 05 SYS PIC X(4).";
    let head = [hex("0073 0126141F"), ebcdic("SYSA")].concat();
    for lengths in [3, 1] {
        let record = |n: usize| {
            let counts = (n as u32).to_be_bytes().repeat(4 + 4 * (n % lengths));
            rdw(&[head.clone(), vec![0; 30], ebcdic(&format!("QM01 CH{n:02}")), counts].concat())
        };
        let data: Vec<_> = rdw(&head).into_iter().chain((1..12).flat_map(record)).collect();
        let sniffed = sniff(entries, &data, &[]).is("undecided");
        assert_eq!(rows(&sniffed), [r#"{"KIND":115,"DAY_NO":126141,"SYS":"SYSA"}"#; 12]);
    }
}

#[test]
fn builds_no_rule_from_identifiers() {
    let entries = "01 R. / 05 HOLDER PIC 9(6). / 05 ORDER-PART. / 10 QTY PIC 9(8). / 10 PRICE PIC S9(7) COMP-3. \
                   / 05 NOTE-PART REDEFINES ORDER-PART. / 10 TOWN PIC X(12).";
    for (count, holders) in [(9, 9), (36, 36), (36, 6)] {
        let record = |n: usize| {
            let body = match n % 3 {
                0 => ebcdic(&format!("{:12}", BRANCHES[n % 5])),
                _ => [ebcdic(&format!("{:08}", n * 31)), packed(n as i64 * 999, 4)].concat(),
            };
            [ebcdic(&format!("{:06}", 100_237 + n % holders * 419)), body].concat()
        };
        let data: Vec<_> = (0..count).flat_map(record).collect();
        let sniffed = sniff(entries, &data, &[]).is("undecided");
        assert!(!sniffed.arguments().concat().contains("HOLDER"), "{:#}", sniffed.report);
    }
}

/// The ledger, in which one record has blanks past the layout's end.
fn with_a_long_record() -> Vec<u8> {
    let mut records = ledger(20);
    records[7].extend([0x40; 3]);
    records.iter().flat_map(|it| rdw(it)).collect()
}

#[test]
fn a_command_that_warns_does_not_fit() {
    let data = with_a_long_record();
    let sniffed = sniff(LEDGER, &data, &[]).is("undecided").says("doubts", "[longer-than-layout]");
    assert_eq!(rows(&sniffed).len(), 20);
    on_screen(&sniffed.scratch, 80, "sniff", &["--strict"]).fails(1, &["--allow longer-than-layout"]);
    sniff(LEDGER, &data, &["--strict", "--allow", "longer-than-layout"]).is("fits");
}

#[test]
fn the_config_file_is_strict_about_all_that_was_not_reported() {
    let scratch = Scratch::with(LEDGER, &Vec::from_iter(ledger(20).iter().flat_map(|it| rdw(it))));
    let config = || on_screen(&scratch, 80, "sniff", &["--to", "toml"]).succeeds();
    let check = || scratch.run(&["check", "--config", "found.toml", "data.dat"]);
    assert_shows(&config(), &["strict = true"]);
    scratch.write("found.toml", config().stdout);
    check().succeeds();

    scratch.write("data.dat", with_a_long_record());
    check().fails(1, &["longer-than-layout"]);
    scratch.write("found.toml", config().says(&["[longer-than-layout]"]).stdout);
    check().succeeds();
}

#[test]
fn says_if_a_run_with_no_flags_would_read_otherwise() {
    let plain = sniff(LEDGER, &ledger(20).concat(), &[]);
    assert!(!plain.report["evidence"].to_string().contains("Without the flags"), "{:#}", plain.report);
    let headed = [ebcdic(&format!("{:32}", "HDR 2031-07-15")), ledger(20).concat()].concat();
    sniff(LEDGER, &headed, &[]).says("evidence", "a run would read other records");
    let record = |n: u8| [ebcdic("RATE"), (f64::from(n) * 1.07).to_be_bytes().to_vec()].concat();
    sniff("01 R. / 05 T PIC X(4). / 05 F COMP-2.", &Vec::from_iter((1..40).flat_map(record)), &[])
        .says("evidence", "a run would read other values");
}

#[test]
fn pairs_many_views_with_their_level_88_names() {
    let each = |entry: fn(usize) -> String| (0..100).map(entry).collect::<String>();
    let entries = format!(
        "01 R. / 05 K PIC 999. {} / 05 BODY PIC X(4). {}",
        each(|n| format!(" / 88 IS-T{n} VALUE {n}.")),
        each(|n| format!(" / 05 T{n}-PART REDEFINES BODY. / 10 N{n} PIC 9(4)."))
    );
    let data: Vec<_> = (0..12).flat_map(|n| ebcdic(&format!("{:03}{n:04}", n * 7))).collect();
    assert_eq!(sniff(&entries, &data, &[]).report["options"]["when"][99], "T99-PART: K = 99");
}

#[test]
fn a_long_ftp_transfer_is_not_taken_for_a_cut_one() {
    let blocks = ledger(100).into_iter().flat_map(|record| [hex("800020"), record].concat());
    let data = [Vec::from_iter(blocks).repeat(1500), hex("400000")].concat();
    assert_eq!(sniff(LEDGER, &data, &[]).report["verdict"], "fits");
}

#[test]
fn finds_widths_that_count_characters() {
    let entries = "01 R. / 05 TOWN PIC X(10). / 05 AMT PIC 9(5). / 05 NOTE PIC X(6).";
    let towns = ["MALMÖ", "LISBON", "ZÜRICH", "OSLO", "ÅRHUS", "DENVER"].repeat(4);
    let data: String =
        towns.iter().zip(1..).map(|(town, n)| format!("{town:10}{:05}PAID\n", 317 * n)).collect();
    for given in [&[][..], &["--widths", "chars"]] {
        let sniffed = sniff(entries, data.as_bytes(), given);
        assert_eq!(sniffed.report["verdict"], "fits", "{:#}", sniffed.report);
        assert!(rows(&sniffed)[0].contains(r#""TOWN":"MALMÖ","AMT":317"#), "{:?}", rows(&sniffed));
    }
}
