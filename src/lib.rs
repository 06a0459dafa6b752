//! Mainframe record files to Arrow, Parquet, CSV and JSONL.
#![allow(dead_code, unused_imports)]

mod codepage;
mod error;
mod export;
mod framing;
mod frontend;
mod input;
mod layout;
mod options;
mod printable;
mod sink;

pub use error::{Error, ErrorKind, Result};
