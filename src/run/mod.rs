//! What a run needs in either direction: threads that keep their order, a guard on the files that it names,
//! the policy for bad records, and the report.

mod guard;
mod memory;
mod ordered;
mod policy;
mod report;
mod report_file;

pub(crate) use guard::refuse_overlaps;
pub(crate) use memory::{MemoryLimit, MemoryNeed};
pub(crate) use ordered::Ordered;
pub(crate) use policy::{BadRecords, ErrorPolicy};
pub(crate) use report::FieldCounts;
pub use report::{RecordCounts, Report};
pub(crate) use report_file::{ReportFile, RunEnd, Unpublished, reported};
