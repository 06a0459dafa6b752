//! The double-byte half of the mixed EBCDIC pages.

use std::io::Read;
use std::sync::OnceLock;

use flate2::bufread::ZlibDecoder;
use foldhash::HashMap;

use super::{Tables, Undefined};

pub(crate) const SHIFT_OUT: u8 = 0x0E;
pub(crate) const SHIFT_IN: u8 = 0x0F;
/// Both bytes of a code lie in `FIRST_BYTE..FIRST_BYTE + SIDE`.
const FIRST_BYTE: u8 = 0x40;
const SIDE: usize = 191;
/// Flags a cell that is used only for decoding, because its character is encoded with another code.
const DECODE_ONLY: u32 = 1 << 31;

/// A table that is unpacked when it is first used. A cell is 0 for an undefined code, a character, or
/// a letter and its combining mark in 16 bits each.
pub(super) struct Doubles {
    /// The differences between successive cells, split into four byte planes and compressed with zlib.
    packed: &'static [u8],
    cells: OnceLock<Vec<u32>>,
    codes: OnceLock<HashMap<u32, [u8; 2]>>,
}

impl Doubles {
    pub const fn new(packed: &'static [u8]) -> Self {
        Self { packed, cells: OnceLock::new(), codes: OnceLock::new() }
    }

    fn cells(&self) -> &[u32] {
        self.cells.get_or_init(|| {
            let mut planes = Vec::new();
            ZlibDecoder::new(self.packed).read_to_end(&mut planes).expect("the built-in table inflates");
            let mut cell = 0u32;
            let next_cell = |index| {
                let step = std::array::from_fn(|plane| planes[plane * SIDE * SIDE + index]);
                cell = cell.wrapping_add(u32::from_le_bytes(step));
                cell
            };
            (0..SIDE * SIDE).map(next_cell).collect()
        })
    }

    fn codes(&self) -> &HashMap<u32, [u8; 2]> {
        self.codes.get_or_init(|| {
            let code = |index: usize| [index / SIDE, index % SIDE].map(|part| FIRST_BYTE + part as u8);
            let defined = self.cells().iter().enumerate().filter(|(_, cell)| **cell != 0);
            defined.map(|(index, &cell)| (cell, code(index))).chain([(0, [0, 0])]).collect()
        })
    }

    /// Appends the character of the pair that starts `bytes`.
    fn push(cells: &[u32], bytes: &[u8], out: &mut String) -> Option<()> {
        let pair = bytes.first_chunk::<2>()?;
        if pair == &[0, 0] {
            out.push('\0');
            return Some(());
        }
        let [row, column] = pair.map(|byte| usize::from(byte.wrapping_sub(FIRST_BYTE)));
        if row >= SIDE || column >= SIDE {
            return None;
        }
        match cells[row * SIDE + column] & !DECODE_ONLY {
            0 => return None,
            cell => match char::from_u32(cell) {
                Some(character) => out.push(character),
                None => out.extend([char::from_u32(cell >> 16)?, char::from_u32(cell & 0xFFFF)?]),
            },
        }
        Some(())
    }

    pub fn decode(&self, bytes: &[u8], out: &mut String) -> Result<(), Undefined> {
        let cells = self.cells();
        (0..bytes.len())
            .step_by(2)
            .try_for_each(|at| Self::push(cells, &bytes[at..], out).ok_or(Undefined(at)))
    }

    /// A field may end while shifted: a MOVE to a shorter field cuts off the shift-in.
    pub fn decode_mixed(&self, singles: Tables, bytes: &[u8], out: &mut String) -> Result<(), Undefined> {
        let cells = self.cells();
        let mut at = 0;
        let mut shifted = false;
        while let Some(&byte) = bytes.get(at) {
            match byte {
                SHIFT_OUT | SHIFT_IN => shifted = byte == SHIFT_OUT,
                _ if shifted => {
                    Self::push(cells, &bytes[at..], out).ok_or(Undefined(at))?;
                    at += 1;
                }
                _ => out.push(singles.character(byte).ok_or(Undefined(at))?),
            }
            at += 1;
        }
        Ok(())
    }

    /// If `first` and the next character of `rest` are a letter and combining mark with one code, consumes
    /// the mark and returns that code.
    fn take_combined(&self, first: char, rest: &mut std::str::Chars<'_>) -> Option<[u8; 2]> {
        let first = u32::from(first);
        let mark = u32::from(rest.clone().next()?);
        let fits_a_cell = (0x80..0x8000).contains(&first) && mark <= 0xFFFF;
        let code = *self.codes().get(&(first << 16 | mark)).filter(|_| fits_a_cell)?;
        rest.next();
        Some(code)
    }

    fn code(&self, character: char) -> Result<[u8; 2], char> {
        self.codes().get(&character.into()).copied().ok_or(character)
    }

    pub fn encode(&self, text: &str, out: &mut Vec<u8>) -> Result<(), char> {
        let mut rest = text.chars();
        while let Some(character) = rest.next() {
            out.extend(self.take_combined(character, &mut rest).map_or_else(|| self.code(character), Ok)?);
        }
        Ok(())
    }

    pub fn encode_mixed(&self, singles: Tables, text: &str, out: &mut Vec<u8>) -> Result<(), char> {
        let mut rest = text.chars();
        let mut shifted = false;
        while let Some(character) = rest.next() {
            let combined = self.take_combined(character, &mut rest);
            let single = singles.byte(character).filter(|_| combined.is_none());
            if shifted != single.is_none() {
                shifted = !shifted;
                out.push(if shifted { SHIFT_OUT } else { SHIFT_IN });
            }
            match single {
                Some(byte) => out.push(byte),
                None => out.extend(combined.map_or_else(|| self.code(character), Ok)?),
            }
        }
        out.extend(shifted.then_some(SHIFT_IN));
        Ok(())
    }
}
