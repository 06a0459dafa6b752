//! The fast pass for text whose characters may take several bytes: a row at a time, by tables of finished UTF-8.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use super::{Alphabet, Text, Trim, Units, is_low_values};
use crate::codepage::{CodePage, SHIFT_IN, SHIFT_OUT};
use crate::kernel::{Blobs, Exceptions, FieldSlices, ROWS_PER_STEP, Scratch};

/// For any two bytes, as a big-endian index: the UTF-8 of the one character that they are, with its length in the
/// last place. A length of 0 leaves them to the definition, as it does every control character.
pub(super) type PairTable = [[u8; 4]; 1 << 16];

/// The table for an alphabet. It takes a millisecond or two to make, so a process makes each only once.
pub(super) fn pair_table(alphabet: &Alphabet) -> Arc<PairTable> {
    type Made = HashMap<(CodePage, Units), Arc<PairTable>>;
    static MADE: LazyLock<Mutex<Made>> = LazyLock::new(Mutex::default);
    let Alphabet { codepage, units, .. } = *alphabet;
    let mut text = String::new();
    let entry = |code: u16| {
        let mut entry = [0; 4];
        text.clear();
        let is_defined = match units {
            Units::Native => codepage.decode_double(&code.to_be_bytes(), &mut text).is_ok(),
            Units::Double | Units::Utf16 { .. } => alphabet.decode(&code.to_be_bytes(), &mut text).is_ok(),
        };
        if is_defined && text.len() < 4 && text.chars().count() == 1 && !text.starts_with(char::is_control) {
            entry[..text.len()].copy_from_slice(text.as_bytes());
            entry[3] = text.len() as u8;
        }
        entry
    };
    let make = || {
        Arc::<[_]>::from_iter((0..=u16::MAX).map(entry)).try_into().expect("there is an entry for each code")
    };
    MADE.lock().unwrap_or_else(PoisonError::into_inner).entry((codepage, units)).or_insert_with(make).clone()
}

