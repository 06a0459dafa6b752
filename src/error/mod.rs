//! What can go wrong, and what a run tells its user short of failing.

mod code;
mod foreign;
mod notice;
mod observer;

pub(crate) use code::Code;
pub(crate) use foreign::failure_as_text;
pub use notice::{Level, Notice};
pub(crate) use observer::Notices;
pub use observer::Observer;

use std::{fmt, io};

use crate::text::{printable, spaced_hex};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The data disagrees with the layout or the options.
    Data,
    /// The copybook cannot be understood.
    Layout,
    /// The options are wrong, or contradict each other.
    Usage,
    /// A file could not be read or written.
    Io,
}

/// A failure, with as much as is known of where it happened and what to try.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    reason: String,
    file: Option<String>,
    line: Option<u32>,
    record: Option<u64>,
    offset: Option<u64>,
    field: Option<String>,
    bytes: Vec<u8>,
    input_start: Vec<u8>,
    /// Source lines with the token marked; they already name the file and the line.
    snippet: Option<String>,
    help: Vec<String>,
    cause: Option<io::Error>,
    /// The fault lies with the table that is loaded, and says nothing of the input.
    is_about_the_output: bool,
}

const MOST_BYTES_SHOWN: usize = 48;

impl Error {
    fn new(kind: ErrorKind, reason: String) -> Self {
        Self(Box::new(Details {
            kind,
            reason,
            file: None,
            line: None,
            record: None,
            offset: None,
            field: None,
            bytes: Vec::new(),
            input_start: Vec::new(),
            snippet: None,
            help: Vec::new(),
            cause: None,
            is_about_the_output: false,
        }))
    }

    pub(crate) fn data(reason: impl Into<String>) -> Self {
        Self::new(ErrorKind::Data, reason.into())
    }

    pub(crate) fn layout(reason: impl Into<String>) -> Self {
        Self::new(ErrorKind::Layout, reason.into())
    }

    pub(crate) fn usage(reason: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, reason.into())
    }

    /// `action` says what failed, such as "cannot read ledger.dat".
    pub(crate) fn io(action: impl fmt::Display, cause: io::Error) -> Self {
        let mut error = Self::new(ErrorKind::Io, format!("{action}: {cause}"));
        error.0.cause = Some(cause);
        error
    }

    pub(crate) fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file = Some(file.to_string());
        self
    }

    pub(crate) fn at_line(mut self, line: u32) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn in_record(mut self, record: u64) -> Self {
        self.0.record = Some(record);
        self
    }

    pub(crate) fn without_record(mut self) -> Self {
        self.0.record = None;
        self
    }

    pub(crate) fn at_offset(mut self, offset: u64) -> Self {
        self.0.offset = Some(offset);
        self
    }

    pub(crate) fn in_field(mut self, field: impl Into<String>) -> Self {
        self.0.field = Some(field.into());
        self
    }

    pub(crate) fn with_bytes(mut self, bytes: &[u8]) -> Self {
        self.0.bytes = bytes.to_vec();
        self
    }

    pub(crate) fn without_bytes(mut self) -> Self {
        self.0.bytes.clear();
        self.0.input_start.clear();
        self
    }

    /// Adds the input's first bytes, for a fault that lies further on.
    pub(crate) fn with_input_start(mut self, bytes: &[u8]) -> Self {
        self.0.input_start = bytes.to_vec();
        self
    }

    pub(crate) fn with_snippet(mut self, snippet: String) -> Self {
        self.0.snippet = Some(snippet);
        self
    }

    pub(crate) fn about_the_output(mut self) -> Self {
        self.0.is_about_the_output = true;
        self
    }

    /// Whether the input may not suit its layout.
    pub(crate) fn doubts_the_input(&self) -> bool {
        self.kind() == ErrorKind::Data && !self.0.is_about_the_output
    }

    pub(crate) fn help(mut self, what_to_try: impl Into<String>) -> Self {
        self.0.help.push(what_to_try.into());
        self
    }

    /// Whose fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, without the place or the advice.
    pub fn reason(&self) -> &str {
        &self.0.reason
    }

    /// The data file or the copybook at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line of a text file, from 1.
    pub fn line(&self) -> Option<u32> {
        self.0.line
    }

    /// The record within its file, from 1.
    pub fn record(&self) -> Option<u64> {
        self.0.record
    }

    /// The byte offset of the fault in its file, from 0.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset
    }

    /// The COBOL name of the field at fault.
    pub fn field(&self) -> Option<&str> {
        self.0.field.as_deref()
    }

    /// The bytes at fault; empty when there are none to show.
    pub fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    pub(crate) fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.cause.as_ref().map(io::Error::kind)
    }

    fn place(&self) -> Vec<String> {
        let details = &self.0;
        [
            details.file.clone(),
            details.line.map(|line| format!("line {line}")),
            details.record.map(|record| format!("record {record}")),
            details.offset.map(|offset| format!("offset {offset}")),
            details.field.as_ref().map(|field| format!("field {field}")),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &self.0;
        write!(out, "{}", printable(&details.reason))?;
        let place = self.place();
        if let Some(snippet) = &details.snippet {
            snippet.lines().try_for_each(|line| write!(out, "\n{}", printable(line)))?;
        } else if !place.is_empty() {
            write!(out, "\n  --> {}", printable(&place.join(", ")))?;
        }
        if !details.bytes.is_empty() {
            let shown = &details.bytes[..details.bytes.len().min(MOST_BYTES_SHOWN)];
            let more = if shown.len() < details.bytes.len() { " ..." } else { "" };
            write!(out, "\n  bytes: {}{more}", spaced_hex(shown))?;
        }
        if !details.input_start.is_empty() {
            write!(out, "\n  help: the input starts {}", spaced_hex(&details.input_start))?;
        }
        details.help.iter().try_for_each(|help| write!(out, "\n  help: {}", printable(help)))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause.as_ref().map(|cause| cause as _)
    }
}
