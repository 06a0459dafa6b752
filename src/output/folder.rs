//! A folder of tables that appears, or replaces the previous one, as a whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::cleanup::{Temporary, hold_signals};
use super::disk::DiskFile;
use super::file::inherit_access;
use super::stamp::is_stamped;
use super::syncer::Syncer;
use super::{Destination, Output, claim, folder_of, sync_folder, system, write_error};
use crate::error::{Error, Result};
use crate::store::{Existing, OwnNames};

/// A hidden folder beside OUT that becomes OUT on commit and vanishes on drop.
pub(super) struct DiskFolder {
    out: PathBuf,
    target: PathBuf,
    temporary: Temporary,
    existing: Existing,
    names: OwnNames,
    unfinished_files: Arc<AtomicUsize>,
    syncer: Arc<Syncer>,
}

impl DiskFolder {
    pub fn create(out: &Path, existing: Existing, names: OwnNames) -> Result<Self> {
        if out == Path::new("-") || out.file_name().is_none() {
            return Err(Error::usage(format!("several tables cannot be written to {}", out.display()))
                .help("give -o the name of a new folder"));
        }
        let target = claim(out, existing)?;
        check_replaceable(out, &target, &names)?;
        let (temporary, ()) = Temporary::make(folder_of(&target), |path| fs::create_dir(path))
            .map_err(|cause| Error::io(format_args!("cannot create {}", out.display()), cause))?;
        if let Ok(folder) = File::open(temporary.path()) {
            inherit_access(&folder, &target);
        }
        Ok(Self {
            out: out.to_owned(),
            target,
            temporary,
            existing,
            names,
            unfinished_files: Arc::default(),
            syncer: Arc::default(),
        })
    }

