//! A task's lines for the rejects file, while they wait for their turn.

use std::io::{self, BufRead, BufReader, Seek, Write};

use tempfile::SpooledTempFile;

use crate::error::{Error, Result};
use crate::output::Output;

/// A line holds its whole row, which may be far larger than the record, so more than this waits on disk.
const MOST_IN_MEMORY: usize = 32 << 20;

/// The lines, or the failure that lost them.
pub(super) struct WaitingRejects(io::Result<SpooledTempFile>);

impl Default for WaitingRejects {
    fn default() -> Self {
        Self(Ok(SpooledTempFile::new(MOST_IN_MEMORY)))
    }
}

impl WaitingRejects {
    pub fn push(&mut self, line: &str) {
        if let Ok(lines) = &mut self.0
            && let Err(cause) = lines.write_all(line.as_bytes())
        {
            self.0 = Err(cause);
        }
    }

    /// Writes the first `count` lines.
    pub fn write_to(self, output: &mut Output, count: usize) -> Result<()> {
        let failed = |cause| {
            Error::io("cannot keep the rejected rows in a temporary file", cause)
                .help("set TMPDIR to a folder that has room")
        };
        let mut lines = self.0.map_err(failed)?;
        lines.rewind().map_err(failed)?;
        for line in BufReader::new(lines).split(b'\n').take(count) {
            let mut line = line.map_err(failed)?;
            line.push(b'\n');
            output.put(&line)?;
        }
        Ok(())
    }
}
