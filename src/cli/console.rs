//! What the command line says on stderr, and writes to stdout.

use std::io::{self, Write};

use super::progress::Bar;
use crate::error::{Error, Notice, Observer, Result};
use crate::text::printable;

pub(super) struct Console {
    pub is_quiet: bool,
    pub bar: Bar,
}

impl Console {
    /// Says something on stderr, unless told to be quiet.
    pub fn say(&self, text: &str) {
        if !self.is_quiet {
            self.always_say(&printable(text));
        }
    }

    /// The caller has made the text printable.
    pub fn always_say(&self, text: &str) {
        // With stderr closed there is nobody to tell, and the run need not fail for it.
        self.bar.suspend(|| _ = writeln!(io::stderr(), "{text}"));
    }

    pub fn end_progress(&self) {
        self.bar.clear();
    }
}

impl Observer for Console {
    fn notice(&self, notice: &Notice) {
        self.say(&notice.to_string());
    }

    fn progress(&self, done: u64, total: Option<u64>) {
        if !self.is_quiet {
            self.bar.show(done, total);
        }
    }
}

pub(super) fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
    written.map_err(|cause| Error::io("cannot write to standard output", cause))
}
