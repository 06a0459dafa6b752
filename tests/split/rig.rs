//! Writes files of known records, and reads them back by partition.

use std::num::NonZero;
use std::path::PathBuf;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use copycast::{Error, Options, Partitioning, Partitions};

pub type Record = Vec<u8>;

pub struct Rig {
    folder: tempfile::TempDir,
    pub options: Options,
    pub inputs: Vec<PathBuf>,
}

impl Rig {
    /// `flags` are names and values, between spaces.
    pub fn new(entries: &str, flags: &str) -> Self {
        let mut rig =
            Self { folder: tempfile::tempdir().unwrap(), options: Options::new(), inputs: Vec::new() };
        let copybook = rig.write("layout.cpy", format!("       01 REC.\n       {entries}\n"));
        rig = rig.set("copybook", copybook.to_str().unwrap()).set("with", "raw").set("threads", "1");
        let words: Vec<_> = flags.split_whitespace().collect();
        words.chunks(2).fold(rig, |rig, pair| rig.set(pair[0], pair[1]))
    }

    pub fn set(self, name: &str, value: &str) -> Self {
        Self { options: self.options.set(name, value).unwrap(), ..self }
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn input(mut self, content: impl AsRef<[u8]>) -> Self {
        self.inputs.push(self.write(&format!("{}.dat", self.inputs.len()), content));
        self
    }

    /// As another machine gets them.
    pub fn plan(&self, size: u64, partitioning: Partitioning) -> Result<Partitions, Error> {
        let planned =
            Partitions::plan(&self.options, &self.inputs, NonZero::new(size).unwrap(), partitioning)?;
        Partitions::from_bytes(&planned.to_bytes())
    }

    /// Checks that the partitions hold just these records, and says how many partitions there are.
    #[track_caller]
    pub fn gives(&self, size: u64, partitioning: Partitioning, records: &[Record]) -> usize {
        let partitions = self.plan(size, partitioning).unwrap();
        let found = raw(&batches(&partitions).unwrap());
        assert!(found == records, "{} records for {}, at size {size}", found.len(), records.len());
        partitions.count()
    }
}

pub fn batches(partitions: &Partitions) -> Result<Vec<RecordBatch>, Error> {
    let mut batches = Vec::new();
    for index in 0..partitions.count() {
        batches.extend(partitions.read(index)?.collect::<Result<Vec<_>, _>>()?);
    }
    Ok(batches)
}

pub fn raw(batches: &[RecordBatch]) -> Vec<Record> {
    batches
        .iter()
        .flat_map(|batch| batch["_raw"].as_binary::<i32>().iter().flatten().map(<[u8]>::to_vec))
        .collect()
}

pub fn numbers(batches: &[RecordBatch], column: &str) -> Vec<i64> {
    batches.iter().flat_map(|batch| batch[column].as_primitive::<Int64Type>().values().to_vec()).collect()
}

pub const NUMBERED: &str = "05 ID PIC 9(6). 05 NOTE PIC X(600).";

/// Six EBCDIC digits, and then letters.
pub fn numbered(count: usize, letters: std::ops::RangeInclusive<usize>) -> Vec<Record> {
    let mut random = fastrand::Rng::with_seed(count as u64);
    let record = |id| {
        let digits = format!("{id:06}").into_bytes().into_iter().map(|digit| digit | 0xF0);
        digits.chain((0..random.usize(letters.clone())).map(|at| 0xC1 + (at % 9) as u8)).collect()
    };
    (0..count).map(record).collect()
}

/// A z/OS length word, and the bytes behind it.
pub fn behind_word(bytes: &[u8], segment_code: u8) -> Vec<u8> {
    [&(bytes.len() as u16 + 4).to_be_bytes()[..], &[segment_code, 0], bytes].concat()
}

pub fn variable(records: &[Record]) -> Vec<u8> {
    records.iter().flat_map(|record| behind_word(record, 0)).collect()
}

/// Blocks of up to `size` bytes. Records are `spanned` to fill each one.
pub fn blocked(records: &[Record], size: usize, spanned: bool) -> Vec<u8> {
    let mut blocks = vec![Vec::new()];
    for record in records {
        let mut rest = &record[..];
        loop {
            let block = blocks.last_mut().unwrap();
            let room = size.saturating_sub(block.len() + 8);
            let is_first = rest.len() == record.len();
            if rest.len() <= room && room > 0 {
                block.extend(behind_word(rest, if is_first { 0 } else { 2 }));
                break;
            } else if spanned && room > 0 {
                block.extend(behind_word(&rest[..room], if is_first { 1 } else { 3 }));
                rest = &rest[room..];
            }
            blocks.push(Vec::new());
        }
    }
    let with_word = |block: &Vec<u8>| match block.len() + 4 {
        ..=32760 => behind_word(block, 0),
        length => [&(length as u32 | 1 << 31).to_be_bytes()[..], block].concat(),
    };
    blocks.iter().flat_map(with_word).collect()
}
