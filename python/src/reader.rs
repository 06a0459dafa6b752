//! An input that can be read any number of times. Each reading of it is called a pass.

use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use copycast::{Error, Report};
use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::background::Background;
use crate::batches::{Batch, Batches};
use crate::control::Control;
use crate::errors::{raise, usage};
use crate::{Summary, stream, summary};

/// What a pass sends: `Opened`, its batches and `Ended`, or only `Ended` if the input cannot be opened.
pub enum Event {
    Opened(SchemaRef),
    Batch(RecordBatch),
    Ended(Box<Ending>),
}

#[derive(Default)]
pub struct Ending {
    pub report: Option<Report>,
    pub error: Option<Arc<Error>>,
}

pub type Pass = Background<Event>;
type Open = Arc<dyn Fn(Arc<Control>) -> copycast::Result<copycast::Reader> + Send + Sync>;

/// What a reader shares with its streams.
pub struct Source {
    pub schema: SchemaRef,
    open: Open,
    can_repeat: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The pass that found the schema, until a stream takes it.
    first_pass: Option<Pass>,
    last_ending: Ending,
    is_closed: bool,
}

fn start(open: &Open) -> std::io::Result<Pass> {
    let open = open.clone();
    Background::spawn(move |control, events| {
        let ending = match open(control) {
            Ok(reader) => pump(reader, events),
            Err(error) => Ending { report: None, error: Some(Arc::new(error)) },
        };
        _ = events.send(Event::Ended(Box::new(ending)));
    })
}

fn pump(mut reader: copycast::Reader, events: &SyncSender<Event>) -> Ending {
    // Failed sends are ignored: if the receiver is gone, the run has been told to stop and will
    // end by itself.
    _ = events.send(Event::Opened(reader.schema()));
    let result = reader.try_for_each(|batch| batch.map(|batch| _ = events.send(Event::Batch(batch))));
    Ending { report: Some(reader.report()), error: result.err().map(Arc::new) }
}

impl Source {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn next_pass(&self) -> Result<Pass, String> {
        let mut state = self.state();
        match state.first_pass.take() {
            Some(pass) => Ok(pass),
            None if state.is_closed => Err("the reader is closed".into()),
            None if self.can_repeat => {
                start(&self.open).map_err(|cause| format!("cannot start a thread: {cause}"))
            }
            None => Err("the input is a pipe, which can be read only once; keep its rows in a table".into()),
        }
    }

    /// A later pass reads the copybook again, and it may have been edited.
    pub fn check_columns(&self, found: &SchemaRef) -> Result<(), String> {
        if *found == self.schema {
            Ok(())
        } else {
            Err("the columns have changed since the reader was opened".into())
        }
    }

    pub fn end_pass(&self, ending: Ending) {
        self.state().last_ending = ending;
    }
}

#[pyclass(frozen, module = "copycast._native")]
pub struct Reader(Arc<Source>);

impl Reader {
    pub fn open(
        py: Python<'_>,
        can_repeat: bool,
        open: impl Fn(Arc<Control>) -> copycast::Result<copycast::Reader> + Send + Sync + 'static,
    ) -> PyResult<Self> {
        let open: Open = Arc::new(open);
        let mut pass = start(&open)?;
        match pass.wait(py)? {
            Event::Opened(schema) => {
                let state = Mutex::new(State { first_pass: Some(pass), ..State::default() });
                Ok(Self(Arc::new(Source { schema, open, can_repeat, state })))
            }
            Event::Ended(ending) => {
                Err(raise(py, &ending.error.expect("a pass that never opened has failed")))
            }
            Event::Batch(_) => unreachable!("a pass opens first"),
        }
    }
}

#[pymethods]
impl Reader {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        stream::schema_capsule(py, &self.0.schema)
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        stream::capsule(py, self.0.clone())
    }

    fn batches(&self, py: Python<'_>) -> PyResult<Batches> {
        let pass = self.0.next_pass().map_err(|reason| usage(py, &reason))?;
        Ok(Batches::new(self.0.clone(), pass))
    }

    /// The columns, with no rows.
    fn empty_batch(&self) -> Batch {
        Batch(RecordBatch::new_empty(self.0.schema.clone()))
    }

    fn report(&self) -> Option<Summary> {
        self.0.state().last_ending.report.clone().map(summary)
    }

    fn error(&self, py: Python<'_>) -> Option<Py<PyBaseException>> {
        // Making the exception runs Python, which must not happen under the lock.
        let error = self.0.state().last_ending.error.clone();
        error.map(|error| raise(py, &error).into_value(py))
    }

    fn close(&self, py: Python<'_>) {
        let pass = {
            let mut state = self.0.state();
            state.is_closed = true;
            state.first_pass.take()
        };
        py.detach(|| drop(pass));
    }
}
