//! Outputs in object storage, and the choice between a folder there and one on disk.

use std::io;
use std::path::Path;

use super::folder::DiskFolder;
use super::{Destination, Output};
use crate::error::Result;
use crate::sink::format::by_ending;
use crate::store::{ObjectFolder, ObjectWriter, Url};

impl Destination for ObjectWriter {
    fn commit(self: Box<Self>) -> io::Result<()> {
        ObjectWriter::commit(*self)
    }
}

/// A folder of tables that becomes OUT on commit and vanishes on drop.
pub(crate) struct OutputFolder(Place);

enum Place {
    Disk(DiskFolder),
    Store(ObjectFolder),
}

impl OutputFolder {
    pub fn create(out: &Path, overwrite: bool) -> Result<Self> {
        let is_table = |name: &str| by_ending(Path::new(name)).0.is_some();
        Ok(Self(match Url::parse(out)? {
            Some(url) => Place::Store(ObjectFolder::create(&url, overwrite, is_table)?),
            None => Place::Disk(DiskFolder::create(out, overwrite)?),
        }))
    }

    /// A new file at a path such as `REGION=EU/part-00000.parquet`. Commit it before committing the folder.
    pub fn create_file(&self, relative: impl AsRef<str>) -> Result<Output> {
        match &self.0 {
            Place::Disk(folder) => folder.create_file(relative.as_ref()),
            Place::Store(folder) => {
                folder.create_file(relative.as_ref()).map(|(url, file)| Output::new(url, file))
            }
        }
    }

    pub fn commit(self) -> Result<()> {
        match self.0 {
            Place::Disk(folder) => folder.commit(),
            Place::Store(folder) => folder.commit(),
        }
    }
}
