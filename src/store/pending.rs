//! Requests under way.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::Receiver;

use super::failure::StoreFailure;

/// The most requests in flight at once: enough to hide a store's latency when each carries little data.
pub(super) const MOST_REQUESTS: usize = 32;

/// The result of a request that is under way. Dropping it cancels the request.
#[must_use]
pub(super) struct Pending<T> {
    answer: Receiver<Result<T, StoreFailure>>,
    cancel: Box<dyn Fn() + Send>,
}

impl<T> Pending<T> {
    pub fn new(answer: Receiver<Result<T, StoreFailure>>, cancel: impl Fn() + Send + 'static) -> Self {
        Self { answer, cancel: Box::new(cancel) }
    }

    pub fn wait(self) -> io::Result<T> {
        Ok(self
            .answer
            .recv()
            .unwrap_or_else(|_| Err(StoreFailure::other("the request could not be made")))?)
    }
}

impl<T> Drop for Pending<T> {
    fn drop(&mut self) {
        (self.cancel)();
    }
}

/// Runs requests a few at a time. It starts none after a failure, but waits for all that it did start, so
/// that none takes effect later.
pub(super) fn wait_for_all(mut requests: impl Iterator<Item = Pending<()>>) -> io::Result<()> {
    let mut running: VecDeque<_> = requests.by_ref().take(MOST_REQUESTS).collect();
    let mut outcome = Ok(());
    while let Some(request) = running.pop_front() {
        outcome = outcome.and(request.wait());
        if outcome.is_ok() {
            running.extend(requests.next());
        }
    }
    outcome
}
