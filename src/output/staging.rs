//! A hidden folder in which files wait, on the disk that is to keep them.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::cleanup::{Temporary, hold_signals};
use super::disk::DiskFile;
use super::syncer::Syncer;
use super::{Destination, Output, folder_of, make_folders, write_error};
use crate::error::{Error, Result};
use crate::platform::{self, sync_folder};

/// Vanishes on drop, with all that is still in it.
pub(crate) struct Staging {
    /// As the user named it.
    pub(super) out: PathBuf,
    temporary: Temporary,
    /// What follows the name of each file while it waits.
    suffix: &'static str,
    /// The folder that the files are to join, if they do not replace it.
    joined: Option<PathBuf>,
    unfinished_files: Arc<AtomicUsize>,
    syncer: Arc<Syncer>,
}

impl Drop for Staging {
    fn drop(&mut self) {
        // A file that is being synced is open, and on Windows that can keep its folder from being removed.
        let _ = self.syncer.wait();
    }
}

impl Staging {
    /// In `parent`, for files that become OUT as a whole.
    pub(super) fn within(parent: &Path, out: &Path) -> Result<Self> {
        let made = make_folders(parent).and_then(|()| Temporary::make(parent, |path| fs::create_dir(path)));
        let (temporary, ()) =
            made.map_err(|cause| Error::io(format_args!("cannot create {}", out.display()), cause))?;
        Ok(Self {
            out: out.to_owned(),
            temporary,
            suffix: "",
            joined: None,
            unfinished_files: Arc::default(),
            syncer: Arc::default(),
        })
    }

    /// For files that join those in OUT. They wait beside it, where no reader looks. If they could not be moved from
    /// there, as when OUT is a mount point, they wait inside it, under an ending that no `**/*.parquet` finds.
    pub(super) fn to_join(out: &Path) -> Result<Self> {
        refuse_as_a_folder(out)?;
        let target = out.canonicalize().or_else(|_| std::path::absolute(out));
        let target = target.map_err(|cause| write_error(&out.display().to_string(), cause))?;
        let exists = target.is_dir();
        let mut staging = Self::within(if exists { &target } else { folder_of(&target) }, out)?;
        if exists
            && let Ok((beside, ())) =
                Temporary::make(folder_of(&target), |path| platform::rename_new(staging.path(), path))
        {
            staging.temporary = beside;
        }
        staging.suffix = ".tmp";
        staging.joined = Some(target);
        Ok(staging)
    }

    pub(super) fn path(&self) -> &Path {
        self.temporary.path()
    }

    /// Whether the file system would take this path for a folder that is there already under another name.
    pub fn has(&self, relative: &str) -> bool {
        let is_spelled_otherwise = |path: PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let ignores_case =
                [name.to_uppercase(), name.to_lowercase()].iter().all(|it| path.with_file_name(it).exists());
            ignores_case
                && fs::read_dir(folder_of(&path))
                    .is_ok_and(|all| !all.flatten().any(|it| *it.file_name() == *name))
        };
        self.path().join(relative).exists()
            || self.joined.as_ref().is_some_and(|top| is_spelled_otherwise(top.join(relative)))
    }

    /// A new file at a path such as `REGION=EU/part-00000.parquet`. Commit it before committing the folder.
    pub fn create_file(&self, relative: impl AsRef<Path>) -> Result<Output> {
        let relative = relative.as_ref();
        let name = self.out.join(relative).display().to_string();
        let mut path = self.inside(relative)?;
        path.as_mut_os_string().push(self.suffix);
        let _signals = hold_signals();
        let file = fs::create_dir_all(folder_of(&path))
            .and_then(|()| File::create_new(&path))
            .map_err(|cause| Error::io(format_args!("cannot create {name}"), cause))?;
        self.unfinished_files.fetch_add(1, Ordering::SeqCst);
        Ok(Output::new(
            name,
            FolderMember {
                file: DiskFile::new(file),
                unfinished: self.unfinished_files.clone(),
                syncer: self.syncer.clone(),
            },
        ))
    }

    pub fn make_folder(&self, relative: &str) -> Result<()> {
        let path = self.inside(Path::new(relative))?;
        let _signals = hold_signals();
        fs::create_dir_all(path).map_err(|cause| {
            Error::io(format_args!("cannot create {}", self.out.join(relative).display()), cause)
        })
    }

    fn inside(&self, relative: &Path) -> Result<PathBuf> {
        let stays_inside = relative.components().all(|part| matches!(part, Component::Normal(_)));
        if !stays_inside || relative.file_name().is_none() {
            return Err(Error::usage(format!(
                "{} is not a path inside the output folder",
                relative.display()
            )));
        }
        Ok(self.temporary.path().join(relative))
    }

    /// Waits until every file that has been committed is on the disk.
    pub fn sync_files(&self) -> Result<()> {
        self.syncer.wait().map_err(|cause| self.unwritable(cause))
    }

    /// Like `sync_files`, and fails if any file was not committed.
    pub(super) fn finish(&self) -> Result<()> {
        self.sync_files()?;
        match self.unfinished_files.load(Ordering::SeqCst) {
            0 => Ok(()),
            _ => Err(self.unwritable(io::Error::other("one of its files was not finished"))),
        }
    }

    pub(super) fn unwritable(&self, cause: io::Error) -> Error {
        write_error(&self.out.display().to_string(), cause)
    }

    /// Makes the names of all its files durable.
    pub(super) fn sync_folders(&self) -> io::Result<()> {
        sync_tree(self.path().to_owned(), &self.syncer).and_then(|()| self.syncer.wait())
    }

    /// Moves these files to the folder that they join, durably. After a failure, some may be there.
    pub(super) fn move_in(&self, paths: &[String]) -> io::Result<()> {
        let top = self.joined.as_ref().ok_or(io::ErrorKind::InvalidInput)?;
        let mut folders = BTreeSet::new();
        for path in paths {
            let target = top.join(path);
            fs::create_dir_all(folder_of(&target))?;
            platform::rename_new(&self.path().join(format!("{path}{}", self.suffix)), &target)?;
            folders.extend(
                target
                    .ancestors()
                    .skip(1)
                    .take_while(|it| it.starts_with(folder_of(top)))
                    .map(Path::to_owned),
            );
        }
        folders.into_iter().try_for_each(|folder| self.syncer.add(move || sync_folder(&folder)))?;
        self.syncer.wait()
    }
}

struct FolderMember {
    file: DiskFile,
    unfinished: Arc<AtomicUsize>,
    syncer: Arc<Syncer>,
}

impl Write for FolderMember {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Destination for FolderMember {
    fn commit(self: Box<Self>) -> io::Result<()> {
        let Self { file, unfinished, syncer } = *self;
        let file = file.into_written()?;
        syncer.add(move || {
            file.sync_all()?;
            unfinished.fetch_sub(1, Ordering::SeqCst);
            Ok(())
        })
    }
}

fn sync_tree(folder: PathBuf, syncer: &Syncer) -> io::Result<()> {
    for entry in fs::read_dir(&folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            sync_tree(entry.path(), syncer)?;
        }
    }
    syncer.add(move || sync_folder(&folder))
}

pub(super) fn refuse_as_a_folder(out: &Path) -> Result<()> {
    if out == Path::new("-") || out.file_name().is_none() {
        return Err(Error::usage(format!("several tables cannot be written to {}", out.display()))
            .help("give -o the name of a new folder"));
    }
    Ok(())
}
