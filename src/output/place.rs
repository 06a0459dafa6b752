//! Outputs in object storage, and the choice between a folder there and one on disk.

use std::io;
use std::path::{Path, PathBuf};

use super::folder::DiskFolder;
use super::{Destination, Output};
use crate::error::Result;
use crate::store::{Existing, ObjectFolder, ObjectWriter, OwnNames, Url};

impl Destination for ObjectWriter {
    fn commit(self: Box<Self>) -> io::Result<()> {
        ObjectWriter::commit(*self)
    }
}

/// A folder of tables that becomes OUT on commit and vanishes on drop.
pub(crate) struct OutputFolder(FolderPlace);

enum FolderPlace {
    Disk(DiskFolder),
    Store(ObjectFolder),
}

impl OutputFolder {
    /// A previous folder is replaced only if copycast wrote all its files, which `names` helps to tell.
    pub fn create(out: &Path, existing: Existing, names: OwnNames) -> Result<Self> {
        Ok(Self(match Url::parse(out)? {
            Some(url) => FolderPlace::Store(ObjectFolder::create(&url, existing, names)?),
            None => FolderPlace::Disk(DiskFolder::create(out, existing, names)?),
        }))
    }

    /// A new file at a path such as `REGION=EU/part-00000.parquet`. Commit it before committing the folder.
    pub fn create_file(&self, relative: impl AsRef<str>) -> Result<Output> {
        match &self.0 {
            FolderPlace::Disk(folder) => folder.create_file(relative.as_ref()),
            FolderPlace::Store(folder) => {
                folder.create_file(relative.as_ref()).map(|(url, file)| Output::new(url, file))
            }
        }
    }

    /// Stores have no folders, so there this does nothing.
    pub fn make_folder(&self, relative: &str) -> Result<()> {
        match &self.0 {
            FolderPlace::Disk(folder) => folder.make_folder(relative),
            FolderPlace::Store(_) => Ok(()),
        }
    }

    /// Whether something that was written here goes by this path. Stores tell all keys apart, so they say no.
    pub fn has(&self, relative: &str) -> bool {
        matches!(&self.0, FolderPlace::Disk(folder) if folder.has(relative))
    }

    /// Where temporary files go. The disk that takes OUT is likelier to have room than `TMPDIR`, which may be memory.
    pub fn scratch_folder(&self) -> PathBuf {
        match &self.0 {
            FolderPlace::Disk(folder) => folder.parent().to_owned(),
            FolderPlace::Store(_) => std::env::temp_dir(),
        }
    }

    /// Waits until every file that has been committed is stored, so that a full disk shows before the report is written.
    pub fn sync_files(&self) -> Result<()> {
        match &self.0 {
            FolderPlace::Disk(folder) => folder.sync_files(),
            FolderPlace::Store(_) => Ok(()),
        }
    }

    pub fn commit(self) -> Result<()> {
        match self.0 {
            FolderPlace::Disk(folder) => folder.commit(),
            FolderPlace::Store(folder) => folder.commit(),
        }
    }
}
