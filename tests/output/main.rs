//! What `convert` writes, and what it leaves behind when it cannot finish.

#[path = "../support/mod.rs"]
mod support;

mod destinations;
#[cfg(unix)]
mod faults;
mod formats;
mod loads;
mod overwrite;
mod parquet_files;
mod text;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use support::{Run, Scratch};

const CONVERT: [&str; 7] = ["convert", "-c", "layout.cpy", "--recfm", "F", "--codepage", "latin1"];
const FORMATS: [&str; 5] = ["parquet", "arrow", "arrow-stream", "csv", "jsonl"];
const LAYOUT: &str = "01 R. / 05 KIND PIC X. / 05 SERIAL PIC 9(7). / 05 NOTE PIC X(32).";

/// Records of `LAYOUT`, 40 bytes each, that do not compress away.
fn records(count: u64) -> Vec<u8> {
    let record = |serial: u64| {
        let noise = u128::from(serial + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15_F39C_C060_5CED_C835);
        format!("{}{serial:07}{noise:032x}", ["A", "B"][serial as usize % 2]).into_bytes()
    };
    (0..count).flat_map(record).collect()
}

/// Converts `data.dat`: fixed records in Latin-1.
fn convert(scratch: &Scratch, flags: &[&str]) -> Run {
    scratch.run(&[&CONVERT[..], &["data.dat"], flags].concat())
}

/// Lets `fail` run with no OUT, and then with a previous one.
#[track_caller]
fn leaves_out_alone(data: &[u8], fail: impl Fn(&Scratch)) {
    let scratch = Scratch::with(LAYOUT, data);
    fail(&scratch);
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy"]);
    scratch.write("out", "previous");
    fail(&scratch);
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy", "out"]);
    assert_eq!(scratch.read("out"), "previous");
}
