//! Failures of other libraries' readers.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs `read`, and gives an error or a panic as the words for what is wrong with its input. The Arrow and Parquet
/// libraries panic on some damaged files.
pub(crate) fn failure_as_text<T, E: Display>(read: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    match catch_unwind(AssertUnwindSafe(read)) {
        Ok(result) => result.map_err(|cause| cause.to_string()),
        Err(_) => Err("it contradicts itself".into()),
    }
}
