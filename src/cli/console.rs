//! What the command line says on stderr, and writes to stdout.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, OnceLock};

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::pipeline::job::{Notices, Observer};
use crate::printable::printable;

pub(super) struct Console {
    quiet: bool,
    bar: OnceLock<ProgressBar>,
}

impl Console {
    pub fn new(quiet: bool) -> Arc<Self> {
        Arc::new(Self { quiet, bar: OnceLock::new() })
    }

    pub fn notices(self: &Arc<Self>) -> Notices {
        Notices::new(self.clone())
    }

    /// Says something on stderr, unless told to be quiet.
    pub fn say(&self, text: &str) {
        if !self.quiet {
            self.always_say(&printable(text));
        }
    }

    /// The caller has made the text printable.
    pub fn always_say(&self, text: &str) {
        // With stderr closed there is nobody to tell, and the run need not fail for it.
        let write = || _ = writeln!(io::stderr(), "{text}");
        self.bar.get().map_or_else(write, |bar| bar.suspend(write));
    }

    pub fn end_progress(&self) {
        self.bar.get().inspect(|bar| bar.finish_and_clear());
    }
}

impl Observer for Console {
    fn notice(&self, text: &str) {
        let label = if text.starts_with("warning: ") { "" } else { "note: " };
        self.say(&format!("{label}{text}"));
    }

    fn progress(&self, done: u64, total: Option<u64>) {
        if self.quiet || (self.bar.get().is_none() && !io::stderr().is_terminal()) {
            return;
        }
        let bar = self.bar.get_or_init(|| {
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
}

pub(super) fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
    written.map_err(|cause| Error::io("cannot write to standard output", cause))
}
