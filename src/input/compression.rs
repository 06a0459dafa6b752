//! Recognises compressed input by its content, and decompresses it.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::{Buf, Bytes};

use super::{Input, Streamed, Supply};
use crate::error::{Code, Error, Notices, Result};

/// How many bytes a trial decompression is given: enough for the first block of gzip or zstd.
const TRIAL_BYTES: usize = 256 << 10;
const ZSTD_RESERVED: u8 = 0x18;
const IF_NOT_COMPRESSED: &str = "if it is not compressed, and only starts that way, pass --no-decompress";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum InputCompression {
    Gzip,
    Zstd,
    Bzip2,
}

/// Finds the input's compression, if it has any. Records can start with any bytes, so a short magic number
/// counts only if the file's name agrees or a trial decompression succeeds.
pub(super) fn recognise(input: &mut Input, notices: &Notices) -> Result<Option<InputCompression>> {
    let head = input.view(0, 10)?;
    let name = input.name.to_ascii_lowercase();
    let named = |endings: &[&str]| endings.iter().any(|ending| name.ends_with(ending));
    let likely = match *head {
        [0x1F, 0x8B, ..] if named(&[".gz", ".gzip"]) => return Ok(Some(InputCompression::Gzip)),
        [0x28, 0xB5, 0x2F, 0xFD, ..] if named(&[".zst", ".zstd"]) => return Ok(Some(InputCompression::Zstd)),
        [b'B', b'Z', b'h', ..] if named(&[".bz2"]) => return Ok(Some(InputCompression::Bzip2)),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, 0x53, 0x59]
        | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, 0x38, 0x50, 0x90] => {
            return Ok(Some(InputCompression::Bzip2));
        }
        [0x1F, 0x8B, 8, 0..0x20, _, _, _, _, 0 | 2 | 4, 0..=19 | 255] => InputCompression::Gzip,
        [0x28, 0xB5, 0x2F, 0xFD, flags, _, _, _, _, ..] if flags & ZSTD_RESERVED == 0 => {
            InputCompression::Zstd
        }
        // The frame that pzstd writes first.
        [0x50, 0x2A, 0x4D, 0x18, 4, 0, 0, 0, ..] => InputCompression::Zstd,
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => return Err(unsupported(input, "an xz file", "xz -dc")),
        [b'P', b'K', 3, 4, _, 0, _, _, _, 0] => return Err(unsupported(input, "a zip archive", "unzip -p")),
        _ => return Ok(None),
    };
    let sample = input.view(0, TRIAL_BYTES)?;
    match likely.decoder(sample.reader()).and_then(|mut decoder| decoder.read(&mut [0])) {
        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof && !wants_memory(&error) => {
            let name = &input.name;
            let format = likely.name();
            notices.say(
                Code::NotCompressed,
                format!("{name} starts like {format} but does not decompress; it is read as it is"),
            );
            Ok(None)
        }
        _ => Ok(Some(likely)),
    }
}

/// Whether the error is zstd refusing a valid frame because its window is over the decoder's memory limit.
fn wants_memory(error: &io::Error) -> bool {
    error.to_string().contains("too much memory")
}

fn unsupported(input: &Input, what: &str, command: &str) -> Error {
    Error::data(format!("the input is {what}; only gzip, zstd and bzip2 are read directly"))
        .in_file(&input.name)
        .help(format!("pipe it in: {command} FILE | copycast ... -"))
        .help(IF_NOT_COMPRESSED)
}

impl InputCompression {
    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
        }
    }

    fn decoder(self, stored: impl BufRead + Send + 'static) -> io::Result<Box<dyn Read + Send>> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(stored)),
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(stored)?),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(stored)),
        })
    }

    pub fn decompress(self, supply: Box<dyn Supply>) -> io::Result<Streamed> {
        let taken = Arc::new(AtomicU64::new(0));
        let mut streamed = Streamed::new(self.decoder(CompressedBytes {
            supply,
            held: Bytes::new(),
            taken: taken.clone(),
        })?);
        streamed.stored = Some(taken);
        Ok(streamed)
    }

    pub fn damaged(self, name: &str, cause: &io::Error) -> Error {
        let format = self.name();
        let reason = match cause.kind() {
            io::ErrorKind::UnexpectedEof => format!("the {format} data is truncated"),
            _ => format!("the {format} data cannot be decompressed: {cause}"),
        };
        Error::data(reason)
            .in_file(name)
            .help("transfer the file again, in binary mode")
            .help(IF_NOT_COMPRESSED)
    }
}

/// The compressed bytes, as a decoder reads them.
struct CompressedBytes {
    supply: Box<dyn Supply>,
    held: Bytes,
    taken: Arc<AtomicU64>,
}

impl Read for CompressedBytes {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for CompressedBytes {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.held.is_empty() {
            self.held = self.supply.view(self.taken.load(Ordering::Relaxed), TRIAL_BYTES)?;
        }
        Ok(&self.held)
    }

    fn consume(&mut self, count: usize) {
        self.held.advance(count);
        self.taken.fetch_add(count as u64, Ordering::Relaxed);
    }
}
