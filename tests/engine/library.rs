use arrow_array::cast::AsArray;
use arrow_array::types::Decimal128Type;
use copycast::{ErrorKind, Options, Reader};

use crate::support::{Scratch, hex};

fn options(scratch: &Scratch) -> Options {
    let settings = [("recfm", "F"), ("codepage", "37")];
    let options = Options::new().set("copybook", scratch.path("layout.cpy")).unwrap();
    settings.iter().fold(options, |options, (name, value)| options.set(name, value).unwrap())
}

const ENTRIES: &str = "01 R. / 05 AMT PIC S9V99 COMP-3.";

#[test]
fn the_rows_before_a_fault_come_first_then_the_error_then_nothing() {
    let scratch = Scratch::with(ENTRIES, &[]);
    let mut reader = Reader::from_bytes(&options(&scratch), hex("125C 050D 1A2C 999C")).unwrap();
    let batch = reader.next().unwrap().unwrap();
    assert_eq!(batch.schema(), reader.schema());
    assert_eq!(batch["AMT"].as_primitive::<Decimal128Type>().values(), &[125, -50]);
    let error = reader.next().unwrap().unwrap_err();
    assert_eq!((error.kind(), error.record(), error.offset()), (ErrorKind::Data, Some(3), Some(4)));
    assert_eq!((error.field(), error.bytes()), (Some("AMT"), &[0x1A, 0x2C][..]));
    assert!(reader.next().is_none());
}

#[test]
fn a_reader_can_move_to_another_thread_and_be_dropped_early() {
    let scratch = Scratch::with(ENTRIES, &hex("125C").repeat(1_000_000));
    let mut reader = Reader::open(&options(&scratch), &[scratch.path("data.dat")]).unwrap();
    let rows = std::thread::spawn(move || reader.next().unwrap().unwrap().num_rows()).join().unwrap();
    assert!((1..1_000_000).contains(&rows));
}

#[test]
fn convert_and_check_give_reports() {
    let scratch = Scratch::with(ENTRIES, &hex("125C 1A2C"));
    let options = options(&scratch).set("on_error", "skip").unwrap();
    let inputs = [scratch.path("data.dat")];
    let report = copycast::convert(&options, &inputs, scratch.path("out.jsonl")).unwrap();
    assert_eq!((report.records.written, report.records.rejected), (1, 1));
    assert_eq!(scratch.read("out.jsonl"), "{\"AMT\":1.25}\n");
    assert_eq!(copycast::check(&options, &inputs).unwrap().records, report.records);
    assert!(report.notices[0].contains("1 bad record"));
}