    /// A new file at a path such as `REGION=EU/part-00000.parquet`. Commit it before committing the folder.
    pub fn create_file(&self, relative: impl AsRef<Path>) -> Result<Output> {
        let relative = relative.as_ref();
        let name = self.out.join(relative).display().to_string();
        let path = self.inside(relative)?;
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

    pub fn parent(&self) -> &Path {
        folder_of(&self.target)
    }

    pub fn has(&self, relative: &str) -> bool {
        self.temporary.path().join(relative).exists()
    }

    /// Waits until every file that has been committed is on the disk.
    pub fn sync_files(&self) -> Result<()> {
        self.syncer.wait().map_err(|cause| write_error(&self.out.display().to_string(), cause))
    }

    pub fn commit(self) -> Result<()> {
        let failed = |cause| write_error(&self.out.display().to_string(), cause);
        self.sync_files()?;
        if self.unfinished_files.load(Ordering::SeqCst) > 0 {
            return Err(failed(io::Error::other("one of its files was not finished")));
        }
        sync_tree(self.temporary.path().to_owned(), &self.syncer)
            .and_then(|()| self.syncer.wait())
            .map_err(failed)?;
        if self.existing == Existing::Replace && self.target.exists() {
            check_replaceable(&self.out, &self.target, &self.names)?;
            self.replace().map_err(failed)?;
        } else {
            let _signals = hold_signals();
            system::rename_new(self.temporary.path(), &self.target).map_err(failed)?;
        }
        sync_folder(folder_of(&self.target)).map_err(failed)
    }

    /// Puts the new folder in place. The previous one moves to a `Temporary` path, which removes it on drop.
    fn replace(&self) -> io::Result<()> {
        let signals = hold_signals();
        if system::exchange(self.temporary.path(), &self.target).is_ok() {
            return Ok(());
        }
        drop(signals);
        // Where folders cannot be swapped, OUT is absent for a moment.
        let (aside, ()) = Temporary::make(folder_of(&self.target), |path| fs::create_dir(path))?;
        let previous = aside.path().join("previous");
        let _signals = hold_signals();
        fs::rename(&self.target, &previous)?;
        fs::rename(self.temporary.path(), &self.target).inspect_err(|_| {
            let _ = fs::rename(&previous, &self.target);
        })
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

/// Fails unless `target` is absent or holds only our tables, so that a mistyped OUT cannot delete other files.
fn check_replaceable(out: &Path, target: &Path, names: &OwnNames) -> Result<()> {
    if !target.exists() {
        return Ok(());
    }
    if !target.is_dir() {
        return Err(Error::usage(format!("{} is not a folder", out.display()))
            .help("several tables need a folder: remove it, or name another"));
    }
    match first_foreign(target, names)
        .map_err(|cause| Error::io(format_args!("cannot read {}", out.display()), cause))?
    {
        None => Ok(()),
        Some(foreign) => Err(Error::usage(format!(
            "{} holds {}, which copycast did not write",
            out.display(),
            foreign.strip_prefix(target).unwrap_or(&foreign).display()
        ))
        .help("--overwrite replaces the whole folder: move that away, or name another folder")),
    }
}

/// Returns the first entry that copycast did not write.
fn first_foreign(top: &Path, names: &OwnNames) -> io::Result<Option<PathBuf>> {
    // The folders to visit, each with its path from the top.
    let mut folders = vec![(top.to_owned(), String::new())];
    while let Some((folder, prefix)) = folders.pop() {
        for entry in fs::read_dir(&folder)? {
            let entry = entry?;
            let path = entry.path();
            let kind = entry.file_type()?;
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_ours = if kind.is_dir() {
                folders.push((path.clone(), format!("{prefix}{name}/")));
                !name.starts_with('.') && (name.contains('=') || folder == top)
            } else if let Some(file) = names.parse(&format!("{prefix}{name}")).filter(|_| kind.is_file()) {
                is_stamped(&path, file.ending)?.unwrap_or(file.fits_layout)
            } else {
                false
            };
            if !is_ours {
                return Ok(Some(path));
            }
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names() -> OwnNames {
        OwnNames { tables: ["A", "B", "T"].map(String::from).into(), endings: vec!["csv".into()] }
    }

    fn filled(out: &Path, existing: Existing, files: &[&str]) -> Result<DiskFolder> {
        let folder = DiskFolder::create(out, existing, names())?;
        for name in files {
            let mut file = folder.create_file(name)?;
            file.put(name.as_bytes())?;
            file.commit()?;
        }
        Ok(folder)
    }

    fn entries(folder: &Path) -> usize {
        fs::read_dir(folder).unwrap().count()
    }

    #[test]
    fn appears_on_commit_and_not_before() {
        let scratch = tempfile::tempdir().unwrap();
        let out = scratch.path().join("out");
        drop(filled(&out, Existing::Refuse, &["A.csv"]).unwrap());
        assert_eq!(entries(scratch.path()), 0);
        let folder = filled(&out, Existing::Refuse, &["K=1/part-0.csv"]).unwrap();
        assert!(!out.exists());
        folder.commit().unwrap();
        assert_eq!(fs::read_to_string(out.join("K=1/part-0.csv")).unwrap(), "K=1/part-0.csv");
    }

    #[test]
    fn replaces_a_previous_folder_whole_and_only_on_request() {
        let scratch = tempfile::tempdir().unwrap();
        let out = scratch.path().join("out");
        filled(&out, Existing::Refuse, &["A.csv", "T/K=1/part-00000.csv"]).unwrap().commit().unwrap();
        assert!(filled(&out, Existing::Refuse, &[]).is_err());
        filled(&out, Existing::Replace, &["B.csv"]).unwrap().commit().unwrap();
        assert!(out.join("B.csv").exists());
        assert_eq!((entries(&out), entries(scratch.path())), (1, 1));
    }

    #[test]
    fn never_replaces_a_folder_that_holds_other_things() {
        for foreign in ["notes.txt", "reports/q1.csv", ".git/HEAD"] {
            let scratch = tempfile::tempdir().unwrap();
            let out = scratch.path().join("out");
            let started_earlier = filled(&out, Existing::Replace, &["A.csv"]).unwrap();
            fs::create_dir_all(folder_of(&out.join(foreign))).unwrap();
            fs::write(out.join(foreign), "keep").unwrap();
            assert!(filled(&out, Existing::Replace, &[]).is_err());
            assert!(started_earlier.commit().unwrap_err().reason().contains("did not write"));
            assert_eq!(fs::read_to_string(out.join(foreign)).unwrap(), "keep");
        }
    }

    #[test]
    fn no_path_leaves_the_folder() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = DiskFolder::create(&scratch.path().join("out"), Existing::Refuse, names()).unwrap();
        let absolute = scratch.path().join("x.csv");
        for path in ["../x.csv", "a/../../x.csv", absolute.to_str().unwrap(), "", "."] {
            assert!(folder.create_file(path).is_err(), "{path}");
        }
    }

    #[test]
    fn an_unfinished_file_stops_the_commit() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = DiskFolder::create(&scratch.path().join("out"), Existing::Refuse, names()).unwrap();
        drop(folder.create_file("A.csv").unwrap());
        assert!(folder.commit().is_err());
        assert_eq!(entries(scratch.path()), 0);
    }
}
