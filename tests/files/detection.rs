use crate::ledger::{self, ascii, blocked, each, ebcdic, records};
use crate::support::{Scratch, hex, jsonl};
use crate::text;

/// The flags in the notice of what was detected.
fn flags_to_pin(stderr: &str) -> Vec<&str> {
    let notice = stderr.lines().find_map(|line| line.strip_prefix("note: ")).unwrap();
    let words = notice.split(" (").next().unwrap().split([' ', ';']);
    words.filter(|word| !["detected", "assumed", ""].contains(word)).collect()
}

#[test]
fn the_printed_flags_read_the_file_again() {
    for (encode, page) in [(ebcdic as fn(&str) -> Vec<u8>, "37"), (ascii, "latin1")] {
        // Four records with their words are as long as five without.
        for count in [1, 4, 400] {
            let records = records(count, encode);
            let words = ["", "00140000", "00100000", "00001000", "10000000", "00000010", "0010", "800010"];
            let last_block = |word| if word == "800010" { hex("400000") } else { Vec::new() };
            let files = words.map(|word| [each(&records, &hex(word), b""), last_block(word)].concat());
            for data in files.iter().chain(&[blocked(&records, 1), blocked(&records, 9)]) {
                let run =
                    ledger::convert(data, &[]).gives_ledger(count).says(&[&format!("--codepage {page}")]);
                ledger::convert(data, &flags_to_pin(&run.stderr)).gives_ledger(count).never_says("warning");
            }
        }
    }
}

#[test]
fn pinned_flags_get_no_notice() {
    let flags = ["--recfm", "F", "--codepage", "37"];
    ledger::convert(&records(9, ebcdic).concat(), &flags).gives_ledger(9).never_says("detected");
}

