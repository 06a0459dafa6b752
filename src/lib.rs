//! Mainframe record files to Arrow, Parquet, CSV and JSONL, from a COBOL copybook.
//!
//! [`Options`] name the copybook and say how to read, under the names of the command line's flags. A
//! [`Reader`] turns them and some inputs into Arrow record batches; [`convert`] writes a file instead, and
//! [`check`] only counts. Each run ends in a [`Report`] that accounts for every record, or in an [`Error`]
//! that names the file, record, field and bytes at fault. [`encode`] goes the other way, from tables to records.
//!
//! To embed the engine, compile a [`Layout`] and a [`Decoder`] once, and feed that bytes on a thread of your
//! own. An [`Observer`] is told each [`Notice`] and the progress of a run, and can stop it.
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
//!
//! | Feature | What it adds; both are on by default |
//! | --- | --- |
//! | `cli` | The command's progress bar, shell completions, man pages, fitting to the terminal's width, and allocator |
//! | `object-store` | `s3://`, `gs://` and `az://` names |
#![warn(missing_docs)]

#[doc(hidden)]
pub mod bindings;
mod cli;
mod codepage;
mod decode;
mod diagnose;
mod distribute;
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
mod lake;
mod layout;
mod options;
mod output;
mod pipeline;
mod plan;
mod platform;
mod reshape;
mod run;
mod simd;
mod sink;
mod store;
mod text;
mod verify;

pub use cli::run_command_line;
pub use distribute::{Partitioning, Partitions};
pub use encode::encode;
pub use error::{Error, ErrorKind, Level, Notice, Observer, Result};
pub use layout::{Item, Layout};
pub use options::Options;
pub use pipeline::{Decoder, Reader, check, convert};
pub use run::{RecordCounts, Report};

/// The Arrow crates whose types a [`Reader`] gives, at the version that it gives them.
pub use {arrow_array, arrow_schema};
