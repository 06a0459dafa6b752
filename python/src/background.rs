//! Work on a thread of its own, so that the caller can heed Ctrl-C even while a read is stalled.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::control::Control;
use crate::errors::raise;
use crate::notices;

/// How often a waiting caller looks for signals and notices.
pub const TICK: Duration = Duration::from_millis(100);
/// How long to wait for stopped work to remove its unfinished files.
const GRACE: Duration = Duration::from_secs(3);
/// The stack size of the work's thread. Copybooks are parsed by recursion, so it matches a main thread's.
const STACK_BYTES: usize = 8 << 20;

/// Work that runs on its own thread and sends events of type `T`. Dropping this stops the work.
pub struct Background<T> {
    control: Arc<Control>,
    events: Receiver<T>,
}

impl<T: Send + 'static> Background<T> {
    pub fn spawn(work: impl FnOnce(Arc<Control>, &SyncSender<T>) + Send + 'static) -> std::io::Result<Self> {
        let control = Arc::<Control>::default();
        // The engine already works ahead. More batches in a queue would only push each other out of the cache.
        let (sender, events) = sync_channel(0);
        let thread = std::thread::Builder::new().name("copycast".into());
        let its_control = control.clone();
        thread.stack_size(STACK_BYTES).spawn(move || work(its_control, &sender))?;
        Ok(Self { control, events })
    }

    /// Waits at most one `TICK` for an event. The work sends a last event however it ends, unless it panics.
    pub fn poll(&mut self) -> Result<T, RecvTimeoutError> {
        self.events.recv_timeout(TICK)
    }

    pub fn wait(&mut self, py: Python<'_>) -> PyResult<T> {
        loop {
            let event = py.detach(|| self.poll());
            notices::log(py)?;
            match event {
                Ok(event) => return Ok(event),
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
                Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err(PANICKED)),
            }
        }
    }
}

pub const PANICKED: &str = "copycast stopped on an internal error, which is on stderr; please report it";

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        self.control.stop();
        let deadline = Instant::now() + GRACE;
        while self.events.recv_timeout(deadline.saturating_duration_since(Instant::now())).is_ok() {}
    }
}

pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Arc<Control>) -> copycast::Result<T> + Send + 'static,
) -> PyResult<T> {
    let mut background = Background::spawn(|control, sender| _ = sender.send(work(control)))?;
    let result = background.wait(py);
    py.detach(|| drop(background));
    result?.map_err(|error| raise(py, &error))
}
