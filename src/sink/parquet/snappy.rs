//! Snappy, with each piece of a page taken the way that suits it: stored, by the library, or in lanes.

use std::io;

use super::codec::BodyPiece;
use super::delta::put_varint;
use super::lanes::Lanes;
use crate::output::Buffer;
use crate::simd::Isa;

/// How much of a piece is tried.
const PROBE: usize = 2048;
/// Lanes cut a piece into blocks, and small blocks compress badly.
const LEAST_FOR_LANES: usize = 100_000;
/// In percent. Data that shrinks more has long matches, and data that shrinks less has few; in both the library's
/// branches are predictable, and it is quicker.
const SIZES_FOR_LANES: std::ops::Range<usize> = 40..97;
/// In percent: the most that bit-packed data may shrink to and still be worth compressing.
const WORTHWHILE: usize = 90;

pub(super) struct Snappy {
    isa: Isa,
    library: snap::raw::Encoder,
    lanes: Lanes,
    scratch: Buffer,
}

impl Snappy {
    pub fn new(isa: Isa) -> Self {
        Self { isa, library: snap::raw::Encoder::new(), lanes: Lanes::default(), scratch: Buffer::default() }
    }

    pub fn compress(&mut self, pieces: &[BodyPiece], out: &mut Buffer) -> io::Result<()> {
        put_varint(out, pieces.iter().map(|piece| piece.bytes.len() as u64).sum());
        for &BodyPiece { bytes, is_packed } in pieces.iter().filter(|piece| !piece.bytes.is_empty()) {
            if is_packed && !self.would_shrink(bytes) {
                put_literal(out, bytes);
            } else if bytes.len() >= LEAST_FOR_LANES && SIZES_FOR_LANES.contains(&self.probe(bytes)) {
                self.lanes.compress(self.isa, bytes, out);
            } else {
                out.extend(self.by_library(bytes)?);
            }
        }
        Ok(())
    }

    pub fn would_shrink(&mut self, bytes: &[u8]) -> bool {
        self.probe(bytes) < WORTHWHILE
    }

    /// The size, in percent, that a sample from the middle compresses to.
    fn probe(&mut self, bytes: &[u8]) -> usize {
        let sample = &bytes[bytes.len().saturating_sub(PROBE) / 2..][..bytes.len().min(PROBE)];
        self.by_library(sample)
            .ok()
            .and_then(|elements| (100 * elements.len()).checked_div(sample.len()))
            .unwrap_or(100)
    }

    /// The elements alone, without the length that starts a stream.
    fn by_library(&mut self, bytes: &[u8]) -> io::Result<&[u8]> {
        let room = self.scratch.room(snap::raw::max_compress_len(bytes.len()));
        let size = self.library.compress(bytes, room)?;
        let start = room.iter().take_while(|&&byte| byte >= 0x80).count() + 1;
        Ok(&room[start..size])
    }
}

pub(super) fn put_literal(out: &mut Buffer, bytes: &[u8]) {
    match bytes.len().checked_sub(1) {
        None => return,
        Some(short @ ..60) => out.push((short as u8) << 2),
        Some(long) => {
            let size = long.ilog2() as usize / 8 + 1;
            out.push((59 + size as u8) << 2);
            out.extend(&long.to_le_bytes()[..size]);
        }
    }
    out.extend(bytes);
}

pub(super) fn put_copy(out: &mut Buffer, offset: u16, mut length: usize) {
    let [low, high] = offset.to_le_bytes();
    if (4..12).contains(&length) && offset < 2048 {
        return out.extend(&[1 | (length as u8 - 4) << 2 | high << 5, low]);
    }
    while length > 0 {
        let part = length.min(64);
        out.extend(&[2 | (part as u8 - 1) << 2, low, high]);
        length -= part;
    }
}
