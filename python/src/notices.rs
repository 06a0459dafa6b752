//! Carries notices from the engine's threads, which never take the GIL, to Python's `logging`.

use std::ffi::{c_int, c_void};
use std::sync::{Mutex, PoisonError};

use copycast::{Level, Notice};
use pyo3::prelude::*;

static WAITING: Mutex<Vec<Notice>> = Mutex::new(Vec::new());

pub fn post(notice: &Notice) {
    WAITING.lock().unwrap_or_else(PoisonError::into_inner).push(notice.clone());
}

pub fn log(py: Python<'_>) -> PyResult<()> {
    let notices = std::mem::take(&mut *WAITING.lock().unwrap_or_else(PoisonError::into_inner));
    for notice in notices {
        let level = if notice.level() == Level::Warning { "warning" } else { "info" };
        // The logger shows the level itself.
        let shown = notice.to_string();
        let text = shown.split_once(": ").map_or(&*shown, |(_level, text)| text);
        py.import("logging")?.call_method1("getLogger", ("copycast",))?.call_method1(level, ("%s", text))?;
    }
    Ok(())
}

/// Asks Python's main thread to log the notices. For callers that might deadlock waiting for the GIL.
pub fn log_soon() {
    extern "C" fn pending(_: *mut c_void) -> c_int {
        Python::attach(|py| log(py).map_err(|error| error.restore(py)).map_or(-1, |()| 0))
    }
    // SAFETY: both calls need no GIL. If the interpreter's queue is full, the notices wait for the next run.
    unsafe {
        if pyo3::ffi::Py_IsInitialized() != 0 {
            pyo3::ffi::Py_AddPendingCall(Some(pending), std::ptr::null_mut());
        }
    }
}
