//! The uploads of one output. They share a bound on memory, and are aborted on drop and on a fatal signal.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};

use bytes::Bytes;

use super::pending::{MOST_REQUESTS, wait_for_all};
use super::{Bucket, Pending, Upload};

const MOST_BYTES_IN_FLIGHT: usize = 64 << 20;

/// The uploads that are not complete, by transfer and key.
static OPEN: Mutex<BTreeMap<(u64, String), Arc<dyn Upload>>> = Mutex::new(BTreeMap::new());
static SIGNALS: RwLock<()> = RwLock::new(());

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this guard is held, `abort_uploads` waits, and so does a fatal signal's clean-up. One thread must
/// not take it twice.
pub(super) fn hold_signals() -> RwLockReadGuard<'static, ()> {
    SIGNALS.read().unwrap_or_else(PoisonError::into_inner)
}

/// Aborts every upload, and blocks for good any thread that goes on to begin or commit one.
pub(crate) fn abort_uploads() {
    std::mem::forget(SIGNALS.write());
    abort(std::mem::take(&mut *locked(&OPEN)).into_values());
}

fn abort(uploads: impl Iterator<Item = Arc<dyn Upload>>) {
    // There is nobody to tell of a failure, and what is left is invisible.
    let _ = wait_for_all(uploads.map(|upload| upload.abort()));
}

pub(super) struct Transfer {
    id: u64,
    pub bucket: Arc<dyn Bucket>,
    /// Parts on their way, with their sizes.
    in_flight: Mutex<VecDeque<(usize, Pending<()>)>>,
    /// How many bytes the writers hold in memory for their next parts.
    pub gathered: AtomicUsize,
    pub unfinished_writers: AtomicUsize,
}

/// When to wait for the store to confirm that an upload has begun.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Confirm {
    /// Before anything is written, so that a wrong name or a missing permission fails before a long run.
    AtOnce,
    /// In the background, like a part. A failure is reported by a later write or by the commit.
    Later,
}

impl Transfer {
    pub fn new(bucket: Arc<dyn Bucket>) -> Arc<Self> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let id = MADE.fetch_add(1, Ordering::Relaxed);
        Arc::new(Self {
            id,
            bucket,
            in_flight: Default::default(),
            gathered: Default::default(),
            unfinished_writers: Default::default(),
        })
    }

    pub fn begin(&self, key: &str, confirm: Confirm) -> io::Result<Arc<dyn Upload>> {
        let upload = {
            let _signals = hold_signals();
            let mut open = locked(&OPEN);
            let name = (self.id, key.to_owned());
            if open.contains_key(&name) {
                return Err(io::ErrorKind::AlreadyExists.into());
            }
            open.entry(name).or_insert(self.bucket.begin_upload(key)).clone()
        };
        if confirm == Confirm::AtOnce {
            upload.begun().wait()?;
        } else {
            self.launch(0, || upload.begun())?;
        }
        Ok(upload)
    }

    pub fn send(&self, upload: &dyn Upload, part: Bytes) -> io::Result<()> {
        self.launch(part.len(), || upload.send(part))
    }

    /// Waits for room, and then starts a request that carries `size` bytes.
    fn launch(&self, size: usize, request: impl FnOnce() -> Pending<()>) -> io::Result<()> {
        let mut in_flight = locked(&self.in_flight);
        while (in_flight.len() >= MOST_REQUESTS
            || in_flight.iter().map(|(size, _)| size).sum::<usize>() + size > MOST_BYTES_IN_FLIGHT)
            && let Some((_, oldest)) = in_flight.pop_front()
        {
            oldest.wait()?;
        }
        in_flight.push_back((size, request()));
        Ok(())
    }

    pub fn wait_for_parts(&self) -> io::Result<()> {
        locked(&self.in_flight).drain(..).try_for_each(|(_, part)| part.wait())
    }

    /// The keys whose uploads are not complete, in order.
    pub fn keys(&self) -> Vec<String> {
        locked(&OPEN).keys().filter(|(id, _)| *id == self.id).map(|(_, key)| key.clone()).collect()
    }

    /// Makes these objects visible. After a failure, some of them may be visible. Call it under
    /// `hold_signals`.
    pub fn complete(&self, keys: &[String]) -> io::Result<()> {
        let names = || keys.iter().map(|key| (self.id, key.clone()));
        let uploads: Vec<_> = names().filter_map(|name| locked(&OPEN).get(&name).cloned()).collect();
        wait_for_all(uploads.iter().map(|upload| upload.complete()))?;
        names().for_each(|name| drop(locked(&OPEN).remove(&name)));
        Ok(())
    }
}

impl Drop for Transfer {
    fn drop(&mut self) {
        locked(&self.in_flight).clear();
        let _signals = hold_signals();
        let keys = self.keys().into_iter();
        let uploads: Vec<_> = keys.filter_map(|key| locked(&OPEN).remove(&(self.id, key))).collect();
        abort(uploads.into_iter());
    }
}
