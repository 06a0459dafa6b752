//! The writer's side: pieces to files, with few of them open at once.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::FolderTable;
use super::scatter::FolderPart;
use super::spelling::FolderSpellings;
use crate::error::{Error, Notices, Result};
use crate::output::OutputFolder;
use crate::reshape::hive::HiveFolders;
use crate::sink::Writer;

/// Well under the 256 that some systems allow a process.
const MAX_OPEN_FILES: usize = 128;
pub(super) const MAX_FOLDERS: usize = 20_000;

pub(super) fn too_many_folders() -> Error {
    Error::usage(format!("--partition-by gives more than {MAX_FOLDERS} folders"))
        .help("partition by a column with fewer values, such as a date or a region")
}

/// A table, and a folder within its own.
pub(super) type Home = (usize, String);

struct OpenFile {
    writer: Writer,
    /// At most.
    size: usize,
    last_round: u64,
}

pub(super) struct OpenFiles {
    open: BTreeMap<Home, OpenFile>,
    folder: OutputFolder,
    targets: Arc<[FolderTable]>,
    ending: String,
    max_size: usize,
    /// By table and lower-case folder. So no two files have the same path even where case is ignored, and a copy
    /// of the output to such a file system loses none.
    files_made: HashMap<Home, usize>,
    spellings: FolderSpellings,
    round: u64,
    bytes: u64,
}

impl OpenFiles {
    pub fn new(folder: OutputFolder, targets: Arc<[FolderTable]>, ending: String, max_size: usize) -> Self {
        Self {
            open: Default::default(),
            folder,
            targets,
            ending,
            max_size,
            files_made: Default::default(),
            spellings: FolderSpellings::default(),
            round: 0,
            bytes: 0,
        }
    }

    pub fn append(&mut self, pieces: Vec<FolderPart>) -> Result<()> {
        self.round += 1;
        for FolderPart { table, folder, part } in pieces {
            let home = (table, folder);
            let size = part.size() + self.targets[table].part_overhead;
            // A table that is spread over several files can go on in another.
            let can_go_on = self.targets[table].folders.is_some();
            let mut file = match self.open.remove(&home) {
                Some(file) if file.size + size <= self.max_size && !(can_go_on && file.writer.is_full()) => {
                    file
                }
                full => {
                    full.map_or(Ok(()), |file| self.finish(file))?;
                    self.create(&home)?
                }
            };
            file.writer.append(part)?;
            file.size += size;
            file.last_round = self.round;
            self.open.insert(home.clone(), file);
            if self.open.len() > MAX_OPEN_FILES && self.targets[table].folders.is_some() {
                // Folders come round in the same order, so closing the least recent would close them all.
                let stale = self.open.iter().find(|(_, file)| file.last_round + 1 < self.round);
                let victim = stale.map_or(home, |(home, _)| home.clone());
                self.open.remove(&victim).map_or(Ok(()), |file| self.finish(file))?;
            }
        }
        Ok(())
    }

    fn create(&mut self, home: &Home) -> Result<OpenFile> {
        let target = &self.targets[home.0];
        let ending = &self.ending;
        let number = self.files_made.entry((home.0, home.1.to_lowercase())).or_default();
        let path = match (&target.name, &target.folders) {
            (Some(name), None) => format!("{name}.{ending}"),
            (name, _) => {
                let folder = name.iter().map(|name| format!("{name}/")).collect::<String>() + &home.1;
                let folder = self.spellings.path_of(&folder, |path| self.folder.has(path))?;
                format!("{folder}part-{number:05}.{ending}")
            }
        };
        *number += 1;
        if self.files_made.len() > MAX_FOLDERS {
            return Err(too_many_folders());
        }
        let writer = target.format.writer(self.folder.create_file(path)?)?;
        Ok(OpenFile { writer, size: target.file_overhead, last_round: self.round })
    }

    fn finish(&mut self, file: OpenFile) -> Result<()> {
        self.bytes += file.writer.finish()?.commit()?;
        Ok(())
    }

    /// Ends every file; a table with no rows gets an empty one. Gives the folder and the bytes in it.
    pub fn close(mut self, notices: &Notices) -> Result<(OutputFolder, u64)> {
        for file in std::mem::take(&mut self.open).into_values() {
            self.finish(file)?;
        }
        for table in 0..self.targets.len() {
            if self.files_made.keys().all(|home| home.0 != table) {
                let empty = self.create(&(table, String::new()))?;
                self.finish(empty)?;
            }
        }
        notices
            .add_all(self.targets.iter().flat_map(|target| &target.folders).flat_map(HiveFolders::notices));
        notices.add_all(self.spellings.notice());
        Ok((self.folder, self.bytes))
    }
}
