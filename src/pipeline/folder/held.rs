//! Rows that wait until their folder has enough for a row group: in memory at first, and then in a file with no name.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_schema::SchemaRef;

use super::files::Home;
use super::packed::{PackedRows, unpack};
use crate::error::{Error, Result};
use crate::sink::PartSize;

/// The system frees the file however the process ends.
struct SpillFile {
    folder: PathBuf,
    file: Mutex<Option<File>>,
}

impl SpillFile {
    fn at<R>(&self, offset: u64, work: impl FnOnce(&mut File) -> io::Result<R>) -> Result<R> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let attempt = || {
            let file = match &mut *file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile_in(&self.folder)?),
            };
            file.seek(SeekFrom::Start(offset))?;
            work(file)
        };
        attempt().map_err(|cause| {
            Error::io(
                format_args!("cannot keep the rows of small partitions in {}", self.folder.display()),
                cause,
            )
            .help("they need about the room of the input: beside OUT or, for a URL, in TMPDIR")
        })
    }
}

enum RowsPlace {
    Memory(Buffer),
    /// The offset in the file.
    Spilled(u64),
}

struct HeldPiece {
    size: usize,
    place: RowsPlace,
}

/// Consecutive rows of one folder that make one part.
pub(super) struct HeldRun {
    pieces: Vec<HeldPiece>,
    rows: usize,
    size: usize,
    spill: Arc<SpillFile>,
}

impl HeldRun {
    pub fn read(self, schema: &SchemaRef) -> Result<Vec<RecordBatch>> {
        let bytes_of = |piece: HeldPiece| match piece.place {
            RowsPlace::Memory(bytes) => Ok(bytes),
            RowsPlace::Spilled(offset) => {
                let mut bytes = vec![0; piece.size];
                self.spill.at(offset, |file| file.read_exact(&mut bytes)).map(|()| Buffer::from_vec(bytes))
            }
        };
        unpack(schema, self.rows, self.pieces.into_iter().map(bytes_of))
    }
}

pub(super) struct HeldRows {
    runs: BTreeMap<Home, Vec<HeldRun>>,
    /// Runs end by their size alone, wherever their rows are kept, so the output does not depend on the memory.
    part: PartSize,
    memory_left: usize,
    spill: Arc<SpillFile>,
    spilled: u64,
}

impl HeldRows {
    /// Keeps up to `memory` bytes itself, and the rest in a file in `folder`.
    pub fn new(part: PartSize, memory: usize, folder: PathBuf) -> Self {
        let spill = Arc::new(SpillFile { folder, file: Mutex::default() });
        Self { runs: BTreeMap::new(), part, memory_left: memory, spill, spilled: 0 }
    }

    pub fn add(&mut self, home: Home, packed: Vec<PackedRows>) -> Result<()> {
        let runs = self.runs.entry(home).or_default();
        for PackedRows { count: rows, bytes } in packed {
            let size = bytes.len();
            let place = match self.memory_left.checked_sub(size) {
                Some(left) => {
                    self.memory_left = left;
                    RowsPlace::Memory(bytes)
                }
                None => {
                    self.spill.at(self.spilled, |file| file.write_all(&bytes))?;
                    self.spilled += size as u64;
                    RowsPlace::Spilled(self.spilled - size as u64)
                }
            };
            let piece = HeldPiece { size, place };
            match runs.last_mut() {
                Some(run)
                    if run.rows + rows <= self.part.records && run.size + size <= self.part.input_bytes =>
                {
                    run.pieces.push(piece);
                    run.rows += rows;
                    run.size += size;
                }
                _ => runs.push(HeldRun { pieces: vec![piece], rows, size, spill: self.spill.clone() }),
            }
        }
        Ok(())
    }

    pub fn folders(&self) -> usize {
        self.runs.len()
    }

    pub fn take(&mut self, home: &Home) -> Vec<HeldRun> {
        let runs = self.runs.remove(home).unwrap_or_default();
        let in_memory = runs
            .iter()
            .flat_map(|run| &run.pieces)
            .filter(|piece| matches!(piece.place, RowsPlace::Memory(_)));
        self.memory_left += in_memory.map(|piece| piece.size).sum::<usize>();
        runs
    }

    pub fn take_all(&mut self) -> BTreeMap<Home, Vec<HeldRun>> {
        std::mem::take(&mut self.runs)
    }
}