#[test]
fn numbers_alone_say_nothing_of_the_code_page() {
    jsonl("01 R. / 05 N PIC S9(3) COMP-3. / 05 B PIC 9(4) COMP.", "313C 2031", &[])
        .prints(&[r#"{"N":313,"B":8241}"#])
        .says(&["--codepage 37", "assumed"]);
}

#[test]
fn small_binary_numbers_are_not_taken_for_length_words() {
    let layout = "01 R. / 05 N PIC S9(9) COMP.";
    for numbers in [&[0][..], &[0, 0, 0], &[1, 2, 3], &[21], &[0, 10], &[4], &[262_144], &[2, 37, 2, 21]] {
        let data: Vec<_> = numbers.iter().flat_map(|number: &u32| number.to_be_bytes()).collect();
        let rows: String = numbers.iter().map(|number| format!("{{\"N\":{number}}}\n")).collect();
        assert_eq!(Scratch::with(layout, &data).jsonl(&[]).succeeds().stdout, rows);
    }
}

#[test]
fn two_readings_that_fit_are_both_named() {
    let layout = "01 R. / 05 N PIC S9(9) COMP.";
    let data = "00000004 00000063";
    jsonl(layout, data, &[]).fails(1, &["more than one framing fits", "--recfm F", "--recfm V"]);
    jsonl(layout, data, &["--recfm", "F"]).prints(&[r#"{"N":4}"#, r#"{"N":99}"#]);
    jsonl(layout, data, &["--recfm", "V"]).prints(&[r#"{"N":99}"#]);
}

#[test]
fn text_in_both_families_is_not_guessed_at() {
    let data = [ebcdic("HELSINKI"), ascii("HELSINKI")].concat();
    Scratch::with(&text(8), &data).jsonl(&[]).fails(1, &["--codepage 37", "--codepage latin1"]);
}

#[test]
fn a_filler_does_not_outvote_the_fields() {
    let data = [ebcdic("1234"), vec![b' '; 60]].concat();
    Scratch::with("01 R. / 05 N PIC 9(4). / 05 FILLER PIC X(60).", &data)
        .jsonl(&[])
        .prints(&[r#"{"N":1234}"#]);
}

#[test]
fn overlays_without_rules_still_show_the_family_and_the_lines() {
    let layout = "01 R. / 05 T PIC X(6). / 05 N REDEFINES T PIC 9(6).";
    Scratch::with(layout, b"OSLO\nQUITO\n\n")
        .jsonl(&[])
        .prints(&[r#"{"T":"OSLO","N":null}"#, r#"{"T":"QUITO","N":null}"#]);
}

#[test]
fn a_few_bad_values_do_not_hide_the_framing() {
    for word in ["", "00140000"] {
        for count in [1, 3, 60] {
            let mut records = records(count, ebcdic);
            records.iter_mut().step_by(20).for_each(|record| record[12] = 0xAB);
            let data = each(&records, &hex(word), b"");
            ledger::convert(&data, &[]).fails(1, &["record 1", "field DUE"]);
            assert_eq!(
                ledger::convert(&data, &["--on-error", "null"]).succeeds().stdout.lines().count(),
                count
            );
        }
    }
}

#[test]
fn a_field_that_is_always_bad_does_not_hide_the_framing() {
    let mut records = records(60, ebcdic);
    records.iter_mut().for_each(|record| record[14] = 0x11);
    ledger::convert(&records.concat(), &[]).fails(1, &["record 1", "field DUE"]);
}

#[test]
fn noise_is_refused() {
    let noise: Vec<_> =
        (0..4096u32).map(|n| (n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    ledger::convert(&noise, &["--on-error", "null"]).fails(1, &["no framing fits"]);
}

#[test]
fn variable_framing_of_a_fixed_file_is_refused() {
    jsonl(&text(3), "C1C2C3 C4C5C6", &["--recfm", "V"]).fails(1, &["C1 C2 C3 C4", "fits --recfm F"]);
    ledger::convert(&records(99, ebcdic).concat(), &["--recfm", "V"])
        .fails(1, &["F0 F0 F0 F0", "fits --recfm F"]);
}

#[test]
fn fixed_framing_of_a_variable_file_is_refused() {
    for count in [1, 3] {
        jsonl(&text(3), &"00070000 C1C2C3".repeat(count), &["--recfm", "F"])
            .fails(1, &["00 07 00 00", "fits --recfm V"]);
    }
    let data = each(&records(400, ebcdic), &hex("00140000"), b"");
    ledger::convert(&data, &["--recfm", "F", "--on-error", "null"])
        .fails(1, &["00 14 00 00", "fits --recfm V"]);
}

#[test]
fn line_framing_of_a_fixed_file_is_refused() {
    Scratch::with(&text(4), b"OSLOLIMARIGA").jsonl(&["--recfm", "text"]).fails(1, &["fits --recfm F"]);
}

#[test]
fn the_wrong_flavour_of_word_is_refused_with_the_right_one() {
    jsonl(&text(3), "00030000 C1C2C3", &["--rdw-length", "inclusive"]).fails(1, &["--rdw-length exclusive"]);
}

#[test]
fn the_wrong_family_gets_a_warning() {
    Scratch::with(&text(8), &ebcdic(&"HELSINKI".repeat(9)))
        .jsonl(&["--codepage", "latin1"])
        .succeeds()
        .says(&["looks like EBCDIC"]);
}

#[test]
fn a_table_in_fixed_records_is_not_read_by_its_counter() {
    let layout = "01 R. / 05 N PIC 9. / 05 T PIC X OCCURS 0 TO 3 DEPENDING ON N. / 05 Z PIC X.";
    for data in ["F1 C1 E9", "F1 C1 E9 40 40", "00070000 F1 C1 E9"] {
        jsonl(layout, data, &[]).prints(&[r#"{"N":1,"T":["A"],"Z":"Z"}"#]);
    }
}

#[test]
fn a_cut_off_binary_file_is_not_taken_for_lines() {
    let layout = "01 R. / 05 N PIC S9(9) COMP.";
    for data in ["00080000 00000015 / 00080000 000002FC / 00080000 0000", "00000100 00150100 00000100 0000"] {
        jsonl(layout, data, &[]).fails(1, &["partial record"]);
    }
}

#[test]
fn equal_records_are_not_taken_256_at_a_time_in_the_other_byte_order() {
    let record = [&hex("F1F2 C1 0000 C2")[..], &[0x40; 14]].concat();
    for word in ["00180000", "00001800"] {
        let data = [hex(word), record.clone()].concat().repeat(512);
        let run = Scratch::with("05 ID PIC 99. / 05 NOTE PIC X(18).", &data).jsonl(&[]).succeeds();
        assert_eq!(run.stdout.lines().count(), 512);
    }
}
