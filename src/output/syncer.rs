//! Syncs a folder's many files side by side. Each sync is mostly a wait for the disk, which can take several at once.

use std::io;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

/// This also bounds the files that are open only to be synced, at twice as many.
const MOST_THREADS: usize = 16;

type SyncJob = Box<dyn FnOnce() -> io::Result<()> + Send>;

struct SyncThreads {
    queue: SyncSender<SyncJob>,
    jobs: Arc<Mutex<Receiver<SyncJob>>>,
    threads: Vec<JoinHandle<io::Result<()>>>,
}

#[derive(Default)]
pub(super) struct Syncer(Mutex<Option<SyncThreads>>);

impl Syncer {
    /// A failure may come only from `wait`.
    pub fn add(&self, job: impl FnOnce() -> io::Result<()> + Send + 'static) -> io::Result<()> {
        let mut running = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let SyncThreads { queue, jobs, threads } = running.get_or_insert_with(|| {
            let (queue, jobs) = sync_channel(MOST_THREADS);
            SyncThreads { queue, jobs: Arc::new(Mutex::new(jobs)), threads: Vec::new() }
        });
        if threads.len() < MOST_THREADS {
            let jobs = jobs.clone();
            threads.extend(thread::Builder::new().name("sync".into()).spawn(move || work(&jobs)));
        }
        if threads.is_empty() {
            return job();
        }
        queue.send(Box::new(job)).map_err(|_| stopped())
    }

    /// Fails if any job so far has.
    pub fn wait(&self) -> io::Result<()> {
        let running = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Some(SyncThreads { queue, threads, .. }) = running else { return Ok(()) };
        drop(queue);
        threads.into_iter().try_for_each(|thread| thread.join().map_err(|_| stopped())?)
    }
}

/// Goes on after a failure, so that the queue never stays full.
fn work(jobs: &Mutex<Receiver<SyncJob>>) -> io::Result<()> {
    let mut outcome = Ok(());
    let next = || jobs.lock().ok()?.recv().ok();
    while let Some(job) = next() {
        outcome = outcome.and_then(|()| job());
    }
    outcome
}

fn stopped() -> io::Error {
    io::Error::other("a thread that syncs files has stopped")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_failure_among_many_jobs_is_reported() {
        let syncer = Syncer::default();
        for job in 0..200 {
            syncer
                .add(move || if job == 3 { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) })
                .unwrap();
        }
        assert_eq!(syncer.wait().unwrap_err().kind(), io::ErrorKind::StorageFull);
    }
}
