//! Work on every core, with results in order and a bound on what is in flight.

use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::error::{Error, Result};

/// The results of tasks, in the order of the tasks. Dropping it stops the workers after their current task.
pub(crate) struct Ordered<R> {
    /// A slot for each task that has been taken. `None` in a slot is the end.
    slots: Receiver<Receiver<Option<R>>>,
    has_ended: bool,
}

impl<R: Send + 'static> Ordered<R> {
    /// Whichever worker is free takes the next task from `tasks`, so no thread only reads.
    pub fn spawn<T, W>(
        threads: usize,
        tasks: impl Iterator<Item = T> + Send + 'static,
        mut new_worker: impl FnMut() -> W,
    ) -> Result<Self>
    where
        W: FnMut(T) -> R + Send + 'static,
    {
        let (queue, slots) = sync_channel(threads);
        let shared = Arc::new(Mutex::new((tasks.fuse(), queue)));
        for index in 0..threads {
            let shared = shared.clone();
            let mut work = new_worker();
            let run = move || {
                let take = || {
                    let (tasks, queue) = &mut *shared.lock().ok()?;
                    let (fill, slot) = sync_channel(1);
                    queue.send(slot).ok()?;
                    Some((tasks.next(), fill))
                };
                while let Some((task, fill)) = take() {
                    let is_last = task.is_none();
                    if fill.send(task.map(&mut work)).is_err() || is_last {
                        break;
                    }
                }
            };
            thread::Builder::new()
                .name(format!("copycast-{index}"))
                .spawn(run)
                .map_err(|cause| Error::io("cannot start the worker threads", cause))?;
        }
        Ok(Self { slots, has_ended: false })
    }
}

impl<R> Iterator for Ordered<R> {
    type Item = R;

    fn next(&mut self) -> Option<R> {
        if self.has_ended {
            return None;
        }
        // A slot that is never filled must not pass for the end of the input.
        let result = self.slots.recv().and_then(|slot| slot.recv()).expect("a worker thread panicked");
        self.has_ended = result.is_none();
        result
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[test]
    fn results_keep_their_order_and_workers_stay_just_ahead() {
        let taken = Arc::new(AtomicUsize::new(0));
        let counter = taken.clone();
        let tasks = (0..500).inspect(move |_| _ = counter.fetch_add(1, SeqCst));
        let slow_square = |n: usize| {
            (0..n % 7).for_each(|_| thread::yield_now());
            n * n
        };
        let mut seen = 0;
        for (n, square) in Ordered::spawn(4, tasks, || slow_square).unwrap().enumerate() {
            assert_eq!(square, n * n);
            assert!(taken.load(SeqCst) <= n + 1 + 4);
            seen += 1;
        }
        assert_eq!(seen, 500);
    }

    #[test]
    #[should_panic(expected = "a worker thread panicked")]
    fn a_dead_worker_is_not_the_end_of_the_input() {
        Ordered::spawn(2, 0..9, || |n| assert_ne!(n, 5)).unwrap().for_each(drop);
    }
}
