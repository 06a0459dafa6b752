//! Mainframe record files to Arrow, Parquet, CSV and JSONL, from a COBOL copybook.
//!
//! [`Options`] name the copybook and say how to read, under the names of the command line's flags. A
//! [`Reader`] turns them and some inputs into Arrow record batches; [`convert`] writes a file instead, and
//! [`check`] only counts. Each run ends in a [`Report`] that accounts for every record, or in an [`Error`]
//! that names the file, record, field and bytes at fault.
//!
//! ```
//! use copycast::{Options, Reader};
//!
//! let options = Options::new().set("copybook", "schemas/ledger.cpy")?.set("where", "AMOUNT < 0")?;
//! let mut reader = Reader::open(&options, &["testdata/ledger.dat"])?;
//! assert_eq!(reader.schema().field(0).name(), "ENTRY_ID");
//!
//! let mut debits = 0;
//! for batch in &mut reader {
//!     debits += batch?.num_rows() as u64;
//! }
//! let records = reader.report().records;
//! assert_eq!(records.read, debits + records.filtered);
//! # Ok::<(), copycast::Error>(())
//! ```
#![warn(missing_docs)]

#[doc(hidden)]
pub mod bindings;
mod cli;
mod codepage;
mod decode;
mod diagnose;
mod encode;
mod error;
mod export;
mod framing;
mod frontend;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod generate;
mod input;
mod kernel;
mod layout;
mod mq;
mod options;
mod pipeline;
mod plan;
mod printable;
mod reshape;
mod sink;
mod split;
mod store;
mod unique_names;

pub use cli::run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use options::Options;
pub use pipeline::{Reader, RecordCounts, Report, check, convert};
pub use split::{Partitioning, Partitions};

/// The Arrow crates whose types a [`Reader`] gives, at the version that it gives them.
pub use {arrow_array, arrow_schema};
