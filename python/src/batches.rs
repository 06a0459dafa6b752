//! Batches for other libraries, without pyarrow in between.

use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::{raise, usage};
use crate::reader::{Event, Pass, Source};
use crate::stream::STREAM_CAPSULE;

/// One batch, as a stream of its own.
#[pyclass(frozen, module = "copycast._native")]
pub struct Batch(pub RecordBatch);

#[pymethods]
impl Batch {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface leaves casting to the consumer.
        drop(requested_schema);
        let batches = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), STREAM_CAPSULE)
    }
}

/// One pass, as an iterator that raises our own exceptions.
#[pyclass(frozen, module = "copycast._native")]
pub struct Batches {
    source: Arc<Source>,
    /// `None` once it has ended, and while a thread waits on it.
    pass: Mutex<Option<Pass>>,
}

impl Batches {
    pub fn new(source: Arc<Source>, pass: Pass) -> Self {
        Self { source, pass: Mutex::new(Some(pass)) }
    }

    fn swap(&self, pass: Option<Pass>) -> Option<Pass> {
        std::mem::replace(&mut self.pass.lock().unwrap_or_else(PoisonError::into_inner), pass)
    }
}

#[pymethods]
impl Batches {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Batch>> {
        let Some(mut pass) = self.swap(None) else { return Ok(None) };
        loop {
            match pass.wait(py)? {
                Event::Opened(schema) => {
                    self.source.check_columns(&schema).map_err(|reason| usage(py, &reason))?
                }
                Event::Batch(batch) => {
                    self.swap(Some(pass));
                    return Ok(Some(Batch(batch)));
                }
                Event::Ended(ending) => {
                    let error = ending.error.clone();
                    self.source.end_pass(*ending);
                    return error.map_or(Ok(None), |error| Err(raise(py, &error)));
                }
            }
        }
    }

    fn close(&self, py: Python<'_>) {
        let pass = self.swap(None);
        py.detach(|| drop(pass));
    }
}
