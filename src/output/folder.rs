//! A folder of tables that appears, or replaces the previous one, as a whole.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::cleanup::{Temporary, hold_signals, is_temporary};
use super::staging::{Staging, refuse_as_a_folder};
use super::stamp::is_stamped;
use super::{claim, folder_of};
use crate::error::{Error, Result};
use crate::platform::{self, inherit_access, sync_folder};
use crate::store::{Existing, OwnNames, is_load_marker};

/// A hidden folder beside OUT that becomes OUT on commit and vanishes on drop.
pub(super) struct DiskFolder {
    pub staging: Staging,
    target: PathBuf,
    existing: Existing,
    names: OwnNames,
}

impl DiskFolder {
    pub fn create(out: &Path, existing: Existing, names: OwnNames) -> Result<Self> {
        refuse_as_a_folder(out)?;
        let target = claim(out, existing)?;
        check_replaceable(out, &target, &names)?;
        let staging = Staging::within(folder_of(&target), out)?;
        if let Ok(folder) = File::open(staging.path()) {
            inherit_access(&folder, &target);
        }
        Ok(Self { staging, target, existing, names })
    }

    pub fn commit(self) -> Result<()> {
        let failed = |cause| self.staging.unwritable(cause);
        self.staging.finish()?;
        self.staging.sync_folders().map_err(failed)?;
        if self.existing == Existing::Replace && self.target.exists() {
            check_replaceable(&self.staging.out, &self.target, &self.names)?;
            self.replace().map_err(failed)?;
        } else {
            let _signals = hold_signals();
            platform::rename_new(self.staging.path(), &self.target).map_err(failed)?;
        }
        sync_folder(folder_of(&self.target)).map_err(failed)
    }

    /// Puts the new folder in place. The previous one moves to a `Temporary` path, which removes it on drop.
    fn replace(&self) -> io::Result<()> {
        let signals = hold_signals();
        if platform::exchange(self.staging.path(), &self.target).is_ok() {
            return Ok(());
        }
        drop(signals);
        // Where folders cannot be swapped, OUT is absent for a moment.
        let (aside, ()) = Temporary::make(folder_of(&self.target), |path| fs::create_dir(path))?;
        let previous = aside.path().join("previous");
        let _signals = hold_signals();
        fs::rename(&self.target, &previous)?;
        fs::rename(self.staging.path(), &self.target).inspect_err(|_| {
            let _ = fs::rename(&previous, &self.target);
        })
    }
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
            let is_ours = if is_temporary(&name) || is_load_marker(&format!("{prefix}{name}")) {
                true
            } else if kind.is_dir() {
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
            let mut file = folder.staging.create_file(name)?;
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
    fn vanishes_while_its_files_are_being_synced() {
        let scratch = tempfile::tempdir().unwrap();
        for _ in 0..40 {
            drop(
                filled(&scratch.path().join("out"), Existing::Refuse, &["A.csv", "B.csv", "T.csv"]).unwrap(),
            );
            assert_eq!(entries(scratch.path()), 0);
        }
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
            assert!(folder.staging.create_file(path).is_err(), "{path}");
        }
    }

    #[test]
    fn an_unfinished_file_stops_the_commit() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = DiskFolder::create(&scratch.path().join("out"), Existing::Refuse, names()).unwrap();
        drop(folder.staging.create_file("A.csv").unwrap());
        assert!(folder.commit().is_err());
        assert_eq!(entries(scratch.path()), 0);
    }
}
