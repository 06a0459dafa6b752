//! A small realistic file, in each form that it may arrive in.

pub use crate::support::ebcdic;
use crate::support::{Run, Scratch};

pub const LAYOUT: &str =
    "01 R. / 05 ID PIC 9(4). / 05 CITY PIC X(8). / 05 DUE PIC S9(5) COMP-3. / 05 KIND PIC X.";
const CITIES: [&str; 7] = ["OSLO", "LIMA", "NAIROBI", "QUITO", "HELSINKI", "PERTH", "RIGA"];

fn due(index: usize) -> usize {
    (index * 7919 + 15_250) % 100_000
}

/// Records of 16 bytes. Their packed fields hold EBCDIC's line end bytes now and then.
pub fn records(count: usize, encode: fn(&str) -> Vec<u8>) -> Vec<Vec<u8>> {
    let record = |index: usize| {
        let packed = crate::support::hex(&format!("{:05}C", due(index)));
        [encode(&format!("{:04}{:8}", index % 10_000, CITIES[index % 7])), packed, encode("K")].concat()
    };
    (0..count).map(record).collect()
}

pub fn ascii(text: &str) -> Vec<u8> {
    text.into()
}

pub fn rows(count: usize) -> String {
    let row = |index: usize| {
        format!(
            "{{\"ID\":{},\"CITY\":\"{}\",\"DUE\":{},\"KIND\":\"K\"}}\n",
            index % 10_000,
            CITIES[index % 7],
            due(index)
        )
    };
    (0..count).map(row).collect()
}

/// Each record with something before or after it.
pub fn each(records: &[Vec<u8>], before: &[u8], after: &[u8]) -> Vec<u8> {
    records.iter().flat_map(|record| [before, record, after].concat()).collect()
}

pub fn with_rdw(data: &[u8]) -> Vec<u8> {
    [&(data.len() as u16 + 4).to_be_bytes(), &[0, 0][..], data].concat()
}

pub fn blocked(records: &[Vec<u8>], per_block: usize) -> Vec<u8> {
    let block = |records: &[Vec<u8>]| {
        with_rdw(&records.iter().flat_map(|record| with_rdw(record)).collect::<Vec<_>>())
    };
    records.chunks(per_block).flat_map(block).collect()
}

pub fn convert(data: &[u8], flags: &[&str]) -> Run {
    Scratch::with(LAYOUT, data).jsonl(flags)
}

impl Run {
    /// Succeeded, with the ledger's first `count` rows.
    #[track_caller]
    pub fn gives_ledger(self, count: usize) -> Self {
        let run = self.succeeds();
        assert!(run.stdout == rows(count), "{}\n{:.400}", run.stderr, run.stdout);
        run
    }
}
