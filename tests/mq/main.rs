//! MQ dumps, through the real binary.

#[path = "../support/mod.rs"]
mod support;

use serde_json::Value;
use support::{Run, Scratch, ebcdic, hex};

const ENTRIES: &str = "01 R. / 05 T PIC X(2). / 05 B PIC S9(4) COMP. / 05 P PIC S9(3) COMP-3.";
const ROW: &str = r#"{"T":"AB","B":258,"P":-123}"#;
const ON_ZOS: &str = "C1C2 0102 123D";
const ON_X86: &str = "4142 0201 3D12";

fn message(encoding: i32, ccsid: i32, format: &str, data: &[u8]) -> String {
    let lines = data.chunks(25).map(|line| line.iter().map(|byte| format!("{byte:02X}")).collect::<String>());
    let data: String = lines.map(|line| format!("X {line}\n")).collect();
    format!("A VER 2\nA ENC {encoding}\nA CCS {ccsid}\nA FMT {format:8}\n{data}\n")
}

fn read(dump: &str, flags: &[&str]) -> Run {
    Scratch::with(ENTRIES, dump.as_bytes()).jsonl(&[&["--recfm", "mq"], flags].concat())
}

fn rows(run: Run) -> Vec<Value> {
    run.succeeds().stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A header as one platform writes it: EBCDIC and big-endian, or ASCII and little-endian.
struct Header {
    bytes: Vec<u8>,
    on_zos: bool,
}

impl Header {
    fn new(on_zos: bool, id: &str, version: i32, length: usize) -> Self {
        Self { bytes: vec![0; length], on_zos }.text(0, &format!("{id:4}")).integer(4, version)
    }

    fn put(mut self, at: usize, bytes: &[u8]) -> Self {
        self.bytes[at..at + bytes.len()].copy_from_slice(bytes);
        self
    }

    fn integer(self, at: usize, value: i32) -> Self {
        let bytes = if self.on_zos { value.to_be_bytes() } else { value.to_le_bytes() };
        self.put(at, &bytes)
    }

    fn text(self, at: usize, text: &str) -> Self {
        let bytes = if self.on_zos { ebcdic(text) } else { text.into() };
        self.put(at, &bytes)
    }

    fn sized(self) -> Self {
        let length = self.bytes.len() as i32;
        self.integer(8, length)
    }

    fn before(self, at: usize, encoding: i32, ccsid: i32, format: &str, rest: &[u8]) -> Vec<u8> {
        [&self.integer(at, encoding).integer(at + 4, ccsid).text(at + 8, &format!("{format:8}")).bytes, rest]
            .concat()
    }
}

#[test]
fn the_example_is_recognised_by_its_banner() {
    let root = env!("CARGO_MANIFEST_DIR");
    let layout = format!("{root}/schemas/payment.cpy");
    let dump = format!("{root}/testdata/payments.dump");
    let convert = |flags: &[&str]| {
        Scratch::new().run(&[&["convert", "-c", &layout, &dump, "--to", "jsonl", "-o", "-"], flags].concat())
    };
    convert(&[])
        .prints(&[
            r#"{"PAYMENT_REF":"P1001","INSTALMENTS":12,"AMOUNT":12.50,"RATE":1.5}"#,
            r#"{"PAYMENT_REF":"P1002","INSTALMENTS":7,"AMOUNT":-99.90,"RATE":1.5}"#,
        ])
        .says(&["--recfm mq"]);
    let rows = rows(convert(&["--with", "mq"]));
    assert_eq!(rows[0]["_mq_message_id"], "414d5120514d3120202020202020202000000000000000a1");
    assert!(rows[0]["_mq_put_time"].as_str().unwrap().contains("08:59:01.25"));
    assert!(rows[0]["_mq_group_id"].as_str().unwrap().ends_with("07"));
    assert_eq!([&rows[0]["_mq_sequence"], &rows[0]["_mq_version"], &rows[1]["_mq_version"]], [1, 2, 1]);
    assert_eq!(
        [&rows[0]["_mq_put_application"], &rows[1]["_mq_folders"]],
        ["PAYBATCH", "<usr><all>1</all></usr>"]
    );
    assert!(rows[0]["_mq_folders"].is_null() && rows[1]["_mq_group_id"].is_null());
}

#[test]
fn each_message_has_its_own_encoding_even_in_rules() {
    let three = message(785, 500, "", &hex(ON_ZOS))
        + &message(546, 819, "", &hex(ON_X86))
        + &message(273, 1208, "", &hex("4142 0102 123D"));
    read(&three.repeat(4000), &["--where", "T = 'AB' AND B = 258", "--threads", "3"]).prints(&[ROW; 12_000]);
}

#[test]
fn a_big_endian_ascii_rfh2_can_announce_a_mainframe_payload() {
    let header = "52464820 00000002 00000024 00000311 000001F4 20202020 20202020 00000000 000004B8";
    read(&message(273, 819, "MQHRF2", &hex(&format!("{header} {ON_ZOS}"))), &[]).prints(&[ROW]);
}

#[test]
fn a_chain_of_headers_is_followed_across_platforms() {
    let folder: Vec<u8> = "<é/>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let rfh2 = Header::new(false, "RFH", 2, 48).sized().integer(32, 1200).integer(36, 8).put(40, &folder);
    let data = rfh2.before(12, 546, -2, "", &hex(ON_X86));
    let data = Header::new(true, "MDE", 2, 72)
        .sized()
        .put(55, &[9])
        .integer(56, 4)
        .before(12, 546, 819, "MQHRF2", &data);
    let data = Header::new(true, "XQH", 1, 428).before(128, 785, -2, "MQHMDE", &data);
    let data = Header::new(false, "DLH", 1, 172).integer(8, 2053).before(108, 785, 37, "MQXMIT", &data);
    let dump = message(546, 1208, "MQDEAD", &data);
    read(&dump, &[]).prints(&[ROW]);
    let row = &rows(read(&dump, &["--with", "mq"]))[0];
    assert_eq!([&row["_mq_dead_letter_reason"], &row["_mq_sequence"]], [2053, 4]);
    assert_eq!([&row["_mq_folders"], &row["_mq_format"]], ["<é/>", "MQDEAD"]);
}

#[test]
fn data_after_a_bridge_header_is_stored_as_the_header_is() {
    let ims = Header::new(true, "IIH", 1, 84).sized().before(
        12,
        0,
        0,
        "MQIMSVS",
        &hex("00060000 C1C2 00080000 0102123D"),
    );
    read(&message(785, 37, "MQIMS", &ims), &[]).prints(&[ROW]);
    read(&message(785, 37, "MQIMS", &ims[..ims.len() - 1]), &[]).fails(1, &["LLZZ"]);
    let cics = Header::new(false, "CIH", 2, 180).sized().before(
        12,
        785,
        500,
        "",
        &[b"PAYPROG ", &hex(ON_X86)[..]].concat(),
    );
    read(&message(546, 819, "MQCICS", &cics), &["--record-offset", "8"]).prints(&[ROW]);
}

#[test]
fn a_message_that_will_not_convert_is_an_ordinary_reject() {
    let good = message(785, 37, "", &hex(ON_ZOS));
    let cut_header = Header::new(true, "RFH", 2, 36).integer(8, 400).before(12, 785, 37, "", &hex(ON_ZOS));
    for (bad, reason) in [
        (message(785, 4242, "", &hex(ON_ZOS)), "CCSID is not a supported"),
        (message(785, 0, "", &hex(ON_ZOS)), "does not state its CCSID"),
        (message(0x411, 37, "", &hex(ON_ZOS)), "Encoding is not supported"),
        (message(785, 37, "MQHRF2", &cut_header), "header of the message is damaged"),
        (message(785, 37, "MQHSAP", &hex(ON_ZOS)), "not supported"),
        (message(785, 37, "", &hex("C1C2 0102 1A3D")), "packed"),
    ] {
        let scratch = Scratch::with(ENTRIES, format!("{good}{bad}{good}").as_bytes());
        scratch.jsonl(&["--recfm", "mq"]).fails(1, &["record 2", reason]);
        scratch.jsonl(&["--recfm", "mq", "--on-error", "skip", "--rejects", "bad.jsonl"]).prints(&[ROW, ROW]);
        let reject: Value = serde_json::from_str(&scratch.read("bad.jsonl")).unwrap();
        assert_eq!([&reject["record"], &reject["record_offset"]], [2, good.len()]);
        assert!(reject["record_hex"].as_str().unwrap().contains("c1c20102"));
    }
}

#[test]
fn data_lines_of_each_kind_join() {
    let dump = "N\r\nS \"a~\"~~\"\r\nS\r\nX 62 <b>\r\nT c\r\n\r\nN\r\nX\r\n* the end";
    let run = Scratch::with("01 R. / 05 T PIC X(8).", dump.as_bytes()).jsonl(&[
        "--recfm",
        "mq",
        "--codepage",
        "ascii",
    ]);
    run.prints(&[r#"{"T":"a\"~bc\n"}"#, r#"{"T":null}"#]);
}

#[test]
fn segments_in_order_are_one_message_and_others_are_rejected() {
    let segment = |offset, flags, data| {
        format!("A ENC 785\nA CCS 37\nA GRP 07\nA OFF {offset}\nA MSF {flags}\nX {data}\n")
    };
    let [first, middle, last] = [segment(0, 2, "C1C2"), segment(2, 2, "01"), segment(3, 6, "02123D")];
    read(&format!("{first}{middle}{last}").repeat(2), &[]).prints(&[ROW, ROW]);
    read(&format!("{first}{last}"), &["--on-error", "skip"]).prints(&[]).says(&["2 rejected"]);
}

#[test]
fn a_flag_wins_over_a_wrong_label_and_says_so() {
    read(&message(546, 819, "", &hex(ON_ZOS)), &["--codepage", "37", "--mq-encoding", "785"])
        .prints(&[ROW])
        .says(&["overrides"]);
}

#[test]
fn a_damaged_dump_stops_the_run_at_its_line() {
    let good = message(785, 37, "", &hex(ON_ZOS));
    for (damage, reason) in [
        ("A ENC 785\nX C1C", "half a byte"),
        ("A ENC 785\nX C1 C2", "other than hex"),
        ("A ENC 785\nA CCS five", "not of its field's kind"),
        ("A ENC 785\nS \"AB", "not closed"),
        ("A ENC 785\n?", "not a line of"),
        ("A ENC 785\n", "cut short"),
    ] {
        read(&format!("{good}{damage}"), &["--on-error", "skip"]).fails(1, &[reason, "line 8", "record 2"]);
    }
}

#[test]
fn several_dumps_are_numbered_and_skipped_each_on_its_own() {
    let dump = message(785, 37, "", &hex("00")) + &message(785, 37, "", &hex(ON_ZOS));
    let row = r#"{"B":258,"_record":2}"#;
    read(&dump, &["data.dat", "--skip-records", "1", "--select", "B", "--with", "record"])
        .prints(&[row, row])
        .says(&["2 skipped"]);
    read("", &[]).prints(&[]);
    support::jsonl(ENTRIES, ON_ZOS, &["--recfm", "F", "--with", "mq"]).fails(2, &["--recfm mq"]);
}

#[test]
fn descriptor_columns_go_into_every_format() {
    let scratch = Scratch::with(ENTRIES, message(785, 37, "", &hex(ON_ZOS)).as_bytes());
    for out in ["o.parquet", "o.arrow", "o.csv"] {
        scratch
            .run(&["convert", "-c", "layout.cpy", "data.dat", "--recfm", "mq", "--with", "mq", "-o", out])
            .succeeds();
    }
    assert!(scratch.read("o.csv").starts_with("T,B,P,_mq_version,"));
}
