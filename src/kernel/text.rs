//! Text in any code page to trimmed UTF-8.

use std::sync::Arc;

use super::{Exception, Exceptions, FieldSlices, Problem, Scratch, Strings, dense};
use crate::codepage::{CodePage, Family};
use crate::simd::Isa;

/// Which ends lose their spaces and low-values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Trim {
    #[default]
    Right,
    Both,
    None,
}

/// What becomes of control characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Controls {
    #[default]
    Keep,
    Space,
    Drop,
}

/// How bytes group into characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Units {
    /// As the code page says.
    Native,
    /// The code page's double-byte half, with no shift codes.
    Double,
    Utf16 {
        little_endian: bool,
    },
}

/// A code page made ready for the kernels.
#[derive(Debug)]
pub(crate) struct Alphabet {
    pub codepage: CodePage,
    pub units: Units,
    pub space: u8,
    controls: Controls,
    /// Each byte's character, if that is ASCII and `controls` does not change it; else `NOT_ASCII`.
    pub(super) ascii: [u8; 256],
    /// `ascii` in rows of 16 for the AVX2 `look_up`. Each row but 0 and 8 is XORed with the row before it.
    #[cfg(target_arch = "x86_64")]
    pub(super) ascii_steps: [[u8; 16]; 16],
    /// Each byte's UTF-8, with its length in the last place. A length of 0 means that `Text::read` must
    /// decode it.
    pub(super) utf8: [[u8; 4]; 256],
}

pub(super) const NOT_ASCII: u8 = 0x80;

impl Alphabet {
    pub fn new(codepage: CodePage, units: Units, controls: Controls) -> Self {
        let mut ascii = [NOT_ASCII; 256];
        let mut utf8 = [[0; 4]; 256];
        for byte in 0..=u8::MAX {
            let stands = |character: &char| controls == Controls::Keep || !character.is_control();
            let Some(character) = codepage.single(byte).filter(stands) else { continue };
            if character.len_utf8() < 4 {
                let entry = &mut utf8[usize::from(byte)];
                entry[3] = character.encode_utf8(entry).len() as u8;
            }
            if character.is_ascii() {
                ascii[usize::from(byte)] = character as u8;
            }
        }
        let space = if codepage.family() == Family::Ebcdic { 0x40 } else { b' ' };
        Self {
            codepage,
            units,
            space,
            controls,
            ascii,
            #[cfg(target_arch = "x86_64")]
            ascii_steps: std::array::from_fn(|row| {
                std::array::from_fn(|low| {
                    ascii[16 * row + low] ^ if row % 8 == 0 { 0 } else { ascii[16 * (row - 1) + low] }
                })
            }),
            utf8,
        }
    }

    /// Appends every character, padding and controls included.
    pub fn decode(&self, bytes: &[u8], out: &mut String) -> Result<(), Problem> {
        match self.units {
            Units::Native => self.codepage.decode(bytes, out).map_err(|_| Problem::Undefined),
            Units::Double => {
                let low_values = bytes.rchunks_exact(2).take_while(|pair| *pair == [0, 0]).count();
                let text = &bytes[..bytes.len() - 2 * low_values];
                self.codepage.decode_double(text, out).map_err(|_| Problem::Undefined)?;
                out.extend(std::iter::repeat_n('\0', low_values));
                Ok(())
            }
            Units::Utf16 { .. } if !bytes.len().is_multiple_of(2) => Err(Problem::NotUtf16),
            Units::Utf16 { little_endian } => {
                let unit = if little_endian { u16::from_le_bytes } else { u16::from_be_bytes };
                char::decode_utf16(bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])))
                    .try_for_each(|character| character.map(|character| out.push(character)))
                    .map_err(|_| Problem::NotUtf16)
            }
        }
    }

    /// The text as this alphabet stores it, or the first character that it lacks.
    pub fn encode(&self, text: &str, out: &mut Vec<u8>) -> Result<(), char> {
        match self.units {
            Units::Native => self.codepage.encode(text, out),
            Units::Double => self.codepage.encode_double(text, out),
            Units::Utf16 { little_endian } => {
                let bytes = if little_endian { u16::to_le_bytes } else { u16::to_be_bytes };
                out.extend(text.encode_utf16().flat_map(bytes));
                Ok(())
            }
        }
    }

    /// The bytes of one space.
    pub fn padding(&self) -> Vec<u8> {
        match self.units {
            Units::Native => vec![self.space],
            Units::Double if self.codepage.family() == Family::Ebcdic => vec![0x40, 0x40],
            Units::Double => vec![0x81, 0x40],
            Units::Utf16 { little_endian: true } => vec![b' ', 0],
            Units::Utf16 { little_endian: false } => vec![0, b' '],
        }
    }

    /// Whether the byte is a space or a low-value. A space has only one bit set, in EBCDIC (0x40) as in ASCII
    /// (0x20), so one test finds both.
    #[inline]
    pub(super) fn is_padding(&self, byte: u8) -> bool {
        byte & !self.space == 0
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub len: usize,
    pub trim: Trim,
    pub alphabet: Arc<Alphabet>,
}

