use std::sync::{Arc, Mutex};

use arrow_array::RecordBatchReader;
use arrow_array::cast::AsArray;
use arrow_array::types::Decimal128Type;
use arrow_schema::ArrowError;
use copycast::{ErrorKind, Layout, Level, Notice, Observer, Options, Reader};
use serde_json::json;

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

#[test]
fn a_reader_that_fails_to_open_or_is_dropped_replaces_the_last_report() {
    let scratch = Scratch::with(ENTRIES, &hex("125C"));
    let options = options(&scratch).set("report", scratch.path("report.json")).unwrap();
    let failure_after = |open: &dyn Fn() -> copycast::Result<Reader>| {
        scratch.write("report.json", r#"{"status": "ok"}"#);
        drop(open());
        let report = crate::json(&scratch.read("report.json"));
        assert_eq!(report["status"], "failed");
        report["error"]["kind"].clone()
    };
    let data = [scratch.path("data.dat")];
    assert_eq!(failure_after(&|| Reader::open(&options, &[scratch.path("absent.dat")])), "io");
    assert_eq!(failure_after(&|| Reader::open(&options.clone().set("select", "NOTHING")?, &data)), "usage");
    assert_eq!(failure_after(&|| Reader::open(&options, &data)), "io");
}

#[test]
fn the_arrow_adapter_keeps_the_schema_and_the_error() {
    let scratch = Scratch::with(ENTRIES, &[]);
    let mut reader =
        Reader::from_bytes(&options(&scratch), hex("125C 1A2C")).unwrap().into_record_batch_reader();
    assert_eq!(reader.schema().field(0).name(), "AMT");
    assert_eq!(reader.next().unwrap().unwrap().num_rows(), 1);
    let Some(Err(ArrowError::ExternalError(cause))) = reader.next() else { panic!("no error") };
    assert_eq!(cause.downcast_ref::<copycast::Error>().unwrap().record(), Some(2));
}

#[derive(Default)]
struct Log {
    notices: Mutex<Vec<Notice>>,
    progress: Mutex<Vec<(u64, Option<u64>)>>,
    stops: bool,
}

impl Observer for Log {
    fn notice(&self, notice: &Notice) {
        self.notices.lock().unwrap().push(notice.clone());
    }

    fn progress(&self, done: u64, total: Option<u64>) {
        self.progress.lock().unwrap().push((done, total));
    }

    fn wants_to_stop(&self) -> bool {
        self.stops
    }
}

#[test]
fn an_observer_is_told_typed_notices_and_progress() {
    let scratch = Scratch::with(ENTRIES, &hex("125C 1A2C 1B2C"));
    let log = Arc::new(Log::default());
    let options = options(&scratch).set("on-error", "skip").unwrap().observed_by(log.clone());
    copycast::check(&options, &[scratch.path("data.dat")]).unwrap();
    let [notice] = &log.notices.lock().unwrap()[..] else { panic!("not one notice") };
    assert_eq!((notice.level(), notice.code()), (Level::Warning, "bad-records"));
    assert_eq!((notice.count(), notice.first_record()), (Some(2), Some(2)));
    assert_eq!(log.progress.lock().unwrap().last(), Some(&(6, Some(6))));
}

#[test]
fn an_observer_stops_a_run_in_either_direction_and_no_output_is_left() {
    let scratch = Scratch::with(ENTRIES, &hex("125C"));
    scratch.write("rows.csv", "AMT\n1.25\n");
    let options = options(&scratch).observed_by(Arc::new(Log { stops: true, ..Log::default() }));
    let converted = copycast::convert(&options, &[scratch.path("data.dat")], scratch.path("out.csv"));
    let encoded = copycast::encode(&options, &[scratch.path("rows.csv")], scratch.path("out.dat"));
    assert_eq!([converted, encoded].map(|run| run.unwrap_err().kind()), [ErrorKind::Io; 2]);
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy", "rows.csv"]);
}

#[test]
fn encode_takes_its_own_options() {
    let scratch = Scratch::with(ENTRIES, &[]);
    scratch.write("rows.csv", "AMT\n-1.255\n");
    let options = options(&scratch).set("round", "down").unwrap();
    let report = copycast::encode(&options, &[scratch.path("rows.csv")], scratch.path("out.dat")).unwrap();
    assert_eq!(std::fs::read(scratch.path("out.dat")).unwrap(), hex("125D"));
    let report = crate::json(&report.to_json());
    assert_eq!(report["options"]["round"], "down");
    assert_eq!(
        report["warnings"],
        json!([{"code": "rounded-values", "field": "AMT", "count": 1, "first_record": null, "allowed": false}])
    );
}

#[test]
fn a_layout_shows_its_tree() {
    let entries = "01 R. / 05 N PIC 9. / 05 A PIC X(4). / 05 B REDEFINES A PIC 9(8) COMP. / 05 T PIC X(2) OCCURS 1 TO 3 DEPENDING ON N.";
    let layout = Layout::load(&options(&Scratch::with(entries, &[]))).unwrap();
    let places: Vec<_> =
        layout.items().iter().map(|item| (item.name(), item.kind(), item.offset(), item.length())).collect();
    assert_eq!(
        places,
        [
            ("R", "group", 0, 11),
            ("N", "zoned", 0, 1),
            ("A", "text", 1, 4),
            ("B", "binary", 1, 4),
            ("T", "text", 5, 2)
        ]
    );
    let [.., view, table] = layout.items() else { panic!("too few items") };
    assert_eq!((view.parent(), view.redefines(), view.picture()), (Some(0), Some(2), Some("9(8)")));
    assert_eq!((table.max_occurs(), table.depending_on()), (3, Some(1)));
    assert_eq!((layout.min_length(), layout.max_length()), (7, 11));
}

/// Holds at compile time.
const _: () = {
    const fn is_shareable<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    const fn can_move<T: Send>() {}
    is_shareable::<Options>();
    is_shareable::<Layout>();
    is_shareable::<copycast::Report>();
    is_shareable::<copycast::Partitions>();
    can_move::<copycast::Decoder>();
};
