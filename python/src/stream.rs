//! The Arrow C stream. Its callbacks can come on any thread, with or without the GIL.

use std::ffi::{CStr, c_int, c_void};
use std::sync::Arc;
use std::sync::mpsc::RecvTimeoutError;
use std::thread::{self, ThreadId};
use std::time::Instant;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::ffi::FFI_ArrowSchema;
use arrow_schema::{ArrowError, SchemaRef};
use pyo3::exceptions::PyRuntimeError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::background::{PANICKED, TICK};
use crate::notices;
use crate::reader::{Event, Pass, Source};

pub const STREAM_CAPSULE: &CStr = c"arrow_array_stream";

pub fn schema_capsule<'py>(py: Python<'py>, schema: &SchemaRef) -> PyResult<Bound<'py, PyCapsule>> {
    let schema =
        FFI_ArrowSchema::try_from(&**schema).map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    PyCapsule::new_with_value(py, schema, c"arrow_schema")
}

pub fn capsule(py: Python<'_>, source: Arc<Source>) -> PyResult<Bound<'_, PyCapsule>> {
    let caller = Caller { thread: thread::current().id(), holds_gil: true, last_tick: Instant::now() };
    let stream = Stream { source, caller, progress: Progress::Unstarted };
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(stream)), STREAM_CAPSULE)
}

struct Stream {
    source: Arc<Source>,
    caller: Caller,
    progress: Progress,
}

enum Progress {
    /// Some consumers ask for a stream only to see its schema, so a pass starts with the first batch.
    Unstarted,
    Reading(Pass),
    Finished,
    /// Every later call repeats the error, so that a consumer cannot mistake the failure for
    /// the end of the data.
    Failed(String),
}

/// The Python thread that asked for the stream. Only there is it safe to wait for the GIL.
struct Caller {
    thread: ThreadId,
    /// Whether the consumer held the GIL when last checked. If not, the GIL is taken once a `TICK` rather
    /// than for each batch.
    holds_gil: bool,
    last_tick: Instant,
}

impl Caller {
    fn is_here(&self) -> bool {
        self.thread == thread::current().id()
    }

    /// Runs `work` without the GIL. On the caller's thread, it first logs notices and runs Python's signal
    /// handlers, if the GIL was held or a `TICK` has passed.
    fn without_gil<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> Result<T, String> {
        if !self.is_here() || (!self.holds_gil && self.last_tick.elapsed() < TICK) {
            return Ok(work());
        }
        self.holds_gil = holds_gil();
        self.last_tick = Instant::now();
        Python::attach(|py| {
            notices::log(py).and_then(|()| py.check_signals()).map_err(raise_soon)?;
            Ok(py.detach(work))
        })
    }

    fn log_notices(&self) -> Result<(), String> {
        if self.is_here() {
            return Python::attach(notices::log).map_err(raise_soon);
        }
        notices::log_soon();
        Ok(())
    }
}

fn holds_gil() -> bool {
    // SAFETY: the calls are paired, on a thread that Python knows.
    unsafe {
        let state = ffi::PyGILState_Ensure();
        let was_held = matches!(state, ffi::PyGILState_STATE::PyGILState_LOCKED);
        ffi::PyGILState_Release(state);
        was_held
    }
}

/// Has Python raise `error`, such as a KeyboardInterrupt, once it runs again, because an Arrow stream can
/// fail only with a message. Returns that message.
fn raise_soon(error: PyErr) -> String {
    extern "C" fn pending(error: *mut c_void) -> c_int {
        // SAFETY: this is the box made below, and Python calls this once.
        let error = unsafe { Box::from_raw(error.cast::<PyErr>()) };
        Python::attach(|py| error.restore(py));
        -1
    }
    // SAFETY: the call needs no GIL, and `pending` takes over the box.
    unsafe { ffi::Py_AddPendingCall(Some(pending), Box::into_raw(Box::new(error)).cast()) };
    "the read was interrupted".into()
}

impl Stream {
    fn advance(&mut self) -> Result<Option<RecordBatch>, String> {
        loop {
            let pass = match &mut self.progress {
                Progress::Unstarted => {
                    self.progress = Progress::Reading(self.source.next_pass()?);
                    continue;
                }
                Progress::Reading(pass) => pass,
                Progress::Finished => return Ok(None),
                Progress::Failed(message) => return Err(message.clone()),
            };
            match self.caller.without_gil(|| pass.poll())? {
                Ok(Event::Batch(batch)) => return Ok(Some(batch)),
                Ok(Event::Opened(schema)) => self.source.check_columns(&schema)?,
                Err(RecvTimeoutError::Timeout) => {}
                Ok(Event::Ended(ending)) => {
                    self.progress = ending
                        .error
                        .as_ref()
                        .map_or(Progress::Finished, |error| Progress::Failed(error.to_string()));
                    self.source.end_pass(*ending);
                    self.caller.log_notices()?;
                }
                Err(RecvTimeoutError::Disconnected) => return Err(PANICKED.into()),
            }
        }
    }
}

impl Iterator for Stream {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.advance().map_err(|message| {
            self.progress = Progress::Failed(message.clone());
            ArrowError::ExternalError(message.replace('\0', " ").into())
        });
        next.transpose()
    }
}

impl RecordBatchReader for Stream {
    fn schema(&self) -> SchemaRef {
        self.source.schema.clone()
    }
}
