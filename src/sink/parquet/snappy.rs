//! Snappy, piece by piece.

use std::io;

use super::codec::Piece;
use super::delta::put_varint;
use crate::sink::buffer::Buffer;

const PROBE: usize = 2048;

pub(super) struct Snappy {
    library: snap::raw::Encoder,
    scratch: Buffer,
}

impl Snappy {
    pub fn new() -> Self {
        Self { library: snap::raw::Encoder::new(), scratch: Buffer::default() }
    }

    pub fn compress(&mut self, pieces: &[Piece], out: &mut Buffer) -> io::Result<()> {
        put_varint(out, pieces.iter().map(|piece| piece.bytes.len() as u64).sum());
        for piece in pieces.iter().filter(|piece| !piece.bytes.is_empty()) {
            if piece.is_packed && !self.would_shrink(piece.bytes) {
                put_literal(out, piece.bytes);
            } else {
                out.extend(self.by_library(piece.bytes)?);
            }
        }
        Ok(())
    }

    /// Judges by a sample from the middle.
    pub fn would_shrink(&mut self, bytes: &[u8]) -> bool {
        let sample = &bytes[bytes.len().saturating_sub(PROBE) / 2..][..bytes.len().min(PROBE)];
        self.by_library(sample).is_ok_and(|compressed| compressed.len() < sample.len() - sample.len() / 10)
    }

    /// The elements alone, without the length that starts a stream.
    fn by_library(&mut self, bytes: &[u8]) -> io::Result<&[u8]> {
        let room = self.scratch.room(snap::raw::max_compress_len(bytes.len()));
        let size = self.library.compress(bytes, room)?;
        let start = room.iter().take_while(|&&byte| byte >= 0x80).count() + 1;
        Ok(&room[start..size])
    }
}

fn put_literal(out: &mut Buffer, bytes: &[u8]) {
    match bytes.len() - 1 {
        short @ ..60 => out.push((short as u8) << 2),
        long => {
            out.push(63 << 2);
            out.extend(&(long as u32).to_le_bytes());
        }
    }
    out.extend(bytes);
}
