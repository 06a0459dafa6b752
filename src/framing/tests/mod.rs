//! Framing on its own, against a toy layout. tests/files has the same through the binary.

mod round_trip;
mod writing;

use std::io::{self, Read};
use std::sync::Arc;

use proptest::test_runner::{Config, RngSeed};

use super::{Chunk, Fit, Models, RecordModel};
use crate::error::{Error, Result};

/// Records whose first byte is their length.
struct Toy {
    shortest: usize,
    longest: usize,
}

impl RecordModel for Toy {
    fn length_range(&self) -> (usize, usize) {
        (self.shortest, self.longest)
    }

    fn length_by_layout(&self, bytes: &[u8]) -> Result<usize> {
        match bytes.first().map_or(1, |&length| usize::from(length)) {
            length if length > self.longest => Err(Error::data("bad counter")),
            length => Ok(length),
        }
    }

    fn length_field(&self, bytes: &[u8]) -> Result<Option<i64>> {
        Ok(bytes.first().map(|&length| i64::from(length) - 1))
    }

    fn fit(&self, chunk: &Chunk) -> Fit {
        Fit { records: chunk.len() as u64, ..Fit::default() }
    }
}

fn toy(shortest: usize, longest: usize) -> Models {
    Arc::new(move |_| Ok(Arc::new(Toy { shortest, longest })))
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A stream that gives a few bytes at a time.
struct Trickle(io::Cursor<Vec<u8>>, usize);

impl Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let most = out.len().min(self.1);
        self.0.read(&mut out[..most])
    }
}
