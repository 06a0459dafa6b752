//! The system calls that the standard library lacks. Each fails cleanly where it does not exist.

use std::fs::{self, File};
use std::io;
use std::path::Path;

#[cfg(target_os = "linux")]
pub(super) use linux::*;
#[cfg(not(target_os = "linux"))]
pub(super) use portable::*;

pub(super) fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Renames `from` unless `to` exists. Where that is done with a hard link, `from` remains too.
pub(super) fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let settled = |result: &io::Result<()>| {
        result.as_ref().err().is_none_or(|cause| cause.kind() == io::ErrorKind::AlreadyExists)
    };
    let renamed = rename_without_replacing(from, to);
    if settled(&renamed) {
        return renamed;
    }
    let linked = fs::hard_link(from, to);
    if settled(&linked) {
        return linked;
    }
    // This file system has no atomic way.
    if fs::symlink_metadata(to).is_ok() {
        Err(io::ErrorKind::AlreadyExists.into())
    } else {
        fs::rename(from, to)
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::OpenOptionsExt;

    use rustix::fs::{AtFlags, CWD, OFlags, RenameFlags, fcntl_setfl, linkat, renameat_with};

    use super::{File, Path, fs, io};

    fn descriptor_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    /// A file with no name, which the kernel frees however the process ends.
    pub fn create_unnamed(folder: &Path) -> io::Result<File> {
        let file = File::options().write(true).custom_flags(libc::O_TMPFILE).open(folder)?;
        // Naming it later takes /proc, which a container may lack.
        fs::metadata(descriptor_path(&file))?;
        Ok(file)
    }

    /// Fails if `name` exists.
    pub fn give_name(file: &File, name: &Path) -> io::Result<()> {
        Ok(linkat(CWD, descriptor_path(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    pub fn rename_without_replacing(from: &Path, to: &Path) -> io::Result<()> {
        Ok(renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE)?)
    }

    pub fn exchange(one: &Path, other: &Path) -> io::Result<()> {
        Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
    }

    /// Makes writes go straight to the disk, past the page cache.
    pub fn bypass_cache(file: &File) -> io::Result<()> {
        Ok(fcntl_setfl(file, OFlags::DIRECT)?)
    }

    pub fn use_cache(file: &File) -> io::Result<()> {
        Ok(fcntl_setfl(file, OFlags::empty())?)
    }
}

#[cfg(not(target_os = "linux"))]
mod portable {
    use super::{File, Path, io};

    pub fn create_unnamed(_folder: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn give_name(_file: &File, _name: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn rename_without_replacing(_from: &Path, _to: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn exchange(_one: &Path, _other: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn use_cache(_file: &File) -> io::Result<()> {
        Ok(())
    }

    pub fn bypass_cache(_file: &File) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
