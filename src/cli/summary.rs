//! A run's report, for people.

use comfy_table::{CellAlignment, Table};
use indicatif::DecimalBytes;

use crate::pipeline::{Report, counted};
use crate::printable::printable;

pub(super) fn summary(report: &Report) -> String {
    let records = &report.records;
    let bytes = report.bytes.read;
    let rate = DecimalBytes((bytes as f64 / report.seconds.max(1e-6)) as u64);
    format!(
        "{} read: {} written, {} filtered, {} skipped, {} rejected; {} in {:.2} s ({rate}/s)",
        counted(records.read, "record"),
        records.written,
        records.filtered,
        records.skipped,
        records.rejected,
        DecimalBytes(bytes),
        report.seconds,
    )
}

/// The fields that are null anywhere, and why.
pub(super) fn field_table(report: &Report) -> String {
    let rows =
        report.fields.iter().filter(|field| field.blank + field.missing + field.bad > 0).map(|field| {
            let counts = [field.null, field.blank, field.missing, field.bad].map(|count| count.to_string());
            let first = field.first_bad_record.map(|record| record.to_string()).unwrap_or_default();
            [vec![field.name.clone()], counts.to_vec(), vec![first]].concat()
        });
    table(&["field", "null", "blank", "missing", "bad", "first bad record"], rows, 1..6)
}

/// Plain columns, with those in `numeric` aligned right; empty if there are no rows.
pub(super) fn table(
    header: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
    numeric: std::ops::Range<usize>,
) -> String {
    let mut table = Table::new();
    table.load_style(comfy_table::presets::NOTHING).set_header(header);
    table.add_rows(rows.map(|row| row.iter().map(|cell| printable(cell).into_owned()).collect::<Vec<_>>()));
    for column in table.column_iter_mut().filter(|column| numeric.contains(&column.index)) {
        column.set_cell_alignment(CellAlignment::Right);
    }
    if table.is_empty() { String::new() } else { table.trim_fmt() + "\n" }
}
