//! The engine's errors as the exceptions of `copycast._errors`.

use copycast::{Error, ErrorKind};
use pyo3::prelude::*;

fn exception<'py>(py: Python<'py>, class: &str, message: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import("copycast._errors")?.call_method1(class, (message,))
}

pub fn usage(py: Python<'_>, message: &str) -> PyErr {
    exception(py, "UsageError", message).map_or_else(|failure| failure, PyErr::from_value)
}

pub fn raise(py: Python<'_>, error: &Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Data => "DataError",
        ErrorKind::Layout => "LayoutError",
        ErrorKind::Usage => "UsageError",
        ErrorKind::Io => "FileError",
        _ => "Error",
    };
    let made = exception(py, class, &error.to_string()).and_then(|exception| {
        exception.setattr("reason", error.reason())?;
        exception.setattr("file", error.file())?;
        exception.setattr("line", error.line())?;
        exception.setattr("record", error.record())?;
        exception.setattr("offset", error.offset())?;
        exception.setattr("field", error.field())?;
        exception.setattr("bytes", error.bytes())?;
        Ok(exception)
    });
    made.map_or_else(|failure| failure, PyErr::from_value)
}
