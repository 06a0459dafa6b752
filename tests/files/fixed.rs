use crate::ledger::{self, each, ebcdic, records};
use crate::support::{Scratch, jsonl};
use crate::text;

const F: &[&str] = &["--recfm", "F"];

#[test]
fn a_partial_last_record_is_bad_data() {
    for count in [3, 30_000] {
        let data = records(count, ebcdic).concat();
        let place = [format!("record {count}"), format!("offset {}", (count - 1) * 16)];
        for flags in [&[][..], F] {
            ledger::convert(&data[..data.len() - 5], flags)
                .fails(1, &["partial record", "data.dat", &place[0], &place[1]]);
        }
    }
    jsonl(&text(3), "C1C2", &[]).fails(1, &["partial record", "record 1", "C1 C2"]);
}

#[test]
fn padded_records_are_refused_with_their_length() {
    // Seven records of 10 bytes are also ten of 7.
    for count in [3, 7, 700] {
        let scratch = Scratch::with(&text(7), &ebcdic(&"NAIROBI   ".repeat(count)));
        for flags in [&[][..], F] {
            let run = scratch.jsonl(flags).fails(1, &["7", "--lrecl 10"]);
            assert_eq!(run.stdout, "");
        }
        scratch.jsonl(&["--lrecl", "10"]).gives(&vec!["NAIROBI"; count]);
    }
}

#[test]
fn padding_is_found_among_numbers_and_in_a_pipe() {
    for (count, padding) in [(2, 4), (16, 4), (40, 64), (20_000, 4), (50, 1)] {
        let data = each(&records(count, ebcdic), b"", &vec![0x40; padding]);
        let offer = format!("--lrecl {}", 16 + padding);
        let scratch = Scratch::with(ledger::LAYOUT, &data);
        scratch.jsonl(&[]).fails(1, &[&offer]);
        crate::inputs::piped(&scratch, &data, &[]).fails(1, &[&offer]);
    }
}

#[test]
fn records_shorter_than_the_layout_are_refused_with_their_length() {
    let data: Vec<_> = records(100, ebcdic).iter().flat_map(|record| record[..15].to_vec()).collect();
    ledger::convert(&data, &[]).fails(1, &["--lrecl 15"]);
}

#[test]
fn an_explicit_length_always_wins() {
    let scratch = Scratch::with(&text(7), &ebcdic(&"NAIROBI   ".repeat(7)));
    assert_eq!(scratch.jsonl(&["--lrecl", "7"]).succeeds().stdout.lines().count(), 10);
}

#[test]
fn a_header_that_spoils_the_size_is_pointed_out() {
    let data = [ebcdic("HEADER"), records(40, ebcdic).concat()].concat();
    ledger::convert(&data, &[]).fails(1, &["--skip-bytes 6"]);
}

#[test]
fn headers_and_trailers_are_skipped_before_detection() {
    let data = [vec![1; 5], vec![0xC8; 32], records(3, ebcdic).concat(), vec![0xE3; 16], vec![2; 7]].concat();
    let flags =
        ["--skip-bytes=5", "--skip-records=2", "--skip-trailing-records=1", "--skip-trailing-bytes=7"];
    let scratch = Scratch::with(ledger::LAYOUT, &data);
    scratch.jsonl(&flags).gives_ledger(3);
    crate::inputs::piped(&scratch, &data, &flags).gives_ledger(3);
}

#[test]
fn skipped_records_and_bytes_still_count_in_messages() {
    jsonl("01 R. / 05 N PIC 9.", "0000 C8F1 8181", &["--skip-bytes=2", "--skip-records=1", "--lrecl=2"])
        .fails(1, &["record 2", "offset 4"]);
}

#[test]
fn an_input_shorter_than_its_skips_is_not_passed_over_in_silence() {
    jsonl(&text(1), "C1C2", &["--skip-bytes", "3"]).fails(1, &["shorter than the 3 bytes"]);
    jsonl(&text(1), "C1C2", &["--skip-records", "3"]).gives(&[]).says(&["only 2 of the 3 records"]);
}

#[test]
fn the_layout_may_start_within_the_record() {
    jsonl(&text(2), "F1 C1C2 / F2 C3C4", &["--record-offset", "1"]).gives(&["AB", "CD"]);
    jsonl(&text(2), "00070000 F1 C1C2", &["--record-offset", "1"]).gives(&["AB"]);
}
