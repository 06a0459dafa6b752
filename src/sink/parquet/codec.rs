//! Page compression.

use std::io::{self, Write};

use parquet::basic::Compression as CodecName;

use super::runs::PlainRuns;
use super::snappy::Snappy;
use super::zstd::Zstd;
use crate::options::output::Compression;
use crate::output::Buffer;
use crate::simd::Isa;

const PAGES_FOR_A_TRIAL: usize = 16;
const GZIP_LEVEL: u32 = 4;

/// Some consecutive bytes of a page's body, which are compressed in one way.
#[derive(Clone, Copy)]
pub(super) struct BodyPiece<'a> {
    pub bytes: &'a [u8],
    pub content: Content<'a>,
}

/// What the bytes are, which says how best to compress them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content<'a> {
    /// Bit-packed, and so unlikely to shrink.
    Packed,
    /// PLAIN numbers of this many bytes each.
    Numbers(usize),
    /// PLAIN values that each stand for a run.
    Heads(PlainRuns<'a>),
    Other,
}

/// Whether a column's pages can go the codec's quick way. A trial on a sample decides, and holds for some pages.
#[derive(Default)]
pub(super) struct Shortcut {
    choice: Option<QuickWay>,
    pages_left: usize,
}

impl Shortcut {
    pub fn choose(
        &mut self,
        trial: impl FnOnce() -> io::Result<Option<QuickWay>>,
    ) -> io::Result<Option<QuickWay>> {
        if self.pages_left == 0 {
            *self = Self { choice: trial()?, pages_left: PAGES_FOR_A_TRIAL };
        }
        self.pages_left -= 1;
        Ok(self.choice)
    }
}

#[derive(Clone, Copy)]
pub(super) enum QuickWay {
    /// No search for matches. Snappy stores the bytes, and zstd only codes them by their frequencies.
    Unmatched,
    /// Snappy's copies go by the shape of 64-bit numbers.
    ByAnchors,
}

/// Up to `size` bytes from the middle, starting a multiple of 8 bytes in.
pub(super) fn sample_of(bytes: &[u8], size: usize) -> &[u8] {
    &bytes[bytes.len().saturating_sub(size) / 16 * 8..][..bytes.len().min(size)]
}

impl<'a> BodyPiece<'a> {
    pub fn packed(bytes: &'a [u8]) -> Self {
        Self { bytes, content: Content::Packed }
    }

    pub fn loose(bytes: &'a [u8]) -> Self {
        Self { bytes, content: Content::Other }
    }

    pub fn numbers(bytes: &'a [u8], size: usize) -> Self {
        Self { bytes, content: Content::Numbers(size) }
    }

    /// The same PLAIN values, each as often as `lengths` says.
    pub fn in_runs(self, lengths: &'a [u32]) -> Self {
        let size = if let Content::Numbers(size) = self.content { Some(size) } else { None };
        Self { content: Content::Heads(PlainRuns { lengths, size }), ..self }
    }

    /// How many bytes of the page it stands for.
    pub fn size(&self) -> usize {
        match self.content {
            Content::Heads(runs) => runs.spelled_size(self.bytes),
            _ => self.bytes.len(),
        }
    }

    fn spell_out(&self, out: &mut Buffer) {
        match self.content {
            Content::Heads(runs) => runs.spell_out(self.bytes, out),
            _ => out.extend(self.bytes),
        }
    }
}

pub(super) struct Codec {
    kind: Compression,
    snappy: Snappy,
    zstd: Option<Zstd>,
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
        size + size / 4 + 512
    }

    pub fn compress(
        &mut self,
        pieces: &[BodyPiece],
        shortcut: &mut Shortcut,
        out: &mut Buffer,
    ) -> io::Result<()> {
        match self.kind {
            Compression::None => pieces.iter().for_each(|piece| piece.spell_out(out)),
            Compression::Snappy => self.snappy.compress(pieces, shortcut, out)?,
            Compression::Gzip => {
                let body = join(pieces, &mut self.joined);
                // Deflate alone is as slow on noise as on text.
                let is_noise = pieces.iter().all(|piece| piece.content == Content::Packed)
                    && !self.snappy.would_shrink(body);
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
                    none => none.insert(Zstd::new()?),
                };
                zstd.compress(body, shortcut, out)?;
            }
        }
        Ok(())
    }

    /// The size that a sample compresses to.
    pub fn measure(&mut self, sample: BodyPiece) -> io::Result<usize> {
        let mut out = Buffer::default();
        self.compress(&[sample], &mut Shortcut::default(), &mut out)?;
        Ok(out.len())
    }
}

fn join<'a>(pieces: &[BodyPiece], joined: &'a mut Buffer) -> &'a [u8] {
    joined.clear();
    pieces.iter().for_each(|piece| piece.spell_out(joined));
    joined
}
