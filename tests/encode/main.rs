//! `encode` and `generate`, through the real binary.

mod csv;
mod errors;
mod formats;
mod framing;
mod generate;
mod layouts;
#[cfg(target_os = "linux")]
mod memory;
mod overlays;
mod round_trips;
#[path = "../support/mod.rs"]
mod support;
mod tables;
mod values;

use support::{Run, Scratch, hex};

/// A run of `encode`, and the file that it left.
struct Encoded {
    run: Run,
    scratch: Scratch,
}

fn encode(entries: &str, input: impl AsRef<[u8]>, flags: &[&str]) -> Encoded {
    let scratch = Scratch::with(entries, input.as_ref());
    let run = scratch.run(&[&["encode", "-c", "layout.cpy", "data.dat", "-o", "out.dat"], flags].concat());
    Encoded { run, scratch }
}

fn bytes_of(scratch: &Scratch, name: &str) -> Vec<u8> {
    std::fs::read(scratch.path(name)).unwrap()
}

impl Encoded {
    #[track_caller]
    fn gives_bytes(self, expected: impl AsRef<[u8]>) -> Run {
        let run = self.run.succeeds();
        let found = bytes_of(&self.scratch, "out.dat");
        assert_eq!(format!("{found:02X?}"), format!("{:02X?}", expected.as_ref()));
        run
    }

    #[track_caller]
    fn gives(self, expected: &str) -> Run {
        self.gives_bytes(hex(expected))
    }

    /// Failed for bad data, with these phrases, and left no file.
    #[track_caller]
    fn refuses(self, phrases: &[&str]) {
        self.run.fails(1, phrases);
        assert!(!self.scratch.path("out.dat").exists());
    }
}

const ASCII: &[&str] = &["--codepage", "ascii"];

fn ascii<'a>(flags: &[&'a str]) -> Vec<&'a str> {
    [ASCII, flags].concat()
}
