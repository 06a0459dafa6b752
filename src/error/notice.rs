//! One thing that a run tells its user.

use std::fmt;

use super::{Code, Error};
use crate::text::printable;

/// How much a [`Notice`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Something that was detected or assumed.
    Note,
    /// Something that may make the result wrong.
    Warning,
}

/// Something that the user should know of a run. It displays as the command prints it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub(crate) code: Code,
    text: String,
    field: Option<String>,
    count: Option<u64>,
    first_record: Option<u64>,
}

impl Notice {
    pub(crate) fn new(code: Code, text: impl Into<String>) -> Self {
        Self { code, text: text.into(), field: None, count: None, first_record: None }
    }

    pub(crate) fn in_field(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    pub(crate) fn counting(self, count: u64, first_record: Option<u64>) -> Self {
        Self { count: Some(count), first_record, ..self }
    }

    pub(crate) fn in_file(self, file: &str) -> Self {
        Self { text: format!("{file}: {}", self.text), ..self }
    }

    /// Whether this is a note or a warning.
    pub fn level(&self) -> Level {
        self.code.level()
    }

    /// A name such as `longer-than-layout`, which stays the same from release to release.
    pub fn code(&self) -> &'static str {
        self.code.name()
    }

    /// What was found, and what to try. It can quote file names and copybooks, control characters included.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The COBOL name of the field that it is about.
    pub fn field(&self) -> Option<&str> {
        self.field.as_deref()
    }

    /// How many records or values it is about.
    pub fn count(&self) -> Option<u64> {
        self.count
    }

    /// The first of those records within its input, from 1.
    pub fn first_record(&self) -> Option<u64> {
        self.first_record
    }

    /// The failure that this warning is under `--strict`.
    pub(super) fn to_error(&self) -> Error {
        let error = Error::data(format!("--strict refuses a warning: {} [{}]", self.text, self.code()));
        let error = self.first_record.into_iter().fold(error, Error::in_record);
        let error = self.field.iter().fold(error, Error::in_field);
        error.help(format!("if it is expected, add --allow {}", self.code()))
    }

    /// The form in which `Report::notices` and `Partitions::notices` hold it.
    pub(crate) fn line(&self) -> String {
        match self.level() {
            Level::Note => self.text.clone(),
            Level::Warning => format!("warning: {}", self.text),
        }
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.level() {
            Level::Note => write!(out, "note: {}", printable(&self.text)),
            Level::Warning => write!(out, "warning: {} [{}]", printable(&self.text), self.code()),
        }
    }
}
