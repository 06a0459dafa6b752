//! The rejects file: a line of JSON for each bad record, with all its bytes.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use crate::decode::{Decoder, Fault, Tally};
use crate::error::{Error, Result};
use crate::framing::Chunk;
use crate::kernel::{Isa, hex};
use crate::plan::Plan;
use crate::sink::Output;

#[derive(Serialize)]
struct Line<'a> {
    file: &'a str,
    record: u64,
    #[serde(flatten)]
    first: BadValue<'a>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    more: Vec<BadValue<'a>>,
    record_offset: u64,
    record_hex: String,
}

#[derive(Serialize)]
struct BadValue<'a> {
    offset: u64,
    field: &'a str,
    hex: String,
    reason: String,
}

pub(super) struct Rejects {
    output: Output,
    decoder: Decoder,
    names: Vec<String>,
}

impl Rejects {
    pub fn create(path: &Path, plan: &Arc<Plan>) -> Result<Self> {
        let names = (0..plan.layout.items.len()).map(|item| plan.layout.unique_name(item)).collect();
        Ok(Self {
            output: Output::create(path, true)?,
            decoder: Decoder::new(plan.clone(), Isa::best()),
            names,
        })
    }

    /// Writes the chunk's first `count` bad records.
    pub fn write(&mut self, chunk: &Chunk, count: usize) -> Result<()> {
        let faults = self.decoder.decode(chunk, &mut Tally::default()).faults;
        let describe = |fault: &Fault| BadValue {
            offset: fault.file_offset(chunk),
            field: &self.names[fault.item()],
            hex: hex(fault.bytes(chunk)),
            reason: fault.problem.to_string(),
        };
        let mut text = Vec::new();
        for faults in faults.chunk_by(|a, b| a.record == b.record).take(count) {
            let index = faults[0].record as usize;
            let line = Line {
                file: &chunk.file,
                record: chunk.first_record + index as u64,
                first: describe(&faults[0]),
                more: faults[1..].iter().map(describe).collect(),
                record_offset: chunk.file_offset(index, 0),
                record_hex: hex(&chunk.record(index)[..chunk.stored_length(index)]),
            };
            text.clear();
            serde_json::to_writer(&mut text, &line)
                .map_err(|cause| Error::io("cannot write a reject", cause.into()))?;
            text.push(b'\n');
            self.output.put(&text)?;
        }
        chunk.verify()
    }

    pub fn commit(self) -> Result<()> {
        self.output.commit().map(drop)
    }
}
