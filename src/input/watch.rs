//! Notices a file that changes while it is read.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use super::cannot_read;
use crate::error::Result;

/// An open file with the size and modification time that it had when it was opened.
#[derive(Debug)]
pub(crate) struct Watch {
    name: Arc<str>,
    file: File,
    pub(super) size: u64,
    modified: Option<SystemTime>,
    /// Set when mapped pages could not be read, and zeros stand in for them.
    pub(super) lost_pages: AtomicBool,
}

impl Watch {
    pub(super) fn new(name: Arc<str>, file: File, metadata: &Metadata) -> Self {
        let size = metadata.len();
        let modified = metadata.modified().ok();
        Self { name, file, size, modified, lost_pages: AtomicBool::new(false) }
    }

    /// The whole of a file that nothing has read yet.
    pub(super) fn read_all(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(self.size as usize + 1);
        (&self.file).take(self.size + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Fails unless all that has been read so far came from the file as it was.
    pub fn verify(&self) -> Result<()> {
        // Check the size too: truncation within a page raises no signal, and the rest just reads as zeros.
        let now = self.file.metadata().map_err(|cause| cannot_read(&self.name, cause))?;
        let change = if now.len() != self.size {
            let verb = if now.len() < self.size { "shrank" } else { "grew" };
            format!("the file {verb} from {} to {} bytes while it was being read", self.size, now.len())
        } else if now.modified().ok() != self.modified {
            "the file changed while it was being read".to_owned()
        } else if self.lost_pages.load(Ordering::SeqCst) {
            let error = cannot_read(&self.name, io::Error::other("part of the file could not be read"));
            return Err(error.help("on a network file system, try --no-mmap"));
        } else {
            return Ok(());
        };
        Err(cannot_read(&self.name, io::Error::other(change)).help("run again once nothing is writing to it"))
    }
}
