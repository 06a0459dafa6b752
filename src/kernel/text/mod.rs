//! Text in any code page to trimmed UTF-8.

mod multi_byte;
mod pack;
mod translate;

pub(super) use translate::Growth;

use std::hint::select_unpredictable;
use std::sync::{Arc, OnceLock};

use self::multi_byte::PairTable;
use self::pack::Packer;
use self::translate::Translator;
use super::{Blobs, Exception, Exceptions, FieldSlices, Problem, Scratch, Strings};
use crate::codepage::{CodePage, Family};
use crate::simd::{ByteTable, Isa};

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
    /// The first and the second byte of each entry of `utf8`. The first is FF where the entry is empty.
    pub(super) firsts: ByteTable,
    seconds: ByteTable,
    pairs: OnceLock<Arc<PairTable>>,
    /// Each byte's UTF-8, with its length in the last place. A length of 0 means that `Text::read` must
    /// decode it.
    utf8: [[u8; 4]; 256],
}

impl Alphabet {
    pub fn new(codepage: CodePage, units: Units, controls: Controls) -> Self {
        let mut utf8 = [[0; 4]; 256];
        for byte in 0..=u8::MAX {
            let stands = |character: &char| controls == Controls::Keep || !character.is_control();
            let Some(character) = codepage.single(byte).filter(stands) else { continue };
            if character.len_utf8() < 4 {
                let entry = &mut utf8[usize::from(byte)];
                entry[3] = character.encode_utf8(entry).len() as u8;
            }
        }
        let space = if codepage.family() == Family::Ebcdic { 0x40 } else { b' ' };
        Self {
            codepage,
            units,
            space,
            controls,
            firsts: ByteTable::new(utf8.map(|entry| if entry[3] == 0 { 0xFF } else { entry[0] })),
            seconds: ByteTable::new(utf8.map(|entry| entry[1])),
            pairs: OnceLock::new(),
            utf8,
        }
    }

    fn pairs(&self) -> &PairTable {
        self.pairs.get_or_init(|| multi_byte::pair_table(self))
    }

    /// Whether `controls` changes this text.
    fn changes(&self, text: &str) -> bool {
        self.controls != Controls::Keep && text.contains(char::is_control)
    }

    /// The byte of the digit 0, which the other digits follow.
    pub(super) fn zero(&self) -> u8 {
        if self.space == b' ' { b'0' } else { 0xF0 }
    }

    /// The byte that is this printable ASCII character.
    pub(super) fn byte_of(&self, character: char) -> Option<u8> {
        let wanted = u8::try_from(character).ok().filter(|code| (b' '..=b'~').contains(code))?;
        (0..=u8::MAX).find(|&byte| self.firsts.get(byte) == wanted)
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
    fn is_padding(&self, byte: u8) -> bool {
        byte & !self.space == 0
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub len: usize,
    pub trim: Trim,
    pub alphabet: Arc<Alphabet>,
}

fn is_low_values(bytes: &[u8]) -> bool {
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
        if !(is_native && self.decode_single_bytes(isa, rows, lengths, &mut out.0, exceptions, scratch)) {
            multi_byte::decode(self, rows, lengths, &mut out.0, exceptions, scratch);
        }
    }

    /// Returns `false`, having changed nothing, if a byte is not in the tables or if the offsets could overflow.
    fn decode_single_bytes(
        &self,
        isa: Isa,
        rows: FieldSlices,
        lengths: Option<&[u32]>,
        out: &mut Blobs,
        exceptions: &mut Exceptions,
        scratch: &mut Scratch,
    ) -> bool {
        let values = out.offsets.len();
        let bytes = out.data.len();
        let known = exceptions.len();
        if bytes + 3 * self.stored_bytes(rows, lengths) > i32::MAX as usize {
            return false;
        }
        let Scratch { dense, growth, ahead, .. } = scratch;
        Packer { format: self, rows, lengths, dense, out, exceptions, ahead }.run(isa);
        let is_done = Translator { alphabet: &self.alphabet, dense, out, growth }.run(isa, rows.len());
        if !is_done {
            out.offsets.truncate(values);
            out.data.truncate(bytes);
            exceptions.truncate(known);
        }
        is_done
    }

    #[inline(always)]
    fn field<'a>(&self, rows: FieldSlices<'a>, lengths: Option<&[u32]>, row: usize) -> &'a [u8] {
        rows.used_field(row, self.len, lengths)
    }

    fn stored_bytes(&self, rows: FieldSlices, lengths: Option<&[u32]>) -> usize {
        lengths.map_or(rows.len() * self.len, |lengths| lengths.iter().map(|&len| len as usize).sum())
    }

    /// How many bytes are left once trimming has taken the spaces and low-values off the end.
    #[inline(always)]
    fn unpadded_length(&self, field: &[u8]) -> usize {
        if self.trim == Trim::None {
            return field.len();
        }
        let (first, words) = field.as_rchunks::<8>();
        let mut kept = 0;
        for (&byte, end) in first.iter().zip(1..) {
            kept = select_unpredictable(self.alphabet.is_padding(byte), kept, end);
        }
        for (word, index) in words.iter().zip(1..) {
            let text = u64::from_le_bytes(*word) & !u64::from_le_bytes([self.alphabet.space; 8]);
            kept = select_unpredictable(
                text == 0,
                kept,
                first.len() + 8 * index - text.leading_zeros() as usize / 8,
            );
        }
        kept
    }

    /// How many bytes trimming takes off the start.
    #[inline]
    fn leading_padding(&self, bytes: &[u8]) -> usize {
        let padding = bytes.iter().take_while(|&&byte| self.alphabet.is_padding(byte));
        if self.trim == Trim::Both { padding.count() } else { 0 }
    }
}
