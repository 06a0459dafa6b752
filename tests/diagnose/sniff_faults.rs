//! Files that no flags read.

use serde_json::json;

use crate::support::{Scratch, hex};
use crate::{BRANCHES, LEDGER, ebcdic, ledger, on_screen, packed, rdw, sniff};

#[track_caller]
fn assert_shift(entries: &str, data: &[u8], from: &str, bytes: i32, cause: &str) {
    let report = sniff(entries, data, &[]).is("mismatch").report;
    let shift = &report["shifts"][0];
    assert_eq!(
        [&shift["from"], &shift["bytes"], &shift["cause"]],
        [&json!(from), &json!(bytes), &json!(cause)],
        "{report:#}"
    );
    assert!(report["command"].is_null());
}

#[test]
fn names_the_first_wrong_field_and_the_shift() {
    let fixed = ledger(20).concat();
    let variable = Vec::from_iter(ledger(20).iter().flat_map(|it| rdw(it)));
    for data in [&fixed, &variable] {
        assert_shift(&LEDGER.replace("X(12)", "X(11)"), data, "AMOUNT", 1, "BRANCH takes 12 bytes, not 11");
        assert_shift(&LEDGER.replace("X(12)", "X(13)"), data, "AMOUNT", -1, "BRANCH takes 12 bytes, not 13");
    }
    assert_eq!(sniff(&LEDGER.replace("X(12)", "X(11)"), &fixed, &[]).report["first_wrong_field"], "AMOUNT");
}

#[test]
fn names_a_field_that_the_data_lacks_or_that_the_copybook_does() {
    let data = ledger(20).concat();
    assert_shift(
        &LEDGER.replace("05 MEMO", "05 RATE PIC 9(5). / 05 MEMO"),
        &data,
        "MEMO",
        -5,
        "the data has no RATE",
    );
    let lacking = LEDGER.replace("/ 05 AMOUNT PIC S9(5)V99 COMP-3.", "");
    assert_shift(&lacking, &data, "MEMO", 4, "the copybook lacks 4 bytes before MEMO");
}

#[test]
fn finds_a_shift_that_a_filler_hides_from_the_record_length() {
    let data: Vec<_> = ledger(20).into_iter().flat_map(|it| [it, vec![0x40; 8]].concat()).collect();
    let entries = LEDGER.replace("X(12)", "X(10)") + " / 05 FILLER PIC X(10).";
    assert_shift(&entries, &data, "AMOUNT", 2, "BRANCH takes 12 bytes, not 10");
}

#[test]
fn finds_a_shift_inside_a_table() {
    let data: Vec<_> = (0..60)
        .flat_map(|n| [ebcdic(&format!("{:12}", BRANCHES[n % 5])), packed(n as i64 * 7, 3)].concat())
        .collect();
    let entries = "01 R. / 05 T OCCURS 3. / 10 TOWN PIC X(11). / 10 SUM PIC S9(5) COMP-3.";
    assert_shift(entries, &data, "SUM", 1, "TOWN takes 12 bytes, not 11");
}

#[test]
fn finds_a_shift_with_no_number_to_go_wrong() {
    let data: Vec<_> = (0..30)
        .flat_map(|n| ebcdic(&format!("{:14}{:14}{:14}", BRANCHES[n % 5], BRANCHES[n % 3], BRANCHES[n % 4])))
        .collect();
    assert_shift(
        "01 R. / 05 A PIC X(13). / 05 B PIC X(14). / 05 C PIC X(14).",
        &data,
        "B",
        1,
        "A takes 14 bytes, not 13",
    );
}

#[test]
fn offers_another_picture_for_a_field_of_the_wrong_kind() {
    sniff(&LEDGER.replace("S9(5)V99 COMP-3", "S99V99"), &ledger(20).concat(), &[])
        .is("mismatch")
        .says("problems", "--field 'AMOUNT: pic=S9(5)V9(2) COMP-3'");
}

#[test]
fn says_which_given_flag_is_wrong() {
    let variable: Vec<_> = ledger(20).iter().flat_map(|it| rdw(it)).collect();
    sniff(LEDGER, &variable, &["--recfm", "F"]).is("wrong-flags").says("problems", "starts 00 24 00 00");
    sniff(LEDGER, &ledger(20).concat(), &["--recfm", "V"])
        .is("wrong-flags")
        .offers("--recfm F --codepage 37");
    sniff(LEDGER, &ledger(20).concat(), &["--codepage", "ascii"])
        .is("wrong-flags")
        .offers("--recfm F --codepage 37");
}

#[test]
fn names_a_transfer_in_text_mode() {
    let data = [b"AB".to_vec(), hex("01 83 3C"), b"CD".to_vec(), hex("01 83 3C")].concat();
    sniff("01 R. / 05 T PIC XX. / 05 N PIC S9(5) COMP-3.", &data, &[])
        .is("damaged")
        .says("problems", "text mode");
}

#[test]
fn names_a_re_encoding() {
    sniff("01 R. / 05 T PIC X(3).", &hex("C3 81 C3 82 C3 B1"), &[]).is("damaged").says("problems", "UTF-8");
}

#[test]
fn names_carriage_returns_put_into_binary_data() {
    let record = |n: u8| [b"Lisbon".to_vec(), vec![0, n % 12], packed(n.into(), 3)].concat();
    let data: Vec<_> = (0..40)
        .flat_map(record)
        .flat_map(|it| if it == b'\n' { vec![b'\r', it] } else { vec![it] })
        .collect();
    sniff("01 R. / 05 T PIC X(6). / 05 Q PIC 9(4) COMP. / 05 N PIC S9(5) COMP-3.", &data, &[])
        .is("damaged")
        .says("problems", "0D before each 0A");
}

#[test]
fn a_file_cut_short_is_not_given_a_trailer() {
    for data in [ledger(20).concat(), ledger(20).iter().flat_map(|it| rdw(it)).collect()] {
        sniff(LEDGER, &data[..data.len() - 9], &[]).is("damaged").says("problems", "cut short");
    }
}

#[test]
fn finds_where_a_byte_was_lost() {
    for record in [3, 25] {
        let mut data = ledger(40).concat();
        data.remove((record - 1) * 32 + 8);
        sniff(LEDGER, &data, &[])
            .is("damaged")
            .says("problems", &format!("lost 1 byte in or just before record {record} "));
    }
}

#[test]
fn finds_where_a_chain_of_length_words_breaks() {
    let mut data: Vec<_> = ledger(60).iter().flat_map(|it| rdw(it)).collect();
    data[36 * 9..][..4].fill(0xC1);
    sniff(LEDGER, &data, &[]).is("damaged").says("problems", "record 10, offset 324");
}

#[test]
fn random_bytes_never_fit_and_never_crash() {
    let varied = "01 R. / 05 K PIC X. / 05 N PIC 9 COMP. / 05 A. / 10 T PIC 99 OCCURS 0 TO 4 DEPENDING ON N. \
                  / 05 B REDEFINES A. / 10 F COMP-1. / 10 P PIC S9(3) COMP-3. / 05 Z PIC 9(4).";
    let mut dice = fastrand::Rng::with_seed(7);
    for (entries, length) in [1, 31, 640].into_iter().flat_map(|length| [(LEDGER, length), (varied, length)])
    {
        let data: Vec<_> = (0..length).map(|_| dice.u8(..)).collect();
        assert_ne!(sniff(entries, &data, &[]).report["verdict"], "fits");
        on_screen(&Scratch::with(entries, &data), 80, "inspect", &[]).succeeds();
    }
}