/// How a field's bytes group into characters.
#[derive(Clone, Copy)]
enum Grouping<'a> {
    Singles,
    Utf8,
    /// Pairs alone, and the one that is a space.
    Pairs(&'a PairTable, [u8; 2]),
    /// Pairs that lie between a shift-out and a shift-in.
    Shifted(&'a PairTable),
    /// Pairs that open with a byte that is no character alone.
    LeadBytes(&'a PairTable),
}

impl<'a> Grouping<'a> {
    fn of(alphabet: &'a Alphabet) -> Self {
        let codepage = alphabet.codepage;
        match (alphabet.units, &alphabet.padding()[..]) {
            (_, &[first, second]) => Self::Pairs(alphabet.pairs(), [first, second]),
            _ if codepage == CodePage::UTF_8 => Self::Utf8,
            _ if codepage.has_shifts() => Self::Shifted(alphabet.pairs()),
            _ if codepage.has_double_bytes() => Self::LeadBytes(alphabet.pairs()),
            _ => Self::Singles,
        }
    }
}

/// UTF-8 as it is written into room that is known to be large enough.
struct Utf8Cursor<'a> {
    room: &'a mut [u8],
    end: usize,
}

impl Utf8Cursor<'_> {
    /// Writes characters of `N` bytes for as long as `entry` has them, and returns the bytes that are left.
    #[inline(always)]
    fn put_run<'b, const N: usize>(
        &mut self,
        mut bytes: &'b [u8],
        entry: impl Fn([u8; N]) -> [u8; 4],
    ) -> &'b [u8] {
        while let Some((&code, rest)) = bytes.split_first_chunk()
            && let entry @ [.., 1..=3] = entry(code)
        {
            self.room[self.end..self.end + 4].copy_from_slice(&entry);
            self.end += usize::from(entry[3]);
            bytes = rest;
        }
        bytes
    }

    #[inline(always)]
    fn put_pairs<'b>(&mut self, bytes: &'b [u8], table: &PairTable) -> &'b [u8] {
        self.put_run(bytes, |pair| table[usize::from(u16::from_be_bytes(pair))])
    }

    #[inline(always)]
    fn put(&mut self, text: &str) {
        self.room[self.end..][..text.len()].copy_from_slice(text.as_bytes());
        self.end += text.len();
    }

    /// Writes a field's characters, less some of the padding on the right. `None` leaves them to the definition.
    #[inline(always)]
    fn put_field(&mut self, format: &Text, grouping: Grouping, field: &[u8]) -> Option<()> {
        let alphabet = &*format.alphabet;
        let single = |[byte]: [u8; 1]| alphabet.utf8[usize::from(byte)];
        let unpadded = || &field[..format.unpadded_length(field)];
        let left = match grouping {
            Grouping::Singles => self.put_run(unpadded(), single),
            Grouping::Utf8 => {
                self.put(str::from_utf8(unpadded()).ok().filter(|text| !alphabet.changes(text))?);
                &[]
            }
            Grouping::Pairs(table, space) => {
                let (pairs, []) = field.as_chunks::<2>() else { return None };
                let is_padding =
                    |&&pair: &&[u8; 2]| format.trim != Trim::None && (pair == space || pair == [0, 0]);
                let padding = pairs.iter().rev().take_while(is_padding).count();
                self.put_pairs(&field[..field.len() - 2 * padding], table)
            }
            Grouping::Shifted(table) => {
                let text = unpadded();
                let mut rest = self.put_run(text, single);
                while let [SHIFT_OUT, shifted @ ..] = rest {
                    rest = match self.put_pairs(shifted, table) {
                        [SHIFT_IN, unshifted @ ..] => self.put_run(unshifted, single),
                        // Padding after a missing shift-in would have been read as pairs.
                        [] if text.len() == field.len() => &[],
                        _ => return None,
                    };
                }
                rest
            }
            Grouping::LeadBytes(table) => {
                let mut rest = unpadded();
                loop {
                    let after_singles = self.put_run(rest, single);
                    rest = self.put_pairs(after_singles, table);
                    if rest.len() == after_singles.len() {
                        break rest;
                    }
                }
            }
        };
        left.is_empty().then_some(())
    }

    /// Trims the value that starts at `start`.
    #[inline(always)]
    fn trim(&mut self, start: usize, trim: Trim) {
        let mut value = &self.room[start..self.end];
        // The three bytes are the ideographic space.
        while trim != Trim::None
            && let [rest @ .., b' ' | 0] | [rest @ .., 0xE3, 0x80, 0x80] = value
        {
            value = rest;
        }
        self.end = start + value.len();
        while trim == Trim::Both
            && let [b' ' | 0, rest @ ..] | [0xE3, 0x80, 0x80, rest @ ..] = value
        {
            value = rest;
        }
        let kept = value.len();
        if start + kept < self.end {
            self.room.copy_within(self.end - kept..self.end, start);
            self.end = start + kept;
        }
    }
}

pub(super) fn decode(
    format: &Text,
    rows: FieldSlices,
    lengths: Option<&[u32]>,
    out: &mut Blobs,
    exceptions: &mut Exceptions,
    scratch: &mut Scratch,
) {
    let Scratch { utf8, characters, ahead, .. } = scratch;
    let grouping = Grouping::of(&format.alphabet);
    let most = 3 * format.stored_bytes(rows, lengths) + 4;
    utf8.resize(utf8.len().max(most), 0);
    let mut cursor = Utf8Cursor { room: utf8, end: 0 };
    for row in 0..rows.len() {
        if row % ROWS_PER_STEP == 0 {
            ahead.step();
        }
        let field = format.field(rows, lengths, row);
        let start = cursor.end;
        if !is_low_values(field) && cursor.put_field(format, grouping, field).is_some() {
            cursor.trim(start, format.trim);
        } else {
            cursor.end = start;
            match format.read(field, characters) {
                Ok(text) => cursor.put(text),
                Err(exception) => exceptions.push((row as u32, exception)),
            }
        }
        out.end_value_at(out.data.len() + cursor.end);
    }
    out.data.extend_from_slice(&cursor.room[..cursor.end]);
}
