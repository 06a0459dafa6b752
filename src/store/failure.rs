//! Failures of object storage, with copycast's own wording and advice.

use std::fmt;
use std::io;

use crate::error::Error;

/// A store's failure. It is wrapped in an `io::Error`, so that it passes through decompressors and encoders.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{reason}")]
pub(super) struct StoreFailure {
    kind: io::ErrorKind,
    reason: String,
    advice: Option<&'static str>,
}

impl StoreFailure {
    pub fn new(kind: io::ErrorKind, reason: impl Into<String>) -> Self {
        Self { kind, reason: reason.into(), advice: None }
    }

    pub fn other(reason: impl Into<String>) -> Self {
        Self::new(io::ErrorKind::Other, reason)
    }

    pub fn help(self, advice: &'static str) -> Self {
        Self { advice: Some(advice), ..self }
    }
}

impl From<StoreFailure> for io::Error {
    fn from(failure: StoreFailure) -> Self {
        Self::new(failure.kind, failure)
    }
}

fn failure_in(cause: &io::Error) -> Option<&StoreFailure> {
    cause.get_ref()?.downcast_ref()
}

/// Whether the error is a store's.
pub(crate) fn is_failure(cause: &io::Error) -> bool {
    failure_in(cause).is_some()
}

/// [`Error::io`], with what to try if the error is a store's.
pub(crate) fn failed(action: impl fmt::Display, cause: io::Error) -> Error {
    let advice = failure_in(&cause).and_then(|failure| failure.advice);
    advice.into_iter().fold(Error::io(action, cause), Error::help)
}
