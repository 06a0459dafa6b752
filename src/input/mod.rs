//! Files and streams as bytes.

use std::path::{Path, PathBuf};

use bytes::Bytes;

use crate::error::Result;

/// An input that has not been opened yet.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    File(PathBuf),
    Stdin,
    Memory { name: String, bytes: Bytes },
}

/// The sources that names mean: `-`, files, and the files in folders and globs, sorted.
pub(crate) fn expand(_names: &[impl AsRef<Path>]) -> Result<Vec<Source>> {
    todo!()
}
