//! Small inputs that make many bytes, under a limit on memory that is well below those bytes.

use std::process::Command;
use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::*;
use arrow_buffer::OffsetBuffer;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::Field;
use parquet::arrow::ArrowWriter;
use parquet::basic::Encoding;
use parquet::file::properties::{WriterProperties, WriterVersion};

use crate::support::{Run, Scratch};
use crate::{ASCII, ascii, encode};

/// No field takes the long values of column A, and the 10 in column B is refused as soon as a batch is ready.
const SHORT: &str = "01 R. / 05 B PIC 9.";
const WIDE: &str = "01 R. / 05 ID PIC 9(6). / 05 NOTE PIC X(32000).";

/// The output is a full device, so a run that has made its first records ends there.
fn within_two_gigabytes(entries: &str, input: &[u8]) -> Run {
    let scratch = Scratch::with(entries, input);
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -v 2097152; exec \"$@\"", "sh", crate::support::PROGRAM]);
    shell.args(["encode", "-c", "layout.cpy", "data.dat", "-o", "/dev/full", "--threads", "2"]);
    shell.current_dir(scratch.path("")).output().unwrap().into()
}

fn table(column: impl Array + 'static) -> RecordBatch {
    let tens = Int32Array::from(vec![10; column.len()]);
    RecordBatch::try_from_iter([("A", Arc::new(column) as ArrayRef), ("B", Arc::new(tens))]).unwrap()
}

fn arrow(table: &RecordBatch) -> Vec<u8> {
    let mut writer = StreamWriter::try_new(Vec::new(), &table.schema()).unwrap();
    writer.write(table).unwrap();
    writer.into_inner().unwrap()
}

fn parquet(table: &RecordBatch, properties: WriterProperties) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties)).unwrap();
    writer.write(table).unwrap();
    writer.into_inner().unwrap()
}

fn long_text(len: usize) -> ArrayRef {
    Arc::new(StringArray::from(vec!["a".repeat(len)]))
}

fn repeated(value: ArrayRef, count: usize) -> DictionaryArray<Int32Type> {
    DictionaryArray::new(vec![0; count].into(), value)
}

#[test]
fn short_rows_of_text_for_wide_records() {
    let csv: String = (0..150_000).map(|id| format!("{id},x\n")).collect();
    let jsonl = "{\"ID\":1,\"NOTE\":\"\"}\n".repeat(150_000);
    within_two_gigabytes(WIDE, format!("ID,NOTE\n{csv}").as_bytes()).fails(3, &["No space left"]);
    within_two_gigabytes(&WIDE.replace("32000", "64000"), jsonl.as_bytes()).fails(3, &["No space left"]);
}

#[test]
fn rows_that_are_cut_into_many_tasks_keep_their_order_and_their_lines() {
    let expected: String = (0..600).map(|id| format!("{id:06}{:32000}", "a\nb")).collect();
    let csv: String = (0..600).map(|id| format!("{id},\"a\nb\"\r\n")).collect();
    let csv = format!("ID,NOTE\r\n{csv}");
    let jsonl: String = (0..600).map(|id| format!("{{\"ID\":{id},\"NOTE\":\"a\\nb\"}}\n")).collect();
    for (rows, bad_row, line) in [(csv, "x,y", "line 1202"), (jsonl, "{\"ID\":\"x\"}", "line 601")] {
        let encoded = encode(WIDE, &rows, ASCII);
        encoded.run.succeeds();
        assert!(encoded.scratch.read("out.dat") == expected);
        encode(WIDE, rows + bad_row, ASCII).refuses(&[line]);
    }
}

#[test]
fn ragged_rows_under_a_very_wide_header() {
    let header: String = (0..5000).map(|column| format!(",C{column}")).collect();
    let csv = format!("B{header}\n{}", "x\n".repeat(200_000));
    within_two_gigabytes(SHORT, csv.as_bytes()).fails(1, &["line 2", "the row has 1 cell"]);
}

#[test]
fn arrow_values_that_many_rows_share() {
    let value = long_text(1_000_000);
    let dictionary = repeated(value.clone(), 20_000);
    let runs = RunArray::<Int32Type>::try_new(&vec![20_000].into(), &value).unwrap();
    let view = StringViewArray::from(vec!["a".repeat(1_000_000)]);
    let views =
        StringViewArray::new(vec![view.views()[0]; 20_000].into(), view.data_buffers().to_vec(), None);
    for table in [table(dictionary.clone()), table(runs), table(views)] {
        within_two_gigabytes(SHORT, &arrow(&table)).fails(1, &["record 1,", "field B"]);
    }
    let element = Arc::new(Field::new_list_field(dictionary.data_type().clone(), true));
    let list = ListArray::new(element, OffsetBuffer::from_lengths([20_000]), Arc::new(dictionary), None);
    within_two_gigabytes(SHORT, &arrow(&table(list))).fails(1, &["record 1", "more than 256 MiB"]);
}

/// PyArrow wrote the files, with RLE_DICTIONARY and DELTA_BYTE_ARRAY. Each has 3,200 rows of a million letters.
#[test]
fn parquet_values_that_many_rows_share() {
    for input in
        [&include_bytes!("expanding/dictionary.parquet")[..], include_bytes!("expanding/prefixes.parquet")]
    {
        within_two_gigabytes(SHORT, input).fails(1, &["record 1,", "field B"]);
    }
}

/// The long values come late and in a column that no field takes, so batches shrink in the middle of a task.
#[test]
fn smaller_batches_lose_no_row_and_repeat_none() {
    const ROWS: i32 = 70_000;
    let notes: ArrayRef = Arc::new(StringArray::from(vec!["short".to_owned(), "long".repeat(5000)]));
    let keys = Int32Array::from_iter_values((0..ROWS).map(|row| i32::from((68_000..68_003).contains(&row))));
    let table = RecordBatch::try_from_iter([
        ("N", Arc::new(Int32Array::from_iter_values(0..ROWS)) as ArrayRef),
        ("NOTE", Arc::new(DictionaryArray::new(keys, notes))),
    ])
    .unwrap();
    let prefixes = |version| {
        let properties =
            WriterProperties::builder().set_writer_version(version).set_dictionary_enabled(false);
        parquet(&table, properties.set_column_encoding("NOTE".into(), Encoding::DELTA_BYTE_ARRAY).build())
    };
    let expected: String = (0..ROWS).map(|row| format!("{row:05}{:27}", "")).collect();
    for input in [
        arrow(&table),
        parquet(&table, WriterProperties::default()),
        prefixes(WriterVersion::PARQUET_1_0),
        prefixes(WriterVersion::PARQUET_2_0),
    ] {
        let encoded = encode("01 R. / 05 N PIC 9(5). / 05 PIC X(27).", &input, ASCII);
        encoded.run.succeeds();
        assert!(encoded.scratch.read("out.dat") == expected);
        let layout = "01 R. / 05 N PIC 9(5). / 05 NOTE PIC X(27).";
        encode(layout, &input, &[]).refuses(&["record 68001,"]);
    }
}

#[test]
fn rejects_that_outgrow_memory_arrive_whole() {
    let input = arrow(&table(repeated(long_text(1_000_000), 40)));
    let encoded = encode(SHORT, input, &ascii(&["--on-error", "skip", "--rejects", "bad.jsonl"]));
    encoded.run.succeeds();
    let rejects = encoded.scratch.read("bad.jsonl");
    assert_eq!(rejects.lines().count(), 40);
    for (row, line) in (1..).zip(rejects.lines()) {
        assert!(line.len() > 1_000_000 && line[..60].contains(&format!("\"row\":{row},")));
    }
}
