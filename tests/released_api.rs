//! Uses the Rust API of the first release, and must keep compiling unchanged.
#![allow(dead_code, clippy::type_complexity, reason = "this is only compiled")]

use copycast::arrow_array::RecordBatch;
use copycast::arrow_schema::SchemaRef;
use copycast::{Error, ErrorKind, Options, Partitioning, Partitions, Reader, RecordCounts, Report, Result};

fn read(options: &Options) -> Result<(SchemaRef, Vec<RecordBatch>, Report)> {
    let mut reader = Reader::open(options, &["ledger.dat"])?;
    let batches = reader.by_ref().collect::<Result<_>>()?;
    Reader::from_bytes(options, vec![0u8])?;
    Ok((reader.schema(), batches, reader.report()))
}

fn convert() -> Result<(u64, Vec<String>, String)> {
    let options = Options::new().set("copybook", "ledger.cpy")?.with_config("job.toml")?;
    copycast::check(&options, &["ledger.dat"])?;
    let report = copycast::convert(&options, &["ledger.dat"], "ledger.parquet")?;
    let RecordCounts {
        read, written, filtered, skipped, rejected, bad, unclaimed, longer_than_layout, ..
    } = report.records;
    let sum = read + written + filtered + skipped + rejected + bad + unclaimed + longer_than_layout;
    Ok((sum, report.notices.clone(), report.to_json()))
}

fn distribute(options: &Options) -> Result<Reader> {
    let [how, ..] = [Partitioning::Guess, Partitioning::Index, Partitioning::Files];
    let planned = Partitions::plan(options, &["ledger.dat"], std::num::NonZeroU64::MIN, how)?;
    let _: (usize, SchemaRef, &[String]) = (planned.count(), planned.schema()?, planned.notices());
    Partitions::from_bytes(&planned.to_bytes())?.read(0)
}

fn describe(
    error: &Error,
) -> (&str, Option<&str>, Option<u32>, Option<u64>, Option<u64>, Option<&str>, &[u8]) {
    let _: &(dyn std::error::Error + Send + Sync) = error;
    let _ = matches!(error.kind(), ErrorKind::Data | ErrorKind::Layout | ErrorKind::Usage | ErrorKind::Io);
    (error.reason(), error.file(), error.line(), error.record(), error.offset(), error.field(), error.bytes())
}

fn command() {
    let _: u8 = copycast::run_command_line(std::env::args_os());
}
