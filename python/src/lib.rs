//! The native half of the Python package. `copycast/_native.pyi` describes it, and `copycast/*.py` wrap it.

mod background;
mod batches;
mod control;
mod errors;
mod import;
mod notices;
mod reader;
mod stream;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use copycast::{Partitioning, Report, bindings};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyCapsule;

use background::interruptible;
use batches::{Batch, Batches};
use errors::raise;
use import::ForeignStream;
use reader::Reader;

/// The same allocator as the command's. The system allocator would fault in each batch's memory anew.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The options that the caller gave, as names and values, in order.
type Given = Vec<(String, OsString)>;

/// A report's JSON, and its notices.
type Summary = (String, Vec<String>);

fn summary(report: Report) -> Summary {
    (report.to_json(), report.notices)
}

#[pyfunction]
#[pyo3(signature = (inputs, given, can_repeat, used_columns = None))]
fn read(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    given: Given,
    can_repeat: bool,
    used_columns: Option<Vec<String>>,
) -> PyResult<Reader> {
    let options = bindings::options(&given).map_err(|error| raise(py, &error))?;
    let options = bindings::using_columns(options, used_columns);
    Reader::open(py, can_repeat, move |control| copycast::Reader::open(&control.following(&options), &inputs))
}

#[derive(Clone)]
struct SharedBytes(Arc<PyBackedBytes>);

impl AsRef<[u8]> for SharedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

#[pyfunction]
fn read_bytes(py: Python<'_>, data: PyBackedBytes, given: Given) -> PyResult<Reader> {
    let options = bindings::options(&given).map_err(|error| raise(py, &error))?;
    let data = SharedBytes(Arc::new(data));
    Reader::open(py, true, move |control| {
        copycast::Reader::from_bytes(&control.following(&options), data.clone())
    })
}

#[pyfunction]
fn convert(py: Python<'_>, inputs: Vec<PathBuf>, out: PathBuf, given: Given) -> PyResult<Summary> {
    interruptible(py, move |control| {
        copycast::convert(&control.following(&bindings::options(&given)?), &inputs, &out)
    })
    .map(summary)
}

#[pyfunction]
fn check(py: Python<'_>, inputs: Vec<PathBuf>, given: Given) -> PyResult<Summary> {
    interruptible(py, move |control| {
        copycast::check(&control.following(&bindings::options(&given)?), &inputs)
    })
    .map(summary)
}

#[pyfunction]
fn layout(
    py: Python<'_>,
    form: String,
    given: Given,
    sql_dialect: Option<String>,
    table: Option<String>,
) -> PyResult<String> {
    interruptible(py, move |control| {
        bindings::layout(
            &control.following(&bindings::options(&given)?),
            &form,
            sql_dialect.as_deref(),
            table,
        )
    })
}

#[pyfunction]
fn diff(py: Python<'_>, old: PathBuf, new: PathBuf, given: Given) -> PyResult<String> {
    interruptible(py, move |control| {
        bindings::diff(&control.following(&bindings::options(&given)?), &old, &new)
    })
}

#[pyfunction]
fn verify(py: Python<'_>, inputs: Vec<PathBuf>, against: PathBuf, given: Given) -> PyResult<String> {
    interruptible(py, move |control| {
        bindings::verify(&control.following(&bindings::options(&given)?), &inputs, &against)
    })
}

#[pyfunction]
fn sniff(py: Python<'_>, inputs: Vec<PathBuf>, given: Given) -> PyResult<String> {
    interruptible(py, move |control| {
        bindings::sniff(&control.following(&bindings::options(&given)?), &inputs)
    })
}

#[pyfunction]
fn encode(py: Python<'_>, inputs: Vec<PathBuf>, out: PathBuf, given: Given) -> PyResult<Summary> {
    interruptible(py, move |control| {
        copycast::encode(&control.following(&bindings::options(&given)?), &inputs, &out)
    })
    .map(summary)
}

#[pyfunction]
fn encode_stream(
    py: Python<'_>,
    stream: &Bound<'_, PyCapsule>,
    out: PathBuf,
    given: Given,
) -> PyResult<Summary> {
    let batches = ForeignStream::take(stream)?;
    interruptible(py, move |control| {
        bindings::encode_batches(&control.following(&bindings::options(&given)?), batches, &out)
    })
    .map(summary)
}

#[pyfunction]
fn run_command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| copycast::run_command_line(arguments))
}

/// Plans partitions, and returns the plan as bytes that `Partitions::new` accepts.
#[pyfunction]
fn plan(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    given: Given,
    size: String,
    partitioning: &str,
) -> PyResult<Vec<u8>> {
    let partitioning = match partitioning {
        "guess" => Partitioning::Guess,
        "index" => Partitioning::Index,
        "files" => Partitioning::Files,
        other => {
            return Err(errors::usage(py, &format!("partitioning is guess, index or files, not {other}")));
        }
    };
    interruptible(py, move |control| {
        let options = control.following(&bindings::options(&given)?);
        let size = bindings::size("partition_size", &size)?;
        let partitions = copycast::Partitions::plan(&options, &inputs, size, partitioning)?;

        Ok(partitions.to_bytes())
    })
}

#[pyclass(frozen, module = "copycast._native")]
struct Partitions(Arc<copycast::Partitions>);

#[pymethods]
impl Partitions {
    #[new]
    fn new(py: Python<'_>, plan: &[u8]) -> PyResult<Self> {
        Ok(Self(Arc::new(copycast::Partitions::from_bytes(plan).map_err(|error| raise(py, &error))?)))
    }

    fn __len__(&self) -> usize {
        self.0.count()
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        stream::schema_capsule(py, &self.0.schema().map_err(|error| raise(py, &error))?)
    }

    fn read(&self, py: Python<'_>, index: usize) -> PyResult<Reader> {
        let partitions = self.0.clone();
        Reader::open(py, true, move |control| bindings::read_partition(&partitions, index, control))
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        Batch, Batches, Partitions, Reader, check, convert, diff, encode, encode_stream, layout, plan, read,
        read_bytes, run_command_line, sniff, verify,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
