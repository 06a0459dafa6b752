//! Follows one run for Python: passes on its notices, and lets another thread stop it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use copycast::{Notice, Observer, Options};

#[derive(Default)]
pub struct Control {
    is_stopped: AtomicBool,
}

impl Control {
    /// Makes the run fail soon, leaving no output.
    pub fn stop(&self) {
        self.is_stopped.store(true, Relaxed);
    }

    /// Returns a copy of the options with this `Control` as the run's observer.
    pub fn following(self: Arc<Self>, options: &Options) -> Options {
        options.clone().observed_by(self)
    }
}

impl Observer for Control {
    fn notice(&self, notice: &Notice) {
        crate::notices::post(notice);
    }

    fn wants_to_stop(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }
}