pub(super) fn is_low_values(bytes: &[u8]) -> bool {
    !bytes.is_empty() && bytes.iter().all(|&byte| byte == 0)
}

impl Text {
    /// The definition: one value from its bytes, built in `buffer`.
    pub fn read<'a>(&self, bytes: &[u8], buffer: &'a mut String) -> Result<&'a str, Exception> {
        if is_low_values(bytes) {
            return Err(Exception::Blank);
        }
        buffer.clear();
        self.alphabet.decode(bytes, buffer)?;
        match self.alphabet.controls {
            Controls::Keep => {}
            Controls::Space => *buffer = buffer.replace(char::is_control, " "),
            Controls::Drop => buffer.retain(|character| !character.is_control()),
        }
        const PADDING: [char; 3] = [' ', '\0', '\u{3000}'];
        Ok(match self.trim {
            Trim::Right => buffer.trim_end_matches(PADDING),
            Trim::Both => buffer.trim_matches(PADDING),
            Trim::None => buffer,
        })
    }

    /// Appends a value for each row: empty for the rows that it adds to `exceptions`. `lengths` gives
    /// each row's bytes, where they are not all `len`.
    pub fn decode(
        &self,
        isa: Isa,
        rows: FieldSlices,
        lengths: Option<&[u32]>,
        out: &mut Strings,
        exceptions: &mut Exceptions,
        scratch: &mut Scratch,
    ) {
        let is_native = self.alphabet.units == Units::Native;
        if is_native && dense::decode(isa, self, rows, lengths, &mut out.0, exceptions, scratch) {
            return;
        }
        for row in 0..rows.len() {
            let bytes = rows.field(row, lengths.map_or(self.len, |lengths| lengths[row] as usize));
            if is_native && !is_low_values(bytes) && self.append_by_table(bytes, &mut out.0.data) {
                out.0.end_value();
                continue;
            }
            out.push(self.read(bytes, &mut scratch.characters).unwrap_or_else(|exception| {
                exceptions.push((row as u32, exception));
                ""
            }));
        }
    }

    /// Appends the text if the tables hold all its characters, with no branch on any of them.
    #[inline]
    fn append_by_table(&self, bytes: &[u8], out: &mut Vec<u8>) -> bool {
        let mut bytes = &bytes[self.leading_padding(bytes)..];
        let start = out.len();
        if self.trim != Trim::None {
            bytes = &bytes[..dense::unpadded_length(&self.alphabet, bytes)];
        }
        out.resize(start + 3 * bytes.len() + 1, 0);
        let mut end = start;
        let mut complete = true;
        for &byte in bytes {
            let entry = self.alphabet.utf8[usize::from(byte)];
            out[end..end + 4].copy_from_slice(&entry);
            end += usize::from(entry[3]);
            complete &= entry[3] != 0;
        }
        out.truncate(if complete { end } else { start });
        complete
    }

    /// How many bytes trimming takes off the start.
    #[inline]
    pub(super) fn leading_padding(&self, bytes: &[u8]) -> usize {
        let padding = bytes.iter().take_while(|&&byte| self.alphabet.is_padding(byte));
        if self.trim == Trim::Both { padding.count() } else { 0 }
    }
}
