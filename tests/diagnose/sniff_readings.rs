//! Files that some flags read.

use std::io::Write;

use crate::support::{Run, Scratch, hex};
use crate::{LEDGER, assert_shows, ebcdic, ledger, on_screen, packed, rdw, sniff};

const RDW: &str = "--recfm V --rdw big --rdw-length inclusive --bdw no";

fn each(count: usize, change: impl Fn(usize, Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    ledger(count).into_iter().enumerate().flat_map(|(n, record)| change(n, record)).collect()
}

#[test]
fn finds_fixed_and_variable_records() {
    sniff(LEDGER, &ledger(20).concat(), &[])
        .is("fits")
        .offers("--recfm F --codepage 37")
        .says("evidence", "all 60");
    sniff(LEDGER, &each(20, |_, it| rdw(&it)), &[]).is("fits").offers(&format!("{RDW} --codepage 37"));
}

#[test]
fn finds_ftp_blocks_and_line_ends() {
    let entries = "01 R. / 05 T PIC XX.";
    sniff(entries, &hex("80 00 02 C1 C2 40 00 01 C3"), &[])
        .converted()
        .prints(&[r#"{"T":"AB"}"#, r#"{"T":"C"}"#]);
    sniff(entries, b"AB\r\nCD\r\n\x1a", &[])
        .is("fits")
        .converted()
        .prints(&[r#"{"T":"AB"}"#, r#"{"T":"CD"}"#]);
    let lines = each(20, |_, it| [it, vec![0x15]].concat());
    sniff(LEDGER, &lines, &[]).is("fits").offers("--recfm F --line-end nl --codepage 37");
}

#[test]
fn finds_the_length_of_padded_records() {
    let data = ebcdic("ABC1234   DEF5678   GHI9012   ");
    sniff("01 R. / 05 A PIC X(3). / 05 N PIC 9(4).", &data, &[])
        .is("undecided")
        .says("doubts", "may be padding")
        .offers("--recfm F --lrecl 10 --codepage 37");
    let doubled = each(20, |_, it| [it, vec![0x40; 32]].concat());
    sniff(LEDGER, &doubled, &[]).is("undecided").offers("--recfm F --lrecl 64 --codepage 37");
}

#[test]
fn data_that_no_field_would_hold_is_never_passed_in_silence() {
    let suffixed = each(20, |n, it| [it, ebcdic(&format!("Q{n:03}"))].concat());
    sniff(LEDGER, &suffixed, &[]).is("undecided").says("doubts", "past the layout's 32 bytes");
    let prefixed = each(20, |n, it| [ebcdic(&format!("{n:02}K")), it].concat());
    sniff(LEDGER, &prefixed, &[]).is("undecided").offers("--recfm F --record-offset 3 --codepage 37");
}

#[test]
fn finds_a_header_and_a_trailer_of_records() {
    let [header, trailer] = ["HDR 2031-07-15", "TRL 20"].map(|text| ebcdic(&format!("{text:32}")));
    sniff(LEDGER, &[header, ledger(20).concat(), trailer].concat(), &[])
        .is("fits")
        .offers("--recfm F --skip-records 1 --skip-trailing-records 1 --codepage 37")
        .says("evidence", "\"HDR 2031-07-15\"");
}

#[test]
fn finds_a_header_and_a_trailer_of_bytes() {
    let data = [ebcdic(&format!("{:40}", "NIGHTLY EXTRACT")), ledger(20).concat(), ebcdic("EOF 20")].concat();
    sniff(LEDGER, &data, &[])
        .is("undecided")
        .offers("--recfm F --skip-bytes 40 --skip-trailing-bytes 6 --codepage 37");
    let data = [ebcdic("NIGHTLY"), each(20, |_, it| rdw(&it))].concat();
    sniff(LEDGER, &data, &[]).is("undecided").offers(&format!("{RDW} --skip-bytes 7 --codepage 37"));
}

#[test]
fn a_bad_first_record_is_not_taken_for_a_header() {
    let mut data = ledger(20).concat();
    data[18] = 0xFA;
    sniff(LEDGER, &data, &[]).is("bad-values").offers("--recfm F --codepage 37").says("problems", "record 1");
}

#[test]
fn finds_where_the_items_after_a_variable_table_lie() {
    let entries = "01 R. / 05 N PIC 9. / 05 T PIC X OCCURS 0 TO 3 DEPENDING ON N. / 05 Z PIC X.";
    for data in ["F1 C1 E9", "F1 C1 E9 40 40", "F1 C1 40 40 E9"] {
        let sniffed = sniff(entries, &hex(data), &[]);
        sniffed.converted().prints(&[r#"{"N":1,"T":["A"],"Z":"Z"}"#]);
        assert_eq!(sniffed.arguments().contains(&"--odo"), data.ends_with("40 E9"), "{data}");
    }
}

#[test]
fn finds_a_length_field() {
    let record = |n: usize| ebcdic(&format!("{:02}{:04}{}", 4 + n % 7, n, &"HARBOUR"[..n % 7]));
    let data: Vec<_> = (0..30).flat_map(record).collect();
    sniff("01 R. / 05 LEN PIC 99. / 05 SEQ PIC 9(4). / 05 NOTE PIC X(9).", &data, &[])
        .is("fits")
        .offers("--length-field LEN --length-adjust 2 --codepage 37");
}

const COUNTS: &str = "01 R. / 05 QTY PIC S9(5) COMP. / 05 SUM PIC S9(5) COMP-3. / 05 TOWN PIC X(6).";

fn counts(quantity: impl Fn(u32) -> Vec<u8>) -> Vec<u8> {
    (1..30).flat_map(|n| [quantity(n * 13), packed(n.into(), 3), b"Lisbon".to_vec()].concat()).collect()
}

#[test]
fn finds_binary_sizes_and_byte_order() {
    let three_bytes = counts(|n| n.to_be_bytes()[1..].to_vec());
    sniff(COUNTS, &three_bytes, &[]).is("fits").offers("--recfm F --codepage latin1 --dialect microfocus");
    let reversed = counts(|n| n.to_le_bytes().to_vec());
    sniff(COUNTS, &reversed, &[]).is("fits").offers("--recfm F --codepage latin1 --binary little");
}

#[test]
fn one_value_many_times_over_does_not_prove_a_byte_order() {
    sniff("01 R. / 05 QTY PIC 9(4) COMP. / 05 TOWN PIC X(6).", &b"\x01\x00Lisbon".repeat(200), &[])
        .is("undecided")
        .says("doubts", "256");
}

#[test]
fn finds_the_float_format() {
    let record = |n: u8| [ebcdic("RATE"), (f64::from(n) * 1.07).to_be_bytes().to_vec()].concat();
    let data: Vec<_> = (1..40).flat_map(record).collect();
    sniff("01 R. / 05 T PIC X(4). / 05 F COMP-2.", &data, &[])
        .is("fits")
        .offers("--recfm F --codepage 37 --float ieee");
}

#[test]
fn shows_the_words_on_which_code_pages_differ() {
    let sniffed = sniff("01 R. / 05 T PIC X(5).", &hex("C2 C0 99 40 40 D2 6A 93 95 40"), &[]).is("undecided");
    assert_shows(&on_screen(&sniffed.scratch, 200, "sniff", &[]), &["B{r K¦ln", "273, 278, 1141 Bär Köln"]);
    sniff("01 R. / 05 T PIC X(5).", "Köln\nOslo\n".as_bytes(), &[])
        .is("fits")
        .offers("--recfm text --codepage utf-8");
}

#[test]
fn given_flags_are_held() {
    sniff(LEDGER, &ledger(20).concat(), &["--codepage", "273", "--trim", "both"])
        .is("fits")
        .offers("--codepage 273 --trim both --recfm F");
}

#[test]
#[cfg(unix)]
fn the_command_and_the_config_file_work_as_printed() {
    let scratch = Scratch::with(LEDGER, &ledger(20).concat());
    scratch.write("it's $late.dat", ledger(20).concat());
    let sniff = |form| {
        scratch
            .run(&["sniff", "-c", "layout.cpy", "it's $late.dat", "--where", "MEMO = 'Tin'", "--to", form])
            .succeeds()
    };
    let report: serde_json::Value = serde_json::from_str(&sniff("json").stdout).unwrap();
    let script = format!("copycast() {{ \"$0\" \"$@\"; }}; {}", report["command"].as_str().unwrap());
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script, crate::support::PROGRAM]).current_dir(scratch.path(""));
    Run::from(shell.output().unwrap()).succeeds().says(&["6 written"]);
    scratch.write("found.toml", sniff("toml").stdout);
    assert_shows(&scratch.run(&["check", "--config", "found.toml", "data.dat"]).succeeds(), &["6 written"]);
}

#[test]
fn reads_a_compressed_pipe() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(&each(20, |_, it| rdw(&it))).unwrap();
    let scratch = Scratch::with(LEDGER, b"");
    let arguments = ["sniff", "-c", "layout.cpy", "-"];
    let run =
        Run::from(scratch.command().args(arguments).write_stdin(packer.finish().unwrap()).output().unwrap());
    assert_shows(&run.succeeds(), &["stdin fits the copybook", "--recfm V"]);
}

#[test]
fn finds_the_trailer_of_a_file_too_large_to_read_through() {
    let data = [each(100, |_, it| rdw(&it)).repeat(1300), rdw(&ebcdic("TRAILER 130000"))].concat();
    sniff(LEDGER, &data, &[]).is("fits").offers(&format!("{RDW} --skip-trailing-records 1 --codepage 37"));
}

#[test]
fn reads_each_message_of_an_mq_dump_in_its_own_encoding() {
    let dump =
        "* DMPMQMSG Version:9\n\nA ENC 785\nA CCS 37\nX C1C20007\n\nA ENC 546\nA CCS 819\nX 43440900\n";
    let sniffed = sniff("01 R. / 05 T PIC XX. / 05 N PIC S9(4) COMP.", dump.as_bytes(), &[])
        .is("fits")
        .offers("--recfm mq");
    assert_shows(&on_screen(&sniffed.scratch, 200, "inspect", &["-r", "2"]), &["43 44 \"CD\"", "09 00 9"]);
}

#[test]
fn keeps_the_length_word_only_for_a_copybook_that_describes_it() {
    let data = each(20, |n, it| rdw(&it[..if n % 7 == 6 { 30 } else { 32 }]));
    let described = LEDGER.replace("05 ACCOUNT", "05 LL PIC S9(4) COMP. / 05 ZZ PIC XX. / 05 ACCOUNT");
    sniff(&described, &data, &[]).is("fits").offers(&format!("{RDW} --keep-rdw --codepage 37"));
    sniff("01 R. / 05 K PIC X. / 05 T PIC X(17).", &each(20, |_, it| rdw(&it[..18])), &[])
        .is("fits")
        .offers(&format!("{RDW} --codepage 37"));
}

#[test]
fn floats_that_are_sixteenths_are_not_taken_for_whole_numbers_in_another_format() {
    // Each has its first fraction bit set, so it is a normalised hexadecimal float too, and a whole one.
    let values = (0..60_u16).map(|row| 24.0625 + f32::from(row * 37 % 127) / 16.0);
    let data: Vec<u8> =
        values.flat_map(|value| [&b"WILLOW MILL "[..], &value.to_le_bytes()].concat()).collect();
    let scratch = crate::support::Scratch::with("01 R. / 05 NAME PIC X(12). / 05 RATE COMP-1.", &data);
    let said = scratch.run(&["sniff", "-c", "layout.cpy", "data.dat", "--to", "json"]).stdout;
    let report: serde_json::Value = serde_json::from_str(&said).unwrap();
    assert!(!report["arguments"].to_string().contains("hfp"), "{said}");
}
