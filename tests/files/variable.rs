use crate::ledger::{self, ebcdic, records};
use crate::support::{Scratch, hex, jsonl};
use crate::text;

const V: &[&str] = &["--recfm", "V"];

#[test]
fn each_flavour_of_length_word_is_read_with_no_flags() {
    for word in ["00070000", "00030000", "00000300", "00000003", "03000000", "00000007", "00000700", "0003"] {
        for length in [3, 5, 7, 80] {
            jsonl(&text(length), &format!("{word} C1C2C3"), &[]).gives(&["ABC"]).says(&["--recfm V"]);
        }
        jsonl(&text(3), &format!("{word} C1C2C3 {word} C4C5C6"), V).gives(&["ABC", "DEF"]);
    }
}

#[test]
fn an_empty_record_is_legal() {
    jsonl(&text(3), "00040000 / 00070000 C1C2C3", &[]).prints(&[r#"{"T":null}"#, r#"{"T":"ABC"}"#]);
    jsonl(&text(4), "00040000", &[]).prints(&[r#"{"T":null}"#]);
}

#[test]
fn blocks_are_found_before_plain_records() {
    let data = "000F0000 / 00060000 C1C2 / 00050000 C3";
    for length in [2, 3, 11, 15] {
        jsonl(&text(length), data, &[]).gives(&["AB", "C"]).says(&["--bdw yes"]);
    }
    jsonl(&text(2), "8000000F / 00060000 C1C2 / 00050000 C3", &["--recfm", "vb"]).gives(&["AB", "C"]);
}

#[test]
fn an_explicit_flag_overrides_the_blocks() {
    jsonl("01 R. / 05 FILLER PIC X(4). / 05 T PIC X(2).", "000A0000 00060000 C1C2", &["--bdw", "no"])
        .gives(&["AB"]);
}

#[test]
fn segments_are_joined_even_across_blocks() {
    jsonl(&text(4), "00060100 C1C2 / 00050300 C3 / 00050200 C4", &[]).gives(&["ABCD"]);
    jsonl(&text(4), "000A0000 00060100 C1C2 / 000F0000 00060200 C3C4 00050000 C5", &[]).gives(&["ABCD", "E"]);
}

#[test]
fn a_bad_value_in_a_later_segment_has_its_own_offset() {
    jsonl("01 R. / 05 T PIC X(2). / 05 N PIC 99.", "00060100 C1C2 / 00060200 C3C4", V)
        .fails(1, &["offset 10"]);
}

#[test]
fn a_missing_segment_is_bad_data() {
    jsonl(&text(4), "00060000 C1C2 / 00060100 C1C2", V).fails(1, &["last segment", "record 2", "offset 6"]);
    jsonl(&text(4), "00060000 C1C2 / 00060200 C1C2", V).fails(1, &["never started", "record 2", "offset 6"]);
}

#[test]
fn a_broken_length_word_stops_the_run_whatever_the_error_policy() {
    for broken in ["00 02 00 00", "00 14 00 07", "C1 C2 C3 C4"] {
        let mut data = ledger::each(&records(50, ebcdic), &hex("00140000"), b"");
        data[600..604].copy_from_slice(&hex(broken));
        for flags in [&["--on-error", "skip"][..], V] {
            ledger::convert(&data, flags)
                .fails(1, &["length word", "data.dat", "record 31", "offset 600", broken]);
        }
    }
}

#[test]
fn a_broken_word_in_a_block_is_not_read_as_unblocked() {
    let mut data = ledger::blocked(&records(50, ebcdic), 10);
    data[25] = 0xFF;
    ledger::convert(&data, &[]).fails(1, &["record 2", "offset 24", "its block has 180 left"]);
}

#[test]
fn a_partial_last_record_or_block_is_bad_data() {
    jsonl(&text(3), "00070000 C1C2C3 / 00070000 C1", V).fails(1, &["partial record", "record 2", "offset 7"]);
    jsonl(&text(3), "00070000 C1C2C3 / 00", &[])
        .fails(1, &["partial length word", "--skip-trailing-bytes 1"]);
    let data = ledger::blocked(&records(20, ebcdic), 10);
    ledger::convert(&data[..data.len() - 20], &[]).fails(1, &["20 bytes before its last block", "record 20"]);
}

#[test]
fn ftp_block_mode_is_read() {
    for flags in [&[][..], V, &["--recfm", "ftp-block"]] {
        jsonl(&text(2), "80 0002 C1C2 / 40 0001 C3", flags).gives(&["AB", "C"]);
    }
    jsonl(&text(2), "00 0001 C1 / 10 0001 31 / 80 0001 C2 / 40 0000", &[]).gives(&["AB"]);
    jsonl(&text(2), "80 0002 C1C2 / A0 0001 C3", &["--recfm", "ftp-block"])
        .fails(1, &["suspect", "offset 5"]);
}

#[test]
fn gnucobol_files_are_read_in_all_four_formats() {
    for (three, one) in
        [("00030000", "00010000"), ("00000003", "00000001"), ("03000000", "01000000"), ("0003", "0001")]
    {
        for flags in [&[][..], &["--recfm", "gnucobol"]] {
            jsonl(&text(3), &format!("{three} 414243 {one} 44"), flags).gives(&["ABC", "D"]);
        }
    }
}

fn micro_focus(magic: &str, organisation: u8, records: &str) -> Scratch {
    let mut data = hex(magic);
    data.resize(128, 0);
    data[37] = 0x3E;
    data[39] = organisation;
    data[48] = 1;
    Scratch::with(&text(5), &[data, hex(records)].concat())
}

#[test]
fn micro_focus_files_are_read_without_their_deleted_records() {
    micro_focus("307E0000", 1, "4005 48454C4C4F 20 / 2002 5858 / 4002 4849 / 4001 41 20 20202020 / 4001 42")
        .jsonl(&[])
        .gives(&["HELLO", "HI", "A", "B"])
        .says(&["--recfm microfocus"]);
    micro_focus("3000007C", 1, "40000005 48454C4C4F 202020")
        .jsonl(&["--recfm", "microfocus"])
        .gives(&["HELLO"]);
    micro_focus("307E0000", 1, "").jsonl(&[]).gives(&[]);
    micro_focus("307E0000", 2, "4002 4849").jsonl(&[]).fails(1, &["Micro Focus indexed files"]);
}

#[test]
fn ims_segments_may_have_any_flags() {
    jsonl(&text(3), "00070301 C1C2C3 / 0005FFFF C4", &["--recfm", "ims"]).gives(&["ABC", "D"]);
}

#[test]
fn a_copybook_may_describe_the_length_word() {
    let layout = "01 R. / 05 LL PIC S9(4) COMP. / 05 ZZ PIC S9(4) COMP. / 05 N PIC 9(2). / 05 T PIC X(4).";
    let data = "000A0000 F1F2 C1C2C3C4 / 00070000 F3F4 C5";
    let rows = [r#"{"LL":10,"ZZ":0,"N":12,"T":"ABCD"}"#, r#"{"LL":7,"ZZ":0,"N":34,"T":"E"}"#];
    jsonl(layout, data, &["--recfm", "ims", "--keep-rdw"]).prints(&rows);
    jsonl(layout, data, &[]).prints(&rows).says(&["--keep-rdw"]);
    jsonl(layout, data, &["--recfm", "ims", "--on-error", "null"]).says(&["pass --keep-rdw"]);
}

#[test]
fn rules_give_the_lengths_when_the_words_were_stripped() {
    let layout = "01 A. / 05 KA PIC X. / 05 NA PIC 9(3). / 01 B. / 05 KB PIC X. / 05 NB PIC 9.";
    let rules = ["--when", "A: KA = 'A'", "--when", "B: KB = 'B'"];
    for flags in [&["--recfm", "layout"][..], &[]] {
        jsonl(layout, "C1F1F2F3 C2F9 C1F4F5F6", &[&rules, flags].concat()).prints(&[
            r#"{"A":{"KA":"A","NA":123},"B":null}"#,
            r#"{"A":null,"B":{"KB":"B","NB":9}}"#,
            r#"{"A":{"KA":"A","NA":456},"B":null}"#,
        ]);
    }
}

#[test]
fn a_field_gives_the_length() {
    let layout = "01 R. / 05 N PIC 9. / 05 T PIC X(3).";
    let flags = ["--length-field", "n", "--length-adjust", "1"];
    jsonl(layout, "F3 C1C2C3 / F1 C4", &flags).prints(&[r#"{"N":3,"T":"ABC"}"#, r#"{"N":1,"T":"D"}"#]);
    jsonl(layout, "F3 C1C2C3 / F3 C4", &flags).fails(1, &["partial record", "record 2", "offset 4"]);
    jsonl(layout, "F2 C1 / F0 C4", &flags[..2]).fails(1, &["holds 0", "record 2", "--length-adjust"]);
}

#[test]
fn flags_that_contradict_each_other_are_bad_usage() {
    jsonl(&text(1), "C1", &["--recfm", "F", "--rdw", "big"]).fails(2, &["--rdw does not go with --recfm F"]);
    jsonl(&text(1), "C1", &["--lrecl", "0"]).fails(2, &["--lrecl"]);
    jsonl(&text(1), "C1", &["--length-adjust", "-4"]).fails(2, &["needs --length-field"]);
}

#[test]
fn a_length_field_may_look_like_a_length_word() {
    let layout = "01 R. / 05 N PIC 9(4) COMP. / 05 FILLER PIC X(2). / 05 T PIC X(8).";
    let data = "00080000 C8C5D3E2C9D5D2C9 / 00030000 D9C9D6".repeat(5);
    let rows = [r#"{"N":8,"T":"HELSINKI"}"#, r#"{"N":3,"T":"RIO"}"#].repeat(5);
    jsonl(layout, &data, &["--length-field", "N", "--length-adjust", "4"])
        .prints(&rows)
        .never_says("warning");
    jsonl(layout, &data, &[]).fails(1, &["more than one framing fits", "--keep-rdw"]);
}

#[test]
fn one_record_and_a_broken_word_are_not_one_longer_record() {
    for (length, word) in [(3, "00030000"), (3, "FFFFFFFF"), (10, "00030000"), (10, "7FFF0000")] {
        jsonl(&text(length), &format!("00070000 C1C2C3 {word}"), V).fails(1, &["record 2", "offset 7"]);
    }
}

#[test]
fn records_that_follow_their_counters_are_not_fixed_for_being_in_step_by_chance() {
    // With its length word, a record of three elements is as long as the layout, and so is the average one.
    let counts = [3, 3, 1, 3, 3, 5, 3, 3, 2, 3, 4, 3];
    let record = |count: u8| {
        [&[0, 9 + 2 * count, 0, 0, 0xF0 + count][..], &vec![0xC1; 2 * usize::from(count)], &[0, 0, 0, 7]]
            .concat()
    };
    let entries = "01 R. / 05 N PIC 9. / 05 E PIC X(2) OCCURS 1 TO 5 DEPENDING ON N. / 05 B PIC 9(7) COMP.";
    let run = crate::support::Scratch::with(entries, &counts.map(record).concat())
        .jsonl(&["--select", "N", "--strict"]);
    let rows = counts.map(|count| format!(r#"{{"N":{count}}}"#));
    run.prints(&rows.each_ref().map(String::as_str));
}
