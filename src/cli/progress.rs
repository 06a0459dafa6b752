//! The progress bar, which is drawn only on a terminal and only with the `cli` feature.

#[cfg(feature = "cli")]
#[derive(Default)]
pub(super) struct Bar(std::sync::OnceLock<indicatif::ProgressBar>);

#[cfg(feature = "cli")]
impl Bar {
    pub fn show(&self, done: u64, total: Option<u64>) {
        use std::io::{IsTerminal, stderr};

        use indicatif::{ProgressBar, ProgressStyle};
        if self.0.get().is_none() && !stderr().is_terminal() {
            return;
        }
        let bar = self.0.get_or_init(|| {
            let (bar, template) = match total {
                Some(total) => {
                    (ProgressBar::new(total), "{wide_bar} {percent:>3}%  {decimal_bytes_per_sec}  {eta} left")
                }
                None => (ProgressBar::no_length(), "{spinner} {decimal_bytes}  {decimal_bytes_per_sec}"),
            };
            bar.with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
        });
        bar.set_position(done);
    }

    /// Takes the bar off the screen while `write` runs.
    pub fn suspend(&self, write: impl FnOnce()) {
        match self.0.get() {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    pub fn clear(&self) {
        self.0.get().inspect(|bar| bar.finish_and_clear());
    }
}

#[cfg(not(feature = "cli"))]
#[derive(Default)]
pub(super) struct Bar(());

#[cfg(not(feature = "cli"))]
impl Bar {
    pub fn show(&self, _done: u64, _total: Option<u64>) {}

    pub fn suspend(&self, write: impl FnOnce()) {
        write();
    }

    pub fn clear(&self) {}
}
