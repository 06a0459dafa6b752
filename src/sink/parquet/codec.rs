//! Page compression.

use std::io::{self, Write};

use parquet::basic::Compression as CodecName;

use super::snappy::Snappy;
use crate::options::output::Compression;
use crate::output::Buffer;
use crate::simd::Isa;

const ZSTD_LEVEL: i32 = 1;
const GZIP_LEVEL: u32 = 4;

/// Some consecutive bytes of a page's body, which are compressed in one way.
#[derive(Clone, Copy)]
pub(super) struct BodyPiece<'a> {
    pub bytes: &'a [u8],
    /// Bit-packed, and so unlikely to shrink.
    pub is_packed: bool,
}

impl<'a> BodyPiece<'a> {
    pub fn packed(bytes: &'a [u8]) -> Self {
        Self { bytes, is_packed: true }
    }

    pub fn loose(bytes: &'a [u8]) -> Self {
        Self { bytes, is_packed: false }
    }
}

pub(super) struct Codec {
    kind: Compression,
    snappy: Snappy,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    joined: Buffer,
}

impl Codec {
    pub fn new(isa: Isa, kind: Compression) -> Self {
        Self { kind, snappy: Snappy::new(isa), zstd: None, joined: Buffer::default() }
    }

    pub fn name(&self) -> CodecName {
        match self.kind {
            Compression::None => CodecName::UNCOMPRESSED,
            Compression::Snappy => CodecName::SNAPPY,
            Compression::Lz4 => CodecName::LZ4_RAW,
            Compression::Gzip => CodecName::GZIP(Default::default()),
            Compression::Zstd => CodecName::ZSTD(Default::default()),
        }
    }

    /// Whether this codec is the choice of someone who wants small files more than quick ones.
    pub fn favours_size(&self) -> bool {
        matches!(self.kind, Compression::Zstd | Compression::Gzip)
    }

    /// Room for `size` bytes under any codec, and a page header.
    pub fn most_bytes(size: usize) -> usize {
        size + size / 5 + 512
    }

    pub fn compress(&mut self, pieces: &[BodyPiece], out: &mut Buffer) -> io::Result<()> {
        match self.kind {
            Compression::None => pieces.iter().for_each(|piece| out.extend(piece.bytes)),
            Compression::Snappy => self.snappy.compress(pieces, out)?,
            Compression::Gzip => {
                let body = join(pieces, &mut self.joined);
                // Deflate alone is as slow on noise as on text.
                let is_noise = pieces.iter().all(|piece| piece.is_packed) && !self.snappy.would_shrink(body);
                let level = if is_noise { 1 } else { GZIP_LEVEL };
                let mut gzip = flate2::write::GzEncoder::new(out, flate2::Compression::new(level));
                gzip.write_all(body)?;
                gzip.finish()?;
            }
            Compression::Lz4 => {
                let body = join(pieces, &mut self.joined);
                let room = out.room(lz4_flex::block::get_maximum_output_size(body.len()));
                let size = lz4_flex::block::compress_into(body, room).map_err(io::Error::other)?;
                out.advance(size);
            }
            Compression::Zstd => {
                let body = join(pieces, &mut self.joined);
                let zstd = match &mut self.zstd {
                    Some(zstd) => zstd,
                    none => none.insert(zstd::bulk::Compressor::new(ZSTD_LEVEL)?),
                };
                let size =
                    zstd.compress_to_buffer(body, out.room(zstd::zstd_safe::compress_bound(body.len())))?;
                out.advance(size);
            }
        }
        Ok(())
    }

    /// The size that a sample compresses to.
    pub fn measure(&mut self, sample: BodyPiece) -> io::Result<usize> {
        let mut out = Buffer::default();
        self.compress(&[sample], &mut out)?;
        Ok(out.len())
    }
}

fn join<'a>(pieces: &[BodyPiece], joined: &'a mut Buffer) -> &'a [u8] {
    joined.clear();
    pieces.iter().for_each(|piece| joined.extend(piece.bytes));
    joined
}
